//! A graph's structure for people and tools: as JSON, and as a diagram.

use serde_json::{Value, json};

use super::Graph;
use crate::message::Shape;
use crate::node::Diagram;
use crate::panic::guarded;
use crate::topology::{GoalPort, PlannedNode, Port};

impl Graph {
    /// The nodes with their kinds, hosts and outputs, and the edges.
    #[doc(hidden)]
    pub fn describe(&self) -> Value {
        let plan = &self.0;
        let nodes = plan.nodes.iter().map(|node| {
            let outputs = node.outputs.clone().map(|output| &plan.outputs[output]);
            let outputs = outputs.map(|port| json!({ "name": port.name, "type": port.message.name(), "latched": port.latched, "view": port.view }));
            let mut described = json!({ "name": node.spec.name, "kind": node.kind, "host": node.spec.host, "outputs": outputs.collect::<Vec<_>>() });
            if !node.declared.offers.is_empty() {
                described["goals"] = node.declared.offers.iter().map(|port| self.describe_goal(node, port)).collect();
            }
            described
        });
        let edges = (0..plan.edges.len())
            .map(|edge| json!({ "from": plan.outputs[plan.edges[edge].output].name, "to": plan.input_name(edge) }));
        let (nodes, edges): (Vec<_>, Vec<_>) = (nodes.collect(), edges.collect());
        json!({ "format": 1, "name": plan.name, "hosts": plan.hosts, "nodes": nodes, "edges": edges })
    }

    fn describe_goal(&self, node: &PlannedNode, port: &GoalPort) -> Value {
        let [statuses, requests] = [0, 1].map(|next| &self.0.outputs[node.outputs.at(port.output + next)]);
        let part = |port: &Port, name: &str| port.message.shape().part(name).map(Shape::canonical);
        json!({
            "name": statuses.name,
            "about": node.declared.inputs[port.input].about,
            "requests": requests.name,
            "request": part(requests, "request"),
            "defaults": requests.message.shape().part("request").map(defaults),
            "progress": part(statuses, "progress"),
            "result": part(statuses, "result"),
        })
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
        for (_, edge) in plan.edges.iter().enumerate().filter(|(edge, _)| !plan.is_from_outside(*edge)) {
            let (port, node) = (&plan.outputs[edge.output], &plan.nodes[edge.node]);
            let is_of = |ports: &[GoalPort]| ports.iter().any(|port| port.input == edge.input);
            // One arrow stands for both directions of a goal.
            if is_of(&node.declared.callers) {
                continue;
            }
            let (output, input) =
                (port.name.rsplit('.').next().unwrap_or_default(), &node.declared.inputs[edge.input].name);
            let listed = node.spec.inputs.get(input).is_some_and(|input| input.wires.len() > 1);
            let label = match (output, input.as_str()) {
                (_, goal) if is_of(&node.declared.offers) => format!("calls {goal}"),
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

/// The fields that a request may leave out, with their values.
fn defaults(request: &Shape) -> serde_json::Map<String, Value> {
    let Shape::Record { fields, .. } = request else { return Default::default() };
    fields.iter().filter_map(|field| Some((field.name.clone(), field.default.clone()?))).collect()
}
