//! Goals: in Rust, in machines and rules, under faults, and from the command line.

#[cfg(feature = "zenoh")]
mod command;
mod courier;
mod machines;
mod rust;

use std::time::Duration;

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Faults, Graph, Harness, Simulation};

/// A graph whose files are given by name. The first is the graph's own.
fn load(files: &[(&str, &str)]) -> Result<Graph, Diagnostics> {
    let mut registry = ethogram_robots::registry();
    rust::register(&mut registry);
    crate::load_with(&registry, files)
}

fn simulation(graph: &Graph, faults: &[&str]) -> Simulation {
    let text: String = faults.iter().map(|fault| format!("{{ {fault} }},")).collect();
    let mut simulation = ethogram_core::Simulation::new(graph);
    simulation.quiet = true;
    simulation.faults(&Faults::parse(&format!("fault = [{text}]"), graph).unwrap()).into()
}

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

#[track_caller]
fn assert_metrics(harness: &Harness, expected: &[(&str, f64)]) {
    let found: Vec<_> = expected.iter().map(|(name, _)| (*name, harness.metric(name).unwrap())).collect();
    assert_eq!(found, expected);
}
