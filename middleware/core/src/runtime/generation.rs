//! What a restart does around a node.

use std::sync::atomic::Ordering::SeqCst;

use super::{Runtime, Work};
use crate::message::Request;

impl Runtime {
    /// Ends all that a node has begun: its timers, its senders, its jobs, and its demand for the emergency stop.
    pub(crate) fn end_generation(&mut self, node: usize) {
        let state = &mut self.states[node];
        if let Some(generation) = state.generation.take() {
            generation.over.store(true, SeqCst);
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
            let Some(queue) = &mut self.edges[edge].queue else { continue };
            if queue.counts().queued < queue.manage(Request::Relatch).queued {
                self.ready.push_back(Work::Input(edge));
            }
        }
    }
}
