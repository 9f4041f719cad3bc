//! Makes an engine take the steps of a recording, in place of those that it would choose.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::{Arc, mpsc};

use bytes::Bytes;

use super::jobs::Job;
use super::lane::Request;
use super::post::Letter;
use super::{Engine, Entry, Sink, Status, Trigger, Work};
use crate::graph::Plan;
use crate::message::{Header, Nanos};

/// An engine under a replay's control.
pub(crate) struct Player {
    engine: Engine,
    journal: Rc<RefCell<Vec<Entry>>>,
    /// By node: results of slow work, which wait for their recorded step.
    results: Vec<VecDeque<Box<Letter>>>,
    /// By node: slow work that a live run gave to another thread.
    jobs: Vec<(mpsc::Sender<Job>, mpsc::Receiver<Job>)>,
}

struct Keep(Rc<RefCell<Vec<Entry>>>);

impl Sink for Keep {
    fn write(&mut self, entry: &Entry) {
        self.0.borrow_mut().push(entry.clone());
    }

    fn wants_bytes(&self) -> bool {
        true
    }
}

impl Player {
    /// Builds `nodes` as a run with this seed did.
    pub(crate) fn new(graph: &Arc<Plan>, nodes: Vec<usize>, seed: u64, live: bool) -> Self {
        let mut engine = Engine::new(graph.clone(), Arc::new(graph.surroundings(seed, live, false)), nodes, |_| None);
        let journal = Rc::<RefCell<Vec<Entry>>>::default();
        // With a digest, what a busy node sends has its bytes.
        (engine.core.quiet, engine.core.digest) = (true, Some(0));
        engine.core.halt.ignores_demands = true;
        engine.sinks.push(Box::new(Keep(journal.clone())));
        let results = graph.nodes.iter().map(|_| VecDeque::new()).collect();
        Self { engine, journal, results, jobs: graph.nodes.iter().map(|_| mpsc::channel()).collect() }
    }

    /// Cuts every edge, so that a node gets only what [`repeat`](Self::repeat) hands it.
    pub(crate) fn unwired(mut self) -> Self {
        self.engine.core.outputs.iter_mut().for_each(|output| output.routes.clear());
        self
    }

    /// The steps taken since this was last asked.
    pub(crate) fn entries(&mut self) -> Vec<Entry> {
        self.journal.take()
    }

    /// Takes the step that `recorded` describes, or says why the node cannot.
    pub(crate) fn repeat(&mut self, recorded: &Entry) -> Result<(), String> {
        let (node, now) = (recorded.node, recorded.now);
        let engine = &mut self.engine;
        engine.core.ending = None;
        let state = &mut engine.core.states[node];
        (state.clock_offset, state.holds) = (recorded.clock_offset, 0);
        state.jobs.worker = Some(self.jobs[node].0.clone());
        engine.core.halt.engaged = state.halted;
        match &recorded.trigger {
            Trigger::Start => {
                if recorded.restarts > state.restarts {
                    state.restarts = recorded.restarts - 1;
                    engine.rebuild(node);
                }
                engine.start_node(node, now);
            }
            Trigger::Crash => engine.crash(node, now),
            Trigger::Inject => {}
            Trigger::Retune { setting, files } => {
                engine.retune_again(node, setting, files, now).map_err(|errors| errors.to_string())?;
                // The latched values that it gets again are steps of the recording.
                for edge in engine.core.graph.nodes[node].edges.clone() {
                    engine.manage(edge, Request::Discard);
                }
            }
            Trigger::Halt(engaged) => {
                engine.core.halt.engaged = *engaged;
                engine.tell_of_halt(node, now);
            }
            _ if state.status != Status::Running => return Err("it is not running".into()),
            Trigger::Stop => engine.stop_node(node, now),
            Trigger::Stale { edge } => engine.run_stale(node, *edge, now),
            Trigger::Timer(own) => {
                let timer = state.first_timer + own;
                if !engine.core.timers.fire(timer, now) {
                    return Err("its timer is not due".into());
                }
                engine.run_timer(node, *own, 0, now);
            }
            Trigger::Input { edge, header } => {
                self.queue(*edge, *header, recorded.received.as_ref().ok_or("its input is missing")?)?;
                self.engine.deliver(node, *edge, now);
            }
            Trigger::Feed(feed) => {
                let result = self.result(node, *feed).ok_or(
                    "it has no result of slow work waiting; a node that is fed from outside must be marked as a driver",
                )?;
                self.engine.perform(node, Work::Letter(result), now);
            }
        }
        self.hold_results();
        Ok(())
    }

