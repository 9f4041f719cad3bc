//! Makes an engine take the steps of a recording, in place of those that it would choose.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use bytes::Bytes;

use super::{Engine, Sink};
use crate::graph::{Graph, Plan};
use crate::message::{Header, Nanos, Request};
use crate::reload::Revision;
use crate::runtime::{Entry, Executor, FeedItem, Job, Status, Trigger, Work};
use crate::topology::PlannedNode;

/// An engine under a replay's control.
pub struct Player {
    engine: Engine,
    journal: Rc<RefCell<Vec<Entry>>>,
    /// By node: results of slow work, which wait for their recorded step.
    results: Vec<VecDeque<Box<FeedItem>>>,
    /// By node: slow work that a live run gave to another thread.
    jobs: DeferredJobs,
    is_wired: bool,
    /// By node.
    runs: Vec<bool>,
}

/// Keeps each node's jobs until the recording asks for their results.
#[derive(Clone)]
struct DeferredJobs(Rc<RefCell<Vec<VecDeque<Job>>>>);

impl Executor for DeferredJobs {
    fn block(&mut self, _: Nanos) {}

    fn submit(&mut self, node: usize, _: &str, job: Job) -> bool {
        self.0.borrow_mut()[node].push_back(job);
        true
    }

    fn retire(&mut self, node: usize) {
        self.0.borrow_mut()[node].clear();
    }
}

struct Journal(Rc<RefCell<Vec<Entry>>>);

impl Sink for Journal {
    fn write(&mut self, entry: &Entry) {
        self.0.borrow_mut().push(entry.clone());
    }

    fn wants_bytes(&self) -> bool {
        true
    }
}

/// For each node of `graph`, whether it is one of these.
fn flags(nodes: &[usize], graph: &Plan) -> Vec<bool> {
    let mut flags = vec![false; graph.nodes.len()];
    nodes.iter().for_each(|&node| flags[node] = true);
    flags
}

impl Player {
    /// Builds `nodes` as a run with this seed did.
    pub fn new(graph: &Arc<Plan>, nodes: Vec<usize>, seed: u64, live: bool) -> Self {
        let runs = flags(&nodes, graph);
        let mut engine = Engine::new(graph.clone(), Arc::new(graph.environment(seed, live, false)), nodes, |_| None);
        let journal = Rc::<RefCell<Vec<Entry>>>::default();
        // With a digest, what a busy node sends has its bytes.
        (engine.runtime.quiet, engine.runtime.digest) = (true, Some(0));
        engine.runtime.halt.ignores_demands = true;
        engine.sinks.push(Box::new(Journal(journal.clone())));
        let results = graph.nodes.iter().map(|_| VecDeque::new()).collect();
        let jobs = DeferredJobs(Rc::new(RefCell::new(graph.nodes.iter().map(|_| VecDeque::new()).collect())));
        engine.runtime.executor = live.then(|| Box::new(jobs.clone()) as _);
        Self { engine, journal, results, jobs, is_wired: true, runs }
    }

    /// Cuts every edge, so that a node gets only what [`repeat`](Self::repeat) hands it.
    pub fn unwired(mut self) -> Self {
        self.is_wired = false;
        self.cut_edges();
        self
    }

    fn cut_edges(&mut self) {
        let runtime = &mut self.engine.runtime;
        runtime.outputs.iter_mut().for_each(|output| output.routes.clear());
        runtime.edges.iter_mut().filter_map(|edge| edge.queue.as_mut()).for_each(|it| _ = it.manage(Request::Discard));
    }

    /// The graph that its steps name.
    pub fn graph(&self) -> &Arc<Plan> {
        &self.engine.graph
    }

    pub fn runs(&self, node: usize) -> bool {
        self.runs.get(node).is_some_and(|runs| *runs)
    }

    /// Goes on with a reloaded graph, of which it `runs` some nodes. Their stops and starts are steps of the recording.
    pub fn reload(&mut self, graph: &Graph, runs: impl Fn(&PlannedNode) -> bool, now: Nanos) {
        let states = &self.engine.runtime.states;
        let has_stopped = |node: usize| states[node].is_retired || !self.runs(node);
        let revision = Revision::recorded(&self.engine.graph, graph, has_stopped);
        let nodes: Vec<_> = revision.after.present().filter(|(_, node)| runs(node)).map(|(node, _)| node).collect();
        self.engine.rewire(&revision, &nodes, &|_| None, now);
        self.runs = flags(&nodes, &revision.after);
        self.results.resize_with(revision.after.nodes.len(), VecDeque::new);
        self.jobs.0.borrow_mut().resize_with(revision.after.nodes.len(), VecDeque::new);
        if self.is_wired {
            self.engine.feed_latched(&revision);
            nodes.iter().filter(|&&node| revision.fates[node].begins()).for_each(|&it| self.engine.runtime.relatch(it));
        } else {
            self.cut_edges();
        }
    }

    /// The steps taken since this was last asked.
    pub fn entries(&mut self) -> Vec<Entry> {
        self.journal.take()
    }

