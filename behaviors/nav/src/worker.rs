//! Pairs a node's scans with its odometry, and has them worked through off the node's thread.
//!
//! One job runs at a time, on all the scans that have waited. So the results depend only on the order of the node's
//! steps, and a replay gives them again. No handler waits for a job.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use ethogram_behaviors::messages::{Odometry, Scan};
use ethogram_core::sync::lock;
use ethogram_core::{Context, Feed, Metrics};

use crate::observation::{Observation, OdometryHistory, Pace, Unbroken};
use crate::plane::Frame;

/// So many scans wait at most. Beyond that the oldest is dropped.
const BACKLOG: usize = 256;

/// A scan, with the time when it was measured.
pub(crate) type Timed = (Duration, Observation);

/// Owns the state `S` that jobs work on.
pub(crate) struct Worker<S> {
    state: Arc<Mutex<S>>,
    unbroken: Unbroken,
    history: OdometryHistory,
    /// The last odometry, and when it was sent.
    odometry: Option<(Duration, Frame)>,
    pace: Pace,
    waiting: VecDeque<Timed>,
    is_busy: bool,
    used: u64,
    skipped: u64,
    dropped: u64,
    unusable: u64,
}

impl<S: Send + 'static> Worker<S> {
    pub(crate) fn new(state: S) -> Self {
        let (state, (unbroken, history, odometry, pace, waiting)) = (Arc::new(Mutex::new(state)), Default::default());
        Self {
            state,
            unbroken,
            history,
            odometry,
            pace,
            waiting,
            is_busy: false,
            used: 0,
            skipped: 0,
            dropped: 0,
            unusable: 0,
        }
    }

    /// Returns whether the reading is a pose.
    pub(crate) fn take_odometry(&mut self, odometry: &Odometry, ctx: &mut Context) -> bool {
        let (time, pose) = (ctx.sent_at(), self.unbroken.pose(odometry));
        let is_usable = self.history.add(time, pose);
        if is_usable {
            self.odometry = Some((time, pose));
        } else {
            self.unusable += 1;
            ctx.warn("odometry that is no pose is left out");
        }
        is_usable
    }

    pub(crate) fn take_scan(&mut self, scan: &Scan, ctx: &mut Context) {
        if self.history.at(scan.measured).is_some_and(|odometry| !self.pace.admits(scan.measured, odometry)) {
            self.skipped += 1;
            return;
        }
        match self.history.observe(scan) {
            Ok(observation) => self.waiting.push_back((scan.measured, observation)),
            Err(cause) => {
                self.unusable += 1;
                ctx.warn(format_args!("a scan is left out: {cause}"));
            }
        }
        if self.waiting.len() > BACKLOG {
            self.waiting.pop_front();
            self.dropped += 1;
            ctx.warn("a scan is dropped, as scans come faster than they are matched");
        }
    }

    /// Whether scans wait, and no job is running.
    pub(crate) fn is_ready(&self) -> bool {
        !self.is_busy && !self.waiting.is_empty()
    }

    /// Starts `work` on the scans that wait, unless a job is running. Its result goes to `feed`, whose handler must
    /// call [`job_ended`](Self::job_ended). Returns whether it has started.
    pub(crate) fn work<T: Send + 'static>(
        &mut self,
        ctx: &mut Context,
        feed: Feed<T>,
        work: impl FnOnce(&mut S, &[Timed]) -> T + Send + 'static,
    ) -> bool {
        let is_ready = self.is_ready();
        if is_ready {
            let (state, scans) = (self.state.clone(), Vec::from(std::mem::take(&mut self.waiting)));
            let count = scans.len() as u64;
            self.is_busy = ctx.try_compute(feed, move || work(&mut lock(&state), &scans));
            *if self.is_busy { &mut self.used } else { &mut self.dropped } += count;
        }
        is_ready && self.is_busy
    }

    pub(crate) fn job_ended(&mut self) {
        self.is_busy = false;
    }

    /// The time of the last odometry, and where the robot was then. It was at `pose` when the odometry was `odometry`.
    pub(crate) fn carried_on(&self, pose: &Frame, odometry: &Frame) -> Option<(Duration, Frame)> {
        self.odometry.map(|(time, latest)| (time, pose.then(&odometry.step_to(&latest))))
    }

    /// The state, and the scans that it has not had. It waits for a running job, so it is for the end of a run.
    pub(crate) fn remains(&self) -> (MutexGuard<'_, S>, impl Iterator<Item = &Timed>) {
        (lock(&self.state), self.waiting.iter())
    }

    pub(crate) fn report(&self, metrics: &mut Metrics) {
        metrics.count("scans_used", self.used);
        metrics.count("scans_skipped", self.skipped);
        metrics.count("scans_dropped", self.dropped);
        metrics.count("unusable", self.unusable);
    }
}
