//! The patrol robot in a small flat, with a machine that calls one goal and keeps its outcome.

use std::time::Duration;

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Graph, Harness, Simulation};
use serde_json::Value;

/// Two rooms of 4 x 5 m. The wall between them has doorways of 80 cm about y = 1 and y = 4.
const FLAT: &str = "size = ['8 m', '5 m']
    obstacle = [
        { at = ['4 m', '0.3 m'], size = ['10 cm', '60 cm'] },
        { at = ['4 m', '2.5 m'], size = ['10 cm', '2.2 m'] },
        { at = ['4 m', '4.7 m'], size = ['10 cm', '60 cm'] },
        { at = ['0.4 m', '4.6 m'], size = ['80 cm', '80 cm'] },
    ]";

const ROBOT: &str = "include = ['builtin:patrol/parts/body.toml', 'builtin:patrol/parts/navigation.toml']
    nodes.world = { kind = 'sim.world', params.map = 'flat.toml' }
    nodes.map.kind = 'sim.map'
    nodes.body.params.start = ['2 m', '1 m', '0 deg']
    nodes.localiser.params.start = ['2 m', '1 m', '0 deg']
    nodes.judge.inputs.trip = 'navigator.trip'";

pub(super) const SOUTH_DOOR: &str =
    "nodes.world.params.doors.south = { from = ['4 m', '0.6 m'], to = ['4 m', '1.4 m'] }\n";
pub(super) const NORTH_DOOR: &str =
    "nodes.world.params.doors.north = { from = ['4 m', '3.6 m'], to = ['4 m', '4.4 m'] }\n";

/// The robot with the keys `more`. After a second, the node `caller` calls `goal` with `request`.
pub(super) fn load(goal: &str, request: &str, more: &str) -> Result<Graph, Diagnostics> {
    let machine = format!(
        "behaviours.call.call.goal = {request}
        machines.main.states.wait = {{ for = '1 s', on.success = 'call' }}
        machines.main.states.call.on = {{ success = 'success', failure = 'failure' }}"
    );
    let graph = format!(
        "include = ['robot.toml']
        nodes.caller = {{ kind = 'automaton.machine', params.file = 'machine.toml', calls.goal = '{goal}' }}
        {more}"
    );
    crate::load(&[("graph.toml", &graph), ("robot.toml", ROBOT), ("flat.toml", FLAT), ("machine.toml", &machine)])
}

pub(super) struct Robot {
    pub harness: Harness,
    goal: String,
}

impl Robot {
    pub(super) fn calling(goal: &str, request: &str, more: &str) -> Self {
        let mut harness =
            Simulation::new(&load(goal, request, more).unwrap_or_else(|errors| panic!("{errors}"))).start();
        harness.watch(goal).unwrap();
        Self { harness, goal: goal.into() }
    }

    pub(super) fn going(request: &str, more: &str) -> Self {
        Self::calling("navigator.go_to", request, more)
    }

    pub(super) fn advance(&mut self, seconds: f64) {
        self.harness.advance(Duration::from_secs_f64(seconds));
    }

    /// Waits for the goal's end, and gives `succeeded`, or the outcome and its reason.
    pub(super) fn outcome(&mut self) -> String {
        let has_ended = |robot: &mut Harness| {
            robot.metric("caller.successes").unwrap() + robot.metric("caller.failures").unwrap() > 0.0
        };
        assert!((0..3000).any(|_| {
            self.advance(0.5);
            has_ended(&mut self.harness)
        }));
        let (_, status) = self.harness.take_json(&self.goal).unwrap().pop().unwrap();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        [text(&status["state"]), text(&status["reason"])].join(": ").trim_end_matches(": ").into()
    }

    pub(super) fn metric(&self, name: &str) -> f64 {
        self.harness.metric(name).unwrap()
    }

    /// The true metres from a point.
    pub(super) fn distance_to(&self, x: f64, y: f64) -> f64 {
        (self.metric("body.x") - x).hypot(self.metric("body.y") - y)
    }

    /// The goal succeeds, the robot truly is there, and it has driven into nothing.
    #[track_caller]
    pub(super) fn arrives(&mut self) {
        assert_eq!(self.outcome(), "succeeded");
        assert_eq!(["world.arrivals", "world.collisions"].map(|name| self.metric(name)), [1.0, 0.0]);
    }
}
