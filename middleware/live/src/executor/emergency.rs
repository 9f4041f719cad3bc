//! A process's emergency stop. It has a thread of its own, so that no question to a node that hangs keeps it waiting.
//!
//! An engagement reaches the nodes first, and the disk after. A release reaches the disk first, so that the robot
//! never moves while this thread waits for the disk.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::stop::StopState;
use ethogram_core::sync::lock;
use ethogram_observe::clock::now;
use serde_json::{Value, json};

use super::worker::Worker;
use crate::control::{EmergencyStop, Event, Reply, Saved, StopCommand};

/// How long a thread of nodes gets to confirm.
const TIMEOUT: Duration = Duration::from_secs(1);

/// What the stop acts on. A reload changes it.
pub(super) struct Layout {
    pub graph: Arc<Plan>,
    /// Those that have nodes.
    pub hosts: Vec<String>,
    /// Each thread, with the inputs on it that the stop guards.
    pub workers: Vec<(Worker, Vec<String>)>,
}

/// Who keeps the stop, and for whom.
pub(super) struct StopConfig {
    pub layout: Arc<Mutex<Layout>>,
    /// The process's `name`, `host`, `pid` and `run`.
    pub identity: Value,
    /// `None` if the stop is not to outlive the process.
    pub saved: Option<Result<Saved, String>>,
    pub events: mpsc::Sender<Event>,
}

struct StopThread {
    config: StopConfig,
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

/// Starts with what was saved. A file that cannot be read may have held an engagement, so it counts as one.
pub(super) fn start(config: StopConfig) -> Result<EmergencyStop, Diagnostic> {
    let (state, troubles) = config.saved.iter().flatten().next().map(Saved::load).unwrap_or_default();
    let (orders, inbox) = mpsc::channel();
    let stop = EmergencyStop { orders, state: Arc::new(Mutex::new(state.clone())) };
    let (engagements, demands, watcher, replies, flushes, ends) = Default::default();
    let (shared, written) = (stop.state.clone(), (state.clone(), None));
    let mut state_owner = StopThread {
        config,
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
        state_owner.engage(&trouble);
        let _ =
            state_owner.config.events.send(Event::Warning(format!("the emergency stop counts as engaged: {trouble}")));
    }
    *lock(&stop.state) = state_owner.state.clone();
    let thread = std::thread::Builder::new().name("emergency stop".into()).spawn(move || state_owner.keep(&inbox));
    thread.map(|_| stop).map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))
}

impl StopThread {
    fn keep(mut self, inbox: &mpsc::Receiver<StopCommand>) {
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

    fn take(&mut self, order: StopCommand) {
        match order {
            StopCommand::Engage(cause, reply) => {
                self.engage(&cause);
                self.replies.push(reply);
            }
            StopCommand::Release(seen, reply) => {
                if self.demands.is_empty() {
                    self.state.release(&seen.unwrap_or_else(|| self.state.engagements()));
                }
                self.replies.push(reply);
            }
            StopCommand::Report(reply) => self.replies.push(reply),
            StopCommand::Merge(theirs) => {
                self.state.merge(&theirs);
                if let Some(cause) = self.demands.values().next().filter(|_| !self.state.is_engaged()) {
                    self.engage(&cause.clone());
                }
            }
            StopCommand::Demand(node, Some(cause)) => {
                self.engage(&cause);
                self.demands.insert(node, cause);
                self.must_tell = true;
            }
            StopCommand::Demand(node, None) => drop(self.demands.remove(&node)),
            StopCommand::Retell => self.must_tell = true,
            StopCommand::Watch(watcher) => self.watcher = Some(watcher),
            StopCommand::Flush(done, ends) => {
                self.flushes.push(done);
                self.ends |= ends;
            }
        }
    }

    fn engage(&mut self, cause: &str) {
        self.engagements += 1;
        self.state.engage(self.config.identity["run"].as_str().unwrap_or_default(), self.engagements, cause);
    }

    /// Tells the threads, the other hosts and the user.
    fn publish(&mut self) {
        let (before, engaged) =
            (std::mem::replace(&mut *lock(&self.shared), self.state.clone()), self.state.is_engaged());
        if std::mem::take(&mut self.must_tell) || before.is_engaged() != engaged {
            for (worker, _) in &lock(&self.config.layout).workers {
                let cause = self.state.causes().join("; ");
                worker.ask(move |engine| {
                    engine.runtime.halt.cause = cause;
                    engine.halt(engaged, now());
                });
            }
        }
        if before != self.state {
            self.watcher.iter().for_each(|watcher| watcher());
        }
        if before.is_engaged() != engaged {
            let news = if engaged { format!("engaged{}", because(&self.state)) } else { "released".into() };
            let _ = self.config.events.send(Event::Notice(format!("the emergency stop is {news}")));
        }
    }

    fn save(&mut self) {
        let saved = self.config.saved.as_ref().map(|saved| saved.as_ref().map_err(String::clone)?.save(&self.state));
        let failure = saved.and_then(Result::err).map(|cause| match self.state.is_engaged() {
            true => format!("the emergency stop will not outlive a restart: {cause}"),
            false => format!("the release of the emergency stop is not saved: {cause}"),
        });
        if let Some(failure) = failure.as_ref().filter(|_| failure != self.written.1) {
            let _ = self.config.events.send(Event::Warning(failure.clone()));
        }
        self.written = (self.state.clone(), failure);
    }

    /// Answers once every thread with an actuator has shown that it has taken the last order, or has failed to.
    fn answer(&mut self) {
        if self.replies.is_empty() {
            return;
        }
        let (Layout { graph, hosts, workers }, identity) = (&*lock(&self.config.layout), &self.config.identity);
        let acting = workers.iter().filter(|(_, inputs)| !inputs.is_empty());
        let asked: Vec<_> = acting.map(|(worker, _)| (worker.clone(), worker.ask(|_| ()))).collect();
        let mut answer = identity.clone();
        answer["hosts"] = json!(hosts);
        answer["halted"] = self.state.is_engaged().into();
        answer["engagements"] = json!(self.state.engagements());
        answer["causes"] = json!(self.state.causes());
        answer["demands"] = json!(self.demands.values().collect::<Vec<_>>());
        answer["guarded"] = json!(workers.iter().flat_map(|(_, inputs)| inputs).collect::<Vec<_>>());
        let unsaved = self.written.1.clone().filter(|_| self.state.is_engaged());
        let (graph, replies, deadline) = (graph.clone(), std::mem::take(&mut self.replies), Instant::now() + TIMEOUT);
        let wait = move || {
            let left = || deadline.saturating_duration_since(Instant::now());
            let silent = asked.iter().filter(|(_, done)| done.recv_timeout(left()).is_err());
            let hung =
                silent.map(|(worker, _)| format!("`{}` holds up an actuator's thread", worker.current_node(&graph)));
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
