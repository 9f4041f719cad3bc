//! What the processes of a running graph say of themselves, taken together.

use std::collections::HashMap;

use ethogram_core::stop::{Engagements, seen_by};
use serde_json::Value;

/// The state and the counters of a running graph. Each part is JSON, in the shape that the manual
/// gives for the `control` key.
#[derive(Clone, Debug, Default)]
pub struct Status(pub(super) Vec<Value>);

fn items<'a>(process: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    process[key].as_array().into_iter().flatten()
}

fn gained(now: &Value, then: &Value, key: &str) -> f64 {
    now[key].as_f64().unwrap_or(0.0) - then[key].as_f64().unwrap_or(0.0)
}

impl Status {
    /// The engagements of the emergency stop that any process knows of.
    #[doc(hidden)]
    pub fn engagements(&self) -> Engagements {
        let known = self.0.iter().filter_map(|process| serde_json::from_value(process["engagements"].clone()).ok());
        seen_by(known.collect::<Vec<_>>().iter())
    }

    /// The processes that answered, by the name of their host.
    pub fn processes(&self) -> &[Value] {
        &self.0
    }

    /// The nodes of all processes.
    pub fn nodes(&self) -> impl Iterator<Item = &Value> {
        self.0.iter().flat_map(|process| items(process, "nodes"))
    }

    /// The edges of all processes.
    pub fn edges(&self) -> impl Iterator<Item = &Value> {
        self.0.iter().flat_map(|process| items(process, "edges"))
    }

    /// Whether the emergency stop is engaged.
    pub fn is_halted(&self) -> bool {
        self.0.iter().any(|process| process["halted"] == true)
    }

    /// The edges, each with its `rate_hz` and mean `latency_us` since `earlier`, or since its process started.
    pub fn edges_since(&self, earlier: &Self) -> Vec<Value> {
        let mut edges = Vec::new();
        for (process, earlier) in self.beside(earlier) {
            let then: HashMap<_, _> =
                items(earlier, "edges").map(|edge| ((&edge["from"], &edge["to"]), edge)).collect();
            for edge in items(process, "edges").filter(|edge| edge.is_object()) {
                // A reload may have put a new edge in the place of one with the same ends.
                let then =
                    then.get(&(&edge["from"], &edge["to"])).filter(|then| gained(edge, then, "delivered") >= 0.0);
                let then = then.unwrap_or(&&Value::Null);
                let (delivered, mut shown) = (gained(edge, then, "delivered"), edge.clone());
                shown["rate_hz"] = (delivered / gained(process, earlier, "seconds")).into();
                shown["latency_us"] = (gained(edge, then, "waited_seconds") / delivered * 1e6).into();
                edges.push(shown);
            }
        }
        edges
    }

    /// The nodes, each with the mean time of its steps since an earlier status, as `step_us`.
    #[doc(hidden)]
    pub fn nodes_since(&self, earlier: &Self) -> Vec<Value> {
        let mut nodes = Vec::new();
        for (process, earlier) in self.beside(earlier) {
            let then: HashMap<_, _> = items(earlier, "nodes").map(|node| (&node["name"], node)).collect();
            for node in items(process, "nodes").filter(|node| node.is_object()) {
                // A node that has moved to another thread counts afresh.
                let then = then.get(&node["name"]).filter(|then| gained(node, then, "steps") >= 0.0);
                let (then, mut shown) = (then.unwrap_or(&&Value::Null), node.clone());
                shown["step_us"] = (gained(node, then, "busy_seconds") / gained(node, then, "steps") * 1e6).into();
                nodes.push(shown);
            }
        }
        nodes
    }

    /// Each process, with what it was in an earlier status, or null.
    fn beside<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = (&'a Value, &'a Value)> {
        self.0.iter().map(|process| {
            let is_same = |other: &&Value| other["pid"] == process["pid"] && other["host"] == process["host"];
            (process, earlier.0.iter().find(is_same).unwrap_or(&Value::Null))
        })
    }
}
