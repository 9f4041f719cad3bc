//! Picks the next piece of work, and runs one node on it.

use std::sync::atomic::Ordering::SeqCst;

use bytes::Bytes;

use super::Engine;
use crate::log::Level;
use crate::message::{Header, Lineage, Nanos, Request, StopRule};
use crate::node::{Context, Instance};
use crate::panic::guarded;
use crate::runtime::{Ending, Entry, Purpose, Status, Step, Trigger, Work};

/// A chain of steps this much longer than the graph, with no wait in it, is taken to be endless.
const MAX_CHAIN: usize = 10_000;

impl Engine {
    /// The node that the next piece of work is for, if there is any.
    #[inline]
    pub fn next_node(&mut self) -> Option<usize> {
        self.runtime.collect_feeds();
        self.runtime.ready.front().map(|work| self.node_of(work))
    }

    #[inline]
    fn node_of(&self, work: &Work) -> usize {
        match *work {
            Work::Input(edge) => self.runtime.graph.edges[edge].node,
            Work::Timer(timer) => self.runtime.timers.slots[timer].node,
            Work::FeedItem(ref item) => item.to.node,
            Work::Resume(node) => node,
        }
    }

    /// Puts the first timer that is due in line, if there is one.
    #[inline]
    pub fn release_timer(&mut self, now: Nanos) -> bool {
        let Some(timer) = self.runtime.timers.pop_due(now) else { return false };
        self.runtime.ready.push_front(Work::Timer(timer));
        true
    }

    /// Does the next piece of work, which [`next_node`](Self::next_node) said is for `node`.
    #[inline]
    pub fn work(&mut self, node: usize, now: Nanos) {
        let Some(work) = self.runtime.ready.pop_front() else { return };
        let state = &self.runtime.states[node];
        if state.status == Status::Running && state.holds == 0 && state.parked.is_empty() {
            self.perform(node, work, now);
        } else {
            self.defer(node, work, now);
        }
    }

    /// Work for a node that cannot take it straight away.
    #[cold]
    fn defer(&mut self, node: usize, work: Work, now: Nanos) {
        let state = &mut self.runtime.states[node];
        match work {
            Work::Timer(timer) if timer == state.wake_timer => self.perform(node, work, now),
            Work::Resume(_) => {
                state.resuming = false;
                if state.status == Status::Running
                    && state.holds == 0
                    && let Some(work) = state.parked.pop_front()
                {
                    self.perform(node, work, now);
                    self.resume(node);
                }
            }
            Work::Input(edge) if state.status == Status::Down => _ = self.manage(edge, Request::Discard),
            _ if state.status == Status::Down => {}
            _ => state.parked.push_back(work),
        }
    }

    /// Takes up a node's parked work, one piece in each round, so that it floods no one.
    pub(super) fn resume(&mut self, node: usize) {
        let state = &mut self.runtime.states[node];
        if !state.parked.is_empty() && !std::mem::replace(&mut state.resuming, true) {
            self.runtime.ready.push_back(Work::Resume(node));
        }
    }

    #[inline]
    pub(super) fn perform(&mut self, node: usize, work: Work, now: Nanos) {
        match work {
            Work::Input(edge) if self.runtime.edges[edge].is_reliable => self.deliver_reliably(node, edge, now),
            Work::Input(edge) => self.deliver(node, edge, now),
            Work::Timer(timer) => self.fire(node, timer, now),
            Work::Resume(_) => self.runtime.states[node].resuming = false,
            Work::FeedItem(item) => {
                item.to.generation.waiting.fetch_sub(usize::from(!item.is_result), SeqCst);
                if !item.to.is_closed() {
                    self.runtime.states[node].jobs.waiting.pop_front_if(|_| item.is_result);
                    self.runtime.events += 1;
                    self.begin(node, now, 0, None, || Trigger::Feed(item.to.feed));
                    self.react(|instance, ctx| match item.content {
                        Ok(value) => instance.feed(item.to.feed, value, ctx),
                        Err(panic) => std::panic::resume_unwind(Box::new(panic)),
                    });
                }
            }
        }
    }

