//! Carries out a [`Revision`] in three steps: [`retire`](Engine::retire), [`rewire`](Engine::rewire) and
//! [`launch`](Engine::launch). Every engine of a process takes one before any takes the next, so that a pin is free
//! before its new driver opens it. Between them the other nodes go on.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use super::Engine;
use crate::log::Level;
use crate::message::{Header, Lineage, Nanos, Request, StopRule};
use crate::metrics::Metrics;
use crate::random::Rng;
use crate::reload::{Fate, Revision};
use crate::runtime::{Ending, Mailboxes, Status, Trigger, Work};
use crate::sync::lock;

/// What the nodes that were stopped leave to those that take their names, perhaps on another thread.
#[derive(Default)]
struct Handover {
    /// Its restarts, the name of its last step, and its figures.
    nodes: HashMap<String, (u64, u64, Metrics)>,
    /// Its place in the graph, how many messages it has sent, and the last if it is latched.
    outputs: HashMap<String, (usize, u64, Option<Latched>)>,
}

type Latched = (Header, Vec<u8>);

/// The first step.
impl Engine {
    fn handover(&self) -> Arc<Mutex<Handover>> {
        self.environment.share("handover", Mutex::default)
    }

    /// Stops the nodes that are removed or replaced.
    pub fn retire(&mut self, revision: &Revision, now: Nanos, mut before_each: impl FnMut(usize)) {
        for node in self.nodes.clone().into_iter().filter(|&node| revision.fates[node].ends()) {
            before_each(node);
            self.contain(node, now, |engine| engine.stop_node(node, now, Trigger::Retire));
            self.remove_node(node, now);
        }
    }

    /// Drops a node, and takes back its commands. That follows them on every edge, so nothing can overtake it.
    pub(super) fn remove_node(&mut self, node: usize, now: Nanos) {
        let (graph, handover) = (self.runtime.graph.clone(), self.handover());
        self.begin(node, now, 0, None, || Trigger::Remove);
        for output in graph.nodes[node].outputs.clone() {
            let withdrawal = graph.outputs[output].withdrawal().filter(|_| self.runtime.outputs[output].sent > 0);
            withdrawal.iter().for_each(|bytes| _ = self.runtime.send_bytes(output, bytes));
        }
        if self.runtime.states[node].status == Status::Restarting {
            self.runtime.timers.cancel(self.runtime.states[node].wake_timer);
        }
        self.take_down(node, Status::Waiting, now);
        self.write_entry(None);
        let (state, mut handover) = (&mut self.runtime.states[node], lock(&handover));
        state.is_retired = true;
        let left = (state.restarts, state.last_step, state.last_metrics.clone());
        handover.nodes.insert(graph.nodes[node].spec.name.clone(), left);
        for output in graph.nodes[node].outputs.clone() {
            let (port, state) = (&graph.outputs[output], &mut self.runtime.outputs[output]);
            let last = state.last.take().filter(|_| port.command.is_none());
            handover.outputs.insert(port.name.clone(), (output, state.sent, last));
        }
    }

    /// Does `work`, in which a failure of the node would end a run that is starting. Here it only takes the node down.
    fn contain(&mut self, node: usize, now: Nanos, work: impl FnOnce(&mut Self)) {
        let was_over = self.runtime.ending.is_some();
        work(self);
        if let Some(Ending::Failed(cause)) = self.runtime.ending.take_if(|it| !was_over && *it != Ending::Finished) {
            self.runtime.log(node, Level::ERROR, &format_args!("stays down after the reload: {cause}"));
            self.failures.push(cause);
            self.crash(node, now);
        }
    }
}

/// The second step.
impl Engine {
    /// Takes up the new graph, of which `nodes` run here, and builds the new ones among them.
    pub fn rewire(&mut self, revision: &Revision, nodes: &[usize], mailbox: Mailboxes, now: Nanos) {
        let (graph, known) = (&revision.after, self.runtime.states.len());
        (self.graph, self.runtime.graph) = (graph.clone(), graph.topology.clone());
        self.environment = Arc::new(graph.environment_after(&self.environment));
        self.retuned = vec![None; graph.nodes.len()];
        self.runtime.lay_out(nodes, mailbox);
        let (here, earlier): (HashSet<_>, HashSet<_>) = (nodes.iter().collect(), self.nodes.drain(..).collect());
        for &node in earlier.iter().filter(|node| !here.contains(node)) {
            (self.runtime.states[node].status, self.instances[node]) = (Status::Down, None);
            self.runtime.states[node].parked.clear();
        }
        // A node that is removed stays, for its last figures.
        let is_listed = |node: &usize| here.contains(node) || earlier.contains(node) && graph.nodes[*node].is_removed;
        self.nodes = (0..graph.nodes.len()).filter(is_listed).collect();
        self.instances.resize_with(graph.nodes.len(), || None);
        (0..revision.before.edges.len()).for_each(|edge| self.settle_edge(revision, edge, now));
        for &node in nodes {
            self.runtime.states[node].outputs = graph.nodes[node].outputs.clone();
            if !earlier.contains(&node) {
                self.runtime.states[node].clock_offset = -(self.runtime.origin as i64);
            }
            if revision.fates[node].begins() {
                if node < known {
                    self.runtime.equip(node);
                }
                self.take_over(node, now);
            } else {
                self.open_edges(revision, node, now);
            }
        }
    }

