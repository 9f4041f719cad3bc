//! A node's slow work: `compute` jobs, and the bound on how many may wait.
//!
//! The bound is judged by the node's own steps, and not by how far its thread has got, so a replay refuses the same jobs.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::mpsc;

use super::{Core, Ending, guarded};
use crate::message::Nanos;

/// The most jobs whose results a node has yet to get.
const MAX_WAITING: usize = 1024;
/// The same, once the oldest has waited for [`BEHIND`]: a burst is taken whole, but a backlog does not grow.
const MAX_WAITING_BEHIND: usize = 16;
const BEHIND: Nanos = 1_000_000_000;

pub(super) type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub(super) struct Jobs {
    /// When each job was asked for whose result has not been handled.
    pub waiting: VecDeque<Nanos>,
    pub dropped: u64,
    /// One thread for each node, so that results come in the order asked.
    pub worker: Option<mpsc::Sender<Job>>,
}

impl Core {
    /// Returns whether there was room for the job.
    pub(crate) fn compute(&mut self, feed: usize, work: Box<dyn FnOnce() -> Box<dyn Any + Send> + Send>) -> bool {
        let (now, address) = (self.step.now, self.address(feed));
        let jobs = &mut self.state_mut().jobs;
        let is_behind = jobs.waiting.front().is_some_and(|&oldest| now.saturating_sub(oldest) > BEHIND);
        if jobs.waiting.len() >= if is_behind { MAX_WAITING_BEHIND } else { MAX_WAITING } {
            jobs.dropped += 1;
            return false;
        }
        jobs.waiting.push_back(now);
        if !self.live {
            address.post_result(Ok(work()));
            return true;
        }
        let name = format!("{} work", self.graph.nodes[self.step.node].spec.name);
        let worker = self.state_mut().jobs.worker.get_or_insert_with(|| {
            let (jobs, queue) = mpsc::channel::<Job>();
            let _ = std::thread::Builder::new().name(name).spawn(move || queue.iter().for_each(|job| job()));
            jobs
        });
        let job = move || {
            if !address.is_closed() {
                address.post_result(guarded(work));
            }
        };
        if worker.send(Box::new(job)).is_err() {
            self.end(Ending::Failed("cannot start a thread for slow work".into()));
        }
        true
    }
}
