//! What a reload changes in a running graph. This works it out, and the engine carries it out.
//!
//! Whatever is kept keeps its index, and what is removed keeps its place too. So messages, timers and steps that are
//! under way need no translation, and a removed edge's account can still be given.

mod compare;
mod merge;
mod tuning;

use std::sync::Arc;

pub use compare::{Action, Change};
pub use tuning::{Difference, Loaded, Tuned, Tuning};

use crate::files::Diagnostics;
use crate::graph::{Graph, Plan};
use crate::topology::{Retuned, Topology};

/// What a reload does with a node.
#[derive(Clone, Debug, PartialEq)]
pub enum Fate {
    /// It goes on. It may get other edges, and new values of these parameters.
    Kept(Vec<String>),
    Added,
    /// It is stopped, and another starts in its place.
    Replaced,
    Removed,
    /// An earlier reload has removed it.
    Absent,
}

impl Fate {
    /// Whether the node that runs is stopped.
    pub fn ends(&self) -> bool {
        matches!(self, Self::Replaced | Self::Removed)
    }

    /// Whether a node is started.
    pub fn begins(&self) -> bool {
        matches!(self, Self::Replaced | Self::Added)
    }
}

/// The step from a running graph to the next.
pub struct Revision {
    /// The new graph as it was loaded.
    pub graph: Graph,
    pub before: Arc<Plan>,
    /// The new graph, with the indices of the running one.
    pub after: Arc<Plan>,
    /// By node.
    pub fates: Vec<Fate>,
    pub changes: Vec<Change>,
}

impl Revision {
    /// `retuned` are the nodes whose parameters have changed since `before` was loaded.
    pub fn new(before: &Arc<Plan>, retuned: &[(usize, Retuned)], graph: &Graph) -> Result<Self, Diagnostics> {
        let after = merge::merge(before, &graph.0);
        let (fates, changes) = compare::compare(before, retuned, &after)?;
        Ok(Self { graph: graph.clone(), before: before.clone(), after: Arc::new(after), fates, changes })
    }

    /// For a replay, in which the recorded steps say which nodes have stopped.
    pub(crate) fn recorded(before: &Arc<Plan>, graph: &Graph, has_stopped: impl Fn(usize) -> bool) -> Self {
        let after = merge::merge(before, &graph.0);
        let fate = |node: usize| {
            let fits = || after.nodes[node].declared.has_ports_of(&before.nodes[node].declared);
            presence(before, &after, node)
                .unwrap_or_else(|| if has_stopped(node) || !fits() { Fate::Replaced } else { Fate::Kept(Vec::new()) })
        };
        let fates = (0..after.nodes.len()).map(fate).collect();
        Self { graph: graph.clone(), before: before.clone(), after: Arc::new(after), fates, changes: Vec::new() }
    }

    /// The edges that it adds.
    pub fn new_edges(&self) -> std::ops::Range<usize> {
        self.before.edges.len()..self.after.edges.len()
    }

    /// Whether an output is one that the running graph does not have.
    pub fn is_new_output(&self, output: usize) -> bool {
        self.before.outputs.get(output).is_none_or(|port| port.is_removed)
    }

    /// Such as `added wave, replaced arbiter`.
    pub fn summary(&self) -> String {
        const LISTED: usize = 6;
        let part = |Change { action, node, .. }: &Change| {
            let moves =
                self.before.find_node(node).zip(self.after.find_node(node)).is_some_and(|(old, new)| old != new);
            format!("{} {node}", if moves { "moved" } else { action.done() })
        };
        let mut parts = Vec::from_iter(self.changes.iter().map(part).collect::<indexmap::IndexSet<_>>());
        if parts.len() > LISTED {
            let more = parts.split_off(LISTED).len();
            parts.push(format!("and {more} more"));
        }
        if parts.is_empty() { "no node changed".into() } else { parts.join(", ") }
    }
}

/// The fate of a node that is not in both graphs.
fn presence(before: &Topology, after: &Topology, node: usize) -> Option<Fate> {
    match [before, after].map(|graph| graph.nodes.get(node).is_some_and(|node| !node.is_removed)) {
        [true, true] => None,
        [true, false] => Some(Fate::Removed),
        [false, true] => Some(Fate::Added),
        [false, false] => Some(Fate::Absent),
    }
}
