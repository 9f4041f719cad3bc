//! Lays a new graph over a running one, so that what they share keeps its index.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexSet;

use crate::graph::Plan;
use crate::message::MessageType;
use crate::topology::{Edge, PlannedNode, Port, Topology};

pub(super) fn merge(running: &Plan, new: &Plan) -> Plan {
    let mut hosts: IndexSet<_> = running.hosts.iter().cloned().collect();
    let host_of: Vec<_> = new.hosts.iter().map(|host| hosts.insert_full(host.clone()).0).collect();
    let retired = |node: &PlannedNode| PlannedNode { is_removed: true, edges: (0..0).into(), ..node.clone() };
    let mut merged = Topology {
        name: running.name.clone(),
        hosts: hosts.into_iter().collect(),
        nodes: running.nodes.iter().map(retired).collect(),
        numbers: HashMap::new(),
        outputs: running.outputs.iter().map(|it| Port { is_removed: true, edges: Vec::new(), ..it.clone() }).collect(),
        edges: (running.edges.iter().zip(0..))
            .map(|(edge, at)| Edge { removed_from: Some(running.input_name(at)), ..edge.clone() })
            .collect(),
    };
    // A node that was removed and comes back gets its old place.
    let known: HashMap<_, _> = running.nodes.iter().map(|node| (&node.spec.name, node.host)).zip(0..).collect();
    let mut ports = HashMap::<_, Vec<_>>::new();
    running.outputs.iter().zip(0..).for_each(|(port, at)| ports.entry((&port.name, port.node)).or_default().push(at));
    let (mut node_of, mut output_of) = (Vec::new(), Vec::new());
    for node in &new.nodes {
        let (host, outputs) = (host_of[node.host], node.outputs.clone());
        let index = put(&mut merged.nodes, known.get(&(&node.spec.name, host)).copied(), node.clone());
        let place = |port: &Port| {
            let mut namesakes = ports.get(&(&port.name, index)).into_iter().flatten().copied();
            let kept = namesakes.find(|&at| is_same_port(&running.outputs[at], port));
            put(&mut merged.outputs, kept, Port { node: index, edges: Vec::new(), ..port.clone() })
        };
        let outputs: Vec<_> = outputs.map(|output| &new.outputs[output]).map(place).collect();
        output_of.extend(&outputs);
        (merged.nodes[index].host, merged.nodes[index].outputs) = (host, outputs.into_iter().collect());
        merged.numbers.insert(node.spec.name.clone(), index);
        node_of.push(index);
    }
    for (node, &index) in new.nodes.iter().zip(&node_of) {
        // A queue does not move between threads.
        let before = running.nodes.get(index).filter(|before| before.thread_name() == node.thread_name());
        let mut open = HashMap::<_, Vec<_>>::new();
        for edge in before.into_iter().flat_map(|before| before.edges.clone()) {
            open.entry((running.edges[edge].output, running.input_name(edge))).or_default().push(edge);
        }
        let place = |at: usize| {
            let edge = Edge { output: output_of[new.edges[at].output], node: index, ..new.edges[at].clone() };
            let kept = open.get_mut(&(edge.output, new.input_name(at))).and_then(|namesakes| {
                let found = namesakes.iter().position(|&old| is_same_edge(&running.edges[old], &edge))?;
                Some(namesakes.remove(found))
            });
            let (output, at) = (edge.output, put(&mut merged.edges, kept, edge));
            merged.outputs[output].edges.push(at);
            at
        };
        merged.nodes[index].edges = node.edges.clone().map(place).collect();
    }
    new.with_topology(Arc::new(merged), running.reloads + 1)
}

/// Puts `item` in the place of another, or else at the end. Returns where.
fn put<T>(items: &mut Vec<T>, place: Option<usize>, item: T) -> usize {
    match place {
        Some(place) => items[place] = item,
        None => items.push(item),
    }
    place.unwrap_or(items.len() - 1)
}

/// Whether the messages of one are those of the other, in memory and on the wire.
fn is_same_type(one: &MessageType, other: &MessageType) -> bool {
    one.identity() == other.identity()
        || !one.is_native() && !other.is_native() && one.fingerprint() == other.fingerprint()
}

fn is_same_port(one: &Port, other: &Port) -> bool {
    (one.latched, one.view) == (other.latched, other.view) && is_same_type(&one.message, &other.message)
}

fn is_same_edge(one: &Edge, other: &Edge) -> bool {
    (one.queue, one.deadline) == (other.queue, other.deadline) && is_same_type(&one.message, &other.message)
}
