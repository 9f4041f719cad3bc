//! The node `factory.locator`: where the robot is on the field, and where the other robots are.

use crate::factory::navigation::{Locator, Situation};
use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Ranges;
use ethogram_middleware::{Node, Output, Setup};

use super::field::Field;

pub(super) struct Locate {
    locator: Locator,
    out: Output<Situation>,
}

impl Node for Locate {
    const KIND: &str = "factory.locator";
    const ABOUT: &str = "Tracks the robot's pose on the field, from odometry and ranges to walls and posts.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("odometry", "From the wheels.", |node, odometry, _| node.locator.moved(odometry));
        setup.input("ranges", "A ring of narrow beams.", |node, ranges: Ranges, ctx| {
            ctx.send(node.out, node.locator.sensed(&ranges));
        });
        let out = setup.output("situation", "The pose and the obstacles, after each set of ranges.");
        let start: Option<Pose> = setup.required("start", "Where the robot stands when its odometry is zero.");
        setup.fixed(&["start"], "it defines the start");
        let (field, start) = (Field::of(setup)?, start?);
        setup.check(field.walls.contains(start.position()), "start", "on the field");
        Some(Self { locator: Locator::new(field.walls.max, field.posts().collect(), start), out })
    }
}
