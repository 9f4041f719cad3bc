//! A node's slow work: `compute` jobs, and the bound on how many may wait.
//!
//! The bound is judged by the node's own steps, and not by how far its thread has got, so a replay refuses the same
//! jobs.

use std::any::Any;
use std::collections::VecDeque;

use super::{Ending, Runtime};
use crate::message::Nanos;
use crate::panic::guarded;

/// The most jobs whose results a node has yet to get.
const MAX_WAITING: usize = 1024;
/// The same, once the oldest has waited for [`BEHIND`]: a burst is taken whole, but a backlog does not grow.
const MAX_WAITING_BEHIND: usize = 16;
const BEHIND: Nanos = 1_000_000_000;

pub type Job = Box<dyn FnOnce() + Send>;

/// Does for an engine what takes real time, as the engine itself neither sleeps nor starts a thread.
pub trait Executor {
    /// Holds up the calling thread.
    fn block(&mut self, time: Nanos);
    /// Runs a node's job after its earlier ones, and apart from the calling thread. Returns whether it will.
    fn submit(&mut self, node: usize, name: &str, job: Job) -> bool;
    /// The node is down, so the jobs of its next instance must not wait for those of this one.
    fn retire(&mut self, node: usize);
}

#[derive(Default)]
pub(crate) struct Jobs {
    /// When each job was asked for whose result has not been handled.
    pub waiting: VecDeque<Nanos>,
    pub dropped: u64,
}

impl Runtime {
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
        let Some(executor) = &mut self.executor else {
            address.post_result(Ok(work()));
            return true;
        };
        let job = move || {
            if !address.is_closed() {
                address.post_result(guarded(work));
            }
        };
        if !executor.submit(self.step.node, &self.graph.nodes[self.step.node].spec.name, Box::new(job)) {
            self.end(Ending::Failed("cannot start a thread for slow work".into()));
        }
        true
    }
}
