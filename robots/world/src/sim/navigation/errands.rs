//! The node `sim.errands`.

use ethogram_behaviors::geometry::Point;
use ethogram_core::config::Located;
use ethogram_core::goal::{Caller, State, Update};
use ethogram_core::units::Length;
use ethogram_core::{Context, Node, Setup};
use serde_json::{Value, json};

use super::ways::Ways;
use crate::sim::arena::{Arena, RobotHandle};

/// An errand that is under way.
struct Errand {
    goal: Point,
    /// Where the robot was when it was sent, and how far it had driven by then.
    start: Point,
    distance: Length,
}

pub(super) struct Errands {
    robot: Option<RobotHandle>,
    count: u64,
    ways: Option<Ways>,
    errand: Option<Errand>,
    go_to: Caller<Value>,
}

impl Node for Errands {
    const KIND: &str = "sim.errands";
    const ABOUT: &str = "Sends its `sim.robot` to one random reachable point after another, by calling `go_to` with `x` and `y`. \
        Its findings are that robot's metrics `goals`, `arrivals`, `false_arrivals` and `path_ratio`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.physics();
        setup.fixed(&["count"], "it defines the task");
        let count = setup.param("count", 10, "How many errands there are.");
        setup.check(count > 0, "count", "at least 1");
        let fields = ["x", "y"].map(|field| Located { value: field.to_owned(), place: setup.place("count") });
        let go_to = setup.any_caller("go_to", Self::on_update).writes(fields).handle();
        let robot = RobotHandle::of_part(setup);
        if let Some(RobotHandle { arena, index, .. }) = &robot {
            arena.with(|arena| {
                let claims = &mut arena.robots[*index].judge.claims;
                (claims.has_trips, claims.is_done) = (true, claims.is_done.or(Some(false)));
            });
        }
        Some(Self { robot, count, ways: None, errand: None, go_to })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.go_on(false, ctx);
    }
}

impl Errands {
    fn on_update(&mut self, update: Update<Value, Value>, ctx: &mut Context) {
        if update.state.is_outcome() {
            // A node that gives a goal up says why by itself.
            if !matches!(update.state, State::Succeeded | State::Failed) {
                ctx.log(format_args!("an errand was not done: {}", update.reason));
            }
            self.go_on(update.state == State::Succeeded, ctx);
        }
    }

    /// Judges the errand that has ended, and sets the next.
    fn go_on(&mut self, claims_arrival: bool, ctx: &mut Context) {
        let Some(RobotHandle { arena, index, .. }) = &self.robot else { return };
        arena.with(|arena| {
            arena.catch_up(*index, ctx);
            let Arena { world, robots, layout, .. } = arena;
            let (body, judge) = (robots[*index].body, &mut robots[*index].judge);
            let (here, distance) = (world.pose(body).position(), world.distance(body));
            let radius = world.bodies[body.index()].outline.reach().si();
            let ways = self.ways.get_or_insert_with(|| Ways::new(world.floor().clone(), radius));
            if let Some(errand) = self.errand.take().filter(|_| claims_arrival) {
                let is_there = judge.is_at(errand.goal, here);
                judge.claims.note_arrival(is_there);
                if let Some(shortest) = is_there.then(|| ways.shortest(errand.start, here)).flatten() {
                    judge.claims.shortest += shortest;
                    judge.claims.driven += (distance - errand.distance).si();
                }
            }
            if judge.claims.goals >= self.count {
                judge.claims.is_done = Some(true);
                return;
            }
            let Some(goal) = ways.random_goal(here, |point| !layout.is_cliff(point), ctx.rng()) else {
                return ctx.fail(format_args!("`{}` has no room to go anywhere", world.name(body)));
            };
            judge.claims.goals += 1;
            self.errand = Some(Errand { goal, start: here, distance });
            self.go_to.call(ctx, json!({ "x": goal.x.si(), "y": goal.y.si() }));
        });
    }
}
