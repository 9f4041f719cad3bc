//! A process's emergency stop. It has a thread of its own, so that no question to a node that hangs keeps it waiting.
//!
//! An engagement reaches the nodes first, and the disk after. A release reaches the disk first, so that the robot
//! never moves while this thread waits for the disk.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::worker::Worker;
use super::{Event, now};
use crate::files::Diagnostic;
use crate::graph::Plan;
use crate::lock;
use crate::stop::{Engagements, Saved, StopState};

/// How long a thread of nodes gets to confirm.
const PATIENCE: Duration = Duration::from_secs(1);

/// Takes the stop as it stands once an order has been carried out, in the shape that the manual gives for `control`.
pub(crate) type Reply = Box<dyn FnOnce(Value) + Send>;

#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) enum Order {
    Engage(String, Reply),
    /// Release these engagements, or else all that are known here.
    Release(Option<Engagements>, Reply),
    Report(Reply),
    /// What another host knows.
    Merge(StopState),
    /// A node here demands the stop, or no longer does.
    Demand(usize, Option<String>),
    /// What to call after each change.
    Watch(Box<dyn Fn() + Send>),
    /// Say when all earlier orders have been carried out, and then end if true.
    Flush(mpsc::Sender<()>, bool),
}

/// The way to the stop's thread.
#[derive(Clone)]
pub(crate) struct EmergencyStop {
    orders: mpsc::Sender<Order>,
    state: Arc<Mutex<StopState>>,
}

/// Who keeps the stop, and for whom.
pub(super) struct Duty {
    pub graph: Arc<Plan>,
    /// The process's `name`, `host`, `pid` and `run`.
    pub identity: Value,
    /// Each thread, with the inputs on it that the stop guards.
    pub workers: Vec<(Worker, Vec<String>)>,
    /// `None` if the stop is not to outlive the process.
    pub saved: Option<Result<Saved, String>>,
    pub events: mpsc::Sender<Event>,
}

struct Keeper {
    duty: Duty,
    shared: Arc<Mutex<StopState>>,
    state: StopState,
    /// The state that was last written, and why that failed.
    written: (StopState, Option<String>),
    /// How often this process has engaged it.
    engagements: u64,
    demands: BTreeMap<usize, String>,
    watcher: Option<Box<dyn Fn() + Send>>,
    replies: Vec<Reply>,
    flushes: Vec<mpsc::Sender<()>>,
    /// A thread may have stopped itself, and has to hear the outcome even if the state is as before.
    must_tell: bool,
    ends: bool,
}

impl EmergencyStop {
    /// Starts with what was saved. A file that cannot be read may have held an engagement, so it counts as one.
    pub(super) fn start(duty: Duty) -> Result<Self, Diagnostic> {
        let (state, troubles) = duty.saved.iter().flatten().next().map(Saved::load).unwrap_or_default();
        let (orders, inbox) = mpsc::channel();
        let stop = Self { orders, state: Arc::new(Mutex::new(state.clone())) };
        let (engagements, demands, watcher, replies, flushes, ends) = Default::default();
        let (shared, written) = (stop.state.clone(), (state.clone(), None));
        let mut keeper = Keeper {
            duty,
            shared,
            state,
            written,
            engagements,
            demands,
            watcher,
            replies,
            flushes,
            must_tell: true,
            ends,
        };
        for trouble in troubles {
            keeper.engage(&trouble);
            let _ = keeper.duty.events.send(Event::Warning(format!("the emergency stop counts as engaged: {trouble}")));
        }
        *lock(&stop.state) = keeper.state.clone();
        let thread = std::thread::Builder::new().name("emergency stop".into()).spawn(move || keeper.keep(&inbox));
        thread.map(|_| stop).map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))
    }

    pub(crate) fn order(&self, order: Order) {
        let _ = self.orders.send(order);
    }

    /// The state that the nodes have been told of.
    pub(crate) fn state(&self) -> StopState {
        lock(&self.state).clone()
    }

    /// Waits until earlier orders have reached the threads and the disk. With `end`, no later one is taken.
    pub(super) fn flush(&self, end: bool) {
        let (done, flushed) = mpsc::channel();
        self.order(Order::Flush(done, end));
        let _ = flushed.recv_timeout(10 * PATIENCE);
    }
}

impl Keeper {
    fn keep(mut self, inbox: &mpsc::Receiver<Order>) {
        loop {
            inbox.try_iter().for_each(|order| self.take(order));
            if self.state.is_engaged() {
                self.publish();
            }
            if self.written.0 != self.state {
                self.save();
                continue;
            }
            self.publish();
            self.answer();
            self.flushes.drain(..).for_each(|done| _ = done.send(()));
            match (!self.ends).then(|| inbox.recv()) {
                Some(Ok(order)) => self.take(order),
                _ => return,
            }
        }
    }

