//! What waits to be put, so that a peer holds up a thread of its own and not a node's.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use ethogram_core::link::wire::PIECE;
use ethogram_core::sync::lock;
use zenoh::shm::ZShmMut;

/// What may wait. A message that does not fit is lost, and its receiver counts it.
const CAPACITY: usize = 80 << 20;
/// What a job is reckoned to take besides its bytes.
const OVERHEAD: usize = 256;

/// Messages of one output, each behind its envelope.
pub(super) struct Job {
    pub output: usize,
    /// The number of the last.
    pub seq: u64,
    pub body: Body,
}

pub(super) enum Body {
    Plain(Vec<u8>),
    Shared(ZShmMut),
}

impl Job {
    fn cost(&self) -> usize {
        match &self.body {
            Body::Plain(bytes) => OVERHEAD + bytes.len(),
            Body::Shared(_) => OVERHEAD,
        }
    }
}

#[derive(Default)]
struct Waiting {
    jobs: VecDeque<Job>,
    closed: bool,
}

#[derive(Default)]
pub(super) struct Queue {
    waiting: Mutex<Waiting>,
    /// The cost of the jobs that wait, and of the one being done.
    held: AtomicUsize,
    changed: Condvar,
}

impl Queue {
    pub(super) fn is_idle(&self) -> bool {
        self.held.load(SeqCst) == 0
    }

    pub(super) fn push(&self, job: Job) {
        let mut waiting = lock(&self.waiting);
        if self.held.load(SeqCst) + job.cost() <= CAPACITY {
            let was_idle = self.held.fetch_add(job.cost(), SeqCst) == 0;
            waiting.jobs.push_back(job);
            drop(waiting);
            if was_idle {
                self.changed.notify_all();
            }
        }
    }

    /// Adds a small message to the last job if that is of its output, so that a backlog leaves in few puts.
    pub(super) fn append(&self, output: usize, seq: u64, message: &[u8]) {
        if let Some(Job { output: of, seq: last, body: Body::Plain(bytes) }) = lock(&self.waiting).jobs.back_mut()
            && *of == output
            && bytes.len() + message.len() <= PIECE
        {
            self.held.fetch_add(message.len(), SeqCst);
            bytes.extend_from_slice(message);
            *last = seq;
            return;
        }
        self.push(Job { output, seq, body: Body::Plain(message.to_vec()) });
    }

    /// Waits for the next job, and does it. Returns false once the queue is closed.
    pub(super) fn serve(&self, work: impl FnOnce(Job)) -> bool {
        let waiting =
            self.changed.wait_while(lock(&self.waiting), |waiting| waiting.jobs.is_empty() && !waiting.closed);
        let Some(job) = waiting.unwrap_or_else(PoisonError::into_inner).jobs.pop_front() else { return false };
        let cost = job.cost();
        work(job);
        let waiting = lock(&self.waiting);
        if self.held.fetch_sub(cost, SeqCst) == cost && waiting.closed {
            self.changed.notify_all();
        }
        true
    }

    /// Gives the jobs that wait so long to be done, and drops the rest.
    pub(super) fn close(&self, limit: Duration) {
        let mut waiting = lock(&self.waiting);
        waiting.closed = true;
        self.changed.notify_all();
        let waited = self.changed.wait_timeout_while(waiting, limit, |_| !self.is_idle());
        waited.unwrap_or_else(PoisonError::into_inner).0.jobs.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backlog_is_joined_only_as_far_as_its_order_and_a_piece_allow() {
        let queue = Queue::default();
        for (output, seq, length) in [(0, 0, 10), (0, 1, 20), (1, 0, 5), (0, 2, PIECE), (0, 3, 1)] {
            queue.append(output, seq, &vec![0; length]);
        }
        let mut jobs = Vec::new();
        while !queue.is_idle() {
            queue.serve(|job| jobs.push((job.output, job.seq, job.cost() - OVERHEAD)));
        }
        assert_eq!(jobs, [(0, 1, 30), (1, 0, 5), (0, 2, PIECE), (0, 3, 1)]);
    }
}
