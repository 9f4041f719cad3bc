//! The node that steers any robot with a ring of range sensors by attractor dynamics.

use ethogram_core::units::{Angle, Length, Speed, TurnRate};
use ethogram_core::{Context, Node, Output, Setup};

use super::{Attractor, Repellers};
use crate::geometry::Point;
use crate::messages::{Drive, Ranges, Scalar};

pub(super) struct Steer {
    attractor: Attractor,
    repellers: Repellers,
    speed: Speed,
    bearing: Option<Angle>,
    out: Output<Drive>,
}

impl Node for Steer {
    const KIND: &str = "dynamics.steer";
    const ABOUT: &str = "Steers by a sine attractor at a bearing and a repeller at each obstacle, \
        and slows for what lies in its way.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("ranges", "The readings all round. Each message gives one command.", Self::steer);
        let bearing = "The goal's direction from the heading, in radians. Without one, only obstacles steer.";
        let on_bearing = |node: &mut Self, bearing: Scalar, _: &mut Context| {
            node.bearing = bearing.value.filter(|value| value.is_finite()).map(Angle::rad);
        };
        setup.input("bearing", bearing, on_bearing).optional().on_stale(|node, _| node.bearing = None);
        let strength = setup.param("attraction", TurnRate::rad_per_s(2.0), "The attractor's strength.");
        let repellers =
            setup.param("repellers", Repellers::default(), "Their strength and decay, and the robot's radius.");
        setup.check(repellers.is_valid(), "repellers", "of no negative strength, with lengths above zero");
        let speed = setup.param("speed", Speed::m_per_s(0.2), "With nothing in the way.");
        let out = setup.output("out", "The command.");
        Some(Self { attractor: Attractor { strength }, repellers, speed, bearing: None, out })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        *self = Self { bearing: self.bearing, ..fresh };
    }
}

impl Steer {
    fn steer(&mut self, ranges: Ranges, ctx: &mut Context) {
        let obstacles = ranges.ranges.iter().filter_map(|range| {
            range.distance.map(|distance| range.sensor.to_outer(Point { x: distance, y: Length::ZERO }))
        });
        let Repellers { radius, decay, .. } = self.repellers;
        let in_the_way = obstacles.clone().filter(|point| point.x > Length::ZERO && point.y.abs() < radius);
        let room = in_the_way.map(|point| (point.x - radius) / decay - 0.5).fold(1.0, f64::min).max(0.0);
        let pull = self.bearing.map_or(TurnRate::ZERO, |bearing| self.attractor.turn(bearing));
        let push = self.repellers.turn(obstacles);
        ctx.note("attractor", pull);
        ctx.note("repellers", push);
        ctx.send(self.out, Drive::new(self.speed * room, pull + push));
    }
}
