//! From a graph file to a checked plan: includes and groups are expanded, every node is built once,
//! and every edge is resolved and typed.

mod blame;
mod check;
mod contents;
mod describe;
mod dimensions;
mod expand;
mod expect;
mod fault_kind;
mod fault_target;
mod goals;
mod invariant;
mod loader;
mod parts;
mod safe_stop;
mod spec;
mod threads;
mod transport;
mod wiring;
mod written;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use blame::blame;
pub(crate) use contents::check_contents;
pub(crate) use dimensions::apply_rule;
pub use expect::{Bounds, Expectation};
pub use fault_kind::FaultKind;
pub use fault_target::FaultSite;
pub use invariant::{Condition, Exploration, Invariant, Quantity, Reading, number};
pub use loader::{Loader, Settings};
pub use safe_stop::SafeStop;
pub use spec::{Setting, matches_node};
pub use wiring::ABSENT_ON_PI;
pub(crate) use written::WrittenParams;

use crate::files::Diagnostics;
use crate::message::{Catalog, MessageType};
use crate::node::{Environment, Instance, NodeBuilder};
use crate::topology::{NodeSpec, Topology};

/// A graph that has passed every check, ready for either executor. Cheap to clone.
#[derive(Clone)]
pub struct Graph(#[doc(hidden)] pub Arc<Plan>);

impl Graph {
    /// The graph's `name`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The graph's `duration`.
    pub fn duration(&self) -> Option<Duration> {
        self.0.duration
    }

    /// The hosts that its nodes are on, in order of appearance.
    pub fn hosts(&self) -> &[String] {
        &self.0.hosts
    }

    /// The message types that it declares under `[types]`.
    pub fn types(&self) -> Vec<MessageType> {
        self.0.types.declared().cloned().collect()
    }

    /// The graph's own file.
    pub fn file(&self) -> &crate::files::File {
        &self.0.file
    }

    /// Every file that its loader has read: its own, its includes, and those that its nodes name.
    pub fn files(&self) -> Vec<crate::files::File> {
        let store = &self.0.loader.store;
        store.contents().into_iter().map(|(name, _)| store.file(name)).filter(|file| !file.is_derived()).collect()
    }

    /// The same graph with one more `NODE.PARAM=VALUE`, checked again.
    pub fn with(&self, setting: &str) -> Result<Graph, Diagnostics> {
        self.0.loader.clone().set(setting).load_file(self.0.file.clone())
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Graph").field(&self.0.name).finish()
    }
}

/// A checked graph: its topology, and all else that it takes to build its nodes and to judge a run.
pub struct Plan {
    pub topology: Arc<Topology>,
    pub duration: Option<Duration>,
    pub types: Catalog,
    pub expectations: Vec<Expectation>,
    pub invariants: Vec<Invariant>,
    pub exploration: Exploration,
    /// Whether it has nodes that exist only on another board.
    has_other_board: bool,
    pub loader: Loader,
    pub file: crate::files::File,
    /// How many reloads have led to it.
    pub reloads: u64,
}

impl std::ops::Deref for Plan {
    type Target = Topology;

    #[inline]
    fn deref(&self) -> &Topology {
        &self.topology
    }
}

impl Plan {
    pub fn environment(&self, seed: u64, live: bool, keeps_history: bool) -> Environment {
        Environment { seed, live, keeps_history, ..self.loader.environment(&self.types) }
    }

    /// That of a run which a reload has brought to this graph. Its nodes share what those before them did.
    pub(crate) fn environment_after(&self, before: &Environment) -> Environment {
        let Environment { seed, epoch, live, keeps_history, ros_network, .. } = *before;
        let removed = self.nodes.iter().map(|node| &node.spec.name).filter(|name| self.find_node(name).is_none());
        *crate::sync::lock(&before.removed_nodes()) = removed.cloned().collect();
        Environment { epoch, ros_network, shared: before.shared.clone(), ..self.environment(seed, live, keeps_history) }
    }

    /// The same graph with other indices. It has nothing to judge a run by.
    pub(crate) fn with_topology(&self, topology: Arc<Topology>, reloads: u64) -> Self {
        let (types, loader, file) = (self.types.clone(), self.loader.clone(), self.file.clone());
        let (expectations, invariants, exploration) = Default::default();
        Self { topology, types, expectations, invariants, exploration, loader, file, reloads, ..*self }
    }

    /// Builds one of its nodes. There is an instance exactly when there is no error.
    pub fn build<'a>(
        &self,
        spec: &'a NodeSpec,
        environment: &'a Environment,
    ) -> (NodeBuilder<'a>, Option<Box<dyn Instance>>) {
        parts::build(&self.loader.registry, spec, environment, &|name| Some(&self.nodes[self.find_node(name)?].spec))
    }

    /// Whether a graph that was loaded for the emulated board has anything for a real one.
    pub fn is_for_hardware(&self) -> bool {
        self.has_other_board || self.drivers(None).any(|node| !node.spec.emulated && !node.declared.claims.is_empty())
    }
}
