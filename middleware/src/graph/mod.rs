//! From a graph file to a checked plan: includes and groups are expanded, every node is built once,
//! and every edge is resolved and typed.

mod blame;
mod check;
mod describe;
mod expand;
mod expect;
mod invariant;
mod loader;
mod spec;
mod transport;
mod wiring;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use blame::blame;
pub(crate) use expect::{Bounds, Expectation};
pub(crate) use invariant::{Condition, Exploration, Invariant, Quantity, Reading};
pub use loader::Loader;
pub(crate) use loader::looks_like_graph;
#[cfg(feature = "zenoh")]
pub(crate) use spec::matches_node;
pub(crate) use spec::{NodeSpec, Restart, Setting, WhenFull};
pub(crate) use wiring::is_about_absence;

use crate::files::{Diagnostic, Diagnostics};
use crate::message::{MessageType, Nanos, StopRule};
use crate::node::{Declared, Kind, Surroundings};

/// A graph that has passed every check, ready for either executor. Cheap to clone.
#[derive(Clone)]
pub struct Graph(pub(crate) Arc<Plan>);

impl Graph {
    /// The graph's `name`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The graph's `duration`.
    pub fn duration(&self) -> Option<Duration> {
        self.0.duration
    }

    /// The hosts that its nodes are on, in order of appearance.
    pub fn hosts(&self) -> &[String] {
        &self.0.hosts
    }

    /// The graph's own file.
    pub fn file(&self) -> &crate::files::File {
        &self.0.file
    }

    /// Every file that its loader has read: its own, its includes, and those that its nodes name.
    pub fn files(&self) -> Vec<crate::files::File> {
        let store = &self.0.loader.store;
        store.contents().into_iter().map(|(name, _)| store.file(name)).collect()
    }

    /// The same graph with one more `NODE.PARAM=VALUE`, checked again.
    pub fn with(&self, setting: &str) -> Result<Graph, Diagnostics> {
        self.0.loader.clone().set(setting).load_file(self.0.file.clone())
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Graph").field(&self.0.name).finish()
    }
}

/// Nodes, outputs and edges are named by their index here.
pub(crate) struct Plan {
    pub name: String,
    pub duration: Option<Duration>,
    pub hosts: Vec<String>,
    pub nodes: Vec<PlannedNode>,
    /// Each node's place in `nodes`, by its name.
    numbers: HashMap<String, usize>,
    pub outputs: Vec<Port>,
    pub edges: Vec<Edge>,
    pub expectations: Vec<Expectation>,
    pub invariants: Vec<Invariant>,
    pub exploration: Exploration,
    /// Whether it has nodes that exist only on another board.
    has_other_board: bool,
    pub loader: Loader,
    pub file: crate::files::File,
}

pub(crate) struct PlannedNode {
    pub spec: NodeSpec,
    pub kind: Kind,
    pub declared: Declared,
    pub host: usize,
    pub first_output: usize,
    /// The edges that end here.
    pub edges: std::ops::Range<usize>,
}

pub(crate) struct Port {
    /// `NODE.PORT`.
    pub name: String,
    pub node: usize,
    pub message: MessageType,
    pub latched: bool,
    pub view: bool,
    pub edges: Vec<usize>,
}

pub(crate) struct Edge {
    pub output: usize,
    pub node: usize,
    /// Among the node's inputs.
    pub input: usize,
    /// Among the input's sources.
    pub source: usize,
    pub capacity: usize,
    pub when_full: WhenFull,
    pub deadline: Option<Nanos>,
    pub latched: bool,
    /// What the emergency stop does with its messages, if they are commands for a driver or a world.
    pub on_stop: Option<StopRule>,
}

impl Plan {
    pub(crate) fn surroundings(&self, seed: u64, live: bool, keeps_history: bool) -> Surroundings {
        Surroundings { seed, live, keeps_history, ..self.loader.surroundings() }
    }

