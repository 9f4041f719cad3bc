//! The record of one step, from which recordings and traces are made.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;

use crate::log::Level;
use crate::message::{Header, Lineage, Nanos};

/// What a node was reacting to.
#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    Start,
    Input {
        edge: usize,
        header: Header,
    },
    Stale {
        edge: usize,
    },
    /// A reliable edge has lost so many messages, or more.
    Lost {
        edge: usize,
        count: u64,
    },
    Timer(usize),
    Feed(usize),
    Retune {
        /// `NODE.PARAM=VALUE`.
        setting: String,
        /// The files that were read for it, by name.
        files: Vec<(String, Arc<[u8]>)>,
    },
    /// The emergency stop was engaged, or released.
    Halt(bool),
    /// A message from outside the graph, sent in the node's name.
    Inject,
    Stop,
    /// The node was killed, and did not react.
    Crash,
    /// A reload has given this parameter a new value.
    Reload(String),
    /// The node stops, as a reload removes or replaces it.
    Retire,
    /// The reload has dropped the node, and takes back its commands. The node did not react.
    Remove,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sent {
    pub output: usize,
    pub header: Header,
    pub bytes: Bytes,
    /// A fault put an old or a false value in place of the node's.
    pub altered: bool,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub node: usize,
    pub trigger: Trigger,
    pub now: Nanos,
    /// What the node's own clock read, in its [`now`](crate::Context::now).
    pub clock_offset: i64,
    /// How often the node has been restarted.
    pub restarts: u64,
    /// What this step's messages carry. Its `cause` names the step.
    pub lineage: Lineage,
    /// The earlier step of a goal whose trace this one has joined.
    pub continues: Option<Lineage>,
    /// The message that was handled, if it came from another process or is not what was sent.
    pub received: Option<Bytes>,
    /// The kinds of fault that changed that message on its edge.
    pub altered_by: Option<String>,
    pub sent: Vec<Sent>,
    pub notes: Vec<(Cow<'static, str>, String)>,
    /// What the node logged, at `INFO` and above.
    pub lines: Vec<(Level, String)>,
    /// The behaviour that the node shows, if this step changed it.
    pub shown: Option<String>,
    /// The panic, or the error that the handler returned.
    pub panic: Option<String>,
}

/// Takes each step of an engine, on the engine's thread. It must not block a live one.
pub trait Sink {
    fn write(&mut self, entry: &Entry);

    /// Whether it needs the bytes of messages.
    fn wants_bytes(&self) -> bool {
        false
    }

    /// Whether it wants the node's [`metrics`](Self::metrics) after this step.
    fn wants_metrics(&mut self, _entry: &Entry) -> bool {
        false
    }

    /// Takes a node's figures, as `NODE.METRIC`.
    fn metrics(&mut self, _metrics: Vec<(String, f64)>) {}
}

/// Gives each engine of a run its sinks. It is asked on the engine's own thread.
pub trait Watcher: Send + Sync {
    fn sinks(&self) -> Vec<Box<dyn Sink>>;
}
