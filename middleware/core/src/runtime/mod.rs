//! All that a node can act on while it handles an event: queues, outputs, timers and the record of the step.
//! It is an engine's state, apart from the nodes themselves.

mod distortion;
mod feeds;
mod generation;
mod goals;
mod halt;
mod history;
mod jobs;
mod journal;
mod layout;
mod logging;
mod port_faults;
mod send;
mod timers;

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use distortion::{Change, Distortion};
pub use feeds::{FeedAddress, FeedItem, FeedQueue, Generation};
pub(crate) use goals::Goals;
pub use goals::goal_note;
pub use halt::Halt;
pub(crate) use history::MAX_CHANGES;
pub use history::{History, Track};
use jobs::Jobs;
pub use jobs::{Executor, Job};
pub use journal::{Entry, Sent, Sink, Trigger, Watcher};
pub use layout::Mailboxes;
pub use logging::LOG_LINES;
pub(crate) use port_faults::Hindrance;
pub use send::{Outlet, OutputState, Packet, Route};
pub use timers::{Purpose, Timers};

use crate::message::{AnyEdgeQueue, EdgeQueue, Lineage, Message, Nanos, Payload, StopRule};
use crate::metrics::Metrics;
use crate::random::Rng;
use crate::topology::{Indices, Topology};

/// How many changes of behaviour, and how many log lines, a tool that polls can catch up on.
const RECENT: usize = 128;

