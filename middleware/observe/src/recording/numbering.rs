//! Keeps a recording's manifest in step with a graph that is reloaded. A node or an output keeps its number for as
//! long as the recording lasts, whatever takes its name. Edges have the numbers that the engine gives them.

use std::collections::HashMap;

use ethogram_core::graph::Plan;

use super::format::{Manifest, RecordedEdge, RecordedOutput};

/// For each of the engine's nodes and outputs, its place in the manifest.
pub(super) struct Numbering {
    pub nodes: Vec<usize>,
    pub outputs: Vec<usize>,
}

impl Numbering {
    /// Adds to `manifest` what `graph` has, and marks the rest as removed.
    pub(super) fn update(manifest: &mut Manifest, graph: &Plan) -> Self {
        let new = Manifest::new(graph, "", 0, false, None);
        let nodes = merge(&mut manifest.nodes, new.nodes, |node| (&node.name, node.removed));
        let outputs = new.outputs.into_iter().map(|output| RecordedOutput { node: nodes[output.node], ..output });
        let outputs = merge(&mut manifest.outputs, outputs.collect(), |output| (&output.name, output.removed));
        let edge = |edge: RecordedEdge| RecordedEdge { output: outputs[edge.output], node: nodes[edge.node], ..edge };
        manifest.edges = new.edges.into_iter().map(edge).collect();
        Self { nodes, outputs }
    }
}

/// Gives each of `new` the place of its name. `key` also says whether an item is removed, and so yields to a namesake.
fn merge<T>(list: &mut Vec<T>, new: Vec<T>, key: impl Fn(&T) -> (&String, bool)) -> Vec<usize> {
    let mut places: HashMap<_, _> = list.iter().map(|item| key(item).0.clone()).zip(0..).collect();
    let mut is_taken = vec![false; list.len() + new.len()];
    let place = |item: T| {
        let (name, is_removed) = key(&item);
        let at = *places.entry(name.clone()).or_insert(list.len());
        if at == list.len() {
            list.push(item);
        } else if !is_taken[at] {
            list[at] = item;
        }
        is_taken[at] |= !is_removed;
        at
    };
    new.into_iter().map(place).collect()
}
