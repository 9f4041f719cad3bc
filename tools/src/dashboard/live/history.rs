//! Turns the polled status of each process into a timeline, and knows which processes answer.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use ethogram_core::report::{Mark, MarkKind};
use ethogram_middleware::Status;
use ethogram_middleware::recording::Line;
use ethogram_middleware::report::STOP_TRACK;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::dashboard::source::Notice;
use crate::dashboard::time::{Timeline, UNKNOWN};

/// How many polls a rate is taken over.
const RATE_POLLS: usize = 8;
/// The most changes of one track, and the most log lines and marks, that are kept.
const KEPT: [usize; 2] = [200_000, 10_000];
/// How many changes of behaviour a process remembers.
const REMEMBERED: usize = 128;

/// The most seconds by which two hosts differ on the time of one reload.
const SAME_RELOAD: f64 = 0.3;

#[derive(Default)]
pub(super) struct History {
    pub timeline: Timeline,
    /// By host. One that runs all hosts has the empty name.
    pub processes: BTreeMap<String, Process>,
    /// The latest, newest last. There are none while no process answers.
    pub polls: VecDeque<Status>,
    /// Each cause of the emergency stop, after the time of the poll that first had it.
    pub causes: Vec<(f64, String)>,
}

pub(super) struct Process {
    /// Its last status.
    pub status: Value,
    /// When its clock read zero.
    pub began: f64,
    heard: f64,
    is_silent: bool,
    /// For each node, the second of its last change and of its last log line that were taken in.
    taken: BTreeMap<(String, &'static str), f64>,
    /// The nodes that reloads have removed.
    removed: BTreeSet<String>,
}

fn items<'a>(value: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value[key].as_array().into_iter().flatten()
}

fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value[key].as_str().unwrap_or_default()
}

pub(super) fn seconds(value: &Value) -> f64 {
    value["seconds"].as_f64().unwrap_or_default()
}

/// Why the emergency stop is engaged.
pub(super) fn causes(status: &Status) -> BTreeSet<&str> {
    status.processes().iter().flat_map(|process| items(process, "causes")).filter_map(Value::as_str).collect()
}

fn who(host: &str) -> String {
    if host.is_empty() { "the robot".into() } else { format!("the host `{host}`") }
}

fn silence(host: &str) -> String {
    format!("{} did not answer", who(host))
}

impl Process {
    /// A service can get the same process number after a reboot, but is then younger.
    fn goes_on_as(&self, status: &Value) -> bool {
        let (then, is_older) = (&self.status, seconds(&self.status) <= seconds(status));
        then["pid"] == status["pid"] && if status["run"].is_string() { then["run"] == status["run"] } else { is_older }
    }

    pub(super) fn has_had(&self, node: &str) -> bool {
        self.removed.contains(node) || items(&self.status, "nodes").any(|it| it["name"] == node)
    }

    fn has_ended(&self) -> bool {
        self.status["ended"].is_string()
    }

    /// The entries of a list in a status that have not been taken in before.
    fn fresh<'a>(&mut self, status: &'a Value, key: &'static str) -> Vec<&'a Value> {
        let name = |entry: &Value| (text(entry, "node").to_owned(), key);
        let is_fresh = |entry: &&Value| self.taken.get(&name(entry)).is_none_or(|last| seconds(entry) > *last);
        let fresh: Vec<_> = items(status, key).filter(is_fresh).collect();
        self.taken.extend(fresh.iter().map(|entry| (name(entry), seconds(entry))));
        fresh
    }
}

impl History {
    /// What to ask for news after. A thread's answer may be a little later than its process's clock.
    pub(super) fn after(&self) -> BTreeMap<String, f64> {
        self.processes.values().map(|it| (text(&it.status, "run").to_owned(), seconds(&it.status) - 2.0)).collect()
    }

    /// Whether any process of a status is a known one.
    pub(super) fn knows(&self, status: &Status) -> bool {
        status.processes().iter().any(|now| self.processes.get(text(now, "host")).is_some_and(|it| it.goes_on_as(now)))
    }

