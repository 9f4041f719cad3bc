//! What both executors share: it delivers messages, fires timers and restarts nodes, for a set of nodes on one thread.
//! It is told the time, and does no I/O. That is why a graph means the same live and simulated.

mod halt;
mod outcome;
mod reload;
mod replay;
mod retune;
mod step;
mod supervise;
mod totals;

use std::sync::Arc;

pub use outcome::Outcome;
pub use replay::Player;

use crate::graph::Plan;
use crate::message::AnyMailbox;
use crate::node::{Environment, Instance};
use crate::runtime::{RunSettings, Runtime, Sink};
use crate::topology::Retuned;

/// The stack of a thread that runs nodes. It is as much as a main thread has, so that a node's recursion fits on any.
pub const NODE_STACK: usize = 8 << 20;

/// Runs the nodes that it was given.
pub struct Engine {
    pub graph: Arc<Plan>,
    pub runtime: Runtime,
    /// Apart from `runtime`, so that a node can borrow all of that.
    instances: Vec<Option<Box<dyn Instance>>>,
    /// The nodes that run here.
    pub nodes: Vec<usize>,
    /// Parameters that were changed while running, which a restart keeps.
    retuned: Vec<Option<Box<Retuned>>>,
    has_started: bool,
    /// Why nodes have failed in the reload that is under way.
    failures: Vec<String>,
    environment: Arc<Environment>,
    pub sinks: Vec<Box<dyn Sink>>,
}

impl Engine {
    /// `mailbox` gives the queue of each edge that another thread feeds. Nothing runs before [`start`](Self::start).
    pub fn new(
        graph: Arc<Plan>,
        environment: Arc<Environment>,
        nodes: Vec<usize>,
        mailbox: impl Fn(usize) -> Option<Arc<dyn AnyMailbox>>,
    ) -> Self {
        let Environment { seed, epoch, live, keeps_history, .. } = *environment;
        let mut runtime = Runtime::new(graph.topology.clone(), RunSettings { seed, epoch, live, keeps_history });
        runtime.lay_out(&nodes, &mailbox);
        let instances = graph.nodes.iter().map(|_| None).collect();
        let mut engine = Self {
            runtime,
            instances,
            nodes,
            retuned: vec![None; graph.nodes.len()],
            has_started: false,
            failures: Vec::new(),
            graph,
            environment,
            sinks: Vec::new(),
        };
        for node in engine.nodes.clone() {
            engine.build(node);
        }
        engine
    }
}
