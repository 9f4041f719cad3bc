//! The types that a node's ports turn out to carry, for a node that leaves them to the graph.

use std::sync::Arc;

use super::{Declared, Edge, Port, Topology};
use crate::files::Diagnostics;
use crate::message::MessageType;

/// One node's ports in a wired graph.
pub struct Wired<'a> {
    declared: &'a Declared,
    /// All of the graph's.
    outputs: &'a [Port],
    first_output: usize,
    /// Those that end at the node.
    edges: &'a [Edge],
}

impl<'a> Wired<'a> {
    pub(crate) fn new(declared: &'a Declared, first_output: usize, outputs: &'a [Port], edges: &'a [Edge]) -> Self {
        Self { declared, outputs, first_output, edges }
    }

    pub(crate) fn of(graph: &'a Topology, node: usize) -> Self {
        let node = &graph.nodes[node];
        Self::new(&node.declared, node.first_output, &graph.outputs, &graph.edges[node.edges.clone()])
    }

    /// The outputs that are wired to an input, in the graph's order.
    pub fn sources(&self, input: &str) -> Vec<&'a Port> {
        let edges = self.edges.iter().filter(|edge| self.declared.inputs[edge.input].name == input);
        edges.map(|edge| &self.outputs[edge.output]).collect()
    }

    /// The request, the progress and the result of the goal that a caller is connected to.
    pub fn goal(&self, caller: &str) -> Option<[MessageType; 3]> {
        let port = self.declared.callers.iter().find(|port| port.name == caller)?;
        let requests = &self.outputs[self.first_output + port.output].message;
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
