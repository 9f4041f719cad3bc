//! Which nodes share a thread, and so which edges need a queue that two threads can use.

use std::sync::Arc;

use ethogram_core::engine::Engine;
use ethogram_core::graph::Plan;
use ethogram_core::message::AnyMailbox;
use ethogram_core::topology::Edge;
use indexmap::IndexMap;

#[derive(Default)]
pub(super) struct Placement {
    /// The nodes of each thread, by its name.
    pub threads: IndexMap<String, Vec<usize>>,
    /// Each node's thread, if it runs in this process.
    pub thread_of: Vec<Option<usize>>,
    /// For each edge that ends in this process, and starts on another thread or in another process.
    pub mailboxes: Vec<Option<Arc<dyn AnyMailbox>>>,
}

impl Placement {
    /// That of `graph`, in which each thread and each mailbox of this one keeps its place.
    pub(super) fn extended(&self, graph: &Plan, host: Option<usize>) -> Self {
        let mut threads: IndexMap<_, _> = self.threads.keys().map(|name| (name.clone(), Vec::new())).collect();
        let mut thread_of = vec![None; graph.nodes.len()];
        for (index, node) in graph.present().filter(|(_, node)| host.is_none_or(|host| host == node.host)) {
            let thread = threads.entry(node.thread_name());
            thread_of[index] = Some(thread.index());
            thread.or_default().push(index);
        }
        let mailbox = |(index, edge): (usize, &Edge)| {
            let (output, thread) = (&graph.outputs[edge.output], thread_of[edge.node]);
            let crosses = thread.is_some() && thread != thread_of[output.node] && edge.removed_from.is_none();
            self.mailboxes.get(index).cloned().flatten().or_else(|| crosses.then(|| edge.message.mailbox(edge.queue)))
        };
        Self { mailboxes: graph.edges.iter().enumerate().map(mailbox).collect(), threads, thread_of }
    }

    /// Tells an engine which of its edges come from another process.
    pub(super) fn mark_remote(&self, engine: &mut Engine) {
        let graph = engine.graph.clone();
        for edge in graph.open_edges() {
            engine.runtime.edges[edge].remote = self.thread_of[graph.outputs[graph.edges[edge].output].node].is_none();
        }
    }
}
