//! The values that a running graph has in place of those in its files, and which of them still apply to new files.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::config::argument_text;
use crate::files::{Diagnostics, File, SETTING, Source};
use crate::graph::{Graph, Loader, Plan, Setting, WrittenParams};

/// A value that was set during a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuned {
    /// `NODE.PARAM=VALUE`.
    pub setting: String,
    /// What the files and `--set` gave the parameter then. Once that is edited, the edit wins.
    pub over: Option<Value>,
}

#[derive(Clone, Default)]
pub struct Tuning {
    /// Each `--set`.
    pub given: Vec<String>,
    pub tuned: Vec<Tuned>,
}

/// A graph, with the values that still apply, and a sentence for each that does not.
pub struct Loaded {
    pub graph: Graph,
    pub tuning: Tuning,
    pub dropped: Vec<String>,
}

/// A parameter whose value is not that of the files.
#[derive(Serialize, Deserialize)]
pub struct Difference {
    pub node: String,
    pub param: String,
    pub value: Value,
    /// `None` if the files leave it at its default.
    pub written: Option<Value>,
}

fn text(value: Option<&Value>) -> String {
    value.map_or("the default".into(), argument_text)
}

/// A setting's node, path and value.
fn parts(setting: &str) -> Option<(String, String, Value)> {
    let source = Source::new(SETTING, setting);
    Setting::parse(&source).ok().map(|it| (it.node.to_owned(), it.param.to_owned(), it.value.to_json()))
}

impl Tuning {
    pub fn of(graph: &Graph) -> Self {
        Self { given: graph.0.loader.settings.clone(), tuned: Vec::new() }
    }

    pub fn settings(&self) -> Vec<String> {
        self.given.iter().chain(self.tuned.iter().map(|tuned| &tuned.setting)).cloned().collect()
    }

    /// Notes a setting that a node of `graph` has taken.
    pub fn add(&mut self, graph: &Plan, setting: &str) {
        let Some((node, path, value)) = parts(setting) else { return };
        let is_same = |tuned: &Tuned| parts(&tuned.setting).is_some_and(|it| (&it.0, &it.1) == (&node, &path));
        let over = match self.tuned.iter().find(|tuned| is_same(tuned)) {
            Some(earlier) => earlier.over.clone(),
            None => WrittenParams::of(&graph.loader, &graph.file, &self.given).get(&node, &path),
        };
        // A table is laid over the earlier one, key by key.
        self.tuned.retain(|tuned| value.is_object() || !is_same(tuned));
        if Some(&value) != over.as_ref() || self.tuned.iter().any(|it| it.setting.starts_with(&format!("{node}."))) {
            self.tuned.push(Tuned { setting: setting.to_owned(), over });
        }
    }

    /// Loads `file` with the values that still apply. `loader`'s own settings do not count.
    pub fn load(&self, loader: &Loader, file: &File) -> Result<Loaded, Diagnostics> {
        let (written, mut dropped) = (WrittenParams::of(loader, file, &self.given), Vec::new());
        let mut drop = |setting: &str, cause: String| dropped.push(format!("`{setting}` no longer applies: {cause}"));
        let (mut tuning, mut candidates) = (Self::default(), Vec::new());
        for setting in &self.given {
            match parts(setting).filter(|(node, ..)| !written.has_node(node)) {
                Some((node, ..)) => drop(setting, format!("there is no node `{node}`")),
                None => tuning.given.push(setting.clone()),
            }
        }
        for tuned @ Tuned { setting, over } in &self.tuned {
            match parts(setting).map(|(node, path, value)| (written.get(&node, &path), node, value)) {
                None => drop(setting, "it is not a setting".into()),
                Some((_, node, _)) if !written.has_node(&node) => drop(setting, format!("there is no node `{node}`")),
                Some((now, ..)) if now == *over => candidates.push(tuned.clone()),
                Some((now, _, value)) if now.as_ref() == Some(&value) => {}
                Some((now, ..)) => {
                    let [over, now] = [over, &now].map(|value| text(value.as_ref()));
                    drop(setting, format!("the graph's own value has changed from {over} to {now}"));
                }
            }
        }
        let load = |tuning: &Self| loader.with_settings(tuning.settings()).load_file(file.clone());
        let whole = Self { tuned: candidates, ..tuning.clone() };
        let mut graph = match load(&whole) {
            Ok(graph) => return Ok(Loaded { graph, tuning: whole, dropped }),
            Err(errors) if whole.tuned.is_empty() => return Err(errors),
            Err(_) => load(&tuning)?,
        };
        for tuned in whole.tuned {
            tuning.tuned.push(tuned.clone());
            match load(&tuning) {
                Ok(with) => graph = with,
                Err(errors) => {
                    drop(&tuned.setting, errors.first().map(|it| it.message().to_owned()).unwrap_or_default());
                    tuning.tuned.pop();
                }
            }
        }
        Ok(Loaded { graph, tuning, dropped })
    }

    /// In the order of the graph.
    pub fn differences(&self, graph: &Plan) -> Vec<Difference> {
        let [written, set] = [&[][..], &self.settings()].map(|it| WrittenParams::of(&graph.loader, &graph.file, it));
        let differences = set.all().filter_map(|(node, param, value)| {
            let written = written.get(node, param);
            let (node, param) = (node.to_owned(), param.to_owned());
            (written.as_ref() != Some(&value)).then_some(Difference { node, param, value, written })
        });
        differences.collect()
    }
}
