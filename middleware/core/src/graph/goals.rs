//! Turns each entry of a node's `calls` into a pair of wires, once both ends are known to be those of a goal.

use std::collections::HashSet;

use indexmap::IndexMap;

use crate::config::Located;
use crate::files::{Diagnostic, Diagnostics, Place};
use crate::topology::{Absence, Declared, Delivery, GoalPort, InputSpec, NodeSpec, OutputType, PlannedNode, Wire};

/// `broken` are the nodes with mistakes, whose goals may not be as they are meant. `absent` are those that are not on
/// this board.
pub(super) fn connect(
    nodes: &mut [PlannedNode],
    broken: &HashSet<String>,
    absent: &IndexMap<String, Absence>,
    errors: &mut Diagnostics,
) {
    let mut wires = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        let (spec, Declared { offers, callers, .. }) = (&node.spec, &node.declared);
        for (port, input) in offers.iter().chain(callers).filter_map(|port| Some((port, spec.inputs.get(&port.name)?)))
        {
            let error = input.key.error(format!("`{}.{}` is one end of a goal, and no input", spec.name, port.name));
            errors.add(error.help("connect a goal at its caller, with `calls.NAME = \"NODE.GOAL\"`"));
        }
        for port in offers {
            wires.push((
                index,
                port.name.clone(),
                format!("{}.{}", spec.name, port.outside_output()),
                spec.place.clone(),
            ));
        }
        let names = || callers.iter().map(|port| &port.name);
        for (name, call) in spec.calls.iter().filter(|(name, _)| names().all(|known| known != *name)) {
            errors.add(call.key.error(format!("`{}` makes no call named `{name}`", spec.name)).suggest(name, names()));
        }
        for port in callers {
            let to = spec.calls.get(&port.name).map(|call| call.to.as_ref());
            let owner = to.flatten().and_then(|to| to.split('.').next()).unwrap_or_default();
            let found = match to {
                Some(None) => continue,
                Some(Some(_)) if broken.contains(owner) => continue,
                Some(Some(to)) if !absent.contains_key(owner) => find(nodes, node, port, to).map(|found| (found, to)),
                _ if port.is_optional => continue,
                Some(Some(to)) => Err(to
                    .error(format!(
                        "`{}` has no goal to call, since `{owner}` is switched off or on another board",
                        spec.name
                    ))
                    .help("enable that node, or call another")),
                None if spec.calls.keys().any(|name| names().all(|known| known != name)) => continue,
                None => Err(unconnected(nodes, spec, port)),
            };
            if let Some(((owner, goal), to)) = errors.keep(found) {
                wires.push((owner, goal.name.clone(), format!("{}.{}", spec.name, port.name), to.place.clone()));
                wires.push((index, port.name.clone(), to.value.clone(), to.place.clone()));
            }
        }
    }
    for node in nodes.iter_mut() {
        let ports = node.declared.offers.iter().chain(&node.declared.callers);
        ports.for_each(|port| drop(node.spec.inputs.shift_remove(&port.name)));
    }
    for (node, input, from, place) in wires {
        add_wire(&mut nodes[node].spec, input, from, place);
    }
}

fn unconnected(nodes: &[PlannedNode], caller: &NodeSpec, GoalPort { name, .. }: &GoalPort) -> Diagnostic {
    let error =
        caller.place.error(format!("`{}` calls a goal as `{name}`, and the graph does not say which", caller.name));
    let goals: Vec<_> = offered(nodes).filter(|goal| goal.split('.').next() != Some(&caller.name)).take(10).collect();
    let namesake = goals.iter().find(|goal| goal.rsplit('.').next() == Some(name));
    error.help(match (namesake, &goals[..]) {
        (Some(goal), _) | (None, [goal]) => format!("add `calls.{name} = \"{goal}\"`"),
        (None, []) => format!("add `calls.{name} = \"NODE.GOAL\"`"),
        (None, _) => format!("add `calls.{name} = \"NODE.GOAL\"`, with one of `{}`", goals.join("`, `")),
    })
}

fn add_wire(node: &mut NodeSpec, input: String, from: String, place: Place) {
    let empty = InputSpec { key: place.clone(), wires: Vec::new(), absent: None, unreadable: false, is_goal: true };
    let from = Located { value: from, place };
    let wire = Wire { from, queue: None, when_full: None, deadline: None, delivery: Delivery::BestEffort };
    node.inputs.entry(input).or_insert(empty).wires.push(wire);
}

fn offered(nodes: &[PlannedNode]) -> impl Iterator<Item = String> {
    nodes.iter().flat_map(|node| node.declared.offers.iter().map(|port| format!("{}.{}", node.spec.name, port.name)))
}

/// The node and the goal that `to` names, if `port` of `caller` can call it.
fn find<'a>(
    nodes: &'a [PlannedNode],
    caller: &PlannedNode,
    port: &GoalPort,
    to: &Located<String>,
) -> Result<(usize, &'a GoalPort), Diagnostic> {
    let (name, goal) = to.split_once('.').unwrap_or((to, ""));
    let owner = nodes.iter().position(|node| node.spec.name == name);
    let found =
        owner.and_then(|owner| Some((owner, nodes[owner].declared.offers.iter().find(|port| port.name == goal)?)));
    let (owner, goal) = found.ok_or_else(|| {
        let (error, local) =
            (to.error(format!("there is no goal `{}`", to.value)), to.rsplit('/').next().unwrap_or(to));
        match offered(nodes).next() {
            None => error.help("no node of this graph offers one: a machine file does so with a table [goals.NAME]"),
            Some(_) if offered(nodes).any(|goal| goal == local) => {
                error.help(format!("to reach outside the group, write `/{local}`"))
            }
            Some(_) => error.suggest(to, offered(nodes)),
        }
    })?;
    let (theirs, ours) = (&nodes[owner].declared, &caller.declared);
    let sent = |declared: &Declared, port: &GoalPort| match &declared.outputs[port.output].message {
        OutputType::Known(message) => Some(message.clone()),
        OutputType::Like(_) | OutputType::Open => None,
    };
    let (requests, statuses) = (
        [theirs.inputs[goal.input].message.clone(), sent(ours, port)],
        [sent(theirs, goal), ours.inputs[port.input].message.clone()],
    );
    for (part, ends) in [("request", &requests), ("progress", &statuses), ("result", &statuses)] {
        let [Some(offered), Some(called)] = ends.each_ref().map(|end| end.as_ref()?.shape().part(part)) else {
            continue;
        };
        if offered.canonical() != called.canonical() {
            let ([one, other], caller) = (offered.difference(called), &caller.spec.name);
            let (offered, called) = (offered.label(), called.label());
            let error =
                format!("mismatched types: the {part} of `{}` is `{offered}`, and `{caller}` has `{called}`", to.value);
            return Err(to.error(error).help(format!("the first has {one} where the second has {other}")));
        }
    }
    Ok((owner, goal))
}
