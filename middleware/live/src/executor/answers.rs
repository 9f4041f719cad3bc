//! A running graph's answers to the questions of tools.

use std::time::Duration;

use ethogram_core::engine::Engine;
use ethogram_core::files::{Diagnostic, Diagnostics, SETTING};
use ethogram_core::report::EdgeCounts;
use ethogram_core::runtime::Status;
use ethogram_observe::clock::now;
use serde_json::{Value, json};

use super::actors::{StepTimes, Thread};
use super::coordinator::Coordinator;
use crate::control::{Event, Reply, Request};

/// How long a thread gets to answer.
const TIMEOUT: Duration = Duration::from_secs(1);

impl Coordinator<'_> {
    pub(super) fn answer(&mut self, request: Request, reply: Reply) {
        if let Request::Prepare(prepare) = request {
            return self.prepare_reload(prepare, reply);
        }
        reply(self.try_answer(request).unwrap_or_else(|errors| {
            let causes: Vec<_> = errors.iter().map(cause).collect();
            json!({ "error": causes.join("; "), "help": errors.first().and_then(Diagnostic::advice) })
        }))
    }

    fn try_answer(&mut self, request: Request) -> Result<Value, Diagnostics> {
        let graph = self.graph.clone();
        match request {
            Request::Describe => Ok(ethogram_plot::describe(&self.loaded)),
            Request::Outline => Ok(self.outline.get_or_insert_with(|| ethogram_plot::outline(&self.loaded)).clone()),
            Request::Status => Ok(self.status(None)),
            Request::News { after } => {
                self.is_followed = true;
                Ok(self.status(Some(after.get(&self.run).copied().unwrap_or(-1.0))))
            }
            Request::Port { port } => Ok(json!({ "type": graph.outputs[graph.output_named(&port)?].message.name() })),
            Request::Params { node } => {
                let node = graph.node_named(&node)?;
                self.on_thread_of(node, move |engine| Ok(json!({ "params": engine.params(node) })))
            }
            Request::Set { setting } => {
                let node = graph.node_named(setting.split('.').next().unwrap_or_default().trim())?;
                if self.reloads.is_busy() {
                    return Err(Diagnostic::new("a reload is under way").help("try again when it is over").into());
                }
                // One that has waited for too long was checked against the value that now changes.
                self.abort_reload(None);
                let events = self.events.clone();
                let set = move |engine: &mut Engine| {
                    let (setting, files) = engine.retune(node, &setting, now())?;
                    // The thread may get to it only after the asker has given up.
                    let _ = events.send(Event::Tuned(setting));
                    Ok(read(&files))
                };
                self.on_thread_of(node, set)
            }
            Request::Tuned => Ok(self.tuned()),
            Request::Keep { forget } => self.keep_values(forget),
            Request::Watched => Ok(self.reloads.watched()),
            Request::Running => Ok(json!(self.running())),
            Request::Commit { id, accepts } => Ok(json!(self.commit_reload(id, accepts))),
            Request::Abort { id } => {
                self.abort_reload(Some(id));
                Ok(json!({}))
            }
            Request::Publish { port, message } => {
                let output = graph.output_named(&port)?;
                let message = graph.outputs[output].message.read_json(&message)?;
                let send = move |engine: &mut Engine| {
                    engine
                        .inject(output, message.bytes(), true, now())
                        .map(|()| json!({}))
                        .map_err(|cause| Diagnostic::new(cause).into())
                };
                self.on_thread_of(graph.outputs[output].node, send)
            }
            // These must not wait for this thread, so the network answers them itself.
            Request::Name | Request::Halt { .. } | Request::Stop | Request::Sample { .. } => Ok(Value::Null),
            Request::Prepare(_) => Ok(Value::Null),
        }
    }

    fn on_thread_of(
        &self,
        node: usize,
        question: impl FnOnce(&mut Engine) -> Result<Value, Diagnostics> + Send + 'static,
    ) -> Result<Value, Diagnostics> {
        let Some(worker) = self.worker_of(node) else {
            return Ok(json!({ "elsewhere": self.graph.nodes[node].spec.host }));
        };
        let busy = |_| {
            Diagnostic::new(format!(
                "`{}` holds that node's thread, so this has to wait",
                worker.current_node(&self.graph)
            ))
        };
        worker.ask(question).recv_timeout(TIMEOUT).map_err(busy)?
    }

    pub(super) fn seconds(&self) -> f64 {
        self.origin.map_or(0.0, |origin| (now() - origin) as f64 / 1e9)
    }

    /// With `after`, it has the log lines too, and only those and the changes that are later than that second.
    pub(super) fn status(&self, after: Option<f64>) -> Value {
        let (seconds, question) = (self.seconds(), move |thread: &mut Thread| thread_status(thread, after));
        let asked: Vec<_> =
            self.workers.iter().map(|worker| worker.hanging().is_none().then(|| worker.request(question))).collect();
        let (mut nodes, mut edges, mut changes) = (Vec::new(), Vec::new(), Vec::new());
        let own = self.lines.iter().filter(|line| after.is_some_and(|after| line.seconds > after));
        let mut lines: Vec<_> = own.map(|line| json!(line)).collect();
        for ((worker, answer), members) in self.workers.iter().zip(asked).zip(self.placement.threads.values()) {
            if let Some([more_nodes, more_edges, more_changes, more_lines]) =
                answer.and_then(|answer| answer.recv_timeout(TIMEOUT).ok())
            {
                nodes.extend(more_nodes);
                edges.extend(more_edges);
                changes.extend(more_changes);
                lines.extend(more_lines);
                continue;
            }
            let names = members.iter().map(|&node| &self.graph.nodes[node].spec.name);
            nodes.extend(names.map(|name| json!({ "name": name, "status": if name == worker.current_node(&self.graph) { "hung" } else { "held up" } })));
        }
        let garbage = self.network.as_ref().map_or(0, |network| network.garbage());
        let stop = self.emergency_stop.as_ref().map(|stop| stop.state()).unwrap_or_default();
        let mut status = json!({
            "format": 1, "name": self.name(), "host": self.live.host, "pid": std::process::id(), "seconds": seconds,
            "halted": stop.is_engaged(), "engagements": stop.engagements(), "causes": stop.causes(),
            "warnings": self.warnings, "garbage": garbage, "nodes": nodes, "edges": edges, "changes": changes,
            "reloads": self.graph.reloads,
        });
        if after.is_some() {
            let recording = self.observers.recording().and_then(|path| path.canonicalize().ok());
            (status["run"], status["lines"]) = (self.run.clone().into(), lines.into());
            let marks = self.reloads.marks.iter().filter(|mark| after.is_some_and(|after| mark.from > after));
            status["marks"] = marks.map(|mark| json!(mark)).collect();
            status["recording"] = recording.map(|path| path.display().to_string()).into();
        }
        status
    }
}

