//! Picks the next piece of work, and runs one node on it.

use std::sync::atomic::Ordering::SeqCst;

use bytes::Bytes;

use super::core::Step;
use super::lane::Request;
use super::timers::Purpose;
use super::{Ending, Engine, Entry, Status, Trigger, Work, guarded};
use crate::message::{Header, Lineage, Nanos, StopRule};
use crate::node::{Context, Instance};

/// A chain of steps this much longer than the graph, with no wait in it, is taken to be endless.
const MAX_CHAIN: usize = 10_000;

impl Engine {
    /// The node that the next piece of work is for, if there is any.
    #[inline]
    pub(crate) fn next_node(&mut self) -> Option<usize> {
        self.core.collect_post();
        self.core.ready.front().map(|work| self.node_of(work))
    }

    #[inline]
    fn node_of(&self, work: &Work) -> usize {
        match *work {
            Work::Input(edge) => self.core.graph.edges[edge].node,
            Work::Timer(timer) => self.core.timers.slots[timer].node,
            Work::Letter(ref letter) => letter.to.node,
            Work::Resume(node) => node,
        }
    }

    /// Puts the first timer that is due in line, if there is one.
    #[inline]
    pub(crate) fn release_timer(&mut self, now: Nanos) -> bool {
        let Some(timer) = self.core.timers.pop_due(now) else { return false };
        self.core.ready.push_front(Work::Timer(timer));
        true
    }

    /// Does the next piece of work, which [`next_node`](Self::next_node) said is for `node`.
    #[inline]
    pub(crate) fn work(&mut self, node: usize, now: Nanos) {
        let Some(work) = self.core.ready.pop_front() else { return };
        let state = &self.core.states[node];
        if state.status == Status::Running && state.holds == 0 && state.parked.is_empty() {
            self.perform(node, work, now);
        } else {
            self.divert(node, work, now);
        }
    }

    /// Work for a node that cannot take it straight away.
    #[cold]
    fn divert(&mut self, node: usize, work: Work, now: Nanos) {
        let state = &mut self.core.states[node];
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
        let state = &mut self.core.states[node];
        if !state.parked.is_empty() && !std::mem::replace(&mut state.resuming, true) {
            self.core.ready.push_back(Work::Resume(node));
        }
    }

    #[inline]
    pub(super) fn perform(&mut self, node: usize, work: Work, now: Nanos) {
        match work {
            Work::Input(edge) => self.deliver(node, edge, now),
            Work::Timer(timer) => self.fire(node, timer, now),
            Work::Resume(_) => self.core.states[node].resuming = false,
            Work::Letter(letter) => {
                letter.to.life.waiting.fetch_sub(usize::from(!letter.is_result), SeqCst);
                if !letter.to.is_closed() {
                    self.core.states[node].jobs.waiting.pop_front_if(|_| letter.is_result);
                    self.core.events += 1;
                    self.begin(node, now, 0, None, || Trigger::Feed(letter.to.feed));
                    self.react(|instance, ctx| match letter.content {
                        Ok(value) => instance.feed(letter.to.feed, value, ctx),
                        Err(panic) => std::panic::resume_unwind(Box::new(panic)),
                    });
                }
            }
        }
    }

    #[inline]
    pub(crate) fn deliver(&mut self, node: usize, edge: usize, now: Nanos) {
        if matches!(self.core.edges[edge].stop, Some(StopRule::Hold)) {
            self.manage(edge, Request::KeepNewest);
            return;
        }
        let core = &mut self.core;
        let Some(header) = core.edges[edge].lane.as_mut().and_then(|lane| lane.advance()) else { return };
        let (input, deadline) = (core.graph.edges[edge].input, core.graph.edges[edge].deadline);
        if let Some(deadline) = deadline {
            core.timers.set(core.edges[edge].deadline_timer, now + deadline, None);
        }
        let state = &mut core.edges[edge];
        state.waited = state.waited.wrapping_add(now.saturating_sub(header.time));
        if let (Some(StopRule::Replace(stop)), Some(lane)) = (&state.stop, &mut state.lane) {
            lane.replace_current(stop);
        }
        core.events += 1;
        self.begin(node, now, header.lineage.depth, Some((edge, &header)), || Trigger::Input { edge, header });
        self.react(|instance, ctx| instance.input(input, ctx));
    }

