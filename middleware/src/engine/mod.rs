//! What both executors share: queues, timers, deliveries and restarts for a set of nodes on one
//! thread. It is told the time, and does no I/O. That is why a graph means the same live and simulated.

mod core;
mod guard;
mod halt;
mod history;
mod jobs;
mod journal;
mod lane;
mod outcome;
mod post;
mod replay;
mod retune;
mod send;
mod spool;
mod step;
mod supervise;
mod timers;
mod totals;

use std::sync::Arc;

pub(crate) use self::core::{Core, Ending, LOG_LINES, Status, Work};
pub(crate) use guard::guarded;
pub(crate) use history::{History, Track};
pub(crate) use journal::{Calendar, Entry, Sent, Sink, Trigger, Watcher};
pub(crate) use lane::{AnyLane, AnyMailbox, Counts, Lane, Mailbox};
pub(crate) use outcome::Outcome;
pub(crate) use post::Address;
pub(crate) use replay::Player;
pub(crate) use send::{Outlet, Parcel, Route};
pub(crate) use spool::Spool;

use crate::graph::{NodeSpec, Plan};
use crate::node::{Instance, Surroundings};

/// Runs the nodes that it was given.
pub(crate) struct Engine {
    pub core: Core,
    /// Apart from `core`, so that a node can borrow all of that.
    instances: Vec<Option<Box<dyn Instance>>>,
    /// The nodes that run here.
    pub nodes: Vec<usize>,
    /// Parameters that were changed while running, which a restart keeps.
    retuned: Vec<Option<Box<NodeSpec>>>,
    surroundings: Arc<Surroundings>,
    pub sinks: Vec<Box<dyn Sink>>,
}

impl Engine {
    /// `mailbox` gives the queue of each edge that another thread feeds. Nothing runs before [`start`](Self::start).
    pub(crate) fn new(
        graph: Arc<Plan>,
        surroundings: Arc<Surroundings>,
        nodes: Vec<usize>,
        mailbox: impl Fn(usize) -> Option<Arc<dyn AnyMailbox>>,
    ) -> Self {
        let core = Core::new(graph.clone(), &surroundings, &nodes, mailbox);
        let instances = graph.nodes.iter().map(|_| None).collect();
        let mut engine =
            Self { core, instances, nodes, retuned: vec![None; graph.nodes.len()], surroundings, sinks: Vec::new() };
        for node in engine.nodes.clone() {
            engine.build(node);
        }
        engine
    }
}
