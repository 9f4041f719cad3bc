//! A node's life: build, start, panic and restart, crash, freeze and stop.

use std::sync::atomic::Ordering::SeqCst;

use super::lane::Request;
use super::{Core, Counts, Ending, Engine, Status, Trigger, Work, guarded};
use crate::Rng;
use crate::graph::{NodeSpec, Restart};
use crate::message::Nanos;
use crate::node::Site;

const FIRST_BACK_OFF: Nanos = 10_000_000;
/// The back-off doubles this many times, to 5.12 s.
const DOUBLINGS: u32 = 9;

impl Core {
    /// Ends all that a node has begun: its timers, its senders, its jobs, and its demand for the emergency stop.
    pub(crate) fn end_life(&mut self, node: usize) {
        let state = &mut self.states[node];
        if let Some(life) = state.life.take() {
            life.over.store(true, SeqCst);
        }
        state.jobs.waiting.clear();
        for timer in 0..self.graph.nodes[node].declared.timers.len() {
            self.timers.cancel(state.first_timer + timer);
        }
        self.demand_halt(node, None);
    }

    /// Queues the last value of each of a node's latched inputs again.
    pub(crate) fn relatch(&mut self, node: usize) {
        for edge in self.graph.nodes[node].edges.clone() {
            let Some(lane) = &mut self.edges[edge].lane else { continue };
            if lane.counts().queued < lane.manage(Request::Relatch).queued {
                self.ready.push_back(Work::Input(edge));
            }
        }
    }
}

impl Engine {
    pub(crate) fn spec(&self, node: usize) -> &NodeSpec {
        self.retuned[node].as_deref().unwrap_or(&self.core.graph.nodes[node].spec)
    }

    pub(super) fn build(&mut self, node: usize) {
        let planned = &self.core.graph.nodes[node];
        let (site, instance) = Site::build(planned.kind, self.spec(node), &self.surroundings);
        let cause = match &instance {
            None => site.errors.to_string(),
            Some(_) if !site.declared.has_ports_of(&planned.declared) => {
                format!("`{}` declared other ports than when it was checked", planned.spec.name)
            }
            Some(_) => return self.instances[node] = instance,
        };
        self.core.end(Ending::Failed(cause));
    }

    /// Starts every node, in the graph's order. Their clocks read zero at `origin`.
    pub(crate) fn start(&mut self, origin: Nanos, now: Nanos, mut before_each: impl FnMut(usize)) {
        self.core.origin = origin;
        self.core.halt.changes = Vec::from_iter(self.core.halt.engaged.then_some(0.0));
        for node in self.nodes.clone() {
            self.core.states[node].clock_offset = -(origin as i64);
            if self.core.ending.is_none() && self.core.states[node].status == Status::Waiting {
                before_each(node);
                self.start_node(node, now);
            }
        }
    }

    pub(crate) fn start_node(&mut self, node: usize, now: Nanos) {
        self.tell_of_halt(node, now);
        let core = &mut self.core;
        core.states[node].status = Status::Running;
        for edge in core.graph.nodes[node].edges.clone() {
            if let Some(deadline) = core.graph.edges[edge].deadline {
                core.timers.set(core.edges[edge].deadline_timer, now + deadline, None);
            }
        }
        self.resume(node);
        self.begin(node, now, 0, None, || Trigger::Start);
        // Starting well says nothing of the node's health.
        self.core.states[node].strikes += 1;
        self.react(|instance, ctx| instance.start(ctx));
    }

    pub(super) fn manage(&mut self, edge: usize, request: Request) -> Counts {
        self.core.edges[edge].lane.as_mut().map(|lane| lane.manage(request)).unwrap_or_default()
    }

    #[cold]
    pub(super) fn panicked(&mut self, node: usize, panic: &str, now: Nanos) {
        let (restart, planned) = (self.spec(node).restart, &self.core.graph.nodes[node]);
        if !planned.declared.panics {
            self.core.panic.get_or_insert_with(|| format!("`{}` panicked: {panic}", planned.spec.name));
        }
        if restart != Restart::Always || self.core.ending.is_some() {
            self.core.log(node, &format_args!("panicked, and stays down: {panic}"));
            if restart == Restart::Stop {
                self.core.end(Ending::Failed(format!("`{}` panicked: {panic}", self.spec(node).name)));
            }
            return self.crash(node, now);
        }
        self.take_down(node, Status::Restarting, now);
        let state = &mut self.core.states[node];
        state.strikes = (state.strikes + 2).min(2 * DOUBLINGS + 2);
        let back_off = FIRST_BACK_OFF << (state.strikes / 2 - 1);
        self.core.timers.set(state.wake_timer, now + back_off, None);
        self.core.log(node, &format_args!("panicked, and restarts in {} ms: {panic}", back_off / 1_000_000));
    }

