//! A node's life: build, start, panic and restart, crash, freeze and stop.

use std::sync::atomic::Ordering::SeqCst;

use super::Engine;
use crate::log::Level;
use crate::message::{Counts, Nanos, Request};
use crate::panic::guarded;
use crate::random::Rng;
use crate::runtime::{Ending, Status, Trigger, Work};
use crate::topology::{NodeSpec, Restart};

const FIRST_BACK_OFF: Nanos = 10_000_000;
/// The back-off doubles this many times, to 5.12 s.
const DOUBLINGS: u32 = 9;

impl Engine {
    pub(crate) fn spec(&self, node: usize) -> &NodeSpec {
        self.retuned[node].as_ref().map_or(&self.runtime.graph.nodes[node].spec, |retuned| &retuned.spec)
    }

    pub(super) fn build(&mut self, node: usize) {
        let planned = &self.runtime.graph.nodes[node];
        let (builder, instance) = self.graph.build(self.spec(node), &self.environment);
        let cause = match &instance {
            None => builder.errors.to_string(),
            Some(_) if !builder.declared.has_ports_of(&planned.declared) => {
                format!("`{}` declared other ports than when it was checked", planned.spec.name)
            }
            Some(_) => return self.instances[node] = instance,
        };
        self.runtime.end(Ending::Failed(cause));
    }

    /// Starts every node, in the graph's order. Their clocks read zero at `origin`.
    pub fn start(&mut self, origin: Nanos, now: Nanos, mut before_each: impl FnMut(usize)) {
        (self.runtime.origin, self.has_started) = (origin, true);
        self.runtime.halt.changes = Vec::from_iter(self.runtime.halt.engaged.then_some(0.0));
        for node in self.nodes.clone() {
            self.runtime.states[node].clock_offset = -(origin as i64);
            if self.runtime.ending.is_none() && self.runtime.states[node].status == Status::Waiting {
                before_each(node);
                self.start_node(node, now);
            }
        }
    }

    pub(crate) fn start_node(&mut self, node: usize, now: Nanos) {
        self.tell_of_halt(node, now);
        let runtime = &mut self.runtime;
        runtime.states[node].status = Status::Running;
        for edge in runtime.graph.nodes[node].edges.clone() {
            if let Some(deadline) = runtime.graph.edges[edge].deadline {
                runtime.timers.set(runtime.edges[edge].deadline_timer, now + deadline, None);
            }
        }
        self.resume(node);
        self.begin(node, now, 0, None, || Trigger::Start);
        // Starting well says nothing of the node's health.
        self.runtime.states[node].failure_score += 1;
        self.react(|instance, ctx| instance.start(ctx));
    }

    pub(super) fn manage(&mut self, edge: usize, request: Request) -> Counts {
        self.runtime.edges[edge].queue.as_mut().map(|queue| queue.manage(request)).unwrap_or_default()
    }

    /// The step has panicked, or its handler has raised an error. Either way the node goes down.
    #[cold]
    pub(super) fn end_failed_step(&mut self, node: usize, panic: Option<String>, now: Nanos) {
        let error = self.runtime.error.take();
        let (verb, cause) = panic.map_or_else(|| ("failed", error.unwrap_or_default()), |panic| ("panicked", panic));
        self.write_entry(Some(&cause));
        let (restart, planned) = (self.spec(node).restart, &self.runtime.graph.nodes[node]);
        if !planned.declared.panics {
            self.runtime.panic.get_or_insert_with(|| format!("`{}` {verb}: {cause}", planned.spec.name));
        }
        if restart != Restart::Always || self.runtime.ending.is_some() {
            self.runtime.log(node, Level::ERROR, &format_args!("{verb}, and stays down: {cause}"));
            if restart == Restart::Stop {
                self.runtime.end(Ending::Failed(format!("`{}` {verb}: {cause}", self.spec(node).name)));
            }
            return self.crash(node, now);
        }
        self.take_down(node, Status::Restarting, now);
        let state = &mut self.runtime.states[node];
        state.failure_score = (state.failure_score + 2).min(2 * DOUBLINGS + 2);
        let back_off = FIRST_BACK_OFF << (state.failure_score / 2 - 1);
        self.runtime.timers.set(state.wake_timer, now + back_off, None);
        self.runtime.log(
            node,
            Level::WARN,
            &format_args!("{verb}, and restarts in {} ms: {cause}", back_off / 1_000_000),
        );
    }

