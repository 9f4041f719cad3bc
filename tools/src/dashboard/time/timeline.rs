//! A run's behaviours, marks and log lines.

use ethogram_core::report::Mark;
use ethogram_middleware::recording::Line;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::track::Track;
use super::{UNKNOWN, Window};

/// How many log lines the page gets from before a time, and from after it.
const LINES: [usize; 2] = [200, 100];

#[derive(Default)]
pub(in crate::dashboard) struct Timeline {
    /// By node.
    pub tracks: IndexMap<String, Track>,
    pub marks: Vec<Mark>,
    /// In the order of time.
    pub lines: Vec<Line>,
}

#[derive(Deserialize)]
pub(in crate::dashboard) struct LogFilter {
    at: Option<f64>,
    levels: Vec<String>,
    /// A part of the line or of its node's name, in any case.
    text: String,
}

impl Timeline {
    /// A node gets a track once it shows a behaviour.
    pub(in crate::dashboard) fn show(&mut self, node: &str, at: f64, name: &str) {
        match self.tracks.get_mut(node) {
            Some(track) => track.push(at, name),
            None if name.is_empty() || name == UNKNOWN => {}
            None => self.tracks.entry(node.to_owned()).or_default().push(at, name),
        }
    }

    /// Keeps each track within `changes`, and the marks and the lines each within `entries`.
    pub(in crate::dashboard) fn limit(&mut self, changes: usize, entries: usize) {
        self.tracks.values_mut().for_each(|track| track.limit(changes));
        self.marks.drain(..self.marks.len().saturating_sub(entries));
        self.lines.drain(..self.lines.len().saturating_sub(entries));
    }

    /// By node. It is null where that is not known.
    pub(in crate::dashboard) fn shown_at(&self, at: f64) -> Value {
        self.tracks.iter().map(|(node, track)| (node, json!(Some(track.at(at)).filter(|it| *it != UNKNOWN)))).collect()
    }

    /// Every track with all of its rows, and the marks. Events of one kind in one pixel are counted as one.
    pub(in crate::dashboard) fn within(&self, window: &Window, end: f64) -> Value {
        let track = |(node, track): (&String, &Track)| {
            let (unknown, rows): (Vec<_>, Vec<_>) = track.bars(window, end).into_iter().partition(|it| it.0 == UNKNOWN);
            json!({ "node": node, "rows": rows, "unknown": unknown.first().map_or(&[][..], |it| &it.1) })
        };
        let mut marks = IndexMap::<_, (&Mark, usize)>::new();
        for mark in self.marks.iter().filter(|mark| mark.from <= window.to && mark.to.unwrap_or(end) >= window.from) {
            let lasting = (mark.to != Some(mark.from)).then_some(&mark.text);
            marks.entry((mark.kind as u8, lasting, window.column(mark.from))).or_insert((mark, 0)).1 += 1;
        }
        let mark = |(Mark { kind, text, from, to }, count): (&Mark, usize)| json!({ "kind": kind, "text": text, "from": from, "to": to.unwrap_or(end).min(end), "count": count });
        let (tracks, marks): (Value, Value) =
            (self.tracks.iter().map(track).collect(), marks.into_values().map(mark).collect());
        json!({ "end": end, "tracks": tracks, "marks": marks })
    }

    /// The lines round a time, and how many more there are `before` and `after` them.
    pub(in crate::dashboard) fn log(&self, LogFilter { at, levels, text }: &LogFilter) -> Value {
        let text = text.to_lowercase();
        let has_text = |line: &Line| {
            text.is_empty() || [&line.text, &line.node].iter().any(|it| it.to_lowercase().contains(&text))
        };
        let lines: Vec<_> = self.lines.iter().filter(|line| levels.contains(&line.level) && has_text(line)).collect();
        let middle = lines.partition_point(|line| at.is_none_or(|at| line.seconds <= at));
        let (first, last) = (middle.saturating_sub(LINES[0]), lines.len().min(middle + LINES[1]));
        json!({ "lines": lines[first..last], "before": first, "after": lines.len() - last })
    }
}
