//! `ros2.tf`: publishes where the robot is on `/tf`.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Odometry, PoseEstimate};
use ethogram_core::{Context, Metrics, Node, Setup, Timer};

use super::bridge::Link;
use super::outlet::Outlet;
use super::tf_tree::{MOVING, message_type};
use crate::interface::RosValue;
use crate::transforms::Transforms;

/// How many readings of odometry are kept, to find the one that a late estimate goes with.
const HISTORY: usize = 256;

pub(super) struct Broadcast {
    link: Link,
    outlet: Outlet,
    fixed: BTreeMap<String, Pose>,
    has_odometry: bool,
    odometry: VecDeque<(Duration, Pose)>,
    /// Where odometry's origin is on the map.
    correction: Option<Pose>,
    check: Timer,
}

impl Node for Broadcast {
    const KIND: &str = "ros2.tf";
    const ABOUT: &str = "Publishes the robot's frames on `/tf` as REP 105 has them: `map`, then `odom`, then \
        `base_link`. Fixed frames go on `/tf_static`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("odometry", "Gives `odom` to `base_link`.", Self::on_odometry).optional();
        let about = "Gives `map` to `odom`, or without odometry `map` to `base_link`.";
        setup.input("pose", about, Self::on_estimate).optional();
        let about = "Further frames on the robot, by name. Published sensors add their own.";
        let fixed = setup.param("fixed", BTreeMap::<String, Pose>::new(), about);
        setup.check(!fixed.contains_key(""), "fixed", "a table of named frames");
        Some(Self {
            link: Link::new(setup),
            outlet: Outlet::new("/tf", message_type(), MOVING),
            fixed,
            has_odometry: !setup.sources("odometry").is_empty(),
            odometry: VecDeque::new(),
            correction: None,
            check: setup.timer("check", Self::check),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start_checking(ctx, self.check);
        for ((frame, pose), tf) in self.fixed.iter().zip(self.link.tf().into_iter().cycle()) {
            tf.mount(ctx, &self.link, frame, *pose);
        }
        self.check(ctx);
    }

    fn stop(&mut self, _: &mut Context) {
        self.outlet.close();
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        Outlet::report(Some(&self.outlet), metrics);
    }
}

impl Broadcast {
    fn check(&mut self, ctx: &mut Context) {
        self.outlet.check(ctx, &self.link);
        self.link.tf().inspect(|tf| tf.check(ctx, &self.link));
    }

    fn publish(&mut self, ctx: &mut Context, message: &RosValue) {
        self.link.tf().inspect(|tf| tf.note_own(ctx, message, false));
        self.outlet.publish(ctx, &self.link, message);
    }

    fn on_odometry(&mut self, odometry: Odometry, ctx: &mut Context) {
        if self.odometry.len() == HISTORY {
            self.odometry.pop_front();
        }
        self.odometry.push_back((ctx.sent_at(), odometry.pose));
        let (frames, time) = (self.link.frames(), self.link.epoch(ctx) + ctx.sent_at());
        // Both have one stamp, so that a lookup through them never has to wait for the slower.
        let correction = self.correction.filter(|_| frames.map != frames.odom);
        let correction = correction.map(|pose| (&*frames.map, &*frames.odom, pose, time));
        let links = correction.into_iter().chain([(&*frames.odom, &*frames.base, odometry.pose, time)]);
        self.publish(ctx, &Transforms::message(links));
    }

    fn on_estimate(&mut self, estimate: PoseEstimate, ctx: &mut Context) {
        let Some(pose) = estimate.pose else { return };
        let measured = if estimate.measured.is_zero() { ctx.sent_at() } else { estimate.measured };
        if !self.has_odometry {
            let (frames, time) = (self.link.frames(), self.link.epoch(ctx) + measured);
            self.publish(ctx, &Transforms::message([(&*frames.map, &*frames.base, pose, time)]));
        } else if let Some((_, then)) = self.odometry.iter().min_by_key(|(time, _)| time.abs_diff(measured)) {
            self.correction = Some(pose.then(Pose::new(then.to_local(Point::default()), -then.heading)));
        }
    }
}
