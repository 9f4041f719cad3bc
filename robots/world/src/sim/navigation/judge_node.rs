//! The node `sim.judge`.

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::{PoseEstimate, Trip};
use ethogram_core::{Context, Node, Setup};

use crate::sim::arena::RobotHandle;
use crate::sim::judge::Judge;

/// Estimates count from the first one that is this sure.
const SURE: f64 = 0.95;

pub(super) struct JudgeNode(Option<RobotHandle>);

impl Node for JudgeNode {
    const KIND: &str = "sim.judge";
    const ABOUT: &str = "Holds what its `sim.robot` believes against the truth. It sends nothing, and its findings are \
        that robot's metrics `pose_error_m`, `goals`, `arrivals` and `false_arrivals`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.physics();
        setup.input("pose", "Where the robot believes that it is.", Self::on_pose).optional();
        setup.input("trip", "Each trip that it has ended.", Self::on_trip).optional();
        let robot = RobotHandle::of_part(setup);
        if let Some(RobotHandle { arena, index, .. }) = robot.as_ref().filter(|_| !setup.sources("trip").is_empty()) {
            arena.with(|arena| arena.robots[*index].judge.claims.has_trips = true);
        }
        Some(Self(robot))
    }
}

impl JudgeNode {
    fn on_pose(&mut self, estimate: PoseEstimate, ctx: &mut Context) {
        self.judge(ctx, |Judge { claims, .. }, truth| {
            let counts = claims.poses > 0 || estimate.confidence.is_none_or(|confidence| confidence >= SURE);
            if let Some(pose) = estimate.pose.filter(|_| counts) {
                claims.pose_error += (pose.position() - truth).length().si();
                claims.poses += 1;
            }
        });
    }

    fn on_trip(&mut self, trip: Trip, ctx: &mut Context) {
        self.judge(ctx, |judge, truth| {
            judge.claims.goals += 1;
            if trip.arrived {
                judge.claims.note_arrival(judge.is_at(trip.goal, truth));
            }
        });
    }

    /// `act` is given the robot's true position.
    fn judge(&self, ctx: &mut Context, act: impl FnOnce(&mut Judge, Point)) {
        let Some(RobotHandle { arena, index, .. }) = &self.0 else { return };
        arena.with(|arena| {
            arena.catch_up(*index, ctx);
            let robot = &mut arena.robots[*index];
            act(&mut robot.judge, arena.world.pose(robot.body).position());
        });
    }
}
