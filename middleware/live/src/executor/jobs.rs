//! What takes real time in a live run: a node's slow work, and a node that is busy on purpose.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::mpsc;
use std::time::Duration;

use ethogram_core::message::Nanos;
use ethogram_core::runtime::{Executor, Job};

use super::realtime::Ordinary;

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
            // Slow work must not compete with a real-time thread that has asked for it.
            let ordinary = Ordinary::of_this_thread();
            let _ = thread.spawn(move || {
                ordinary.restore();
                queue.iter().for_each(|job| job());
            });
            vacant.insert(jobs);
        }
        self.threads[&node].send(job).is_ok()
    }

    fn retire(&mut self, node: usize) {
        self.threads.remove(&node);
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::topology::Scheduling;
    use rustix::thread::sched_getaffinity;

    use super::*;

    #[test]
    fn a_job_is_not_kept_to_the_core_of_its_node() {
        let (all, (done, cores)) = (sched_getaffinity(None).unwrap(), mpsc::channel());
        let core = (0..1024).find(|&core| all.is_set(core.into()));
        assert_eq!(super::super::realtime::schedule("loop", Scheduling { core, ..Scheduling::default() }), [""; 0]);
        JobThreads::default().submit(0, "node", Box::new(move || done.send(sched_getaffinity(None).unwrap()).unwrap()));
        assert_eq!((sched_getaffinity(None).unwrap().count(), cores.recv().unwrap()), (1, all));
    }
}
