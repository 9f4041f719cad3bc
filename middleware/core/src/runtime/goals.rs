//! Each node's ends of the goal protocol, and the sending, timing and counting around them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use serde::Serialize;
use serde_json::Value;

use super::{Ending, Runtime, Trigger};
use crate::link::goal::{Client, DEFAULT_PATIENCE, Server, State, call_number, in_goal_terms};
use crate::message::{Lineage, Nanos};
use crate::metrics::Metrics;
use crate::topology::{Declared, GoalPort, PlannedNode};

/// The keys of the notes that steps make on goals. Each value begins with the port's name and `#ID`.
pub mod goal_note {
    pub const CALLS: &str = "calls";
    pub const CANCELS: &str = "cancels";
    /// The caller's handler was told of an acceptance, progress or an outcome.
    pub const HEARS: &str = "hears";
    pub const ACCEPTS: &str = "accepts";
    pub const REPORTS: &str = "reports";
    pub const ENDS: &str = "ends";
}

const OFFER_OUTCOMES: [State; 6] =
    [State::Succeeded, State::Failed, State::Refused, State::Cancelled, State::Preempted, State::TimedOut];

pub(crate) struct Goals {
    pub offers: Vec<End<Server>>,
    pub callers: Vec<End<Client>>,
    numbers_drawn: u64,
    /// In a simulation, every goal that has started. It outlives crashes, to catch one that starts twice.
    started: BTreeSet<u64>,
}

pub(crate) struct End<T> {
    pub protocol: T,
    /// For each goal, the step that began it here, whose trace it belongs to.
    pub traces: BTreeMap<u64, Lineage>,
    pub counts: Counts,
}

#[derive(Default)]
pub(crate) struct Counts {
    pub begun: u64,
    outcomes: BTreeMap<&'static str, u64>,
}

impl Counts {
    pub(crate) fn add(&mut self, outcome: State) {
        *self.outcomes.entry(outcome.name()).or_default() += 1;
    }

    fn report(&self, name: &str, begun: &str, open: usize, outcomes: &[State], metrics: &mut Metrics) {
        metrics.count(&format!("{name}_{begun}"), self.begun);
        metrics.set(&format!("{name}_open"), open as f64);
        for outcome in outcomes {
            metrics.count(&format!("{name}_{outcome}"), self.outcomes.get(outcome.name()).copied().unwrap_or(0));
        }
    }
}

impl<T> End<T> {
    fn new(protocol: T) -> Self {
        Self { protocol, traces: BTreeMap::new(), counts: Counts::default() }
    }
}

fn client(node: &PlannedNode, port: &GoalPort) -> Client {
    let patience = node.spec.calls.get(&port.name).and_then(|call| call.patience);
    Client::new(&node.spec.name, patience.unwrap_or(DEFAULT_PATIENCE))
}

impl Goals {
    pub(super) fn of(node: &PlannedNode) -> Option<Box<Self>> {
        let offers: Vec<_> = node.declared.offers.iter().map(|_| End::new(Server::default())).collect();
        let callers: Vec<_> = node.declared.callers.iter().map(|port| End::new(client(node, port))).collect();
        (!offers.is_empty() || !callers.is_empty())
            .then(|| Box::new(Self { offers, callers, numbers_drawn: 0, started: BTreeSet::new() }))
    }

    /// Adds the metrics of a node's goals. Without `goals` they are those of a node that has not run.
    pub(crate) fn report(goals: Option<&Self>, declared: &Declared, metrics: &mut Metrics) {
        let none = Counts::default();
        for (at, port) in declared.offers.iter().enumerate() {
            let end = goals.map(|goals| &goals.offers[at]);
            let (counts, open) = end.map_or((&none, 0), |end| (&end.counts, end.protocol.running().count()));
            counts.report(&port.name, "started", open, &OFFER_OUTCOMES, metrics);
        }
        let outcomes = [&OFFER_OUTCOMES[..], &[State::Lost, State::Unreachable]].concat();
        for (at, port) in declared.callers.iter().enumerate() {
            let end = goals.map(|goals| &goals.callers[at]);
            let (counts, open) = end.map_or((&none, 0), |end| (&end.counts, end.protocol.open_calls().count()));
            counts.report(&port.name, "calls", open, &outcomes, metrics);
        }
    }
}

impl Runtime {
    /// Forgets every goal and call of a node, as a restart does. Its counts go on.
    pub(crate) fn forget_goals(&mut self, node: usize) {
        let (Some(goals), node) = (&mut self.states[node].goals, &self.graph.nodes[node]) else { return };
        for end in &mut goals.offers {
            (end.protocol, end.traces) = Default::default();
        }
        for (end, port) in goals.callers.iter_mut().zip(&node.declared.callers) {
            (end.protocol, end.traces) = (client(node, port), BTreeMap::new());
        }
    }
}

/// The goals of the node whose step is being taken. An `offer` or a `caller` is one of its own, by number.
impl Runtime {
    fn goals(&mut self) -> &mut Goals {
        self.state_mut().goals.as_mut().expect("a node uses only the goals that it has declared")
    }

    pub(crate) fn offer(&mut self, offer: usize) -> &mut End<Server> {
        &mut self.goals().offers[offer]
    }

    pub(crate) fn caller(&mut self, caller: usize) -> &mut End<Client> {
        &mut self.goals().callers[caller]
    }