    #[inline]
    pub(crate) fn deliver(&mut self, node: usize, edge: usize, now: Nanos) {
        let state = &self.runtime.edges[edge];
        let is_intercepted = state.stop.is_some() || state.faults.is_some();
        if is_intercepted && matches!(state.stop, Some(StopRule::Hold)) {
            self.manage(edge, Request::KeepNewest);
            return;
        }
        let runtime = &mut self.runtime;
        let Some(header) = runtime.edges[edge].queue.as_mut().and_then(|queue| queue.advance()) else { return };
        let (input, deadline) = (runtime.graph.edges[edge].input, runtime.graph.edges[edge].deadline);
        if let Some(deadline) = deadline {
            runtime.timers.set(runtime.edges[edge].deadline_timer, now + deadline, None);
        }
        let state = &mut runtime.edges[edge];
        state.waited = state.waited.wrapping_add(now.saturating_sub(header.time));
        if is_intercepted {
            if let (Some(StopRule::Replace(stop)), Some(queue)) = (&state.stop, &mut state.queue) {
                queue.replace_current(stop);
            }
            runtime.alter_current(edge, now);
        }
        runtime.events += 1;
        self.begin(node, now, header.lineage.depth, Some((edge, &header)), || Trigger::Input { edge, header });
        self.react(|instance, ctx| instance.input(input, ctx));
    }

    /// Tells the node of any loss first.
    #[inline(never)]
    fn deliver_reliably(&mut self, node: usize, edge: usize, now: Nanos) {
        let Some(count) = self.runtime.edges[edge].queue.as_mut().and_then(|queue| queue.take_losses()) else {
            return self.deliver(node, edge, now);
        };
        self.runtime.ready.push_front(Work::Input(edge));
        self.run_lost(node, edge, count, now);
    }

    pub(crate) fn run_lost(&mut self, node: usize, edge: usize, count: u64, now: Nanos) {
        self.runtime.events += 1;
        self.runtime.edges[edge].lost = self.runtime.edges[edge].lost.saturating_add(count);
        self.begin(node, now, 0, None, || Trigger::Lost { edge, count });
        self.runtime.step.edge = Some(edge);
        let graph = self.runtime.graph.clone();
        let from = &graph.outputs[graph.edges[edge].output].name;
        let line = match count {
            0 => format!("the host of `{from}` has died, and its last messages may be lost"),
            _ => format!("{count} message(s) of the reliable edge from `{from}` are lost"),
        };
        self.runtime.log(node, Level::WARN, &line);
        self.react(|instance, ctx| instance.lost(graph.edges[edge].input, count, ctx));
    }

    fn fire(&mut self, node: usize, timer: usize, now: Nanos) {
        if !self.runtime.timers.fire(timer, now) {
            return;
        }
        let slot = &self.runtime.timers.slots[timer];
        match slot.purpose {
            Purpose::Wake => self.wake(node, now),
            Purpose::Own(own) => self.run_timer(node, own, slot.depth, now),
            Purpose::Deadline(edge) => self.run_stale(node, edge, now),
        }
    }

    pub(crate) fn run_timer(&mut self, node: usize, own: usize, depth: u32, now: Nanos) {
        self.runtime.events += 1;
        self.begin(node, now, depth, None, || Trigger::Timer(own));
        self.react(|instance, ctx| instance.timer(own, ctx));
    }

    pub(crate) fn run_stale(&mut self, node: usize, edge: usize, now: Nanos) {
        self.runtime.events += 1;
        self.runtime.edges[edge].missed_deadlines += 1;
        self.begin(node, now, 0, None, || Trigger::Stale { edge });
        self.runtime.step.edge = Some(edge);
        let input = self.runtime.graph.edges[edge].input;
        self.react(|instance, ctx| instance.stale(input, ctx));
    }

    /// Sends a message from outside the graph in an output's name. Without `echo`, it came by the output's JSON key.
    pub fn inject(&mut self, output: usize, bytes: &Bytes, echo: bool, now: Nanos) -> Result<(), String> {
        let node = self.runtime.graph.outputs[output].node;
        self.begin(node, now, 0, None, || Trigger::Inject);
        self.runtime.step.from_json_key = !echo;
        let sent = self.runtime.send_bytes(output, bytes);
        self.write_entry(None);
        sent.map_err(|error| error.to_string())
    }