    fn fire(&mut self, node: usize, timer: usize, now: Nanos) {
        if !self.core.timers.fire(timer, now) {
            return;
        }
        let slot = &self.core.timers.slots[timer];
        match slot.purpose {
            Purpose::Wake => self.wake(node, now),
            Purpose::Own(own) => self.run_timer(node, own, slot.depth, now),
            Purpose::Deadline(edge) => self.run_stale(node, edge, now),
        }
    }

    pub(crate) fn run_timer(&mut self, node: usize, own: usize, depth: u32, now: Nanos) {
        self.core.events += 1;
        self.begin(node, now, depth, None, || Trigger::Timer(own));
        self.react(|instance, ctx| instance.timer(own, ctx));
    }

    pub(crate) fn run_stale(&mut self, node: usize, edge: usize, now: Nanos) {
        self.core.events += 1;
        self.core.edges[edge].missed_deadlines += 1;
        self.begin(node, now, 0, None, || Trigger::Stale { edge });
        self.core.step.edge = Some(edge);
        let input = self.core.graph.edges[edge].input;
        self.react(|instance, ctx| instance.stale(input, ctx));
    }

    /// Sends a message from outside the graph in an output's name. Without `echo`, it came by the output's JSON key.
    pub(crate) fn inject(&mut self, output: usize, bytes: &Bytes, echo: bool, now: Nanos) -> Result<(), String> {
        let port = &self.core.graph.outputs[output];
        let (node, send) = (port.node, port.message.send);
        self.begin(node, now, 0, None, || Trigger::Inject);
        self.core.step.from_json_key = !echo;
        let sent = send(&mut self.core, output, bytes);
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
        let core = &mut self.core;
        let state = &mut core.states[node];
        state.last_step = state.last_step.wrapping_add(1);
        let mut lineage =
            Lineage { cause: state.last_step, root: state.last_step, origin: now, depth: depth.saturating_add(1) };
        // A chain longer than the graph has gone round a loop. Its trace ends, and another begins.
        let nodes = core.states.len();
        let looped = depth as usize >= nodes && (depth as usize).is_multiple_of(nodes);
        if let Some((_, header)) = input.filter(|_| !looped) {
            (lineage.root, lineage.origin) = (header.lineage.root, header.lineage.origin);
        }
        let (seq, sent_at) = input.map_or((0, now), |(_, header)| (header.seq, header.time));
        core.step = Step {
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
        let cycle = self.core.graph.cycle_through(node).join(" -> ");
        self.core.end(Ending::Failed(format!(
            "a cycle takes no time, so it would never end: {cycle}. Put a timer or a delay in it"
        )));
    }

    fn open_entry(&mut self, trigger: Trigger) {
        let core = &mut self.core;
        core.keeps_bytes = self.sinks.iter().any(|sink| sink.wants_bytes());
        let remote = core.keeps_bytes
            && core.step.edge.is_some_and(|edge| core.edges[edge].remote || core.edges[edge].stop.is_some());
        let mut bytes = Vec::new();
        let received = core
            .current()
            .filter(|_| remote)
            .and_then(|message| message.encode(&mut bytes).ok())
            .map(|()| bytes.into());
        let (Step { node, now, lineage, .. }, clock_offset) = (&core.step, core.state().clock_offset);
        let (sent, notes, shown, panic) = Default::default();
        core.entry = Some(Box::new(Entry {
            node: *node,
            trigger,
            now: *now,
            clock_offset,
            restarts: core.state().restarts,
            lineage: *lineage,
            received,
            sent,
            notes,
            shown,
            panic,
        }));
    }

    pub(super) fn write_entry(&mut self, panic: Option<&String>) {
        if let Some(mut entry) = self.core.entry.take() {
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
        let (node, now) = (self.core.step.node, self.core.step.now);
        if self.core.history.as_ref().is_some_and(|history| now >= history.next_sample) {
            self.sample(now);
        }
        let Some(instance) = self.instances[node].as_deref_mut() else { return };
        let result = guarded(|| handler(instance, &mut Context { core: &mut self.core }));
        if self.core.entry.is_some() {
            self.write_entry(result.as_ref().err());
        }
        match result {
            Ok(()) => self.core.states[node].strikes = self.core.states[node].strikes.saturating_sub(1),
            Err(panic) => self.panicked(node, &panic, now),
        }
        if let Some(node) = self.core.halt.demanded {
            self.core.halt.demanded = None;
            self.follow_demand(node, now);
        }
    }
}
