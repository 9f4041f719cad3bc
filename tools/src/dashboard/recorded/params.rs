//! A node's parameters at a time of a recording.

use std::collections::HashMap;
use std::sync::Mutex;

use ethogram_core::report::{Mark, MarkKind};
use ethogram_core::sync::lock;
use ethogram_middleware::Graph;
use ethogram_middleware::files::Diagnostic;
use serde_json::{Value, json};

pub(super) struct Params {
    pub graph: Graph,
    /// By node, what was last worked out, after how many settings. It takes a load of the graph.
    known: Mutex<HashMap<String, (usize, Vec<Value>)>>,
}

fn params_of(graph: &Graph, node: &str) -> Option<Vec<Value>> {
    graph.0.nodes.iter().find(|it| it.spec.name == node).map(|it| it.declared.params_in(&it.spec))
}

impl Params {
    pub(super) fn new(graph: Graph) -> Self {
        Self { graph, known: Mutex::default() }
    }

    /// Each with the value that is in force at a time, and the `changes` that were made to it by then.
    pub(super) fn at(&self, node: &str, marks: &[Mark], at: f64) -> Result<Value, Diagnostic> {
        let names = self.graph.0.nodes.iter().map(|it| &it.spec.name);
        let unknown = || Diagnostic::new(format!("there is no node `{node}`")).suggest(node, names);
        let (mut params, prefix) = (params_of(&self.graph, node).ok_or_else(unknown)?, format!("{node}."));
        let settings = marks.iter().filter(|mark| mark.kind == MarkKind::Setting && mark.from <= at);
        let settings: Vec<_> =
            settings.map(|mark| (mark.from, mark.text.trim())).filter(|(_, text)| text.starts_with(&prefix)).collect();
        if !settings.is_empty() {
            let mut known = lock(&self.known);
            params = match known.remove(node).filter(|(count, _)| *count == settings.len()) {
                Some((_, params)) => params,
                None => self.changed(node, &settings).unwrap_or(params),
            };
            known.insert(node.to_owned(), (settings.len(), params.clone()));
        }
        for param in &mut params {
            let name = format!("{prefix}{}", param["name"].as_str().unwrap_or_default());
            let own = settings.iter().filter_map(|(at, text)| Some((at, text.strip_prefix(&name)?.trim_start())));
            param["changes"] = json!(own.filter(|(_, rest)| rest.starts_with(['=', '.'])).collect::<Vec<_>>());
        }
        Ok(params.into())
    }

    fn changed(&self, node: &str, settings: &[(f64, &str)]) -> Option<Vec<Value>> {
        let loader = self.graph.0.loader.clone().set_all(settings.iter().map(|(_, text)| text));
        let graph = loader.load_file(self.graph.0.file.clone());
        let warn = |_: &_| ethogram_core::log!(WARN, "the changes to the parameters of `{node}` are only listed");
        params_of(&graph.inspect_err(warn).ok()?, node)
    }
}