    /// Sets up a step that follows `depth` others with no wait.
    #[inline]
    pub(super) fn begin(
        &mut self,
        node: usize,
        now: Nanos,
        depth: u32,
        input: Option<(usize, &Header)>,
        trigger: impl FnOnce() -> Trigger,
    ) {
        let runtime = &mut self.runtime;
        let state = &mut runtime.states[node];
        state.last_step = state.last_step.wrapping_add(1);
        let mut lineage =
            Lineage { cause: state.last_step, root: state.last_step, origin: now, depth: depth.saturating_add(1) };
        // A chain longer than the graph has gone round a loop. Its trace ends, and another begins.
        let nodes = runtime.states.len();
        let looped = depth as usize >= nodes && (depth as usize).is_multiple_of(nodes);
        if let Some((_, header)) = input.filter(|_| !looped) {
            (lineage.root, lineage.origin) = (header.lineage.root, header.lineage.origin);
        }
        let (seq, sent_at) = input.map_or((0, now), |(_, header)| (header.seq, header.time));
        runtime.step = Step {
            node,
            now,
            edge: input.map(|(edge, _)| edge),
            seq,
            sent_at,
            lineage,
            late: false,
            from_json_key: false,
        };
        if depth as usize > nodes + MAX_CHAIN {
            self.stop_cycle(node);
        }
        if !self.sinks.is_empty() {
            self.open_entry(trigger());
        }
    }

    #[cold]
    fn stop_cycle(&mut self, node: usize) {
        let cycle = self.runtime.graph.cycle_through(node).join(" -> ");
        self.runtime.end(Ending::Failed(format!(
            "a cycle takes no time, so it would never end: {cycle}. Put a timer or a delay in it"
        )));
    }

    fn open_entry(&mut self, trigger: Trigger) {
        let runtime = &mut self.runtime;
        runtime.keeps_bytes = self.sinks.iter().any(|sink| sink.wants_bytes());
        let edge = runtime.step.edge.map(|edge| &runtime.edges[edge]);
        let altered_by = edge.and_then(|edge| edge.faults.as_ref()?.altered_by.clone());
        let is_other =
            altered_by.is_some() || matches!(trigger, Trigger::Input { header, .. } if header.lineage.cause == 0);
        let remote = runtime.keeps_bytes && edge.is_some_and(|edge| edge.remote || edge.stop.is_some() || is_other);
        let mut bytes = Vec::new();
        let received = runtime
            .current()
            .filter(|_| remote)
            .and_then(|message| message.encode(&mut bytes).ok())
            .map(|()| bytes.into());
        let (Step { node, now, lineage, .. }, clock_offset) = (&runtime.step, runtime.state().clock_offset);
        let (sent, notes, lines, shown, panic) = Default::default();
        runtime.entry = Some(Box::new(Entry {
            node: *node,
            trigger,
            now: *now,
            clock_offset,
            restarts: runtime.state().restarts,
            lineage: *lineage,
            continues: None,
            received,
            altered_by,
            sent,
            notes,
            lines,
            shown,
            panic,
        }));
    }

    pub(super) fn write_entry(&mut self, panic: Option<&String>) {
        if let Some(mut entry) = self.runtime.entry.take() {
            entry.panic = panic.cloned();
            for sink in 0..self.sinks.len() {
                self.sinks[sink].write(&entry);
                if self.sinks[sink].wants_metrics(&entry) {
                    let metrics = self.metrics_of(entry.node);
                    self.sinks[sink].metrics(metrics);
                }
            }
        }
    }

    /// Runs the node of the step that was begun.
    #[inline]
    pub(super) fn react(&mut self, handler: impl FnOnce(&mut dyn Instance, &mut Context)) {
        let (node, now) = (self.runtime.step.node, self.runtime.step.now);
        if self.runtime.history.as_ref().is_some_and(|history| now >= history.next_sample) {
            self.sample(now);
        }
        let Some(instance) = self.instances[node].as_deref_mut() else { return };
        let result = guarded(|| handler(instance, &mut Context { runtime: &mut self.runtime }));
        if result.is_err() || self.runtime.error.is_some() {
            self.end_failed_step(node, result.err(), now);
        } else {
            if self.runtime.entry.is_some() {
                self.write_entry(None);
            }
            let state = &mut self.runtime.states[node];
            state.failure_score = state.failure_score.saturating_sub(1);
        }
        if let Some(node) = self.runtime.halt.demanded {
            self.runtime.halt.demanded = None;
            self.follow_demand(node, now);
        }
    }
}
