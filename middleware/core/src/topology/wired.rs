//! The types that a node's ports turn out to carry, for a node that leaves them to the graph.

use std::sync::Arc;

use super::{Declared, Edge, InputDeclaration, PlannedNode, Port, Topology};
use crate::files::Diagnostics;
use crate::message::MessageType;

/// One node's ports in a wired graph.
pub struct Wired<'a> {
    pub(crate) declared: &'a Declared,
    node: &'a PlannedNode,
    /// All of the graph's.
    outputs: &'a [Port],
    edges: &'a [Edge],
}

impl<'a> Wired<'a> {
    pub(crate) fn new(node: &'a PlannedNode, outputs: &'a [Port], edges: &'a [Edge]) -> Self {
        Self { declared: &node.declared, node, outputs, edges }
    }

    pub(crate) fn of(graph: &'a Topology, node: usize) -> Self {
        Self::new(&graph.nodes[node], &graph.outputs, &graph.edges)
    }

    /// The same wires, at a node that declares something else.
    pub(crate) fn declaring(self, declared: &'a Declared) -> Self {
        Self { declared, ..self }
    }

    /// One of the node's own outputs.
    pub(crate) fn output(&self, own: usize) -> &'a Port {
        &self.outputs[self.node.outputs.at(own)]
    }

    /// Each wire that ends at the node: its input, and its source.
    pub(crate) fn incoming(&self) -> impl Iterator<Item = (&'a InputDeclaration, &'a Port)> {
        let edges = self.node.edges.clone().map(|edge| &self.edges[edge]);
        edges.map(|edge| (&self.declared.inputs[edge.input], &self.outputs[edge.output]))
    }

    /// The outputs that are wired to an input, in the graph's order.
    pub fn sources(&self, input: &str) -> Vec<&'a Port> {
        self.incoming().filter(|(own, _)| own.name == input).map(|(_, source)| source).collect()
    }

    /// The request, the progress and the result of the goal that a caller is connected to.
    pub fn goal(&self, caller: &str) -> Option<[MessageType; 3]> {
        let port = self.declared.callers.iter().find(|port| port.name == caller)?;
        let requests = &self.output(port.output).message;
        let statuses = &self.sources(caller).first().copied()?.message;
        let part = |envelope: &MessageType, name| envelope.optional_field(name).cloned();
        Some([part(requests, "request")?, part(statuses, "progress")?, part(statuses, "result")?])
    }

    pub(crate) fn check(&self) -> Result<(), Diagnostics> {
        self.declared.wiring_rule.as_ref().map_or(Ok(()), |rule| rule.0(self))
    }
}

type Rule = dyn Fn(&Wired<'_>) -> Result<(), Diagnostics> + Send + Sync;

/// Checks a node against the types of its ports.
#[derive(Clone)]
pub struct WiringRule(pub(crate) Arc<Rule>);

// A rule only reads.
impl std::panic::UnwindSafe for WiringRule {}
impl std::panic::RefUnwindSafe for WiringRule {}
