//! Puts the emergency stop in force in one engine, and lifts it.

use super::Engine;
use crate::message::{Header, Nanos, Request, StopRule};
use crate::runtime::{Status, Trigger, Work};

/// The most changes of the stop that a report lists.
const MAX_CHANGES: usize = 10_000;

impl Engine {
    /// Engages or releases the stop on every host. A release does nothing while a node demands the stop.
    pub fn halt(&mut self, engaged: bool, now: Nanos) {
        if engaged || self.runtime.halt.demands.is_empty() {
            let all_knew = std::mem::take(&mut self.runtime.halt.unaware).is_empty();
            if self.set_engaged(engaged, now) || !all_knew {
                self.enforce_halt(now);
            }
        }
    }

    /// Engages the stop on a demanding node's host. The executor tells the others.
    #[cold]
    pub(super) fn follow_demand(&mut self, node: usize, now: Nanos) {
        let (host, hosts) = (self.runtime.graph.nodes[node].host, self.runtime.graph.hosts.len());
        if self.runtime.halt.holds_on(host) {
            return;
        }
        if self.set_engaged(true, now) {
            self.runtime.halt.unaware = (0..hosts).collect();
        }
        self.runtime.halt.unreported.extend((!self.runtime.live).then_some(host));
        self.spread_halt(host, now);
    }

    /// For a simulation: a host has heard that the stop is engaged.
    pub(crate) fn spread_halt(&mut self, host: usize, now: Nanos) {
        self.runtime.halt.unaware.retain(|&other| other != host);
        self.enforce_halt(now);
    }

    /// Returns whether that is a change.
    fn set_engaged(&mut self, engaged: bool, now: Nanos) -> bool {
        let changes = std::mem::replace(&mut self.runtime.halt.engaged, engaged) != engaged;
        if changes && self.runtime.halt.changes.len() < MAX_CHANGES {
            let seconds = self.runtime.seconds(now);
            self.runtime.halt.changes.push(seconds);
        }
        if !engaged {
            self.runtime.halt.cause.clear();
        }
        changes
    }

    fn enforce_halt(&mut self, now: Nanos) {
        for node in self.nodes.clone() {
            self.guard_inputs(node, now);
        }
        for node in self.nodes.clone() {
            let state = &self.runtime.states[node];
            // The others hear of it when they start, or go on.
            if state.status == Status::Running && state.holds == 0 {
                self.tell_of_halt(node, now);
            }
        }
    }

    /// Puts the rules of a node's inputs in force, or lifts them.
    pub(super) fn guard_inputs(&mut self, node: usize, now: Nanos) {
        let runtime = &mut self.runtime;
        for edge in runtime.graph.nodes[node].edges.clone() {
            let rule = runtime.graph.edges[edge].on_stop.clone().filter(|_| runtime.is_guarded(edge));
            let state = &mut runtime.edges[edge];
            let earlier = std::mem::replace(&mut state.stop, rule);
            let Some(queue) = &mut state.queue else { continue };
            let waits = match (&state.stop, earlier) {
                // The last command may have a long lifetime, and no other may be coming.
                (Some(StopRule::Replace(stop)), _) => {
                    queue.push_bytes(Header { time: now, ..Header::default() }, stop).is_ok_and(|grew| grew)
                }
                (None, Some(StopRule::Hold)) => queue.manage(Request::KeepNewest).queued > 0,
                _ => false,
            };
            runtime.ready.extend(waits.then_some(Work::Input(edge)));
        }
    }

    /// Brings a node up to date, in a step of its own, so that a recording holds what the node knew.
    pub(super) fn tell_of_halt(&mut self, node: usize, now: Nanos) {
        let engaged = self.runtime.holds_for(node);
        if std::mem::replace(&mut self.runtime.states[node].halted, engaged) == engaged {
            return;
        }
        self.begin(node, now, 0, None, || Trigger::Halt(engaged));
        if let Some(entry) = self.runtime.entry.as_mut().filter(|_| engaged && !self.runtime.halt.cause.is_empty()) {
            entry.notes.push(("cause".into(), self.runtime.halt.cause.clone()));
        }
        match self.runtime.states[node].status {
            Status::Running => self.react(|instance, ctx| instance.halt(engaged, ctx)),
            _ => self.write_entry(None),
        }
    }
}