    pub(crate) fn find_node(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    pub(crate) fn find_output(&self, name: &str) -> Option<usize> {
        let (node, port) = name.split_once('.')?;
        let node = &self.nodes[self.find_node(node)?];
        Some(node.first_output + node.declared.outputs.iter().position(|output| output.name == port)?)
    }

    /// The drivers of one host, or of all.
    pub(crate) fn drivers(&self, host: Option<usize>) -> impl Iterator<Item = &PlannedNode> {
        self.nodes.iter().filter(move |node| node.declared.driver && host.is_none_or(|host| host == node.host))
    }

    /// Whether a graph that was loaded for the emulated board has anything for a real one.
    pub(crate) fn is_for_hardware(&self) -> bool {
        self.has_other_board || self.drivers(None).any(|node| !node.spec.emulated && !node.declared.claims.is_empty())
    }

    /// The hosts that an edge goes from and to. `None` if it stays on its host, or stands for physics.
    pub(crate) fn link_of(&self, edge: usize) -> Option<[usize; 2]> {
        let (from, to) = self.ends(edge);
        (from.host != to.host && !from.declared.physics && !to.declared.physics).then_some([from.host, to.host])
    }

    /// Whether the emergency stop guards one of a node's inputs.
    pub(crate) fn takes_commands(&self, node: &PlannedNode) -> bool {
        self.edges[node.edges.clone()].iter().any(|edge| edge.on_stop.is_some())
    }

    /// The edges that end at the input `NODE.PORT`.
    pub(crate) fn edges_into(&self, name: &str) -> Vec<usize> {
        let node = name.split('.').next().and_then(|node| self.find_node(node));
        let edges = node.map_or(0..0, |node| self.nodes[node].edges.clone());
        edges.filter(|&edge| self.input_name(edge) == name).collect()
    }

    /// The error compares `name` with every other, so use [`find_node`](Self::find_node) where a miss is no mistake.
    pub(crate) fn node_named(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = self.nodes.iter().map(|node| &node.spec.name);
        self.find_node(name).ok_or_else(|| Diagnostic::new(format!("there is no node `{name}`")).suggest(name, names))
    }

    pub(crate) fn output_named(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = self.outputs.iter().map(|output| &output.name);
        self.find_output(name)
            .ok_or_else(|| Diagnostic::new(format!("there is no output `{name}`")).suggest(name, names))
    }

    pub(crate) fn host_named(&self, name: &str) -> Result<usize, Diagnostic> {
        let found = self.hosts.iter().position(|host| host == name);
        found.ok_or_else(|| Diagnostic::new(format!("there is no host `{name}`")).suggest(name, &self.hosts))
    }

    /// The names along the shortest cycle that leads to `node`, or just its own.
    pub(crate) fn cycle_through(&self, node: usize) -> Vec<&str> {
        let feeders =
            |node: usize| self.nodes[node].edges.clone().map(|edge| self.outputs[self.edges[edge].output].node);
        // Breadth first and upstream. Each entry has the index of the entry that it feeds.
        let (mut found, mut seen) = (vec![(node, 0)], vec![false; self.nodes.len()]);
        let mut at = 0;
        while let Some(&(reached, _)) = found.get(at) {
            if feeders(reached).any(|feeder| feeder == node) {
                let path = std::iter::successors(Some(at), |&at| (at > 0).then(|| found[at].1)).map(|at| found[at].0);
                return std::iter::once(node).chain(path).map(|node| self.nodes[node].spec.name.as_str()).collect();
            }
            found.extend(
                feeders(reached)
                    .filter(|&feeder| !std::mem::replace(&mut seen[feeder], true))
                    .map(|feeder| (feeder, at)),
            );
            at += 1;
        }
        vec![&self.nodes[node].spec.name]
    }

    /// A link takes time, so a loop through it is no endless chain. What is left of the depth
    /// still ends the loop's trace.
    pub(crate) fn depth_across_link(&self, depth: u32) -> u32 {
        let nodes = self.nodes.len() as u32;
        if depth > nodes { (depth - 1) % nodes + 1 } else { depth }
    }

    /// `NODE.PORT` of an edge's end.
    pub(crate) fn input_name(&self, edge: usize) -> String {
        let (edge, node) = (&self.edges[edge], &self.nodes[self.edges[edge].node]);
        format!("{}.{}", node.spec.name, node.declared.inputs[edge.input].name)
    }

    /// The nodes at an edge's start and end.
    pub(crate) fn ends(&self, edge: usize) -> (&PlannedNode, &PlannedNode) {
        let edge = &self.edges[edge];
        (&self.nodes[self.outputs[edge.output].node], &self.nodes[edge.node])
    }
}
