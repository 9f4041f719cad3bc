//! A graph's drivers, built apart from any run, to put their hardware in its safe state.

use super::Instance;
use crate::graph::Plan;
use crate::panic::guarded;
use crate::topology::PlannedNode;

/// A driver, or why it cannot be built.
type Built = Result<Box<dyn Instance>, String>;

/// Each driver by name.
pub struct SafeStop(Vec<(String, Built)>);

impl SafeStop {
    /// The drivers of one host, or of all. Those that take commands come first, as they are what moves the robot.
    pub fn new(graph: &Plan, host: Option<usize>) -> Self {
        let environment = graph.environment(1, true, false);
        let mut drivers: Vec<_> = graph.drivers(host).collect();
        drivers.sort_by_key(|node| !graph.takes_commands(node));
        let build = |node: &PlannedNode| {
            let (builder, instance) = graph.build(&node.spec, &environment);
            (node.spec.name.clone(), instance.ok_or_else(|| builder.errors.to_string()))
        };
        Self(drivers.into_iter().map(build).collect())
    }

    /// Returns a line for each thing that was done, and for each failure. One driver's failure spares no other.
    pub fn make_safe(&mut self) -> (Vec<String>, Vec<String>) {
        let (mut done, mut failures) = (Vec::new(), Vec::new());
        for (name, instance) in &mut self.0 {
            let instance = instance.as_mut().map_err(|cause| cause.clone());
            match instance.and_then(|it| guarded(|| it.make_safe().map_err(|error| error.to_string())).flatten()) {
                Ok(lines) => done.extend(lines.iter().map(|line| format!("{name}: {line}"))),
                Err(cause) => failures.push(format!("{name}: {cause}")),
            }
        }
        (done, failures)
    }
}