    /// Takes a poll's answer, which came at the time `now`. It is empty if no process answered.
    pub(super) fn take(&mut self, status: Status, now: f64) {
        status.processes().iter().for_each(|process| self.take_process(process, now));
        for (host, process) in self.processes.iter_mut().filter(|(_, it)| !it.is_silent && !it.has_ended()) {
            if status.processes().iter().all(|answer| text(answer, "host") != host) {
                process.is_silent = true;
                items(&process.status, "nodes")
                    .for_each(|it| self.timeline.show(text(it, "name"), process.heard, UNKNOWN));
                self.timeline.marks.push(Mark {
                    kind: MarkKind::Gap,
                    text: silence(host),
                    from: process.heard,
                    to: None,
                });
            }
        }
        self.timeline.limit(KEPT[0], KEPT[1]);
        if status.processes().is_empty() {
            let heard = self.processes.values().map(|it| it.heard).fold(0.0, f64::max);
            self.timeline.show(STOP_TRACK, heard, if self.ended().is_some() { "" } else { UNKNOWN });
            return self.polls.clear();
        }
        self.timeline.show(STOP_TRACK, now, if status.is_halted() { "engaged" } else { "" });
        let before = self.polls.back().map(causes).unwrap_or_default();
        self.causes.extend(causes(&status).difference(&before).map(|cause| (now, (*cause).to_owned())));
        self.causes.drain(..self.causes.len().saturating_sub(KEPT[1]));
        self.polls.drain(..self.polls.len().saturating_sub(RATE_POLLS));
        self.polls.push_back(status);
    }

    /// Takes one process's status, or its last news.
    pub(super) fn take_process(&mut self, status: &Value, now: f64) {
        let (host, timeline) = (text(status, "host"), &mut self.timeline);
        let (known, began) = (self.processes.remove(host), (now - seconds(status)).max(0.0));
        let mut process = match known {
            Some(known) if known.goes_on_as(status) && known.has_ended() => {
                return drop(self.processes.insert(host.into(), known));
            }
            Some(known) if known.goes_on_as(status) => known,
            earlier => {
                if let Some(earlier) = earlier {
                    let at = began.max(earlier.heard);
                    end_silence(timeline, host, at);
                    let last = if earlier.has_ended() { "" } else { UNKNOWN };
                    for node in items(&earlier.status, "nodes").map(|node| text(node, "name")) {
                        timeline.show(node, earlier.heard, last);
                        timeline.show(node, at, "");
                    }
                    timeline.marks.push(Mark::restart(&who(host), at));
                }
                if items(status, "changes").count() >= REMEMBERED {
                    let to = Some(began + items(status, "changes").map(seconds).fold(f64::INFINITY, f64::min));
                    timeline.marks.push(Mark {
                        kind: MarkKind::Gap,
                        text: "the dashboard was not watching".into(),
                        from: began,
                        to,
                    });
                }
                Process {
                    status: Value::Null,
                    began,
                    heard: now,
                    is_silent: false,
                    taken: BTreeMap::new(),
                    removed: BTreeSet::new(),
                }
            }
        };
        // The nodes' clocks stand at zero while a process waits for other hosts.
        if seconds(&process.status) == 0.0 {
            process.began = began;
        }
        let at = |entry: &Value, process: &Process| process.began + seconds(entry);
        end_silence(timeline, host, at(status, &process));
        for change in process.fresh(status, "changes") {
            timeline.show(text(change, "node"), at(change, &process), text(change, "shown"));
        }
        for line in process.fresh(status, "lines").into_iter().filter_map(|line| Line::deserialize(line).ok()) {
            let line = Line { seconds: process.began + line.seconds, ..line };
            timeline.lines.insert(timeline.lines.partition_point(|other| other.seconds <= line.seconds), line);
        }
        for mark in items(status, "marks").filter_map(|mark| Mark::deserialize(mark).ok()) {
            let at = process.began + mark.from;
            // Each host tells of the same reload, and does so for a few polls.
            let is_same = |known: &Mark| known.text == mark.text && (known.from - at).abs() < SAME_RELOAD;
            if !timeline.marks.iter().any(is_same) {
                timeline.marks.push(Mark::event(mark.kind, mark.text, at));
            }
        }
        process.heard = at(status, &process);
        if status["reloads"] != process.status["reloads"] {
            let names = items(&process.status, "nodes").map(|node| text(node, "name"));
            process
                .removed
                .extend(names.filter(|name| items(status, "nodes").all(|it| it["name"] != *name)).map(Into::into));
        }
        let before: BTreeMap<_, _> = items(&process.status, "nodes").map(|node| (text(node, "name"), node)).collect();
        for node in items(status, "nodes") {
            let (name, then) = (text(node, "name"), before.get(text(node, "name")));
            // A behaviour that has been active for long is in no recent change, and a thread that hangs tells none.
            let shown = if status["ended"].is_string() { "" } else { node["shown"].as_str().unwrap_or(UNKNOWN) };
            timeline.show(name, process.heard, shown);
            if then
                .and_then(|then| then["restarts"].as_u64())
                .is_some_and(|then| node["restarts"].as_u64() > Some(then))
            {
                timeline.marks.push(Mark::restart(name, process.heard));
            }
            if node["status"] == "down" && then.is_some_and(|then| then["status"] != "down") {
                timeline.marks.push(Mark::event(MarkKind::Crash, format!("{name} went down"), process.heard));
            }
        }
        self.processes.insert(host.to_owned(), Process { status: status.clone(), is_silent: false, ..process });
    }

