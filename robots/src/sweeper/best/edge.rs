//! The node `sweeper.edge`: follows each wall once. Lanes cannot come so near, as they need room to turn.

use std::time::Duration;

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::units::Length;
use ethogram_middleware::{Context, Metrics, Node, Setup};

use super::locate::Fix;
use super::tiles::{Tiles, around};
use crate::sweeper::follow::{along_wall, gap_param};
use crate::sweeper::manoeuvre::LayerOutput;
use crate::sweeper::nearby::LocalMap;
use ethogram_world::Transform;

/// A wall that has not been followed draws the robot once it is this near to its centre.
const ATTRACTION_RANGE: Length = Length::cm(30.0);
/// A wall counts as followed only once the robot has driven this far on, or it would meet its own trail at once.
const TRAIL_LAG: Length = Length::cm(70.0);
/// A stint ends after this much driving along a wall that has been followed.
const OVERLAP: Length = Length::cm(8.0);
/// After this much driving, a wall is due again.
const REVISIT_AFTER: Length = Length::m(2000.0);

struct Stint {
    side: f64,
    /// The odometer when the robot last was where it had not followed a wall before.
    on_new_ground: Length,
}

pub(super) struct Edge {
    gap: Length,
    /// Where the robot's centre has been in a stint, with the odometer's reading then.
    trail: Tiles<Option<f32>>,
    stint: Option<Stint>,
    /// Until when a higher layer has the motors.
    suppressed_until: Duration,
    nearby: LocalMap,
    count: u64,
    claim: LayerOutput,
}

impl Node for Edge {
    const KIND: &str = "sweeper.edge";
    const ABOUT: &str = "Follows any wall that it has not followed before, until it meets its own trail.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("fix", "From `sweeper.locate`.", Self::on_fix);
        let give_up = |node: &mut Self, command: Drive, ctx: &mut Context| {
            (node.suppressed_until, node.stint) = (ctx.sent_at().saturating_add(command.lifetime), None);
        };
        setup.input("above", "The higher layers. A stint ends when one of them drives.", give_up).optional();
        let (gap, trail, claim) = (gap_param(setup), Tiles::new(Length::cm(8.0)), LayerOutput::declare(setup));
        Some(Self {
            gap,
            trail,
            stint: None,
            suppressed_until: Duration::ZERO,
            nearby: LocalMap::default(),
            count: 0,
            claim,
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.gap = fresh.gap;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("stints", self.count);
    }
}

impl Edge {
    fn on_fix(&mut self, Fix { percept, pose, .. }: Fix, ctx: &mut Context) {
        let (robot, travelled) = (Transform::of(pose), percept.travelled);
        let passed = |point: Point, reach: i32, ago: Length| {
            let ages = around(self.trail.at(point), reach).filter_map(|tile| self.trail.get(tile));
            ages.map(|then| travelled - Length::m(then.into())).any(|age| (ago..REVISIT_AFTER).contains(&age))
        };
        let is_new =
            |point: &Point| point.length() < ATTRACTION_RANGE && !passed(robot.outward(*point), 2, Length::m(-1.0));
        if self.stint.is_none()
            && ctx.now() >= self.suppressed_until
            && let Some(wall) = percept.points().find(is_new)
        {
            self.stint =
                Some(Stint { side: 1.0_f64.copysign(wall.y.si()), on_new_ground: travelled + ATTRACTION_RANGE });
            self.nearby = LocalMap::default();
            self.count += 1;
        }
        let known = self.stint.is_some() && passed(robot.origin, 1, TRAIL_LAG);
        let command = self.stint.as_mut().and_then(|stint| {
            self.nearby.update(&percept);
            self.trail.edit(self.trail.at(robot.origin)).get_or_insert(travelled.si() as f32);
            stint.on_new_ground = if known { stint.on_new_ground } else { stint.on_new_ground.max(travelled) };
            ctx.note("wall", if stint.side > 0.0 { "left" } else { "right" });
            along_wall(&self.nearby, stint.side, self.gap).filter(|_| travelled - stint.on_new_ground < OVERLAP)
        });
        self.stint.take_if(|_| command.is_none());
        self.claim.send(command, ctx);
    }
}
