//! The node `sim.start`.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Context, Node, Output, Setup};

use crate::sim::arena::RobotHandle;

pub(super) struct StartNode {
    robot: Option<RobotHandle>,
    noise: (Length, Angle),
    pose: Output<Pose>,
}

impl Node for StartNode {
    const KIND: &str = "sim.start";
    const ABOUT: &str =
        "Stands for a person who puts its `sim.robot` down, and points on the map at roughly where that is.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.physics();
        setup.fixed_except(&[], "it has spoken by then");
        let noise = setup.param("noise", Length::cm(15.0), "The standard deviation of each coordinate.");
        let heading_noise = setup.param("heading_noise", Angle::deg(5.0), "That of the heading.");
        setup.check(noise >= Length::ZERO, "noise", "zero or more");
        setup.check(heading_noise >= Angle::ZERO, "heading_noise", "zero or more");
        let pose = setup.output("pose", "Sent once, at the start of the run, for a localiser's `start`.");
        Some(Self { robot: RobotHandle::of_part(setup), noise: (noise, heading_noise), pose })
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some(RobotHandle { arena, index, .. }) = &self.robot else { return };
        let truth = arena.with(|arena| {
            arena.catch_up(*index, ctx);
            let body = arena.robots[*index].body;
            (arena.world.distance(body) == Length::ZERO).then(|| arena.world.pose(body))
        });
        if let Some(truth) = truth.flatten() {
            let [x, y, turn] =
                [self.noise.0.si(), self.noise.0.si(), self.noise.1.si()].map(|noise| ctx.rng().normal(0.0, noise));
            ctx.send(self.pose, truth.then(Pose::new(Point::m(x, y), Angle::rad(turn))));
        }
    }
}
