//! The trees that a node can run: the one that it starts with, and one for each goal.

use std::rc::Rc;

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics};
use serde_json::Value as Json;

use crate::bindings::{JobText, Param, tables};
use crate::tree::{Palette, Run, Tree, TreeFile};

pub(super) struct Job {
    pub(super) tree: Rc<Tree>,
    /// The keys that its goal's request fills.
    pub(super) params: Vec<Param>,
}

pub(super) struct Jobs {
    pub(super) all: Vec<Job>,
    /// What is on every tree's blackboard at its start.
    values: Vec<(String, Located<Json>)>,
}

impl Jobs {
    /// `blackboard` is a table of values.
    pub(super) fn new(blackboard: Option<&Value>, errors: &mut Diagnostics) -> Self {
        let value = |(key, it): (String, Located<Value>)| (key, Located { value: it.to_json(), place: it.place });
        Self { all: Vec::new(), values: tables::named(blackboard, errors).into_iter().map(value).collect() }
    }

    /// Adds the tree called `id`, or else the main one, and gives its index.
    pub(super) fn add(
        &mut self,
        file: &TreeFile,
        palette: &Palette,
        id: Option<&Located<String>>,
        params: Vec<Param>,
    ) -> Result<usize, Diagnostics> {
        let given = self.values.iter().map(|(key, _)| key).chain(params.iter().map(|param| &param.name));
        let tree = Tree::build(file, id.map(|id| id.as_str()), palette, &given.map(String::as_str).collect::<Vec<_>>());
        let tree = tree.map_err(|errors| id.iter().fold(errors, |errors, id| errors.at(&id.place)))?;
        self.all.push(Job { tree: tree.into(), params });
        Ok(self.all.len() - 1)
    }

    /// Adds the tree that a goal runs.
    pub(super) fn add_goal(
        &mut self,
        file: &TreeFile,
        palette: &Palette,
        goal: &JobText<'_>,
        params: Vec<Param>,
    ) -> Result<usize, Diagnostics> {
        let index = self.add(file, palette, Some(goal.name), params)?;
        let (tree, written) = (&self.all[index].tree, goal.params.iter().flat_map(|table| table.entries()));
        let unused = written.filter(|(key, _)| !tree.uses(key)).map(|(key, value)| {
            value.place().error(format!("the tree `{}` has no key `{key}`", tree.id)).suggest(key, tree.keys())
        });
        Diagnostics::from(unused.collect::<Vec<_>>()).or_ok(index)
    }

    /// Finds the starting values, and those of the `declared` keys, that no tree has.
    pub(super) fn unused_keys(&self, declared: &[(String, Value)]) -> Vec<Diagnostic> {
        let values = self.values.iter().map(|(key, value)| (key, &value.place));
        let all = values.chain(declared.iter().map(|(key, value)| (key, value.place())));
        let unused = all.filter(|(key, _)| self.all.iter().all(|job| !job.tree.uses(key)));
        let known = || self.all.iter().flat_map(|job| job.tree.keys());
        unused
            .map(|(key, place)| place.error(format!("no tree of this node has a key `{key}`")).suggest(key, known()))
            .collect()
    }

    /// A run with the starting values on its blackboard.
    pub(super) fn start(&self, job: usize) -> Run {
        let mut run = Run::new(self.all[job].tree.clone());
        self.values.iter().for_each(|(key, value)| run.set(key, value));
        run
    }
}
