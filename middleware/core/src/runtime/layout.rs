//! Makes the state of each node, output and edge of a graph, at the start and after a reload.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{EdgeState, Goals, NodeState, OutputState, Purpose, Route, Runtime, Status};
use crate::message::AnyMailbox;
use crate::random::Rng;

/// Gives the queue of each edge that another thread feeds.
pub type Mailboxes<'a> = &'a dyn Fn(usize) -> Option<Arc<dyn AnyMailbox>>;

impl Runtime {
    /// Adds what `graph` has and this lacks. `nodes` are those that run here.
    pub(crate) fn lay_out(&mut self, nodes: &[usize], mailbox: Mailboxes) {
        let graph = self.graph.clone();
        for (index, node) in graph.nodes.iter().enumerate().skip(self.states.len()) {
            let (name, wake_timer) = (&node.spec.name, self.timers.add(index, Purpose::Wake));
            self.states.push(NodeState {
                status: Status::Waiting,
                holds: 0,
                parked: VecDeque::new(),
                resuming: false,
                outputs: Default::default(),
                first_timer: 0,
                wake_timer,
                clock_offset: 0,
                rng: Rng::new(self.seed, name),
                last_step: Rng::new(self.seed ^ self.epoch, &format!("{name}.steps")).bits(),
                shown: String::new(),
                restarts: 0,
                failure_score: 0,
                last_metrics: Default::default(),
                carried: Vec::new(),
                generation: None,
                jobs: Default::default(),
                goals: None,
                halted: false,
                is_retired: false,
                lines_logged: 0,
                lines_left_out: 0,
            });
            self.equip(index);
        }
        self.edges.resize_with(graph.edges.len(), EdgeState::default);
        for index in nodes.iter().flat_map(|&node| graph.nodes[node].edges.clone()) {
            let (edge, state) = (&graph.edges[index], &mut self.edges[index]);
            if let Some(queue) = &mut state.queue {
                mailbox(index).into_iter().for_each(|mailbox| queue.move_into(mailbox));
                continue;
            }
            (state.queue, state.is_reliable) =
                (Some(edge.message.queue(edge.queue, mailbox(index))), edge.queue.is_reliable);
            if edge.deadline.is_some() {
                state.deadline_timer = self.timers.add(edge.node, Purpose::Deadline(index));
            }
        }
        self.outputs.extend(graph.outputs[self.outputs.len()..].iter().map(OutputState::new));
        let route = |&edge: &usize| {
            let local = || self.edges[edge].queue.is_some().then_some(Route::Local(edge));
            mailbox(edge).map(|mailbox| Route::Thread(edge, mailbox)).or_else(local)
        };
        for (state, port) in self.outputs.iter_mut().zip(&graph.outputs) {
            state.routes = port.edges.iter().filter_map(route).collect();
        }
    }

    /// Gives a node the timers, outputs and goals that it declares.
    pub(crate) fn equip(&mut self, node: usize) {
        let (planned, state) = (&self.graph.nodes[node], &mut self.states[node]);
        (state.outputs, state.goals) = (planned.outputs.clone(), Goals::of(planned));
        state.first_timer = self.timers.slots.len();
        (0..planned.declared.timers.len()).for_each(|timer| _ = self.timers.add(node, Purpose::Own(timer)));
    }
}
