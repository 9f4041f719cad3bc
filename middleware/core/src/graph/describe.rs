//! A graph's structure for people and tools: as JSON, and as a diagram.

use serde_json::{Value, json};

use super::Graph;
use crate::node::Diagram;
use crate::panic::guarded;

impl Graph {
    /// The nodes with their kinds, hosts and outputs, and the edges.
    #[doc(hidden)]
    pub fn describe(&self) -> Value {
        let plan = &self.0;
        let nodes = plan.nodes.iter().map(|node| {
            let outputs = plan.outputs[node.first_output..][..node.declared.outputs.len()].iter();
            let outputs = outputs.map(|port| json!({ "name": port.name, "type": port.message.name(), "latched": port.latched, "view": port.view }));
            json!({ "name": node.spec.name, "kind": node.kind, "host": node.spec.host, "outputs": outputs.collect::<Vec<_>>() })
        });
        let edges = (0..plan.edges.len())
            .map(|edge| json!({ "from": plan.outputs[plan.edges[edge].output].name, "to": plan.input_name(edge) }));
        let (nodes, edges): (Vec<_>, Vec<_>) = (nodes.collect(), edges.collect());
        json!({ "format": 1, "name": plan.name, "hosts": plan.hosts, "nodes": nodes, "edges": edges })
    }

    /// A box for each node, inside its host's if there are several, and an arrow for each edge.
    #[doc(hidden)]
    pub fn diagram(&self) -> Diagram {
        let (plan, mut diagram) = (&self.0, Diagram::default());
        let hosts: Vec<_> = plan
            .hosts
            .iter()
            .map(|host| (plan.hosts.len() > 1).then(|| diagram.shape(&format!("host {host}"), "", None)))
            .collect();
        let nodes: Vec<_> =
            plan.nodes.iter().map(|node| diagram.shape(&node.spec.name, &node.kind, hosts[node.host])).collect();
        for edge in &plan.edges {
            let (port, node) = (&plan.outputs[edge.output], &plan.nodes[edge.node]);
            let (output, input) =
                (port.name.rsplit('.').next().unwrap_or_default(), &node.declared.inputs[edge.input].name);
            let listed = node.spec.inputs.get(input).is_some_and(|input| input.wires.len() > 1);
            let label = match (output, input.as_str()) {
                (_, input) if listed && output == "out" => format!("{input} {}", edge.source + 1),
                ("out", "in") => String::new(),
                ("out", name) | (name, "in") => name.to_owned(),
                (output, input) if output == input => output.to_owned(),
                (output, input) => format!("{output} > {input}"),
            };
            diagram.arrow(nodes[port.node], nodes[edge.node], &label);
        }
        diagram
    }

    /// What a node draws of its own insides.
    #[doc(hidden)]
    pub fn diagram_of(&self, node: usize) -> Option<Diagram> {
        let (node, environment) = (&self.0.nodes[node], self.0.environment(1, false, false));
        let instance = self.0.build(&node.spec, &environment).1?;
        guarded(|| instance.diagram()).ok()?
    }
}
