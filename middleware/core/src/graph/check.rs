//! Builds every node of a graph once, to learn its ports and to find its mistakes.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;

use super::contents::{check_contents, check_literal};
use super::spec::GraphSpec;
use super::{Loader, Plan, dimensions, expect, goals, parts, wiring};
use crate::files::{Diagnostics, File, Place};
use crate::message::{MessageType, TypesByName};
use crate::metrics::{MESSAGES_LOST, Metrics};
use crate::panic::guarded;
use crate::runtime::Goals;
use crate::topology::{Absence, Declared, Delivery, Edge, PlannedNode, Port, Topology, Wired};

/// The plan is whole only if `errors` stays empty.
pub(super) fn check(spec: GraphSpec, loader: &Loader, file: File, errors: &mut Diagnostics) -> Plan {
    let mut types = loader.registry.catalog();
    errors.keep(types.declare(&spec.types));
    let environment = loader.environment(&types);
    let kinds = &loader.registry.kinds;
    let mut hosts = IndexSet::new();
    let mut nodes = Vec::with_capacity(spec.nodes.len());
    let (mut unknown, mut broken) = (Vec::new(), HashSet::new());
    let mut first_output = 0;
    // By node. `None` where it could not be built.
    let mut metrics = indexmap::IndexMap::new();
    let owners = spec.nodes.values().filter_map(|node| node.owner.as_ref()).collect::<HashSet<_>>();
    let owners: HashMap<_, _> = owners.into_iter().map(|name| (name.clone(), spec.nodes[name].clone())).collect();
    for (name, node) in spec.nodes {
        let Some(kind) = node.kind.as_ref().and_then(|kind| kinds.get(kind.as_str())) else {
            if let Some(kind) = &node.kind {
                let error = kind.error(format!("unknown kind `{}`", kind.value));
                errors.add(match crate::files::nearest(kind, kinds.keys()) {
                    Some(near) => error.help(format!("did you mean `{near}`?")),
                    None => error.help("`ethogram nodes` lists the kinds"),
                });
            }
            metrics.insert(name, None);
            unknown.push(node);
            continue;
        };
        let (builder, instance) = parts::build(&loader.registry, &node, &environment, &|name| owners.get(name));
        let declared = Declared { physics: builder.declared.physics || node.emulated, ..builder.declared };
        errors.add(builder.errors);
        broken.extend(instance.is_none().then(|| name.clone()));
        if declared.lacks_type {
            metrics.insert(name, None);
            unknown.push(node);
            continue;
        }
        if !spec.expectations.is_empty() {
            let mut own = Metrics::default();
            if node.inputs.values().flat_map(|input| &input.wires).any(|wire| wire.delivery == Delivery::Reliable) {
                own.count(MESSAGES_LOST, 0);
            }
            Goals::report(None, &declared, &mut own);
            metrics
                .insert(name, instance.and_then(|instance| guarded(|| instance.metrics(&mut own)).ok()).map(|()| own));
        }
        let (host, outputs) =
            (hosts.insert_full(node.host.clone()).0, first_output..first_output + declared.outputs.len());
        first_output = outputs.end;
        let (kind, outputs, edges) = (kind.name.clone(), outputs.into(), Default::default());
        nodes.push(PlannedNode { spec: node, kind, declared, host, outputs, edges, is_removed: false });
    }
    let expectations = expect::resolve(spec.expectations, &metrics, &spec.absent, errors);
    let numbers: HashMap<_, _> = nodes.iter().map(|node| node.spec.name.clone()).zip(0..).collect();
    check_claims(&nodes, errors);
    broken.extend(unknown.iter().map(|node| node.name.clone()));
    goals::connect(&mut nodes, &broken, &spec.absent, errors);
    let (mut outputs, mut edges) = wiring::wire(&mut nodes, &unknown, errors);
    assign_stop_rules(&nodes, &mut outputs, &mut edges, &loader.registry.types, errors);
    for node in &nodes {
        let wired = Wired::new(node, &outputs, &edges);
        check_contents(&wired, errors);
        errors.keep(wired.check());
        for (output, literal) in &node.declared.literals {
            check_literal(literal, &wired.output(*output).message, errors);
        }
    }
    dimensions::infer(&nodes, &mut outputs, &edges, errors);
    let name = spec
        .name
        .unwrap_or_else(|| Path::new(file.name()).file_stem().unwrap_or_default().to_string_lossy().into_owned());
    let hosts = hosts.into_iter().collect();
    let (duration, invariants, exploration, loader) = (spec.duration, Vec::new(), spec.exploration, loader.clone());
    let mut plan = Plan {
        topology: Arc::new(Topology { name, hosts, nodes, numbers, outputs, edges }),
        duration,
        types,
        expectations,
        invariants,
        exploration,
        has_other_board: spec.absent.values().any(|absence| *absence != Absence::SwitchedOff),
        loader,
        file,
        reloads: 0,
    };
    // Of a node that failed to build, neither metrics nor types are known.
    if errors.is_empty() {
        let written =
            spec.invariants.into_iter().filter(|invariant| !invariant.nodes().any(|it| spec.absent.contains_key(it)));
        plan.invariants = written.filter_map(|invariant| errors.keep(invariant.resolve(&plan))).collect();
        errors.add(plan.unencodable(plan.crossing_outputs(), "cannot cross between hosts"));
        if spec.absent.is_empty() {
            plan.exploration.check(&plan, errors);
        }
    }
    plan
}

/// Gives each output, and each edge that ends at a driver or a world, the stop rule of its type. Of several equal types
/// only one may have a rule, and the others must not get round it.
fn assign_stop_rules(
    nodes: &[PlannedNode],
    outputs: &mut [Port],
    edges: &mut [Edge],
    registered: &TypesByName,
    errors: &mut Diagnostics,
) {
    let (mut seen, mut commands) = (HashSet::new(), Vec::new());
    for port in outputs.iter().filter(|port| !port.view) {
        let taken = port.edges.iter().map(|&edge| &edges[edge].message);
        let types = [&port.message].into_iter().chain(taken).chain(registered.get(port.message.name()));
        for message in types.filter(|message| seen.insert(message.identity())) {
            let rule = errors.keep(message.stop_rule().map_err(|error| error.at(&nodes[port.node].spec.place)));
            commands.extend(rule.flatten().map(|rule| (message.clone(), rule)));
        }
    }
    let rule_of = |carried: &MessageType| {
        let own = commands.iter().find(|(message, _)| message.identity() == carried.identity());
        own.or_else(|| commands.iter().find(|(message, _)| message == carried)).map(|(_, rule)| rule.clone())
    };
    for edge in edges.iter_mut().filter(|edge| nodes[edge.node].declared.driver || nodes[edge.node].declared.physics) {
        edge.on_stop = rule_of(&edge.message);
    }
    outputs.iter_mut().filter(|port| !port.view).for_each(|port| port.command = rule_of(&port.message));
}

fn check_claims(nodes: &[PlannedNode], errors: &mut Diagnostics) {
    let mut claimed: HashMap<(usize, &str), (&str, &Place)> = HashMap::new();
    for node in nodes {
        for (resource, place) in &node.declared.claims {
            if let Some((owner, first)) = claimed.insert((node.host, resource), (&node.spec.name, place)) {
                errors.add(
                    place
                        .error(format!("{resource} is used twice"))
                        .help(format!("`{owner}` has it at {first}: choose another")),
                );
            }
        }
    }
}