    /// Closes an edge that is removed. No command of a node that is gone, or no longer wired, is left on any edge.
    fn settle_edge(&mut self, Revision { before, after, fates, .. }: &Revision, index: usize, now: Nanos) {
        let (edge, state) = (&after.edges[index], &mut self.runtime.edges[index]);
        let Some(queue) = &mut state.queue else { return };
        let (port, is_removed) = (&before.outputs[edge.output], edge.removed_from.is_some());
        let is_open = before.edges[index].removed_from.is_none();
        if is_removed && (is_open || fates[edge.node].ends()) {
            queue.manage(Request::Close);
            (state.is_reliable, state.stop) = (false, None);
            edge.deadline.iter().for_each(|_| self.runtime.timers.cancel(state.deadline_timer));
        }
        if !is_open || !is_removed && !fates[port.node].ends() || port.command.is_none() {
            return;
        }
        // The sender has taken its commands back too, but a full queue or a link may lose that.
        let counts = queue.counts();
        let is_unsure = is_removed || counts.queued > 0 || before.nodes[port.node].host != before.nodes[edge.node].host;
        if port.command == Some(StopRule::Hold) || counts.queued > 0 {
            queue.manage(Request::Discard);
            queue.manage(Request::Unlatch);
        }
        let has_heard = counts.delivered > 0 && matches!(fates[edge.node], Fate::Kept(_));
        if let Some(bytes) = port.withdrawal().filter(|_| is_unsure && has_heard) {
            queue.force(Header { seq: 0, time: now, lineage: Lineage { origin: now, ..Lineage::WITHDRAWAL } }, &bytes);
            self.runtime.ready.push_back(Work::Input(index));
        }
    }

    /// Puts the deadlines and the emergency stop in force on the new edges of a node that goes on.
    fn open_edges(&mut self, revision: &Revision, node: usize, now: Nanos) {
        let edges = revision.after.nodes[node].edges.clone();
        let mut new = edges.filter(|edge| revision.new_edges().contains(edge)).peekable();
        if new.peek().is_some() {
            self.guard_inputs(node, now);
        }
        for edge in new.filter(|_| self.runtime.states[node].status == Status::Running) {
            let timer = self.runtime.edges[edge].deadline_timer;
            revision.after.edges[edge]
                .deadline
                .iter()
                .for_each(|time| self.runtime.timers.set(timer, now + time, None));
        }
    }

    /// Builds a node. Its sequence numbers and its totals go on from those of any that had its name.
    fn take_over(&mut self, node: usize, now: Nanos) {
        let (graph, handover) = (self.graph.clone(), self.handover());
        let (name, state) = (&graph.nodes[node].spec.name, &mut self.runtime.states[node]);
        (state.status, state.is_retired, state.failure_score) = (Status::Waiting, false, 0);
        state.rng = Rng::new(self.environment.seed, &format!("{name}.reload {}", graph.reloads));
        let mut handover = lock(&handover);
        if let Some(left) = handover.nodes.remove(name) {
            (state.restarts, state.last_step, state.last_metrics) = left;
        }
        for output in graph.nodes[node].outputs.clone() {
            if let Some((earlier, sent, last)) = handover.outputs.remove(&graph.outputs[output].name) {
                let state = &mut self.runtime.outputs[output];
                (state.sent, state.last) = (sent, last.filter(|_| earlier == output));
            }
        }
        drop(handover);
        self.contain(node, now, |engine| engine.build(node));
        self.carry_on(node, &self.runtime.states[node].last_metrics.clone());
    }

    /// Gives each new edge the last value of its output, if that is latched. It comes straight after
    /// [`rewire`](Self::rewire), so that no newer value is overtaken.
    pub fn feed_latched(&mut self, revision: &Revision) {
        revision.new_edges().for_each(|edge| self.runtime.repeat_last(edge));
    }
}

/// The third step.
impl Engine {
    /// Changes the parameters and starts the new nodes, unless they are `held_down`. Returns why any node has failed.
    pub fn launch(
        &mut self,
        revision: &Revision,
        now: Nanos,
        held_down: impl Fn(usize) -> bool,
        mut before_each: impl FnMut(usize),
    ) -> Vec<String> {
        for node in self.nodes.clone() {
            before_each(node);
            match &revision.fates[node] {
                Fate::Kept(params) => {
                    for param in params {
                        self.contain(node, now, |engine| engine.take_param(node, param, now));
                    }
                }
                fate if !fate.begins() || self.runtime.states[node].status != Status::Waiting => {}
                _ if held_down(node) => self.crash(node, now),
                _ => {
                    self.runtime.relatch(node);
                    self.guard_inputs(node, now);
                    if self.has_started {
                        self.contain(node, now, |engine| engine.start_node(node, now));
                    }
                }
            }
        }
        std::mem::take(&mut self.failures)
    }
}
