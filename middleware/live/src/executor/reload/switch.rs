//! Takes every thread, the emergency stop, the guardian and the network over to a new graph. No thread waits for
//! another, so the nodes that are kept go on all the while.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use ethogram_core::link::Edition;
use ethogram_core::reload::Revision;
use ethogram_observe::clock::now;

use super::check::Standby;
use crate::control::Event;
use crate::executor::coordinator::Coordinator;
use crate::executor::worker::Worker;

/// How long the threads get for each step. One that takes longer still takes the steps in their order.
const STEP: Duration = Duration::from_secs(8);
/// How long new nodes wait for the other hosts to subscribe to them.
const HANDSHAKE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(1);

impl Coordinator<'_> {
    /// Returns a sentence for each node that has not started.
    pub(super) fn switch(
        &mut self,
        revision: &Arc<Revision>,
        guardian: Option<Standby>,
        edition: Edition,
        hosts: Vec<String>,
    ) -> Vec<String> {
        let placement = Arc::new(self.placement.extended(&revision.after, self.host));
        let mut failures = Vec::from_iter(self.add_threads(placement.threads.keys().skip(self.workers.len())).err());
        self.wait_for(self.workers.iter().map(|worker| worker.retire(revision)).collect());
        (self.graph, self.placement) = (revision.after.clone(), placement);
        self.observers.reload(revision, now());
        self.lay_out_stop();
        let rewire = |(thread, worker): (usize, &Worker)| worker.rewire(revision, &self.placement, thread);
        self.wait_for(self.workers.iter().enumerate().map(rewire).collect());
        if let Some(network) = &self.network {
            network.reload(revision, &self.placement.mailboxes, edition, hosts.clone());
            let deadline = Instant::now() + HANDSHAKE;
            while !network.is_switched(&hosts) && Instant::now() < deadline {
                std::thread::sleep(POLL);
            }
        }
        self.attach_outlets(|node| revision.fates[node].begins());
        let launched = self.wait_for(self.workers.iter().map(|worker| worker.launch(revision)).collect());
        for (worker, failed) in self.workers.iter().zip(launched) {
            let held_up = || {
                vec![format!(
                    "`{}` holds up its thread, where the reload has to wait",
                    worker.current_node(&self.graph)
                )]
            };
            failures.extend(failed.unwrap_or_else(held_up));
        }
        if let Some(mut standby) = guardian {
            std::mem::swap(&mut standby.0, &mut self.guardian);
        }
        failures
    }

    /// They have no nodes until they are rewired.
    fn add_threads<'a>(&mut self, names: impl Iterator<Item = &'a String>) -> Result<(), String> {
        let known = self.workers.len();
        for name in names {
            let worker = Worker::spawn(name, Vec::new(), &self.placement, &self.graph, &self.environment, &self.events);
            self.workers.push(worker.map_err(|error| error.message().to_owned()).inspect_err(|cause| {
                let _ = self.events.send(Event::Failed(cause.clone()));
            })?);
        }
        let deadline = Instant::now() + STEP;
        while self.workers.iter().any(|worker| !worker.is_built()) && Instant::now() < deadline {
            std::thread::sleep(POLL);
        }
        for worker in &self.workers[known..] {
            self.attach_thread(worker);
            self.origin.iter().for_each(|&origin| _ = worker.start(origin, self.end));
        }
        Ok(())
    }

    /// Each thread's answer, if it comes in time. systemd hears meanwhile that the process is alive.
    fn wait_for<T>(&self, asked: Vec<mpsc::Receiver<T>>) -> Vec<Option<T>> {
        let deadline = Instant::now() + STEP;
        let wait = |answer: mpsc::Receiver<T>| loop {
            match answer.recv_timeout(Duration::from_millis(250)) {
                Err(mpsc::RecvTimeoutError::Timeout) if Instant::now() < deadline => self.notify("WATCHDOG=1"),
                answer => return answer.ok(),
            }
        };
        asked.into_iter().map(wait).collect()
    }
}