pub enum Work {
    /// Deliver the next message of this edge. There is one for each queued message, which keeps
    /// the order of sending across edges.
    Input(usize),
    Timer(usize),
    FeedItem(Box<FeedItem>),
    /// Do the next piece of this node's parked work.
    Resume(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    /// Built, and not yet started.
    Waiting,
    Running,
    /// Panicked, and backing off. Its messages wait.
    Restarting,
    /// Crashed, stopped, or not to be restarted. Its messages are dropped.
    Down,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Finished,
    Failed(String),
}

pub struct NodeState {
    pub status: Status,
    /// How many freezes and busy times hold it.
    pub(crate) holds: u32,
    /// What came while it could not run.
    pub(crate) parked: VecDeque<Work>,
    pub(crate) resuming: bool,
    pub(crate) outputs: Indices,
    pub first_timer: usize,
    pub(crate) wake_timer: usize,
    /// From the executor's clock to the node's.
    pub clock_offset: i64,
    pub rng: Rng,
    /// The name of its latest step.
    pub(crate) last_step: u64,
    pub shown: String,
    pub restarts: u64,
    /// A panic adds two and a good step takes one away. The back-off grows with them.
    pub(crate) failure_score: u32,
    /// Its figures when it last went down.
    pub(crate) last_metrics: Metrics,
    /// What its earlier instances add to each of its totals.
    pub(crate) carried: Vec<(String, f64)>,
    pub(crate) generation: Option<Arc<Generation>>,
    pub(crate) jobs: Jobs,
    pub(crate) goals: Option<Box<Goals>>,
    /// Whether it has been told that the emergency stop is engaged.
    pub halted: bool,
    /// A reload has stopped it, and no node has taken its place.
    pub(crate) is_retired: bool,
    lines_logged: u64,
    /// The lines that have not been printed, nor reported as left out.
    lines_left_out: u64,
}

/// The step being taken.
#[derive(Default)]
pub struct Step {
    pub node: usize,
    pub now: Nanos,
    pub edge: Option<usize>,
    pub seq: u64,
    pub sent_at: Nanos,
    pub lineage: Lineage,
    /// A simulated node has been busy, so `now` is ahead of the simulation.
    pub(crate) late: bool,
    pub(crate) from_json_key: bool,
}

#[derive(Default)]
pub struct EdgeState {
    pub queue: Option<Box<dyn AnyEdgeQueue>>,
    pub(crate) deadline_timer: usize,
    pub missed_deadlines: u64,
    pub(crate) is_reliable: bool,
    /// The lost messages that its node has been told of.
    pub(crate) lost: u64,
    /// Its source is in another process.
    pub remote: bool,
    /// The time from sending to delivery, summed.
    pub waited: Nanos,
    /// What is done with its messages, while the emergency stop is engaged.
    pub(crate) stop: Option<StopRule>,
    pub(crate) faults: Option<Box<port_faults::EdgeFaults>>,
}

#[derive(Clone, Copy)]
pub(crate) struct RunSettings {
    pub seed: u64,
    pub epoch: u64,
    pub live: bool,
    pub keeps_history: bool,
}

pub struct Runtime {
    pub graph: Arc<Topology>,
    seed: u64,
    epoch: u64,
    pub(crate) live: bool,
    /// Where work that takes real time goes. A simulation has none.
    pub executor: Option<Box<dyn Executor>>,
    /// The executor's clock at the start of the run.
    pub origin: Nanos,
    pub states: Vec<NodeState>,
    pub outputs: Vec<OutputState>,
    pub edges: Vec<EdgeState>,
    pub ready: VecDeque<Work>,
    pub timers: Timers,
    pub feeds: Arc<FeedQueue>,
    pub step: Step,
    pub events: u64,
    pub ending: Option<Ending>,
    pub halt: Halt,
    /// The error that this step's handler has raised.
    pub(crate) error: Option<String>,
    /// The parameter that this step changes.
    pub changed_param: Option<String>,
    /// The first panic or handler's error that no graph asked for.
    pub panic: Option<String>,
    /// Why messages could not leave the process, once for each output.
    pub unsent: std::collections::BTreeMap<usize, String>,
    /// Why a fault could not change a message, once for each port.
    pub(crate) unaltered: std::collections::BTreeMap<String, String>,
    pub digest: Option<u64>,
    /// What the simulated transport has yet to pick up.
    pub outbound: Vec<Packet>,
    /// The record of this step, while there is a sink.
    pub entry: Option<Box<Entry>>,
    pub(crate) keeps_bytes: bool,
    pub history: Option<History>,
    /// The latest changes of behaviour in a live run: seconds, node and name.
    pub recent: VecDeque<(f64, usize, String)>,
    /// The latest log lines in a live run: seconds, node, level and text.
    pub recent_lines: VecDeque<(f64, usize, crate::log::Level, String)>,
    pub quiet: bool,
    /// How many lines each node may log at once.
    pub log_lines: u64,
    pub(crate) scratch: Vec<u8>,
}

impl Runtime {
    /// It has no nodes until it is [laid out](Self::lay_out).
    pub(crate) fn new(graph: Arc<Topology>, RunSettings { seed, epoch, live, keeps_history }: RunSettings) -> Self {
        let (states, outputs, edges, timers) = Default::default();
        Self {
            seed,
            epoch,
            live,
            history: keeps_history.then(History::default),
            graph,
            executor: None,
            origin: 0,
            error: None,
            states,
            outputs,
            edges,
            ready: VecDeque::new(),
            timers,
            feeds: Arc::default(),
            step: Step::default(),
            events: 0,
            ending: None,
            halt: Halt::default(),
            changed_param: None,
            panic: None,
            unsent: Default::default(),
            unaltered: Default::default(),
            digest: None,
            outbound: Vec::new(),
            entry: None,
            keeps_bytes: false,
            recent: VecDeque::new(),
            recent_lines: VecDeque::new(),
            quiet: false,
            log_lines: LOG_LINES,
            scratch: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn state(&self) -> &NodeState {
        &self.states[self.step.node]
    }

    #[inline]
    pub(crate) fn state_mut(&mut self) -> &mut NodeState {
        &mut self.states[self.step.node]
    }

    #[inline]
    pub(crate) fn take_current<T: Message>(&mut self) -> Option<T> {
        let queue: &mut dyn Any = self.edges[self.step.edge?].queue.as_deref_mut()?;
        queue.downcast_mut::<EdgeQueue<T>>()?.current.take()
    }

    pub(crate) fn peek_current<T: Message>(&self) -> Option<&T> {
        (self.edges[self.step.edge?].queue.as_deref()? as &dyn Any).downcast_ref::<EdgeQueue<T>>()?.current.as_ref()
    }

    pub(crate) fn current(&self) -> Option<&dyn Payload> {
        self.edges[self.step.edge?].queue.as_ref()?.current()
    }

    #[inline]
    pub(crate) fn set_timer(&mut self, own: usize, delay: Nanos, period: Option<Nanos>) {
        let timer = self.state().first_timer + own;
        self.timers.slots[timer].depth = if delay == 0 { self.step.lineage.depth } else { 0 };
        self.timers.set(timer, self.step.now.saturating_add(delay), period);
        if period == Some(0) {
            let name = &self.graph.nodes[self.step.node].spec.name;
            self.end(Ending::Failed(format!("`{name}` set a timer with a period of zero, a cycle that takes no time")));
        }
    }

    pub(crate) fn seconds(&self, time: Nanos) -> f64 {
        time.saturating_sub(self.origin) as f64 / 1e9
    }

    pub(crate) fn show(&mut self, behaviour: &str) {
        behaviour.clone_into(&mut self.state_mut().shown);
        self.log(self.step.node, crate::log::Level::DEBUG, &format_args!("shows `{behaviour}`"));
        let seconds = self.seconds(self.step.now);
        if self.live {
            self.recent.drain(..self.recent.len().saturating_sub(RECENT - 1));
            self.recent.push_back((seconds, self.step.node, behaviour.to_owned()));
        }
        if let Some(history) = &mut self.history {
            history.show(self.step.node, seconds, behaviour);
        }
        if let Some(entry) = &mut self.entry {
            entry.shown = Some(behaviour.to_owned());
        }
    }

    pub(crate) fn stay_busy(&mut self, time: Nanos) {
        if let Some(executor) = &mut self.executor {
            executor.block(time);
        } else if time > 0 {
            self.step.now += time;
            if !std::mem::replace(&mut self.step.late, true) {
                self.state_mut().holds += 1;
            }
            self.timers.set(self.state().wake_timer, self.step.now, None);
        }
    }

    /// The first failure stands.
    pub(crate) fn end(&mut self, ending: Ending) {
        if !matches!(self.ending, Some(Ending::Failed(_))) {
            self.ending = Some(ending);
        }
    }
}
