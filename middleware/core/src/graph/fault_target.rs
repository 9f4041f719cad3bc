//! The ports that a fault names: an output, an input, or all outputs of a node.

use super::matches_node;
use crate::files::Diagnostic;
use crate::message::MessageType;
use crate::topology::Topology;

/// Where a fault meets messages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultSite {
    Output(usize),
    Edge(usize),
}

impl FaultSite {
    /// The sites of `NODE.PORT` or `NODE`, where a `*` stands for any one group or node name. An input that is not wired
    /// has none. Of an output and an input with one name, the output is meant.
    pub fn named(name: &str, graph: &Topology) -> Result<Vec<Self>, Diagnostic> {
        let (pattern, port) = name.split_once('.').map_or((name, None), |(node, port)| (node, Some(port)));
        let (mut sites, mut is_known) = (Vec::new(), false);
        for (_, node) in graph.present().filter(|(_, node)| matches_node(pattern, &node.spec.name)) {
            let outputs = node.declared.outputs.iter().zip(node.outputs.clone());
            let outputs = outputs.filter(|(output, _)| port.map_or(!output.view, |port| port == output.name));
            let before = sites.len();
            sites.extend(outputs.map(|(_, output)| Self::Output(output)));
            let input = node.declared.inputs.iter().position(|input| Some(input.name.as_str()) == port);
            if sites.len() == before {
                sites.extend(node.edges.clone().filter(|&edge| Some(graph.edges[edge].input) == input).map(Self::Edge));
            }
            is_known |= input.is_some() || !sites.is_empty();
        }
        if is_known {
            return Ok(sites);
        }
        let nodes = || graph.nodes.iter().map(|node| node.spec.name.clone());
        let inputs = (0..graph.edges.len()).map(|edge| graph.input_name(edge));
        let ports = graph.outputs.iter().map(|output| output.name.clone()).chain(inputs);
        Err(match port {
            Some(_) => Diagnostic::new(format!("there is no port `{name}`")).suggest(name, ports),
            None if nodes().any(|node| matches_node(name, &node)) => {
                Diagnostic::new(format!("`{name}` has no output")).help("name one of its inputs, as NODE.PORT")
            }
            None => Diagnostic::new(format!("there is no node `{name}`")).suggest(name, nodes()),
        })
    }

    /// The output that its messages come from.
    pub fn output(self, graph: &Topology) -> usize {
        match self {
            Self::Output(output) => output,
            Self::Edge(edge) => graph.edges[edge].output,
        }
    }

    pub fn message(self, graph: &Topology) -> &MessageType {
        match self {
            Self::Output(output) => &graph.outputs[output].message,
            Self::Edge(edge) => &graph.edges[edge].message,
        }
    }

    /// `NODE.PORT`.
    pub fn name(self, graph: &Topology) -> String {
        match self {
            Self::Output(output) => graph.outputs[output].name.clone(),
            Self::Edge(edge) => graph.input_name(edge),
        }
    }
}
