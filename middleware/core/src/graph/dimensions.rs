//! Follows the dimensions of plain numbers along the wires, and holds each node's rule to them.

use crate::files::Diagnostics;
use crate::topology::{Edge, Incoming, OutputType, PlannedNode, Port, Wired};
use crate::units::Dimension;

/// Sets each output's dimension. Sources come before their consumers. Where they form a cycle, one edge's is unknown.
pub(super) fn infer(nodes: &[PlannedNode], outputs: &mut [Port], edges: &[Edge], errors: &mut Diagnostics) {
    let mut seen = vec![false; nodes.len()];
    for root in (0..nodes.len()).filter(|&node| nodes[node].declared.dimension_rule.is_some()) {
        // Depth first, with a stack of our own, since a chain may be as long as the graph.
        let mut stack = Vec::new();
        stack.extend((!std::mem::replace(&mut seen[root], true)).then(|| (root, nodes[root].edges.clone())));
        while let Some((node, waiting)) = stack.last_mut() {
            if let Some(source) = waiting.next().map(|edge| outputs[edges[edge].output].node) {
                if !std::mem::replace(&mut seen[source], true) {
                    stack.push((source, nodes[source].edges.clone()));
                }
            } else {
                settle(&nodes[*node], outputs, edges, errors);
                stack.pop();
            }
        }
    }
}

fn settle(node: &PlannedNode, outputs: &mut [Port], edges: &[Edge], errors: &mut Diagnostics) {
    for (index, output) in node.declared.outputs.iter().enumerate() {
        if let OutputType::Like(input) = &output.message {
            let dimensions = Wired::new(node, outputs, edges).sources(input).into_iter().map(|port| port.dimension);
            outputs[node.outputs.at(index)].dimension = dimensions.reduce(|a, b| a.filter(|_| a == b)).flatten();
        }
    }
    if let Some(dimension) = errors.keep(apply_rule(&Wired::new(node, outputs, edges))).flatten() {
        node.outputs.clone().take(1).for_each(|output| outputs[output].dimension = Some(dimension));
    }
}

/// What a node's rule, if it has one, makes of the wires that end at it.
pub(crate) fn apply_rule(node: &Wired) -> Result<Option<Dimension>, Diagnostics> {
    let Some(rule) = &node.declared.dimension_rule else { return Ok(None) };
    let incoming = node.incoming().map(|(input, Port { message, dimension, .. })| Incoming {
        input: &input.name,
        message,
        dimension: *dimension,
    });
    rule.0(&incoming.collect::<Vec<_>>())
}
