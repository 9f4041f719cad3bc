//! What takes real time in a live run: a node's slow work, and a node that is busy on purpose.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::mpsc;
use std::time::Duration;

use ethogram_core::message::Nanos;
use ethogram_core::runtime::{Executor, Job};

/// One thread for each node that has asked for slow work, so that its results come in the order asked.
#[derive(Default)]
pub(super) struct JobThreads {
    threads: HashMap<usize, mpsc::Sender<Job>>,
}

impl Executor for JobThreads {
    fn block(&mut self, time: Nanos) {
        std::thread::sleep(Duration::from_nanos(time));
    }

    fn submit(&mut self, node: usize, name: &str, job: Job) -> bool {
        if let Entry::Vacant(vacant) = self.threads.entry(node) {
            let (jobs, queue) = mpsc::channel::<Job>();
            let thread = std::thread::Builder::new().name(format!("{name} work"));
            let _ = thread.spawn(move || queue.iter().for_each(|job| job()));
            vacant.insert(jobs);
        }
        self.threads[&node].send(job).is_ok()
    }

    fn retire(&mut self, node: usize) {
        self.threads.remove(&node);
    }
}