    pub(crate) fn declared(&self) -> &Declared {
        &self.graph.nodes[self.step.node].declared
    }

    /// An id or a ticket. A process that is started again counts its restarts from zero, and only its clock, to the
    /// nanosecond, tells it from the one before.
    pub(crate) fn draw_call_number(&mut self) -> u64 {
        self.goals().numbers_drawn += 1;
        let (drawn, state) = (self.goals().numbers_drawn, self.state());
        let now = self.step.now.saturating_add_signed(state.clock_offset);
        call_number(format_args!("{} {} {now} {drawn}", self.graph.nodes[self.step.node].spec.name, state.restarts))
    }

    pub(crate) fn note_goal(&mut self, key: &'static str, port: &str, id: u64, more: impl Display) {
        if let Some(entry) = &mut self.entry {
            entry.notes.push((key.into(), format!("{port} #{id}{more}")));
        }
    }

    /// This step, as the beginning of a goal's part of a trace. That is its message's trace, also where a long chain of
    /// steps would begin another.
    pub(crate) fn trace_of_goal(&mut self) -> Lineage {
        if let Some(&Trigger::Input { header, .. }) = self.entry.as_ref().map(|entry| &entry.trigger) {
            self.join_trace(header.lineage);
        }
        self.step.lineage
    }

    /// Puts this step in the trace of an earlier one, as its child unless its own message is of that trace.
    pub(crate) fn join_trace(&mut self, earlier: Lineage) {
        self.step.lineage.root = earlier.root;
        if let Some(entry) = &mut self.entry {
            (entry.lineage.root, entry.continues) = (earlier.root, Some(earlier));
        }
    }

    pub(crate) fn accept_goal(&mut self, offer: usize, id: u64) {
        let (graph, end) = (self.graph.clone(), self.offer(offer));
        end.protocol.accept(id);
        end.counts.begun += 1;
        let caller = end.protocol.caller(id).unwrap_or_default().to_owned();
        let node = &graph.nodes[self.step.node];
        let name = &node.declared.offers[offer].name;
        self.note_goal(goal_note::ACCEPTS, name, id, format_args!(" from {caller}"));
        if !self.live && !self.goals().started.insert(id) {
            self.end(Ending::Failed(format!("the goal #{id} of `{}.{name}` has started twice", node.spec.name)));
        }
    }

    pub(crate) fn end_goal(&mut self, offer: usize, id: u64, outcome: State, reason: &str, result: Value) {
        let (now, graph, end) = (self.step.now, self.graph.clone(), self.offer(offer));
        if end.protocol.end(id, outcome, reason.to_owned(), result, now) {
            end.counts.add(outcome);
            let name = &graph.nodes[self.step.node].declared.offers[offer].name;
            let colon = if reason.is_empty() { "" } else { ": " };
            self.note_goal(goal_note::ENDS, name, id, format_args!(" {outcome}{colon}{reason}"));
            self.send_statuses(offer);
        }
    }

    /// Fails the goals that the node is working on, as it stops.
    pub(crate) fn give_up_goals(&mut self, reason: &str) {
        for offer in 0..self.declared().offers.len() {
            for id in Vec::from_iter(self.offer(offer).protocol.running()) {
                self.end_goal(offer, id, State::Failed, reason, Value::Null);
            }
        }
    }

    pub(crate) fn send_statuses(&mut self, offer: usize) {
        let (now, GoalPort { output, timer, .. }) = (self.step.now, self.declared().offers[offer].clone());
        for status in self.offer(offer).protocol.statuses(now) {
            self.send_on_goal_port(output, &status);
        }
        let End { protocol, traces, .. } = self.offer(offer);
        traces.retain(|&id, _| protocol.caller(id).is_some());
        let due = protocol.next_due();
        self.set_goal_timer(timer, due);
    }

    pub(crate) fn send_requests(&mut self, caller: usize) {
        let (now, GoalPort { output, timer, .. }) = (self.step.now, self.declared().callers[caller].clone());
        for request in self.caller(caller).protocol.requests(now) {
            self.send_on_goal_port(output, &request);
        }
        let End { protocol, traces, .. } = self.caller(caller);
        traces.retain(|&id, _| protocol.knows(id));
        let due = protocol.next_due();
        self.set_goal_timer(timer, due);
    }

    fn set_goal_timer(&mut self, timer: usize, due: Option<Nanos>) {
        match due {
            Some(due) => self.set_timer(timer, due.saturating_sub(self.step.now), None),
            None => self.timers.cancel(self.state().first_timer + timer),
        }
    }

    /// The message as one of the node's outputs carries it, or why it does not fit.
    pub(crate) fn encode_for_goal_port(&self, output: usize, message: &impl Serialize) -> Result<bytes::Bytes, String> {
        let json = serde_json::to_value(message).map_err(|error| error.to_string())?;
        self.graph.outputs[self.state().outputs.at(output)].message.encode_json(&json).map_err(|it| in_goal_terms(&it))
    }

    fn send_on_goal_port(&mut self, output: usize, message: &impl Serialize) {
        let sent = self.encode_for_goal_port(output, message).and_then(|bytes| {
            self.send_bytes(self.state().outputs.at(output), &bytes).map_err(|error| error.to_string())
        });
        if let Err(cause) = sent {
            self.error.get_or_insert(cause);
        }
    }
}