    /// Drops the node, as a dying process would: its `stop` is not called.
    fn take_down(&mut self, node: usize, status: Status, now: Nanos) {
        if self.instances[node].is_some() {
            self.core.states[node].last_metrics = self.figures(node);
        }
        let instance = self.instances[node].take();
        let _ = guarded(|| drop(instance));
        let core = &mut self.core;
        core.end_life(node);
        let (planned, state) = (&core.graph.nodes[node], &mut core.states[node]);
        (state.status, state.jobs.worker) = (status, None);
        for edge in planned.edges.clone().filter(|&edge| core.graph.edges[edge].deadline.is_some()) {
            core.timers.cancel(core.edges[edge].deadline_timer);
        }
        if !state.shown.is_empty() {
            (core.step.node, core.step.now) = (node, now);
            core.show("");
        }
    }

    /// Kills a node. What waits for it, and what is sent to it, is dropped.
    pub(crate) fn crash(&mut self, node: usize, now: Nanos) {
        self.begin(node, now, 0, None, || Trigger::Crash);
        self.take_down(node, Status::Down, now);
        self.write_entry(None);
        self.core.states[node].parked.clear();
        for edge in self.core.graph.nodes[node].edges.clone() {
            self.manage(edge, Request::Discard);
        }
    }

    /// The end of a back-off, or of a busy time.
    pub(super) fn wake(&mut self, node: usize, now: Nanos) {
        match self.core.states[node].status {
            Status::Restarting => self.restart(node, now),
            _ => self.thaw(node, now),
        }
    }

    /// Builds a node afresh, and starts it. It gets the last value of each latched input again.
    pub(crate) fn restart(&mut self, node: usize, now: Nanos) {
        self.rebuild(node);
        self.core.relatch(node);
        self.guard_inputs(node, now);
        self.start_node(node, now);
    }

    pub(crate) fn rebuild(&mut self, node: usize) {
        let state = &mut self.core.states[node];
        state.restarts += 1;
        state.rng =
            Rng::new(self.surroundings.seed, &format!("{}.{}", self.core.graph.nodes[node].spec.name, state.restarts));
        self.build(node);
        self.carry_on(node, &self.core.states[node].last_metrics.clone());
    }

    /// Holds a node still. Its timers and messages wait.
    pub(crate) fn freeze(&mut self, node: usize) {
        self.core.states[node].holds += 1;
    }

    pub(crate) fn thaw(&mut self, node: usize, now: Nanos) {
        let state = &mut self.core.states[node];
        state.holds = state.holds.saturating_sub(1);
        if state.holds == 0 && state.status == Status::Running {
            self.tell_of_halt(node, now);
        }
        self.resume(node);
    }

    /// Stops every node, in the graph's order. What they send now stays queued.
    pub(crate) fn stop(&mut self, now: Nanos, mut before_each: impl FnMut(usize)) {
        self.core.ending.get_or_insert(Ending::Finished);
        for node in self.nodes.clone() {
            before_each(node);
            self.stop_node(node, now);
        }
    }

    /// Drops the nodes and the sinks, so that they let go of what they hold.
    pub(crate) fn release(&mut self) {
        for instance in self.instances.iter_mut().filter_map(Option::take) {
            let _ = guarded(|| drop(instance));
        }
        self.sinks.clear();
        self.core.outputs.iter_mut().for_each(|output| output.outlet = None);
    }

    pub(crate) fn stop_node(&mut self, node: usize, now: Nanos) {
        if self.core.states[node].status == Status::Running {
            self.begin(node, now, 0, None, || Trigger::Stop);
            self.react(|instance, ctx| instance.stop(ctx));
        }
        if let Some(life) = self.core.states[node].life.take() {
            life.over.store(true, SeqCst);
        }
    }
}
