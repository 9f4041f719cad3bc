//! `safe-stop`: puts a graph's pins in their safe state, after a process died without doing so.

use super::options::DriverOptions;
use super::{Failure, Program, print};
use crate::Graph;
use crate::engine::guarded;
use crate::node::Site;

pub(super) fn run(program: &Program, args: &DriverOptions) -> Result<(), Failure> {
    let (Graph(graph), host) = args.load(program)?;
    let surroundings = graph.surroundings(1, true, false);
    let (mut done, mut failures) = (String::new(), Vec::new());
    // One driver's failure must not keep another's motors running.
    for node in graph.nodes.iter().filter(|node| node.declared.driver && host.is_none_or(|host| host == node.host)) {
        let (name, (site, instance)) = (&node.spec.name, Site::build(node.kind, &node.spec, &surroundings));
        let result = instance.ok_or_else(|| site.errors.to_string());
        match result
            .and_then(|mut instance| guarded(|| instance.make_safe().map_err(|error| error.to_string())).flatten())
        {
            Ok(lines) => done.extend(lines.iter().map(|line| format!("{name}: {line}\n"))),
            Err(cause) => failures.push(format!("{name}: {cause}")),
        }
    }
    print(if done.is_empty() && failures.is_empty() { "this graph has no pins to make safe\n" } else { &done })?;
    if failures.is_empty() { Ok(()) } else { Err(Failure::Failed(failures.join("\n"))) }
}
