//! All that is known of one graph. Its time axis goes on through the graph's restarts.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::RemoteOptions;
use ethogram_middleware::recording::Why;
use ethogram_middleware::{Status, Subscription};
use serde_json::{Map, Value, json};

use super::POLL;
use super::calls::Calls;
use super::history::{History, seconds};
use super::link::Link;
use super::recording::OwnRecording;
use super::samples::Samples;
use super::watches::Watches;
use crate::dashboard::released::{self, View};
use crate::dashboard::source::{Action, Message, Notice, Source};
use crate::dashboard::time::{Point, Timeline, Trail};

/// The types whose outputs leave a trail.
const POSES: [&str; 3] = ["Poses", "PoseEstimate", "Odometry"];
/// When a poll takes so much longer than the one before it, the page is told that it may be behind.
const LATE: Duration = Duration::from_secs(2);

pub(in crate::dashboard) struct Session {
    id: String,
    /// They name the robot, so that another is never taken in its place.
    pub(super) options: RemoteOptions,
    pub(super) heartbeat: Option<String>,
    pub(super) calls: Calls,
    /// When the time axis began.
    origin: Instant,
    /// With the subscription to the end of its run.
    link: Mutex<(Arc<Link>, Option<Subscription>)>,
    history: Arc<Mutex<History>>,
    samples: Mutex<Samples>,
    watches: Watches,
    recording: OwnRecording,
    last_beat: Mutex<Instant>,
    /// When the next poll's answer is overdue.
    due: Mutex<Instant>,
}

