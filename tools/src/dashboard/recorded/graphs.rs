//! The graphs of a recording: the one that its run began with, and that of each reload.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::time::SystemTime;

use ethogram_core::report::Mark;
use ethogram_middleware::files::{Diagnostic, Diagnostics};
use ethogram_middleware::recording::Recording;
use ethogram_middleware::{Graph, plot};
use serde_json::Value;

use super::params::Params;

pub(super) struct Graphs {
    /// A page that has another loads itself again.
    pub id: String,
    /// That of the last graph, with every node and edge that an earlier one had.
    pub outline: Value,
    /// Each with the second from which it holds, and its description.
    all: Vec<(f64, Params, Value)>,
}

impl Graphs {
    /// `version` is the file's size and date.
    pub(super) fn new(
        first: Graph,
        recording: &Recording,
        path: &Path,
        version: (u64, SystemTime),
    ) -> Result<Self, Diagnostics> {
        let graphs = [vec![first.clone()], recording.reloaded_graphs(&first)?].concat();
        let (mut outline, name) = (plot::outline(&graphs[graphs.len() - 1]), &recording.manifest().name);
        graphs.iter().rev().skip(1).for_each(|earlier| add_missing(&mut outline, plot::outline(earlier)));
        let id =
            format!("{:016x}", BuildHasherDefault::<DefaultHasher>::default().hash_one((name, version, graphs.len())));
        (outline["source"], outline["name"]) = (id.clone().into(), name.clone().into());
        outline["file"] = path.file_name().unwrap_or_default().to_string_lossy().into();
        outline["svg"].take();
        let times = [0.0].into_iter().chain(recording.reloads().into_iter().map(|mark| mark.from));
        let all = times.zip(graphs).map(|(from, graph)| (from, plot::describe(&graph), Params::new(graph)));
        Ok(Self { id, outline, all: all.map(|(from, described, params)| (from, params, described)).collect() })
    }

    pub(super) fn first(&self) -> &Graph {
        &self.all[0].1.graph
    }

    /// The last graph.
    pub(super) fn described(&self) -> &Value {
        &self.all[self.all.len() - 1].2
    }

    fn index_at(&self, at: f64) -> usize {
        self.all.partition_point(|(from, ..)| *from <= at).saturating_sub(1)
    }

    pub(super) fn edges_at(&self, at: f64) -> impl Iterator<Item = &Value> {
        self.all[self.index_at(at)].2["edges"].as_array().into_iter().flatten()
    }

    /// Those of the graph at a time. If the node is not in that one, those of the nearest that has it.
    pub(super) fn params(&self, node: &str, marks: &[Mark], at: f64) -> Result<Value, Diagnostic> {
        let (now, has_it) = (self.index_at(at), |index: &usize| self.all[*index].1.graph.0.find_node(node).is_some());
        let index = (0..self.all.len()).filter(has_it).min_by_key(|index| index.abs_diff(now)).unwrap_or(now);
        // A reload's graph has the settings from before it.
        let (from, params, _) = &self.all[index];
        let until = self.all.get(index + 1).map_or(at, |(next, ..)| next.min(at));
        params.at(node, &marks[marks.partition_point(|mark| mark.from < *from)..], until)
    }
}

/// Adds the nodes, outputs, edges, hosts and types that only `earlier` has.
fn add_missing(outline: &mut Value, mut earlier: Value) {
    fn merge(list: &mut Value, more: Value, is_same: fn(&Value, &Value) -> bool, both: fn(&mut Value, Value)) {
        let (Value::Array(list), Value::Array(more)) = (list, more) else { return };
        for item in more {
            match list.iter_mut().find(|known| is_same(known, &item)) {
                Some(known) => both(known, item),
                None => list.push(item),
            }
        }
    }
    let is_namesake: fn(&Value, &Value) -> bool = |a, b| a["name"] == b["name"];
    merge(&mut outline["nodes"], earlier["nodes"].take(), is_namesake, |node, mut old| {
        merge(&mut node["outputs"], old["outputs"].take(), |a, b| a["name"] == b["name"], |_, _| ());
    });
    ["edges", "hosts"].into_iter().for_each(|key| merge(&mut outline[key], earlier[key].take(), Value::eq, |_, _| ()));
    if let (Value::Object(types), Value::Object(more)) = (&mut outline["types"], earlier["types"].take()) {
        types.extend(more);
    }
}
