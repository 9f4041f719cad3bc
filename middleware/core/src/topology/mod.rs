//! A checked graph's structure as plain data: its hosts, nodes, outputs and edges.

mod board;
mod declared;
mod dimensions;
mod fixed;
mod goals;
mod indices;
mod param;
mod spec;
mod wired;

use std::collections::HashMap;

pub use board::Board;
pub use declared::{Declared, InputDeclaration, OutputDeclaration, OutputType, Script, Template};
pub use dimensions::{DimensionRule, Incoming};
pub use fixed::Fixed;
pub use goals::{CallSpec, GoalPort};
pub use indices::Indices;
pub use param::{ParamDeclaration, ParamType};
pub use spec::{Absence, Delivery, InputSpec, NodeSpec, Restart, Retuned, Scheduling, Wire};
pub use wired::{Wired, WiringRule};

use crate::files::Diagnostic;
use crate::message::{MessageType, Nanos, QueueSpec, StopRule};
use crate::units::Dimension;

/// Hosts, nodes, outputs and edges are named by their index here. After a reload the lists also hold what it has
/// removed, to which no node or output leads any more.
pub struct Topology {
    pub name: String,
    pub hosts: Vec<String>,
    pub nodes: Vec<PlannedNode>,
    /// Each node's place in `nodes`, by its name.
    pub(crate) numbers: HashMap<String, usize>,
    pub outputs: Vec<Port>,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct PlannedNode {
    pub spec: NodeSpec,
    pub kind: String,
    pub declared: Declared,
    pub host: usize,
    pub outputs: Indices,
    /// The edges that end here.
    pub edges: Indices,
    pub is_removed: bool,
}

impl PlannedNode {
    /// Names its thread in a live run. Hosts share no thread, as they would not if they were apart.
    pub fn thread_name(&self) -> String {
        match &self.spec.thread {
            Some(thread) => format!("{}:{thread}", self.spec.host),
            None if self.declared.own_thread => format!("{}.", self.spec.name),
            None => self.spec.host.clone(),
        }
    }
}

#[derive(Clone)]
pub struct Port {
    /// `NODE.PORT`.
    pub name: String,
    pub node: usize,
    pub message: MessageType,
    pub latched: bool,
    pub view: bool,
    /// That of its number, if its type does not say and its node does.
    pub dimension: Option<Dimension>,
    pub edges: Vec<usize>,
    /// The stop rule of its type, if it sends commands.
    pub command: Option<StopRule>,
    pub is_removed: bool,
}

impl Port {
    /// The message that takes back its last command.
    pub(crate) fn withdrawal(&self) -> Option<bytes::Bytes> {
        let Some(StopRule::Replace(stop)) = &self.command else { return None };
        Some(self.message.without_lifetime(stop))
    }
}

#[derive(Clone)]
pub struct Edge {
    pub output: usize,
    pub node: usize,
    /// Among the node's inputs.
    pub input: usize,
    /// Among the input's sources.
    pub source: usize,
    /// What its queue holds. It equals the output's type, and may be another Rust type.
    pub message: MessageType,
    pub queue: QueueSpec,
    pub deadline: Option<Nanos>,
    /// What the emergency stop does with its messages, if they are commands for a driver or a world.
    pub on_stop: Option<StopRule>,
    /// If a reload has removed it, the `NODE.PORT` at which it ended.
    pub removed_from: Option<String>,
}

impl Topology {
    pub fn find_node(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    pub fn find_output(&self, name: &str) -> Option<usize> {
        let (node, port) = name.split_once('.')?;
        let node = &self.nodes[self.find_node(node)?];
        Some(node.outputs.at(node.declared.outputs.iter().position(|output| output.name == port)?))
    }

    /// The nodes that no reload has removed.
    pub fn present(&self) -> impl Iterator<Item = (usize, &PlannedNode)> {
        self.nodes.iter().enumerate().filter(|(_, node)| !node.is_removed)
    }

    /// The edges that no reload has removed.
    pub fn open_edges(&self) -> impl Iterator<Item = usize> {
        (0..self.edges.len()).filter(|&edge| self.edges[edge].removed_from.is_none())
    }

    /// The node that a part belongs to in the end, such as a sensor's world. Any other node is its own.
    pub fn whole_of(&self, node: usize) -> usize {
        let owner = |node: &usize| self.find_node(self.nodes[*node].spec.owner.as_ref()?);
        std::iter::successors(Some(node), owner).last().unwrap_or(node)
    }

    /// The drivers of one host, or of all.
    pub fn drivers(&self, host: Option<usize>) -> impl Iterator<Item = &PlannedNode> {
        let nodes = self.present().map(|(_, node)| node);
        nodes.filter(move |node| node.declared.driver && host.is_none_or(|host| host == node.host))
    }

    /// The hosts that an edge goes from and to. `None` if it stays on its host, or stands for physics.
    pub fn link_of(&self, edge: usize) -> Option<[usize; 2]> {
        let (from, to) = self.ends(edge);
        (from.host != to.host && !from.declared.physics && !to.declared.physics).then_some([from.host, to.host])
    }

    /// Whether the emergency stop guards one of a node's inputs.
    pub fn takes_commands(&self, node: &PlannedNode) -> bool {
        node.edges.clone().any(|edge| self.edges[edge].on_stop.is_some())
    }

    /// The edges that end at the input `NODE.PORT`.
    pub fn edges_into(&self, name: &str) -> Vec<usize> {
        let node = name.split('.').next().and_then(|node| self.find_node(node));
        let edges = node.map(|node| self.nodes[node].edges.clone()).unwrap_or_default();
        edges.filter(|&edge| self.input_name(edge) == name).collect()
    }

    /// The error compares `name` with every other, so use [`find_node`](Self::find_node) where a miss is no mistake.
    pub fn node_named(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = self.present().map(|(_, node)| &node.spec.name);
        self.find_node(name).ok_or_else(|| Diagnostic::new(format!("there is no node `{name}`")).suggest(name, names))
    }

    pub fn output_named(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = self.outputs.iter().filter(|output| !output.is_removed).map(|output| &output.name);
        self.find_output(name)
            .ok_or_else(|| Diagnostic::new(format!("there is no output `{name}`")).suggest(name, names))
    }

    pub fn host_named(&self, name: &str) -> Result<usize, Diagnostic> {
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

    /// Whether an edge is the one by which programs outside the graph call a goal.
    pub fn is_from_outside(&self, edge: usize) -> bool {
        let Edge { node, input, output, .. } = self.edges[edge];
        let node = &self.nodes[node];
        node.declared.offers.iter().any(|port| port.input == input && node.outputs.at(port.output + 1) == output)
    }

    /// `NODE.PORT` of an edge's end.
    pub fn input_name(&self, edge: usize) -> String {
        let (edge, node) = (&self.edges[edge], &self.nodes[self.edges[edge].node]);
        let name = || format!("{}.{}", node.spec.name, node.declared.inputs[edge.input].name);
        edge.removed_from.clone().unwrap_or_else(name)
    }

    /// The nodes at an edge's start and end.
    pub fn ends(&self, edge: usize) -> (&PlannedNode, &PlannedNode) {
        let edge = &self.edges[edge];
        (&self.nodes[self.outputs[edge.output].node], &self.nodes[edge.node])
    }
}