/// An error's message, after its file and line if it is about a file.
fn cause(error: &Diagnostic) -> String {
    match error.place().filter(|place| place.source().file().name() != SETTING) {
        Some(place) => format!("{}:{}: {}", place.source().file().name(), place.line(), error.message()),
        None => error.message().to_owned(),
    }
}

/// The answer to a setting that read these files. The asker may have another working directory.
fn read(files: &[String]) -> Value {
    let whole = |name: &String| std::fs::canonicalize(name).map_or(name.clone(), |path| path.display().to_string());
    if files.is_empty() { json!({}) } else { json!({ "files": files.iter().map(whole).collect::<Vec<_>>() }) }
}

/// A thread's nodes, edges, latest changes of behaviour and latest log lines.
fn thread_status(Thread { engine, step_times, .. }: &mut Thread, after: Option<f64>) -> [Vec<Value>; 4] {
    let (outcome, runtime) = (engine.snapshot(), &engine.runtime);
    let name = |node: usize| &runtime.graph.nodes[node].spec.name;
    let nodes = outcome.nodes.into_iter().filter(|node| !runtime.graph.nodes[node.node].is_removed).map(|node| {
        let state = &runtime.states[node.node];
        let status = match state.status {
            Status::Waiting => "waiting",
            Status::Running => "running",
            Status::Restarting => "restarting",
            Status::Down => "down",
        };
        let metrics: serde_json::Map<_, _> = node.metrics.into_iter().map(|(name, value)| (name, value.into())).collect();
        let StepTimes { count, total, longest } = step_times[node.node];
        json!({
            "name": name(node.node), "status": status, "shown": state.shown, "restarts": node.restarts, "metrics": metrics,
            "steps": count, "busy_seconds": total as f64 / 1e9, "longest_step_us": (count > 0).then_some(longest as f64 / 1e3),
        })
    });
    let edges =
        outcome.edges.into_iter().filter(|edge| runtime.graph.edges[edge.0].removed_from.is_none()).map(|edge| {
            let mut counts = json!(EdgeCounts::new(&runtime.graph, edge));
            counts["waited_seconds"] = (runtime.edges[edge.0].waited as f64 / 1e9).into();
            counts
        });
    let changes = runtime
        .recent
        .iter()
        .filter(|(seconds, ..)| after.is_none_or(|after| *seconds > after))
        .map(|(seconds, node, shown)| json!({ "seconds": seconds, "node": name(*node), "shown": shown }));
    let lines = runtime.recent_lines.iter().filter(|(seconds, ..)| after.is_some_and(|after| *seconds > after));
    let lines = lines.map(|(seconds, node, level, text)| {
        json!({ "seconds": seconds, "node": name(*node), "level": level.as_str().to_lowercase(), "text": text })
    });
    [nodes.collect(), edges.collect(), changes.collect(), lines.collect()]
}
