//! A recording, or its beginning, with what has been worked out from it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_core::report::MarkKind;
use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::recording::Recording;
use ethogram_middleware::report::STOP_TRACK;
use serde_json::{Value, json};

use super::fields::Fields;
use crate::dashboard::source::Notice;
use crate::dashboard::time::{Timeline, Trail, UNKNOWN};

/// The most messages that are read for a trail.
const TRAIL_MESSAGES: usize = 40_000;

pub(super) struct Reading {
    pub recording: Recording,
    pub timeline: Timeline,
    pub end: f64,
    pub fields: Fields,
    /// For each node, when it went down and when it ran again.
    downs: Vec<Vec<(f64, bool)>>,
    number: u64,
    trails: Mutex<HashMap<String, Arc<Trail>>>,
}

impl Reading {
    /// `number` tells it from other readings of the file.
    pub(super) fn new(recording: Recording, number: u64) -> Self {
        let (found, end) = (recording.timeline(), recording.duration().as_secs_f64());
        let mut timeline = Timeline { marks: found.marks, lines: found.lines, ..Timeline::default() };
        // A node that an injected fault killed is marked once.
        let faults: Vec<_> = timeline.marks.iter().filter(|it| it.kind == MarkKind::Fault).map(|it| it.from).collect();
        timeline
            .marks
            .retain(|it| !(it.kind == MarkKind::Crash && it.text.ends_with("killed") && faults.contains(&it.from)));
        for [from, to] in recording.emergency_stops() {
            timeline.show(STOP_TRACK, from, "engaged");
            timeline.show(STOP_TRACK, to, "");
        }
        for (node, changes) in recording.manifest().nodes.iter().zip(found.tracks) {
            changes.into_iter().for_each(|(at, name)| timeline.show(&node.name, at, name.unwrap_or(UNKNOWN)));
        }
        let downs = found.downs;
        Self { recording, timeline, end, fields: Fields::default(), downs, number, trails: Mutex::default() }
    }

    /// Each node's status at a time.
    pub(super) fn nodes(&self, at: f64) -> Value {
        let manifest = self.recording.manifest();
        let then = &self.recording.manifest_at(at).nodes;
        let nodes = manifest.nodes.iter().zip(&self.downs).enumerate().map(|(index, (node, downs))| {
            let so_far = &downs[..downs.partition_point(|(time, _)| *time <= at)];
            let status = match so_far.last() {
                _ if index >= then.len() => "not added yet",
                _ if then[index].removed => "removed",
                _ if manifest.host.as_ref().is_some_and(|host| *host != node.host) => "not recorded",
                Some((_, true)) => "down",
                _ => "running",
            };
            json!({ "name": node.name, "status": status, "restarts": so_far.len() / 2 })
        });
        nodes.collect()
    }

    /// The cause of the stop that holds at a time. `why` notes it for any node that has heard of the stop.
    pub(super) fn stop_cause(&self, at: Duration) -> Option<String> {
        let cause = self.recording.manifest().nodes.iter().find_map(|node| {
            let link = self.recording.why(&node.name, at).ok()?.chain.into_iter().next()?;
            let note = |key: &str| link.notes.iter().rfind(|(own, _)| own == key).map(|(_, text)| text.as_str());
            let cause = match note("emergency stop") {
                Some(since) => since.split_once(" (").and_then(|(_, cause)| cause.strip_suffix(')')),
                None if link.trigger == "the emergency stop" => Some(note("cause")?),
                None => return None,
            };
            Some(cause.map(str::to_owned))
        });
        cause.flatten()
    }

    /// All in which the file is less than the whole run.
    pub(super) fn flaws(&self) -> Vec<Notice> {
        let (recording, mut flaws) = (&self.recording, Vec::new());
        let mut warn = |text: String, at| flaws.push(Notice { level: "warn", text, at });
        if let Some(ending) = recording.ending() {
            warn(format!("The recording ends here: {ending}."), Some(self.end));
        } else if recording.is_cut_off() {
            warn("The recording is cut off: it ends before the run did.".into(), Some(self.end));
        }
        let mut gaps = self.timeline.marks.iter().filter(|mark| mark.kind == MarkKind::Gap);
        if let lost @ 1.. = recording.lost_steps() {
            warn(format!("The recording has gaps: the recorder lost {lost} steps."), gaps.next().map(|gap| gap.from));
        }
        for what in recording.missing() {
            let first = gaps.clone().next().filter(|_| what.contains(" steps, "));
            let start = what.starts_with("the first ").then(|| recording.start().as_secs_f64());
            warn(format!("The recording lacks {what}."), first.map(|gap| gap.from).or(start));
        }
        if let Some(host) = &recording.manifest().host {
            let text =
                format!("This is the recording of the host `{host}`. Of the others it has only what they sent to it.");
            flaws.push(Notice { level: "info", text, at: None });
        }
        flaws
    }

    pub(super) fn trail(&self, port: &str) -> Result<Arc<Trail>, Diagnostic> {
        if let Some(trail) = lock(&self.trails).get(port) {
            return Ok(trail.clone());
        }
        let (messages, mut trail) = (self.recording.messages(port, ..)?, Trail::numbered(self.number));
        let stride = messages.len().div_ceil(TRAIL_MESSAGES).max(1);
        for sample in messages.step_by(stride) {
            sample.map(|sample| trail.add(sample.seconds, &sample.value))?;
        }
        Ok(lock(&self.trails).entry(port.to_owned()).or_insert(Arc::new(trail)).clone())
    }
}
