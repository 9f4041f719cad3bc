//! Behaviour trees in a graph, and from the command line.

mod checks;
mod command;
mod goals;
mod leaves;

use std::path::PathBuf;
use std::time::Duration;

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Graph, Harness, Loader, Simulation};
use serde_json::{Value, json};
use tempfile::TempDir;

const BINDINGS: &str = include_str!("../formats/tree-bindings-1.toml");
const TREES: &str = include_str!("../formats/tree-1.xml");

/// A ride takes 2 s, and there is no floor 13.
const LIFT: &str = "goals.ride.result = ['load']
    facts.load = { from = 'scale.value', kind = 'number' }
    [machines.ride]
    params.floor = { kind = 'number' }
    pre = '$floor != 13'
    states.wait = { for = '2 s', on.success = 'success' }";

const GRAPH: &str = "nodes.scale = { kind = 'glue.constant', params.value = 80 }
    nodes.battery = { kind = 'glue.constant', params = { value = 50, period = '1 h' } }
    nodes.lift = { kind = 'automaton.machine', params.file = 'lift.toml', inputs.scale = 'scale.out' }
    nodes.ear = { kind = 'glue.formula', params.formula = 'x', inputs.x = 'mind.speaker' }
    [nodes.mind]
    kind = 'tree.runner'
    inputs.battery = 'battery.out'
    calls.lift = 'lift.ride'
    params.file = 'trees.xml'
    params.bindings = 'bindings.toml'\n";

/// The files of a graph in which the node `mind` runs trees.
struct Files(TempDir);

impl Files {
    /// `more` goes on from the table of `mind`.
    fn new(trees: &str, bindings: &str, more: &str) -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        files.write("trees.xml", trees).write("bindings.toml", bindings).write("lift.toml", LIFT);
        files.write("g.toml", &format!("{GRAPH}{more}"));
        files
    }

    /// One tree, which starts on line 2, with the sample's leaves and none of its goals.
    fn of_tree(body: &str, more: &str) -> Self {
        Self::new(&document(body), leaves(), more)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) -> &Self {
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    fn load(&self) -> Result<Graph, Diagnostics> {
        Loader::new(&ethogram_robots::registry()).load(self.path("g.toml").to_str().unwrap())
    }

    fn graph(&self) -> Graph {
        self.load().unwrap_or_else(|errors| panic!("{errors}"))
    }

    fn start(&self) -> Harness {
        let mut harness = Simulation::new(&self.graph()).start();
        harness.watch("mind.speaker").unwrap();
        harness
    }
}

fn document(body: &str) -> String {
    format!("<root BTCPP_format='4'><BehaviorTree ID='Main'>\n{body}</BehaviorTree></root>")
}

fn leaves() -> &'static str {
    BINDINGS.split_once("[keys]").unwrap().0
}

fn advance_to(harness: &mut Harness, milliseconds: u64) {
    harness.advance(Duration::from_millis(milliseconds) - harness.now());
}

/// The milliseconds and values of what the tree has sent to its speaker since the last look.
fn heard(harness: &mut Harness) -> Vec<(u128, f64)> {
    let messages = harness.take_json("mind.speaker").unwrap();
    messages.iter().map(|(time, message)| (time.as_millis(), message["value"].as_f64().unwrap())).collect()
}

fn set_charge(harness: &mut Harness, charge: f64) {
    harness.feed_json("battery.out", &json!({ "value": charge })).unwrap();
    harness.advance(Duration::ZERO);
}

fn last(harness: &mut Harness, port: &str) -> Value {
    harness.take_json(port).unwrap().pop().unwrap().1
}

#[track_caller]
fn assert_metrics(harness: &Harness, expected: &[(&str, f64)]) {
    let found: Vec<_> = expected.iter().map(|(name, _)| (*name, harness.metric(name).unwrap())).collect();
    assert_eq!(found, expected);
}