    /// Returns whether the queue grew.
    fn queue(&mut self, edge: usize, header: Header, bytes: &Bytes) -> Result<bool, String> {
        let lane = self.engine.core.edges[edge].lane.as_mut().ok_or("it is not replayed")?;
        lane.push_bytes(header, bytes).map_err(|error| format!("its input is damaged: {error}"))
    }

    fn hold_results(&mut self) {
        self.engine.core.collect_post();
        for work in self.engine.core.ready.drain(..) {
            if let Work::Letter(letter) = work {
                self.results[letter.to.node].push_back(letter);
            }
        }
    }

    fn result(&mut self, node: usize, feed: usize) -> Option<Box<Letter>> {
        loop {
            let waiting = &mut self.results[node];
            if let Some(at) = waiting.iter().position(|letter| letter.to.feed == feed && !letter.to.is_closed()) {
                return waiting.remove(at);
            }
            self.jobs[node].1.try_recv().ok()?();
            self.hold_results();
        }
    }
}

/// A player whose nodes stay wired, and keep their own timers: a simulation with recorded surroundings.
impl Player {
    pub(crate) fn next_due(&mut self) -> Option<Nanos> {
        self.engine.core.timers.next_due()
    }

    /// Does to a node what the outside did in the step `recorded`. A message waits for [`settle`](Self::settle).
    pub(crate) fn disturb(&mut self, recorded: &Entry) -> Result<(), String> {
        let (node, now) = (recorded.node, recorded.now);
        let state = &mut self.engine.core.states[node];
        state.clock_offset = recorded.clock_offset;
        match (&recorded.trigger, state.status) {
            (Trigger::Start, Status::Waiting) => self.engine.start_node(node, now),
            (Trigger::Start, Status::Down) => self.engine.restart(node, now),
            (Trigger::Crash, _) => self.engine.crash(node, now),
            (Trigger::Retune { setting, files }, _) => {
                self.engine.retune_again(node, setting, files, now).map_err(|errors| errors.to_string())?;
            }
            (Trigger::Halt(engaged), _) => {
                self.engine.core.halt.engaged = *engaged;
                self.engine.tell_of_halt(node, now);
            }
            (Trigger::Inject, _) => {
                recorded.sent.iter().try_for_each(|sent| self.engine.inject(sent.output, &sent.bytes, true, now))?;
            }
            (&Trigger::Input { edge, header }, _) => {
                let grew = self.queue(edge, header, recorded.received.as_ref().ok_or("its input is missing")?)?;
                self.engine.core.ready.extend(grew.then_some(Work::Input(edge)));
            }
            _ => {}
        }
        Ok(())
    }

    /// Does all that is due by `now`. Returns whether the run goes on.
    pub(crate) fn settle(&mut self, now: Nanos) -> bool {
        while self.engine.core.ending.is_none() {
            if let Some(node) = self.engine.next_node() {
                self.engine.work(node, now);
            } else if let Some(parcel) = self.engine.core.outbound.pop() {
                let grew = self.queue(parcel.edge, parcel.header, &parcel.bytes).unwrap_or(false);
                self.engine.core.ready.extend(grew.then_some(Work::Input(parcel.edge)));
            } else if !self.engine.release_timer(now) {
                return true;
            }
        }
        false
    }
}