impl Session {
    pub(super) fn begin(link: Link, options: RemoteOptions, heartbeat: Option<String>) -> Arc<Self> {
        let (now, age) = (Instant::now(), link.first.processes().iter().map(seconds).fold(0.0, f64::max));
        let origin = Duration::try_from_secs_f64(age).ok().and_then(|age| now.checked_sub(age)).unwrap_or(now);
        let (link, (calls, history, samples, recording)) = (Arc::new(link), Default::default());
        let session = Self {
            id: format!("{:016x}", RandomState::new().hash_one(now)),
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

    /// Goes on with a new link to the same graph.
    pub(super) fn resume(&self, link: Link) {
        self.attach(Arc::new(link));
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

    fn is_connected(&self) -> bool {
        !lock(&self.history).polls.is_empty()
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
    fn beat(&self) {
        let Some(port) = self.heartbeat.as_ref().filter(|_| self.is_connected()) else { return };
        if lock(&self.last_beat).elapsed() >= POLL - POLL / 5 {
            *lock(&self.last_beat) = Instant::now();
            let _ = self.link().remote.publish(port, json!({}));
        }
    }

    /// The state of the stop, and the edges.
    fn polled(history: &History) -> Value {
        let none = Status::default();
        let (before, status) = (history.polls.front().unwrap_or(&none), history.polls.back().unwrap_or(&none));
        let edge = |edge: &Value| json!({ "from": edge["from"], "to": edge["to"], "dropped": edge["dropped"], "rate": edge["rate_hz"] });
        let causes = status.processes().iter().filter_map(|process| process["causes"].as_array());
        let causes: BTreeSet<_> = causes.flatten().filter_map(Value::as_str).collect();
        let edges: Value = status.edges_since(before).iter().map(edge).collect();
        json!({ "halted": status.is_halted(), "engagements": status.engagements(), "causes": causes, "edges": edges })
    }
}

impl Source for Session {
    fn id(&self) -> &str {
        &self.id
    }

    fn outline(&self) -> Value {
        let link = self.link();
        let mut outline = link.outline.clone();
        outline["svg"].take();
        (outline["source"], outline["live"]) = (self.id.clone().into(), true.into());
        outline["viewer"] = link.remote.is_viewer().into();
        outline
    }

    fn timeline(&self, read: &dyn Fn(&Timeline, f64) -> Value) -> Value {
        let history = lock(&self.history);
        read(&history.timeline, history.ended().unwrap_or(self.now()))
    }

    fn status(&self, at: Option<f64>) -> Value {
        self.beat();
        let (link, history) = (self.link(), lock(&self.history));
        let (mut status, end) = (Self::polled(&history), history.ended().unwrap_or(self.now()));
        let mut notices =
            history.notices(link.outline["hosts"].as_array().into_iter().flatten().filter_map(Value::as_str));
        if !history.polls.is_empty() && Instant::now() > *lock(&self.due) {
            notices.push(Notice {
                level: "warn",
                text: "The robot is late to answer, so this may be out of date.".into(),
                at: None,
            });
        }
        status["state"] = match history.ended() {
            Some(_) => "ended",
            None if history.polls.is_empty() => "silent",
            None => "running",
        }
        .into();
        (status["at"], status["end"]) = (at.unwrap_or(end).min(end).into(), end.into());
        (status["nodes"], status["notices"], status["calls"]) = (history.nodes(), json!(notices), self.calls.list());
        status
    }

    fn message(&self, port: &str, at: Option<f64>, known: u64) -> Result<Option<Message>, Diagnostic> {
        self.link().output(port)?;
        Ok(lock(&self.samples).message(port, at, known))
    }

    fn points(&self, port: &str, field: &str, span: [f64; 2]) -> Result<(Vec<Point>, bool), Diagnostic> {
        let link = self.link();
        link.output(port)?;
        let received = self.watches.watch(port, self.is_connected().then_some(&link.remote))?;
        Ok((lock(&received).points(field, span), false))
    }

    fn trail(&self, port: &str, edition: u64, after: f64) -> Result<Value, Diagnostic> {
        Ok(lock(&self.samples).trails.get(port).unwrap_or(&Trail::default()).since(edition, after))
    }

    fn why(&self, node: &str, behaviour: &str, at: f64) -> Result<Why, Diagnostic> {
        let history = lock(&self.history);
        let has_node = |status: &Value| status["nodes"].as_array().into_iter().flatten().any(|it| it["name"] == node);
        let process = history.processes.values().find(|it| has_node(&it.status) && it.began <= at + 1e-6);
        let earlier = || Diagnostic::new("this was in an earlier run").help("open that run's recording");
        let (status, began) = process.map(|process| (process.status.clone(), process.began)).ok_or_else(earlier)?;
        drop(history);
        let date = SystemTime::now() - Duration::try_from_secs_f64(self.now() - began).unwrap_or_default();
        let mut why = self.recording.why(&status, date, node, behaviour, at - began)?;
        for link in why.chain.iter_mut().chain(why.goals.iter_mut().flat_map(|goal| &mut goal.chain)) {
            link.seconds += began;
            let messages = link.message.iter_mut().chain(link.held.iter_mut().map(|held| &mut held.message));
            messages.for_each(|message| message.seconds += began);
        }
        Ok(why)
    }

    fn act(&self, action: Action) -> Result<Value, Diagnostic> {
        self.perform(action)
    }

    fn graph(&self) -> Value {
        let mut graph = self.link().outline.clone();
        graph.as_object_mut().map(|graph| graph.shift_remove("types"));
        graph
    }

    /// Its times count from the start of the present run.
    fn state(&self, view: &View) -> Result<Value, Diagnostic> {
        let link = self.link();
        if !self.is_connected() {
            return Err(Diagnostic::new(format!("`{}` does not answer", link.remote.name())));
        }
        self.beat();
        let latest = |port: &String| {
            let latest = lock(&*self.watches.watch(port, Some(&link.remote))?).latest.clone();
            Ok((port.clone(), latest.map(|(_, message)| released::without_blobs(message)).into()))
        };
        let messages = view.ports.iter().map(latest).collect::<Result<Map<_, _>, Diagnostic>>()?;
        let zero = lock(&self.history).processes.values().map(|process| process.began).fold(self.now(), f64::min);
        let span = || [self.now() - view.window, self.now()];
        let series =
            |(port, field): &(String, String)| Ok(released::series(self.points(port, field, span())?.0, span(), zero));
        let series = view.plots.iter().map(series).collect::<Result<Value, Diagnostic>>()?;
        let history = lock(&self.history);
        let mut state = Self::polled(&history);
        state["nodes"] = history.polls.back().into_iter().flat_map(Status::nodes).cloned().collect();
        (state["seconds"], state["tracks"]) =
            ((self.now() - zero).into(), released::tracks(&history.timeline, span(), zero));
        (state["messages"], state["series"]) = (messages.into(), series);
        Ok(state)
    }
}
