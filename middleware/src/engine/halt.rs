//! The emergency stop inside one engine. While it is engaged, a command for a driver or a world is replaced or
//! held back, as its type's [`StopRule`] says. The receiver does this, so no sender can get round it.

use super::lane::Request;
use super::{Core, Engine, Status, Trigger, Work};
use crate::message::{Header, Nanos, StopRule};

/// The most changes of the stop that a report lists.
const MAX_CHANGES: usize = 10_000;

/// Hears that a node demands the stop, with its name and cause, or no longer does.
pub(crate) type OnDemand = Box<dyn Fn(usize, Option<String>)>;

#[derive(Default)]
pub(crate) struct Halt {
    pub engaged: bool,
    /// The nodes that demand the stop. It cannot be released while there is one.
    demands: Vec<usize>,
    /// The node that has made a demand in this step.
    pub(super) demanded: Option<usize>,
    /// Why it was engaged, for recordings.
    pub cause: String,
    /// In a simulation, the hosts that have not heard of the engagement.
    unaware: Vec<usize>,
    /// In a simulation, each pair of hosts of which the first cannot tell the second.
    cuts: Vec<[usize; 2]>,
    /// A replay takes the stop from the recording, and not from its nodes.
    pub(super) ignores_demands: bool,
    pub on_demand: Option<OnDemand>,
    /// The seconds at which it was engaged and released, in turn.
    pub(super) changes: Vec<f64>,
}

impl Halt {
    /// Passes an engagement on over every link that works. Returns whether another host has heard of it.
    fn spread(&mut self, hosts: usize) -> bool {
        let before = self.unaware.len();
        while let Some(at) = self
            .unaware
            .iter()
            .position(|&to| (0..hosts).any(|from| !self.unaware.contains(&from) && !self.cuts.contains(&[from, to])))
        {
            self.unaware.swap_remove(at);
        }
        self.unaware.len() < before
    }

    fn holds_on(&self, host: usize) -> bool {
        self.engaged && !self.unaware.contains(&host)
    }
}

impl Core {
    /// Whether the stop holds at the end of an edge. A world is on no host, so there the sender's host counts.
    fn is_guarded(&self, edge: usize) -> bool {
        let (from, to) = self.graph.ends(edge);
        self.halt.holds_on(if to.declared.physics { from.host } else { to.host })
    }

    fn holds_for(&self, node: usize) -> bool {
        let planned = &self.graph.nodes[node];
        match planned.declared.physics && self.graph.takes_commands(planned) {
            true => planned.edges.clone().any(|edge| self.graph.edges[edge].on_stop.is_some() && self.is_guarded(edge)),
            false => self.halt.holds_on(planned.host),
        }
    }

    pub(crate) fn demand_halt(&mut self, node: usize, cause: Option<String>) {
        let halt = &mut self.halt;
        if halt.ignores_demands || halt.demands.contains(&node) == cause.is_some() {
            return;
        }
        halt.demands.retain(|&other| other != node);
        if let Some(cause) = &cause {
            halt.demands.push(node);
            halt.demanded = Some(node);
            halt.cause = format!("`{}`: {cause}", self.graph.nodes[node].spec.name);
            // A live run says so itself.
            if !self.live {
                self.log(node, &format_args!("engages the emergency stop: {cause}"));
            }
        }
        if let Some(report) = &self.halt.on_demand {
            report(node, cause.map(|_| self.halt.cause.clone()));
        }
    }
}

impl Engine {
    /// Engages or releases the stop on every host. A release does nothing while a node demands the stop.
    pub(crate) fn halt(&mut self, engaged: bool, now: Nanos) {
        if engaged || self.core.halt.demands.is_empty() {
            let all_knew = std::mem::take(&mut self.core.halt.unaware).is_empty();
            if self.set_engaged(engaged, now) || !all_knew {
                self.enforce_halt(now);
            }
        }
    }

    /// Engages the stop on a demanding node's host, and on those that it can reach.
    #[cold]
    pub(super) fn follow_demand(&mut self, node: usize, now: Nanos) {
        let (host, hosts) = (self.core.graph.nodes[node].host, self.core.graph.hosts.len());
        if self.core.halt.holds_on(host) {
            return;
        }
        if self.set_engaged(true, now) {
            self.core.halt.unaware = (0..hosts).collect();
        }
        self.core.halt.unaware.retain(|&other| other != host);
        self.core.halt.spread(hosts);
        self.enforce_halt(now);
    }

    /// For a simulation: says which hosts cannot tell which of the stop from now on.
    pub(crate) fn set_cuts(&mut self, cuts: Vec<[usize; 2]>, now: Nanos) {
        self.core.halt.cuts = cuts;
        if self.core.halt.spread(self.core.graph.hosts.len()) {
            self.enforce_halt(now);
        }
    }

    /// Returns whether that is a change.
    fn set_engaged(&mut self, engaged: bool, now: Nanos) -> bool {
        let changes = std::mem::replace(&mut self.core.halt.engaged, engaged) != engaged;
        if changes && self.core.halt.changes.len() < MAX_CHANGES {
            let seconds = self.core.seconds(now);
            self.core.halt.changes.push(seconds);
        }
        if !engaged {
            self.core.halt.cause.clear();
        }
        changes
    }

    fn enforce_halt(&mut self, now: Nanos) {
        for node in self.nodes.clone() {
            self.guard_inputs(node, now);
        }
        for node in self.nodes.clone() {
            let state = &self.core.states[node];
            // The others hear of it when they start, or go on.
            if state.status == Status::Running && state.holds == 0 {
                self.tell_of_halt(node, now);
            }
        }
    }

    /// Puts the rules of a node's inputs in force, or lifts them.
    pub(super) fn guard_inputs(&mut self, node: usize, now: Nanos) {
        let core = &mut self.core;
        for edge in core.graph.nodes[node].edges.clone() {
            let rule = core.graph.edges[edge].on_stop.clone().filter(|_| core.is_guarded(edge));
            let state = &mut core.edges[edge];
            let earlier = std::mem::replace(&mut state.stop, rule);
            let Some(lane) = &mut state.lane else { continue };
            let waits = match (&state.stop, earlier) {
                // The last command may have a long lifetime, and no other may be coming.
                (Some(StopRule::Replace(stop)), _) => {
                    lane.push_bytes(Header { time: now, ..Header::default() }, stop).is_ok_and(|grew| grew)
                }
                (None, Some(StopRule::Hold)) => lane.manage(Request::KeepNewest).queued > 0,
                _ => false,
            };
            core.ready.extend(waits.then_some(Work::Input(edge)));
        }
    }

    /// Brings a node up to date, in a step of its own, so that a recording holds what the node knew.
    pub(super) fn tell_of_halt(&mut self, node: usize, now: Nanos) {
        let engaged = self.core.holds_for(node);
        if std::mem::replace(&mut self.core.states[node].halted, engaged) == engaged {
            return;
        }
        self.begin(node, now, 0, None, || Trigger::Halt(engaged));
        if let Some(entry) = self.core.entry.as_mut().filter(|_| engaged && !self.core.halt.cause.is_empty()) {
            entry.notes.push(("cause".into(), self.core.halt.cause.clone()));
        }
        match self.core.states[node].status {
            Status::Running => self.react(|instance, ctx| instance.halt(engaged, ctx)),
            _ => self.write_entry(None),
        }
    }
}
