//! What the navigator knows from its inputs.

use std::time::Duration;

use ethogram_behaviors::messages::{Odometry, PoseEstimate, Scan};

use super::settings::Settings;
use crate::costmap::Costmap;
use crate::driving::{Memory, Sight};
use crate::observation::{OdometryHistory, Unbroken};
use crate::outline::Outline;
use crate::plane::{Frame, Vector};

/// The robot stands while its last scan or odometry is older than the first, and is lost while its pose is older than the second.
const FRESH: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(2)];
/// An echo is on the map if it is within so many metres of a wall, and so many more for each metre of its range.
const ON_THE_MAP: (f64, f64) = (0.1, 0.02);
/// The controller minds what is within so many metres of the robot's reach, and more at a high speed.
const NEAR: f64 = 1.0;

#[derive(Default)]
pub(super) struct Senses {
    unbroken: Unbroken,
    history: OdometryHistory,
    /// Each with the time when it was sent.
    odometry: Option<(Duration, Frame)>,
    /// The frame of the odometry, in the map's.
    frame: Option<(Duration, Frame)>,
    is_sure: bool,
    /// A scan that has not been looked at, and when the last usable one was sent.
    scan: Option<(Duration, Scan)>,
    scanned: Option<Duration>,
    sight: Option<Sight>,
    pub memory: Memory,
}

/// What one step of a trip is decided on.
pub(super) struct Situation<'a> {
    /// The robot's pose by its odometry.
    pub odometry: Frame,
    /// Its pose on the map, if that is sure.
    pub pose: Option<Frame>,
    pub sight: &'a Sight,
    /// The echoes and the rims of keep-out zones that are near, in the robot's frame, each with whether it is on the map.
    pub near: Vec<(Vector, bool)>,
}

impl Senses {
    /// Returns whether the reading is a pose.
    pub(super) fn take_odometry(&mut self, odometry: &Odometry, sent: Duration) -> bool {
        let pose = self.unbroken.pose(odometry);
        self.history.add(sent, pose).then(|| self.odometry = Some((sent, pose))).is_some()
    }

    pub(super) fn take_pose(&mut self, estimate: &PoseEstimate, sent: Duration, confidence: f64) {
        let needed = if self.is_sure { confidence / 2.0 } else { confidence };
        let pose = estimate.pose.map(Frame::from).filter(Frame::is_usable);
        let odometry = self.history.at(estimate.measured).or(self.odometry.map(|(_, odometry)| odometry));
        self.frame = pose.zip(odometry).map(|(pose, odometry)| (sent, pose.then(&odometry.step_to(&Frame::ORIGIN))));
        self.is_sure = pose.is_some() && estimate.confidence.is_none_or(|it| it >= needed);
    }

    pub(super) fn take_scan(&mut self, scan: Scan, sent: Duration) {
        if !scan.ranges.is_empty() {
            self.scan = Some((sent, scan));
        }
    }

    fn frame(&self, now: Duration) -> Option<Frame> {
        self.frame.filter(|(sent, _)| self.is_sure && now.saturating_sub(*sent) <= FRESH[1]).map(|(_, frame)| frame)
    }

    /// The robot's pose on the map, if that is sure.
    pub(super) fn pose(&self, now: Duration) -> Option<Frame> {
        Some(self.frame(now)?.then(&self.odometry?.1))
    }

    /// Looks at the newest scan. The error says why the robot cannot drive.
    pub(super) fn look(
        &mut self,
        now: Duration,
        settings: &Settings,
        map: Option<&Costmap>,
    ) -> Result<Situation<'_>, String> {
        let is_fresh = |sent: Duration| now.saturating_sub(sent) <= FRESH[0];
        let (_, odometry) = self.odometry.filter(|(sent, _)| is_fresh(*sent)).ok_or("no odometry is coming")?;
        let (frame, body, mut trouble) = (self.frame(now), &settings.base.body, None);
        if let Some((sent, scan)) = self.scan.take() {
            match self.history.observe(&scan) {
                Ok(observation) => {
                    let is_mapped = |at: Vector, range: f64| {
                        frame.zip(map).is_some_and(|(frame, map)| {
                            map.clearance(frame.outer(at)) < ON_THE_MAP.0 + ON_THE_MAP.1 * range
                        })
                    };
                    let sight = Sight::new(scan, &observation, body, self.sight.take(), is_mapped);
                    match frame.filter(|_| map.is_some()) {
                        Some(frame) => self.memory.update(&sight, &frame, frame.outer(odometry.at), body.reach()),
                        None => self.memory = Memory::default(),
                    }
                    (self.scanned, self.sight) = (Some(sent), Some(sight));
                }
                Err(cause) => trouble = Some(format!("the scans cannot be used: {cause}")),
            }
        }
        let sight = self.sight.as_ref().filter(|_| self.scanned.is_some_and(is_fresh));
        let sight = sight.ok_or_else(|| trouble.unwrap_or("no scans are coming".into()))?;
        let (speed, pose) = (settings.base.speed, frame.map(|frame| frame.then(&odometry)));
        let range =
            body.reach() + settings.base.margin + NEAR.max(speed).max(speed * speed / settings.base.acceleration);
        let echoes = sight.echoes.iter().map(|echo| (odometry.local(echo.at), echo.is_mapped));
        let mut near: Vec<_> = echoes.filter(|(at, _)| at.dot(*at) < range * range).collect();
        for (pose, zone) in pose.iter().flat_map(|pose| settings.keep_out.values().map(move |zone| (pose, zone))) {
            near.extend(rim_near(zone, pose.at, range).map(|at| (pose.local(at), true)));
        }
        Ok(Situation { odometry, pose, sight, near })
    }
}

/// Points on the rim of a zone that is within `range` of the robot. A robot that is inside gets none, so that it can leave.
fn rim_near(zone: &Outline, robot: Vector, range: f64) -> impl Iterator<Item = Vector> {
    let (rim, gap) = zone.nearest(robot);
    let rings = (1..=3).filter(move |_| (0.0..range).contains(&gap));
    let probes = rings.flat_map(move |ring| {
        (0..16).map(move |at| {
            robot + Vector::unit(f64::from(at) * std::f64::consts::FRAC_PI_8) * (range * f64::from(ring) / 4.0)
        })
    });
    probes.map(|probe| zone.nearest(probe).0).chain((0.0..range).contains(&gap).then_some(rim))
}