    fn take(&mut self, order: Order) {
        match order {
            Order::Engage(cause, reply) => {
                self.engage(&cause);
                self.replies.push(reply);
            }
            Order::Release(seen, reply) => {
                if self.demands.is_empty() {
                    self.state.release(&seen.unwrap_or_else(|| self.state.engagements()));
                }
                self.replies.push(reply);
            }
            Order::Report(reply) => self.replies.push(reply),
            Order::Merge(theirs) => {
                self.state.merge(&theirs);
                if let Some(cause) = self.demands.values().next().filter(|_| !self.state.is_engaged()) {
                    self.engage(&cause.clone());
                }
            }
            Order::Demand(node, Some(cause)) => {
                self.engage(&cause);
                self.demands.insert(node, cause);
                self.must_tell = true;
            }
            Order::Demand(node, None) => drop(self.demands.remove(&node)),
            Order::Watch(watcher) => self.watcher = Some(watcher),
            Order::Flush(done, ends) => {
                self.flushes.push(done);
                self.ends |= ends;
            }
        }
    }

    fn engage(&mut self, cause: &str) {
        self.engagements += 1;
        self.state.engage(self.duty.identity["run"].as_str().unwrap_or_default(), self.engagements, cause);
    }

    /// Tells the threads, the other hosts and the user.
    fn publish(&mut self) {
        let (before, engaged) =
            (std::mem::replace(&mut *lock(&self.shared), self.state.clone()), self.state.is_engaged());
        if std::mem::take(&mut self.must_tell) || before.is_engaged() != engaged {
            for (worker, _) in &self.duty.workers {
                let cause = self.state.causes().join("; ");
                worker.ask(move |engine| {
                    engine.core.halt.cause = cause;
                    engine.halt(engaged, now());
                });
            }
        }
        if before != self.state {
            self.watcher.iter().for_each(|watcher| watcher());
        }
        if before.is_engaged() != engaged {
            let news = if engaged { format!("engaged{}", because(&self.state)) } else { "released".into() };
            let _ = self.duty.events.send(Event::Notice(format!("the emergency stop is {news}")));
        }
    }

    fn save(&mut self) {
        let saved = self.duty.saved.as_ref().map(|saved| saved.as_ref().map_err(String::clone)?.save(&self.state));
        let failure = saved.and_then(Result::err).map(|cause| match self.state.is_engaged() {
            true => format!("the emergency stop will not outlive a restart: {cause}"),
            false => format!("the release of the emergency stop is not saved: {cause}"),
        });
        if let Some(failure) = failure.as_ref().filter(|_| failure != self.written.1) {
            let _ = self.duty.events.send(Event::Warning(failure.clone()));
        }
        self.written = (self.state.clone(), failure);
    }

    /// Answers once every thread with an actuator has shown that it has taken the last order, or has failed to.
    fn answer(&mut self) {
        if self.replies.is_empty() {
            return;
        }
        let Duty { graph, identity, workers, .. } = &self.duty;
        let acting = workers.iter().filter(|(_, inputs)| !inputs.is_empty());
        let asked: Vec<_> = acting.map(|(worker, _)| (worker.clone(), worker.ask(|_| ()))).collect();
        let mut answer = identity.clone();
        answer["hosts"] = json!(graph.hosts);
        answer["halted"] = self.state.is_engaged().into();
        answer["engagements"] = json!(self.state.engagements());
        answer["causes"] = json!(self.state.causes());
        answer["demands"] = json!(self.demands.values().collect::<Vec<_>>());
        answer["guarded"] = json!(workers.iter().flat_map(|(_, inputs)| inputs).collect::<Vec<_>>());
        let unsaved = self.written.1.clone().filter(|_| self.state.is_engaged());
        let (graph, replies, deadline) = (graph.clone(), std::mem::take(&mut self.replies), Instant::now() + PATIENCE);
        let wait = move || {
            let left = || deadline.saturating_duration_since(Instant::now());
            let silent = asked.iter().filter(|(_, done)| done.recv_timeout(left()).is_err());
            let hung = silent.map(|(worker, _)| format!("`{}` holds up an actuator's thread", worker.culprit(&graph)));
            answer["troubles"] = hung.chain(unsaved).collect();
            replies.into_iter().for_each(|reply| reply(answer.clone()));
        };
        let _ = std::thread::Builder::new().name("confirmation".into()).spawn(wait);
    }
}

/// The causes of a stop, to follow a sentence about it.
pub(super) fn because(state: &StopState) -> String {
    Some(state.causes().join("; ")).filter(|causes| !causes.is_empty()).map(|it| format!(" ({it})")).unwrap_or_default()
}