    /// When the run ended, if every process has said that it has.
    pub(super) fn ended(&self) -> Option<f64> {
        self.processes.values().try_fold(0.0, |end, process| process.has_ended().then(|| process.heard.max(end)))
    }

    /// The nodes of the processes that have been heard of.
    pub(super) fn nodes(&self) -> Value {
        let nodes = self.processes.values().flat_map(|process| {
            items(&process.status, "nodes").map(move |node| match (process.has_ended(), process.is_silent) {
                (true, _) => json!({ "name": node["name"], "status": "ended", "metrics": node["metrics"] }),
                (_, true) => json!({ "name": node["name"], "status": "unknown" }),
                _ => node.clone(),
            })
        });
        nodes.collect()
    }

    /// What has become of each of the graph's `hosts` that does not run.
    pub(super) fn notices<'a>(&self, hosts: impl Iterator<Item = &'a str>) -> Vec<Notice> {
        let of_process = |(host, process): (&String, &Process)| {
            let run = if host.is_empty() { "The run".into() } else { format!("The run of the host `{host}`") };
            let (level, text) = match text(&process.status, "ended") {
                "finished" => ("info", format!("{run} has come to its end.")),
                "stopped" => ("info", format!("{run} was ended in good order, as by Ctrl-C.")),
                "" if !process.is_silent => return None,
                "" => (
                    "error",
                    format!("T{} does not answer: it has crashed or is frozen, or the link is down.", &who(host)[1..]),
                ),
                _ => ("error", format!("{run} has failed: {}.", text(&process.status, "cause"))),
            };
            Some(Notice { level, text, at: Some(process.heard) })
        };
        let unheard: BTreeSet<_> =
            hosts.filter(|host| ["", host].iter().all(|it| !self.processes.contains_key(*it))).collect();
        let unheard = unheard.into_iter().map(|host| format!("The host `{host}` has not answered yet."));
        let notices = self.processes.iter().filter_map(of_process);
        notices.chain(unheard.map(|text| Notice { level: "error", text, at: None })).collect()
    }
}

fn end_silence(timeline: &mut Timeline, host: &str, at: f64) {
    let text = silence(host);
    timeline
        .marks
        .iter_mut()
        .filter(|mark| mark.to.is_none() && mark.text == text)
        .for_each(|it| it.to = Some(at.max(it.from)));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(run: &str, seconds: f64, shown: &str, more: Value) -> Value {
        let nodes = json!([{ "name": "mind", "status": "running", "shown": shown, "restarts": 0 }]);
        let mut status = json!({ "host": "pi", "pid": 1, "run": run, "seconds": seconds, "nodes": nodes });
        status.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
        status
    }

    #[test]
    fn a_silent_host_shows_no_behaviour_and_its_restart_is_marked_on_the_same_axis() {
        let mut history = History::default();
        history.take_process(&status("a", 5.0, "go", Value::Null), 5.0);
        assert!(history.notices(["pi"].into_iter()).is_empty());
        history.take(Status::default(), 8.0);
        assert_eq!([5.5, 7.0].map(|at| history.timeline.shown_at(at)["mind"].is_null()), [true; 2]);
        assert_eq!(history.notices(["pi"].into_iter())[0].level, "error");
        history.take_process(&status("b", 1.0, "rest", Value::Null), 21.0);
        let marks: Vec<_> = history.timeline.marks.iter().map(|it| (it.kind, it.from, it.to)).collect();
        assert_eq!(marks, [(MarkKind::Gap, 5.0, Some(20.0)), (MarkKind::Restart, 20.0, Some(20.0))]);
        assert_eq!(history.timeline.shown_at(21.0)["mind"], "rest");
    }

    #[test]
    fn a_run_that_says_that_it_has_ended_is_not_taken_for_a_crash() {
        let mut history = History::default();
        history.take_process(&status("a", 5.0, "go", Value::Null), 5.0);
        history.take_process(&status("a", 6.0, "go", json!({ "ended": "finished" })), 6.0);
        history.take(Status::default(), 9.0);
        assert_eq!((history.ended(), history.notices(["pi"].into_iter())[0].level), (Some(6.0), "info"));
        assert!(history.timeline.marks.is_empty() && history.timeline.shown_at(7.0)["mind"] == "");
    }
}
