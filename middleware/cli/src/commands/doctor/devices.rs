//! Tries the devices of a graph's drivers.

use std::time::Duration;

use ethogram_core::node::Instance;
use ethogram_core::panic::guarded;
use ethogram_core::topology::PlannedNode;
use ethogram_core::{Graph, Registry, Simulation};
use ethogram_live::control::{Saved, state_folder};

use super::Finding;
use crate::output::Failure;

/// Long enough for the slowest sensor, a DHT11.
const EMULATION: Duration = Duration::from_secs(3);

fn drivers(graph: &Graph, host: Option<usize>) -> impl Iterator<Item = &PlannedNode> {
    graph.0.drivers(host).filter(|node| !node.declared.physics)
}

/// Refuses to move a robot whose emergency stop was left engaged.
pub(super) fn check_not_stopped(graph: &Graph, host: Option<&str>) -> Result<(), Failure> {
    let saved = state_folder().map(|folder| Saved::new(&folder, graph.name(), host, graph.hosts()).load());
    if saved.is_some_and(|(state, unreadable)| state.is_engaged() || !unreadable.is_empty()) {
        let cause = "the emergency stop is engaged, so nothing is moved: `run` the graph, and give `stop --release`";
        return Err(Failure::Failed(cause.into()));
    }
    Ok(())
}

fn examine_one(mut instance: Box<dyn Instance>, may_move: bool) -> Result<Option<String>, String> {
    guarded(|| instance.examine(may_move).transpose().map_err(|error| error.to_string())).flatten()
}

/// Each device is opened alone and closed again. No behaviour runs, so nothing moves unless `may_move`.
pub(super) fn examine(graph: &Graph, host: Option<usize>, may_move: bool) -> impl Iterator<Item = Finding> {
    let environment = graph.0.environment(1, true, false);
    drivers(graph, host).filter_map(move |node| {
        let (builder, instance) = graph.0.build(&node.spec, &environment);
        let result = instance.ok_or_else(|| builder.errors.to_string()).and_then(|it| examine_one(it, may_move));
        Some(match result.transpose()? {
            Ok(found) => Finding::ok(&node.spec.name, found),
            Err(cause) => failure(node, &cause),
        })
    })
}

/// Whether a driver has a chip on the header's I2C bus.
pub(super) fn uses_i2c(graph: &Graph, host: Option<usize>) -> bool {
    drivers(graph, host).flat_map(|node| &node.declared.claims).any(|(resource, _)| resource.ends_with("of I2C bus 1"))
}

/// What is on the machine's buses. One that cannot be scanned matters only to a robot that needs it.
pub(super) fn survey(registry: &Registry) -> impl Iterator<Item = Finding> {
    registry.surveys.iter().map(|(name, survey)| match survey() {
        Ok(found) => Finding::ok(name, found),
        Err(cause) => {
            let (found, fix) = advice(&cause).unwrap_or((&cause, "check the power and wires of what is on it"));
            Finding::note(name, found, fix)
        }
    })
}

/// A driver's own advice follows a colon.
fn advice(cause: &str) -> Option<(&str, &str)> {
    [": add ", ": run "].iter().find_map(|start| cause.find(start)).map(|at| (&cause[..at], &cause[at + 2..]))
}

fn failure(node: &PlannedNode, cause: &str) -> Finding {
    match advice(cause) {
        Some((found, fix)) => Finding::fail(&node.spec.name, found, fix),
        None => {
            let fix = format!("check its power, and its wiring against {}; stop any robot that runs", node.spec.place);
            Finding::fail(&node.spec.name, cause, fix)
        }
    }
}

/// Emulated devices answer only while their world runs, so the graph is simulated for a moment.
pub(super) fn emulate(graph: &Graph, host: Option<usize>) -> Vec<Finding> {
    let mut robot = Simulation::new(graph).start();
    robot.advance(EMULATION);
    let finding = |node: &PlannedNode| {
        let name = &node.spec.name;
        let count = |metric: &str| robot.metric(&format!("{name}.{metric}")).ok();
        let (amount, what) = ["readings", "commands"].into_iter().find_map(|what| Some((count(what)?, what)))?;
        let found = format!("emulated: {amount} {what} and {} faults in {EMULATION:?}", count("faults")?);
        Some(match (amount, what) {
            (0.0, "readings") => Finding::fail(name, found, "give it an `emulated.*` part that is plugged in"),
            _ => Finding::ok(name, found),
        })
    };
    scan_emulated(graph, host).into_iter().chain(drivers(graph, host).filter_map(finding)).collect()
}

/// What a scan of the emulated buses finds. A part looks for its driver, so all are built first.
fn scan_emulated(graph: &Graph, host: Option<usize>) -> Vec<Finding> {
    let environment = graph.0.environment(1, false, false);
    let built = Vec::from_iter(graph.0.drivers(host).map(|node| (node, graph.0.build(&node.spec, &environment).1)));
    let parts = built.into_iter().filter(|(node, _)| node.declared.physics);
    let scanned = parts.filter_map(|(node, part)| {
        Some(match examine_one(part?, false).transpose()? {
            Ok(found) => Finding::ok("I2C bus", format!("emulated: {found}")),
            Err(cause) => failure(node, &cause),
        })
    });
    scanned.collect()
}
