//! Which nodes share a thread, and so which edges need a queue that two threads can use.

use std::sync::Arc;

use ethogram_core::graph::Plan;
use ethogram_core::message::AnyMailbox;
use ethogram_core::topology::Edge;
use indexmap::IndexMap;

pub(super) struct Placement {
    /// The nodes of each thread, by its name.
    pub threads: IndexMap<String, Vec<usize>>,
    /// Each node's thread, if it runs in this process.
    pub thread_of: Vec<Option<usize>>,
    /// For each edge that ends in this process, and starts on another thread or in another process.
    pub mailboxes: Vec<Option<Arc<dyn AnyMailbox>>>,
}

impl Placement {
    /// Hosts share no thread, as they would not if they were apart.
    pub(super) fn new(graph: &Plan, host: Option<usize>) -> Self {
        let mut threads = IndexMap::<_, Vec<_>>::new();
        let mut thread_of = vec![None; graph.nodes.len()];
        for (index, node) in
            graph.nodes.iter().enumerate().filter(|(_, node)| host.is_none_or(|host| host == node.host))
        {
            let thread = threads.entry(match &node.spec.thread {
                Some(thread) => format!("{}:{thread}", node.spec.host),
                None if node.declared.own_thread => format!("{}.", node.spec.name),
                None => node.spec.host.clone(),
            });
            thread_of[index] = Some(thread.index());
            thread.or_default().push(index);
        }
        let mailbox = |edge: &Edge| {
            let (output, thread) = (&graph.outputs[edge.output], thread_of[edge.node]);
            (thread.is_some() && thread != thread_of[output.node]).then(|| edge.message.mailbox(edge.queue))
        };
        Self { mailboxes: graph.edges.iter().map(mailbox).collect(), threads, thread_of }
    }
}
