//! `nav.odometry`: fuses wheels, an IMU and a position fix.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Imu, Odometry, PoseEstimate, PositionFix};
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Context, Metrics, Node, Output, Setup};

use super::fix_filter::{Fix, FixFilter};
use super::reckoning::Reckoning;
use crate::observation::{MAX_MOUNT, OdometryHistory, Unbroken};
use crate::plane::{Frame, Vector, wrapped};

/// No gyroscope reads more rad/s.
const MAX_RATE: f64 = 100.0;
/// No fix is taken to be better than so many metres.
const BEST_ACCURACY: f64 = 0.005;

pub(crate) struct OdometryNode {
    start: Option<Frame>,
    correlation: Duration,
    unbroken: Unbroken,
    reckoning: Reckoning,
    history: OdometryHistory,
    /// The last fused odometry.
    last: Option<Frame>,
    filter: FixFilter,
    fixed_at: Duration,
    estimate: PoseEstimate,
    fixes_used: u64,
    fixes_rejected: u64,
    unusable: u64,
    odometry: Output<Odometry>,
    pose: Output<PoseEstimate>,
}

impl OdometryNode {
    fn leave_out(&mut self, what: &str, ctx: &mut Context) {
        self.unusable += 1;
        ctx.warn(format_args!("{what} is left out"));
    }

    fn on_wheels(&mut self, wheels: Odometry, ctx: &mut Context) {
        let (measured, pose) = (ctx.sent_at(), self.unbroken.pose(&wheels));
        if !(pose.is_usable() && wheels.travelled.si().is_finite()) {
            return self.leave_out("odometry that is no pose", ctx);
        }
        let fused = self.reckoning.roll(measured, pose);
        self.history.add(measured, fused);
        match (self.last.replace(fused), &self.start) {
            (Some(last), _) => self.filter.advance(fused.at - last.at, wrapped(fused.heading() - last.heading())),
            (None, Some(start)) => self.filter = FixFilter::at(start, &fused),
            (None, None) => {}
        }
        let found = self.filter.estimate(fused.heading());
        self.estimate = PoseEstimate {
            measured,
            pose: found.map(|(pose, ..)| pose.into()),
            position_deviation: found.map(|(_, position, _)| Length::m(position)),
            heading_deviation: found.map(|(.., heading)| Angle::rad(heading)),
            confidence: None,
        };
        ctx.send(self.odometry, Odometry { pose: fused.into(), ..wheels });
        ctx.send(self.pose, self.estimate);
    }

    fn on_imu(&mut self, imu: Imu, ctx: &mut Context) {
        match imu.turn.map(|turn| turn.z.si()) {
            Some(rate) if rate.abs() <= MAX_RATE => self.reckoning.turn(imu.measured, rate),
            Some(_) => self.leave_out("a rate of turning that no gyroscope reads", ctx),
            None => {}
        }
    }

    fn on_fix(&mut self, fix: PositionFix, ctx: &mut Context) {
        let (Some(position), mount) = (fix.position.map(Vector::from), Frame::from(fix.sensor)) else { return };
        let seen = Frame::new(position.x, position.y, fix.heading.unwrap_or_default().si());
        if !(seen.is_usable()
            && mount.is_usable()
            && mount.at.length() <= MAX_MOUNT
            && (0.0..1e6).contains(&fix.accuracy.si()))
        {
            return self.leave_out("a fix whose numbers are out of range", ctx);
        }
        let (Some(then), Some(now)) = (self.history.at(fix.measured), self.last) else {
            return self.leave_out("a fix with no odometry within a second of it", ctx);
        };
        let (antenna, age) =
            (then.then(&mount), fix.measured.abs_diff(std::mem::replace(&mut self.fixed_at, fix.measured)));
        let fix = Fix {
            position,
            accuracy: fix.accuracy.si().max(BEST_ACCURACY),
            lever: antenna.at - now.at,
            angle: fix.heading.map(|_| seen.heading() - antenna.heading()),
            kept: if self.correlation.is_zero() { 0.0 } else { libm::exp(-age.div_duration_f64(self.correlation)) },
        };
        if self.filter.correct(&fix) {
            self.fixes_used += 1;
        } else {
            self.fixes_rejected += 1;
            ctx.note("rejected", "too far from the odometry");
        }
    }
}

impl Node for OdometryNode {
    const KIND: &str = "nav.odometry";
    const ABOUT: &str = "Fuses wheels with a gyroscope into odometry that drifts less, and with position fixes into a \
        pose on the map.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("wheels", "The wheels' odometry.", Self::on_wheels);
        setup.input("imu", "From a level IMU. Its bias is learnt while the wheels stand.", Self::on_imu).optional();
        setup.input("fix", "Positions in the map's frame.", Self::on_fix).optional();
        let start = setup
            .optional::<Pose>("start", "The pose on the map at the first odometry, if it is known.")
            .map(Frame::from);
        setup.check(start.is_none_or(|start| start.is_usable()), "start", "within 100,000 km");
        setup.fixed(&["start"], "it defines the start");
        let about = "The time constant of a fix's error. With 0, that of each fix is new.";
        Some(Self {
            start,
            correlation: setup.param("fix_correlation", Duration::from_secs(60), about),
            unbroken: Unbroken::default(),
            reckoning: Reckoning::default(),
            history: OdometryHistory::default(),
            last: None,
            filter: FixFilter::new(),
            fixed_at: Duration::ZERO,
            estimate: PoseEstimate::default(),
            fixes_used: 0,
            fixes_rejected: 0,
            unusable: 0,
            odometry: setup.output("odometry", "From the wheels and the gyroscope. No fix makes it jump."),
            pose: setup.output("pose", "On the map, for each odometry. It has no pose without a `start` or a fix."),
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.correlation = fresh.correlation;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.estimate.report(metrics);
        metrics.set("gyroscope_bias", self.reckoning.bias());
        metrics.count("fixes_used", self.fixes_used);
        metrics.count("fixes_rejected", self.fixes_rejected);
        metrics.count("unusable", self.unusable);
    }
}
