//! The parameters that a node does not let change during a run.

use serde_json::Value;

use super::{Declared, NodeSpec};

#[derive(Clone)]
pub struct Fixed {
    /// Parameters, or paths into them.
    pub paths: &'static [&'static str],
    /// It is all the other parameters that are fixed.
    pub except: bool,
    pub cause: &'static str,
}

impl Declared {
    /// Why no part of a parameter may change.
    pub fn why_wholly_fixed(&self, param: &str) -> Option<&'static str> {
        let known = self.params.iter().any(|known| known.name == param);
        self.fixed.iter().find(|fixed| known && fixed.paths.contains(&param) != fixed.except).map(|fixed| fixed.cause)
    }

    /// Why a parameter may not go from what it is in `before` to what it is in `after`.
    pub(crate) fn why_fixed(&self, param: &str, before: &NodeSpec, after: &NodeSpec) -> Option<&'static str> {
        let default = self.params.iter().find(|known| known.name == param).and_then(|known| known.written_default());
        let parts = |spec: &NodeSpec, path: &str| {
            let given = spec.params.get(param).map(|entry| parts(entry.value.to_json(), path));
            given.filter(|found| !found.is_empty()).or_else(|| Some(parts(default.clone()?, path))).unwrap_or_default()
        };
        let moves = |fixed: &&Fixed| {
            let mut inside = fixed.paths.iter().filter_map(|path| path.strip_prefix(param)?.strip_prefix('.'));
            inside.any(|path| parts(before, path) != parts(after, path))
        };
        self.why_wholly_fixed(param).or_else(|| self.fixed.iter().find(moves).map(|fixed| fixed.cause))
    }
}

/// What a path finds in a value. A `*` stands for every item of a list.
fn parts(value: Value, path: &str) -> Vec<Value> {
    path.split('.').fold(vec![value], |found, key| match key {
        "*" => found.iter().filter_map(Value::as_array).flatten().cloned().collect(),
        key => found.iter().filter_map(|value| value.get(key)).cloned().collect(),
    })
}