    /// Takes the step that `recorded` describes, or says why the node cannot.
    pub fn repeat(&mut self, recorded: &Entry) -> Result<(), String> {
        let (node, now) = (recorded.node, recorded.now);
        let engine = &mut self.engine;
        engine.runtime.ending = None;
        let state = &mut engine.runtime.states[node];
        (state.clock_offset, state.holds) = (recorded.clock_offset, 0);
        engine.runtime.halt.engaged = state.halted;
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
            Trigger::Remove => engine.remove_node(node, now),
            Trigger::Retune { .. } | Trigger::Reload(_) => {
                engine.change_again(recorded)?;
                // The latched values that it gets again are steps of the recording.
                for edge in engine.runtime.graph.nodes[node].edges.clone() {
                    engine.manage(edge, Request::Discard);
                }
            }
            Trigger::Halt(engaged) => {
                engine.runtime.halt.engaged = *engaged;
                engine.tell_of_halt(node, now);
            }
            _ if state.status != Status::Running => return Err("it is not running".into()),
            Trigger::Stop | Trigger::Retire => engine.stop_node(node, now, recorded.trigger.clone()),
            Trigger::Stale { edge } => engine.run_stale(node, *edge, now),
            Trigger::Lost { edge, count } => engine.run_lost(node, *edge, *count, now),
            Trigger::Timer(own) => {
                let timer = state.first_timer + own;
                if !engine.runtime.timers.fire(timer, now) {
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
                self.engine.perform(node, Work::FeedItem(result), now);
            }
        }
        self.hold_results();
        Ok(())
    }

    /// Returns whether the queue grew.
    fn queue(&mut self, edge: usize, header: Header, bytes: &Bytes) -> Result<bool, String> {
        let queue = self.engine.runtime.edges[edge].queue.as_mut().ok_or("it is not replayed")?;
        // Another thread may have handled a message on an edge just before it was closed there.
        if self.engine.graph.edges[edge].removed_from.is_some() {
            queue.force(header, bytes);
            return Ok(true);
        }
        queue.push_bytes(header, bytes).map_err(|error| format!("its input is damaged: {error}"))
    }

    fn hold_results(&mut self) {
        self.engine.runtime.collect_feeds();
        for work in self.engine.runtime.ready.drain(..) {
            if let Work::FeedItem(item) = work {
                self.results[item.to.node].push_back(item);
            }
        }
    }

    fn result(&mut self, node: usize, feed: usize) -> Option<Box<FeedItem>> {
        loop {
            let waiting = &mut self.results[node];
            if let Some(at) = waiting.iter().position(|item| item.to.feed == feed && !item.to.is_closed()) {
                return waiting.remove(at);
            }
            let job = self.jobs.0.borrow_mut()[node].pop_front()?;
            job();
            self.hold_results();
        }
    }
}

/// A player whose nodes stay wired, and keep their own timers: a simulation with recorded surroundings.
impl Player {
    pub fn next_due(&mut self) -> Option<Nanos> {
        self.engine.runtime.timers.next_due()
    }

    /// Does to a node what the outside did in the step `recorded`. A message waits for [`settle`](Self::settle).
    pub fn disturb(&mut self, recorded: &Entry) -> Result<(), String> {
        let (node, now) = (recorded.node, recorded.now);
        let state = &mut self.engine.runtime.states[node];
        state.clock_offset = recorded.clock_offset;
        match (&recorded.trigger, state.status) {
            (Trigger::Start, Status::Waiting) => self.engine.start_node(node, now),
            (Trigger::Start, Status::Down) => self.engine.restart(node, now),
            (Trigger::Crash, _) => self.engine.crash(node, now),
            (Trigger::Retire, _) => self.engine.stop_node(node, now, Trigger::Retire),
            (Trigger::Remove, _) => self.engine.remove_node(node, now),
            (Trigger::Retune { .. } | Trigger::Reload(_), _) => self.engine.change_again(recorded)?,
            (Trigger::Halt(engaged), _) => {
                self.engine.runtime.halt.engaged = *engaged;
                self.engine.tell_of_halt(node, now);
            }
            (Trigger::Inject, _) => {
                recorded.sent.iter().try_for_each(|sent| self.engine.inject(sent.output, &sent.bytes, true, now))?;
            }
            (&Trigger::Input { edge, header }, _) => {
                let grew = self.queue(edge, header, recorded.received.as_ref().ok_or("its input is missing")?)?;
                self.engine.runtime.ready.extend(grew.then_some(Work::Input(edge)));
            }
            _ => {}
        }
        Ok(())
    }

    /// Does all that is due by `now`. Returns whether the run goes on.
    pub fn settle(&mut self, now: Nanos) -> bool {
        while self.engine.runtime.ending.is_none() {
            if let Some(node) = self.engine.next_node() {
                self.engine.work(node, now);
            } else if let Some(packet) = self.engine.runtime.outbound.pop() {
                let grew = self.queue(packet.edge, packet.header, &packet.bytes).unwrap_or(false);
                self.engine.runtime.ready.extend(grew.then_some(Work::Input(packet.edge)));
            } else if !self.engine.release_timer(now) {
                return true;
            }
        }
        false
    }
}

impl Engine {
    /// Changes the parameter that a recorded step did.
    fn change_again(&mut self, &Entry { node, now, ref trigger, .. }: &Entry) -> Result<(), String> {
        match trigger {
            Trigger::Retune { setting, files } => {
                self.retune_again(node, setting, files, now).map_err(|errors| errors.to_string())?;
            }
            Trigger::Reload(param) => self.take_param(node, param, now),
            _ => {}
        }
        Ok(())
    }
}
