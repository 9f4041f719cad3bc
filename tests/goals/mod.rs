//! Goals: in Rust, in machines and rules, under faults, and from the command line.

#[cfg(feature = "zenoh")]
mod command;
mod courier;
mod machines;
mod rust;

use std::time::Duration;

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Faults, Graph, Harness, Loader, Simulation};

/// A graph whose files are given by name. The first is the graph's own.
fn load(files: &[(&str, &str)]) -> Result<Graph, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let mut registry = ethogram_robots::registry();
    rust::register(&mut registry);
    Loader::new(&registry).load(folder.path().join(files[0].0).to_str().unwrap())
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
