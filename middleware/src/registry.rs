//! The node kinds and built-in files that a program knows.

use std::collections::BTreeMap;

use crate::node::{Kind, Node};

/// The node kinds and built-in files that a program knows.
#[derive(Clone)]
pub struct Registry {
    pub(crate) kinds: BTreeMap<&'static str, Kind>,
    pub(crate) files: Vec<(&'static str, &'static [u8])>,
}

impl Registry {
    /// A registry of the `util.*` nodes.
    pub fn new() -> Self {
        let mut registry = Self { kinds: BTreeMap::new(), files: Vec::new() };
        crate::utility::register(&mut registry);
        registry
    }

    /// Adds a kind, in place of any other of its name.
    pub fn add<N: Node>(&mut self) -> &mut Self {
        self.kinds.insert(N::KIND, Kind::of::<N>());
        self
    }

    /// Adds built-in files by path. `a/b.toml` is then the graph `a/b`, and `a/showcase.toml` the graph `a`.
    pub fn embed(&mut self, files: &[(&'static str, &'static [u8])]) -> &mut Self {
        self.files.extend(files);
        self
    }

    /// The names of the built-in graphs: the built-in TOML files that have nodes, groups or
    /// includes, outside any folder named `parts`.
    pub fn graphs(&self) -> Vec<&'static str> {
        let graphs = self.files.iter().filter(|(path, bytes)| {
            !path.contains("/parts/") && crate::graph::looks_like_graph(&String::from_utf8_lossy(bytes))
        });
        graphs.filter_map(|(path, _)| path.strip_suffix(".toml")).collect()
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}
