//! All that is known of one graph. Its time axis goes on through the graph's restarts.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ethogram_core::sync::lock;
use ethogram_middleware::Subscription;
use ethogram_middleware::program::RemoteOptions;
use serde_json::json;

use super::POLL;
use super::calls::Calls;
use super::history::{History, seconds};
use super::link::{Link, reloads};
use super::recording::OwnRecording;
use super::samples::Samples;
use super::watches::Watches;

/// The types whose outputs leave a trail.
const POSES: [&str; 3] = ["Poses", "PoseEstimate", "Odometry"];
/// When a poll takes so much longer than the one before it, the page is told that it may be behind.
const LATE: Duration = Duration::from_secs(2);

pub(in crate::dashboard) struct Session {
    /// Names the graph. A page that has another name loads itself again.
    pub(super) id: Mutex<String>,
    /// They name the robot, so that another is never taken in its place.
    pub(super) options: RemoteOptions,
    pub(super) heartbeat: Option<String>,
    pub(super) calls: Calls,
    /// When the time axis began.
    origin: Instant,
    /// With the subscription to the end of its run.
    link: Mutex<(Arc<Link>, Option<Subscription>)>,
    pub(super) history: Arc<Mutex<History>>,
    pub(super) samples: Mutex<Samples>,
    pub(super) watches: Watches,
    pub(super) recording: OwnRecording,
    last_beat: Mutex<Instant>,
    /// When the next poll's answer is overdue.
    pub(super) due: Mutex<Instant>,
}

fn new_id() -> String {
    format!("{:016x}", RandomState::new().hash_one(Instant::now()))
}

impl Session {
    pub(super) fn begin(link: Link, options: RemoteOptions, heartbeat: Option<String>) -> Arc<Self> {
        let (now, age) = (Instant::now(), link.first.processes().iter().map(seconds).fold(0.0, f64::max));
        let origin = Duration::try_from_secs_f64(age).ok().and_then(|age| now.checked_sub(age)).unwrap_or(now);
        let (link, (calls, history, samples, recording)) = (Arc::new(link), Default::default());
        let session = Self {
            id: new_id().into(),
            options,
            heartbeat,
            calls,
            origin,
            link: Mutex::new((link.clone(), None)),
            history,
            samples,
            watches: Watches::new(origin),
            recording,
            last_beat: now.into(),
            due: (now + LATE).into(),
        };
        session.attach(link);
        Arc::new(session)
    }

    /// Goes on with a new link to the same graph, or to what a reload has made of it.
    pub(super) fn resume(&self, link: Link) {
        let is_same = link.outline == self.link().outline;
        self.attach(Arc::new(link));
        if !is_same {
            *lock(&self.id) = new_id();
        }
        self.watches.release(true);
    }

    fn attach(&self, link: Arc<Link>) {
        let mut history = lock(&self.history);
        if !history.knows(&link.first) {
            let poses = link.outputs().filter(|(_, output)| POSES.iter().any(|name| output["type"] == *name));
            lock(&self.samples).begin_run(poses.filter_map(|(_, output)| output["name"].as_str()));
            history.polls.clear();
        }
        history.take(link.first.clone(), self.now());
        drop(history);
        let (history, origin) = (self.history.clone(), self.origin);
        let end = link.remote.on_end(move |news| lock(&history).take_process(&news, origin.elapsed().as_secs_f64()));
        let _earlier = std::mem::replace(&mut *lock(&self.link), (link, end.ok()));
    }

    pub(super) fn link(&self) -> Arc<Link> {
        lock(&self.link).0.clone()
    }

    pub(super) fn now(&self) -> f64 {
        self.origin.elapsed().as_secs_f64()
    }

    pub(super) fn is_connected(&self) -> bool {
        !lock(&self.history).polls.is_empty()
    }

    /// Whether a process has been reloaded since the link was opened.
    pub(super) fn is_reloaded(&self, link: &Link) -> bool {
        lock(&self.history).polls.back().is_some_and(|status| reloads(status) != link.reloads)
    }

    /// Returns whether the run is still the same, or `None` if no process answered.
    pub(super) fn poll(&self, link: &Link) -> Option<bool> {
        let (asked, after) = (Instant::now(), lock(&self.history).after());
        let answer = link.news(after).ok();
        *lock(&self.due) = Instant::now() + asked.elapsed() + POLL + LATE;
        let mut history = lock(&self.history);
        let is_same_run = answer.as_ref().map(|status| history.knows(status));
        history.take(answer.filter(|_| is_same_run == Some(true)).unwrap_or_default(), self.now());
        drop(history);
        if is_same_run == Some(true) {
            self.watches.release(false)
        } else {
            self.watches.hold()
        }
        is_same_run
    }

    /// Fetches the next pieces of the latest messages, and returns how long to wait before doing so again.
    pub(super) fn sample(&self) -> Duration {
        let (link, (ports, budget)) = (self.link(), lock(&self.samples).request());
        if ports.is_empty() || !self.is_connected() {
            return POLL / 2;
        }
        let (asked, began) = (self.now(), Instant::now());
        match (!link.is_old).then(|| link.remote.sample(ports.clone(), budget)) {
            Some(Ok(pieces)) => lock(&self.samples).take(pieces, asked, began.elapsed()),
            Some(Err(_)) => POLL,
            None => {
                ports.keys().for_each(|port| self.sample_by_subscription(&link, port));
                POLL / 2
            }
        }
    }

    fn sample_by_subscription(&self, link: &Link, port: &str) {
        let latest = self.watches.watch(port, Some(&link.remote)).ok().and_then(|it| lock(&it).latest.clone());
        let mut samples = lock(&self.samples);
        if let Some((at, message)) = latest.filter(|(at, _)| samples.latest_time(port).is_none_or(|last| *at > last)) {
            samples.keep(port, at, message.to_string());
        }
    }

    /// Feeds the heartbeat's inlet, as a page has shown that it is open.
    pub(super) fn beat(&self) {
        let Some(port) = self.heartbeat.as_ref().filter(|_| self.is_connected()) else { return };
        if lock(&self.last_beat).elapsed() >= POLL - POLL / 5 {
            *lock(&self.last_beat) = Instant::now();
            let _ = self.link().remote.publish(port, json!({}));
        }
    }
}
