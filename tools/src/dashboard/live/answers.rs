//! What the routes get of a running graph.

use std::time::{Duration, Instant, SystemTime};

use ethogram_core::sync::lock;
use ethogram_middleware::Status;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::recording::Why;
use serde_json::{Map, Value, json};

use super::history::History;
use super::session::Session;
use crate::dashboard::released::{self, View};
use crate::dashboard::source::{Action, Message, Notice, Source};
use crate::dashboard::time::{Point, Timeline, Trail};

/// The state of the stop, and the edges.
fn polled(history: &History) -> Value {
    let none = Status::default();
    let (before, status) = (history.polls.front().unwrap_or(&none), history.polls.back().unwrap_or(&none));
    let edge = |edge: &Value| json!({ "from": edge["from"], "to": edge["to"], "dropped": edge["dropped"], "rate": edge["rate_hz"] });
    let edges: Value = status.edges_since(before).iter().map(edge).collect();
    json!({ "halted": status.is_halted(), "engagements": status.engagements(), "causes": super::history::causes(status), "edges": edges })
}

impl Source for Session {
    fn id(&self) -> String {
        lock(&self.id).clone()
    }

    fn outline(&self) -> Value {
        let link = self.link();
        let mut outline = link.outline.clone();
        outline["svg"].take();
        (outline["source"], outline["live"]) = (self.id().into(), true.into());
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
        let (mut status, end) = (polled(&history), history.ended().unwrap_or(self.now()));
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
        let process = history.processes.values().find(|it| it.has_had(node) && it.began <= at + 1e-6);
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

    fn stop_causes(&self, [from, to]: [f64; 2]) -> Vec<String> {
        let history = lock(&self.history);
        history.causes.iter().filter(|(at, _)| (from..=to).contains(at)).map(|(_, cause)| cause.clone()).collect()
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
        let mut state = polled(&history);
        state["nodes"] = history.polls.back().into_iter().flat_map(Status::nodes).cloned().collect();
        (state["seconds"], state["tracks"]) =
            ((self.now() - zero).into(), released::tracks(&history.timeline, span(), zero));
        (state["messages"], state["series"]) = (messages.into(), series);
        Ok(state)
    }
}