    /// Drops the node, as a dying process would: its `stop` is not called.
    pub(super) fn take_down(&mut self, node: usize, status: Status, now: Nanos) {
        // First, so that its last figures have no goal open.
        self.runtime.forget_goals(node);
        if self.instances[node].is_some() {
            self.runtime.states[node].last_metrics = self.figures(node);
        }
        let instance = self.instances[node].take();
        let _ = guarded(|| drop(instance));
        let runtime = &mut self.runtime;
        runtime.end_generation(node);
        let (planned, state) = (&runtime.graph.nodes[node], &mut runtime.states[node]);
        state.status = status;
        runtime.executor.iter_mut().for_each(|executor| executor.retire(node));
        for edge in planned.edges.clone().filter(|&edge| runtime.graph.edges[edge].deadline.is_some()) {
            runtime.timers.cancel(runtime.edges[edge].deadline_timer);
        }
        if !state.shown.is_empty() {
            (runtime.step.node, runtime.step.now) = (node, now);
            runtime.show("");
        }
    }

    /// Kills a node. What waits for it, and what is sent to it, is dropped.
    pub(crate) fn crash(&mut self, node: usize, now: Nanos) {
        self.begin(node, now, 0, None, || Trigger::Crash);
        self.take_down(node, Status::Down, now);
        self.write_entry(None);
        self.runtime.states[node].parked.clear();
        for edge in self.runtime.graph.nodes[node].edges.clone() {
            self.manage(edge, Request::Discard);
        }
    }

    /// The end of a back-off, or of a busy time.
    pub(super) fn wake(&mut self, node: usize, now: Nanos) {
        match self.runtime.states[node].status {
            Status::Restarting => self.restart(node, now),
            _ => self.thaw(node, now),
        }
    }

    /// Builds a node afresh, and starts it. It gets the last value of each latched input again.
    pub(crate) fn restart(&mut self, node: usize, now: Nanos) {
        let seconds = self.runtime.seconds(now);
        self.runtime.history.iter_mut().for_each(|history| history.restart(node, seconds));
        self.rebuild(node);
        self.runtime.relatch(node);
        // It hears of what its reliable edges lost while it was down.
        let edges = self.runtime.graph.nodes[node].edges.clone().filter(|&edge| self.runtime.edges[edge].is_reliable);
        self.runtime.ready.extend(edges.map(Work::Input));
        self.guard_inputs(node, now);
        self.start_node(node, now);
    }

    pub(crate) fn rebuild(&mut self, node: usize) {
        let state = &mut self.runtime.states[node];
        state.restarts += 1;
        state.rng = Rng::new(
            self.environment.seed,
            &format!("{}.{}", self.runtime.graph.nodes[node].spec.name, state.restarts),
        );
        self.build(node);
        self.carry_on(node, &self.runtime.states[node].last_metrics.clone());
    }

    /// Holds a node still. Its timers and messages wait.
    pub(crate) fn freeze(&mut self, node: usize) {
        self.runtime.states[node].holds += 1;
    }

    pub(crate) fn thaw(&mut self, node: usize, now: Nanos) {
        let state = &mut self.runtime.states[node];
        state.holds = state.holds.saturating_sub(1);
        if state.holds == 0 && state.status == Status::Running {
            self.tell_of_halt(node, now);
        }
        self.resume(node);
    }

    /// Stops every node, in the graph's order. What they send now stays queued.
    pub fn stop(&mut self, now: Nanos, mut before_each: impl FnMut(usize)) {
        self.runtime.ending.get_or_insert(Ending::Finished);
        for node in self.nodes.clone() {
            before_each(node);
            self.stop_node(node, now, Trigger::Stop);
        }
    }

    /// Drops the nodes and the sinks, so that they let go of what they hold.
    pub fn release(&mut self) {
        for instance in self.instances.iter_mut().filter_map(Option::take) {
            let _ = guarded(|| drop(instance));
        }
        self.sinks.clear();
        self.runtime.outputs.iter_mut().for_each(|output| output.outlet = None);
    }

    pub(crate) fn stop_node(&mut self, node: usize, now: Nanos, trigger: Trigger) {
        if self.runtime.states[node].status == Status::Running {
            self.begin(node, now, 0, None, || trigger);
            self.react(|instance, ctx| {
                instance.stop(ctx);
                ctx.runtime.give_up_goals("its node has stopped");
            });
        }
        if let Some(generation) = self.runtime.states[node].generation.take() {
            generation.over.store(true, SeqCst);
        }
    }
}
