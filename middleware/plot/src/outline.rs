//! All that the dashboard needs to know of a graph.

use ethogram_core::{Diagram, Graph};
use serde_json::{Map, Value, json};

/// [`describe`](super::describe), with the JSON Schema of each output under `types`, and for each node whether it is
/// an `inlet` or stands for the world (`physics`), and the boxes and arrows of its `inside`.
#[doc(hidden)]
pub fn outline(graph: &Graph) -> Value {
    let (mut outline, plan, mut types) = (super::describe(graph), &graph.0, Map::new());
    for (index, node) in plan.nodes.iter().enumerate() {
        let described = &mut outline["nodes"][index];
        described["inlet"] = node.declared.inlet.into();
        described["physics"] = node.declared.physics.into();
        // A diagram comes from a fresh instance of the node, which a driver, a world or a script would make costly.
        let inside = (!node.declared.driver && !node.declared.physics && node.declared.script.is_none())
            .then(|| graph.diagram_of(index));
        described["inside"] = inside.flatten().map(boxes_and_arrows).into();
        for (at, port) in node.outputs.clone().map(|output| &plan.outputs[output]).enumerate() {
            let key = format!("{:016x}", port.message.fingerprint());
            types.entry(&key).or_insert_with(|| port.message.schema().clone());
            described["outputs"][at]["schema"] = key.into();
        }
    }
    outline["types"] = types.into();
    outline
}

fn boxes_and_arrows(Diagram { shapes, arrows }: Diagram) -> Value {
    let shapes = shapes.iter().map(|it| json!({ "title": it.title, "subtitle": it.subtitle, "parent": it.parent }));
    json!({ "shapes": shapes.collect::<Vec<_>>(), "arrows": arrows })
}
