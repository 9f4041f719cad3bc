//! What a recording has to show along its time, besides its messages.

use std::time::{Duration, SystemTime};

use ethogram_core::report::{Mark, MarkKind};
use serde::{Deserialize, Serialize};

use super::format::On;
use super::reader::{Recording, seconds};

/// A line of a node's log.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    /// Since the start of the run.
    pub seconds: f64,
    /// Empty for a line of the process itself.
    pub node: String,
    /// `info`, `warn` or `error`.
    pub level: String,
    /// The line itself.
    pub text: String,
}

/// The behaviours, marks and log lines of a whole recording.
#[derive(Default)]
pub struct Timeline<'a> {
    /// For each node, when it changed to which behaviour. `None` from a gap on, until the node shows one again.
    pub tracks: Vec<Vec<(f64, Option<&'a str>)>>,
    /// For each node, when it went down (`true`) and when it ran again.
    pub downs: Vec<Vec<(f64, bool)>>,
    /// In the order of their starts.
    pub marks: Vec<Mark>,
    /// In the order of time.
    pub lines: Vec<Line>,
}

impl Recording {
    /// Goes once through the steps.
    #[doc(hidden)]
    pub fn timeline(&self) -> Timeline<'_> {
        let count = self.manifest.nodes.len();
        let mut timeline =
            Timeline { tracks: vec![Vec::new(); count], downs: vec![Vec::new(); count], ..Timeline::default() };
        let Timeline { tracks, downs, marks, lines } = &mut timeline;
        let (mut last, mut gaps, mut end) = (vec![0.0; count], Vec::new(), 0.0);
        if let Some(piece) = self.later_piece() {
            last.fill(seconds(piece.t));
            piece.shown.iter().for_each(|(node, name)| tracks[*node].push((seconds(piece.t), Some(name))));
        }
        for step in &self.steps {
            let (at, node, track) = (seconds(step.t), &self.manifest.nodes[step.node].name, &mut tracks[step.node]);
            let before = std::mem::replace(&mut last[step.node], at);
            end = at.max(end);
            if step.after_gap {
                gaps.push((before, at));
                track.extend(track.last().is_some_and(|(_, name)| name.is_some()).then_some((before, None)));
            }
            if let Some(name) = step.shows().filter(|name| track.last().map_or(Some(""), |it| it.1) != Some(name)) {
                track.push((at.max(track.last().map_or(0.0, |it| it.0)), Some(name)));
            }
            let line = |level: &str, text| Line { seconds: at, node: node.clone(), level: level.into(), text };
            lines.extend(step.lines.iter().map(|(level, text)| line(level, text.clone())));
            lines.extend(step.panic.iter().map(|cause| line("error", format!("failed: {cause}"))));
            let is_down = downs[step.node].last().is_some_and(|(_, is_down)| *is_down);
            match (&step.on, &step.panic) {
                (_, Some(cause)) => marks.push(Mark::event(MarkKind::Crash, format!("{node} failed: {cause}"), at)),
                (On::Crash, _) if !is_down => {
                    marks.push(Mark::event(MarkKind::Crash, format!("{node} was killed"), at))
                }
                (On::Set(setting), _) => marks.push(Mark::event(MarkKind::Setting, setting.clone(), at)),
                _ => {}
            }
            if matches!(step.on, On::Start) && step.restarts > 0 && !step.by_reload {
                marks.push(Mark::restart(node, at));
            }
            let goes_down = step.panic.is_some() || matches!(step.on, On::Crash);
            if goes_down != is_down && (goes_down || matches!(step.on, On::Start)) {
                downs[step.node].push((at, goes_down));
            }
        }
        marks.extend(self.reloads());
        marks.extend(self.manifest.faults.iter().filter(|fault| fault.from <= end).cloned());
        let gap = |(from, to)| Mark { kind: MarkKind::Gap, text: "steps are missing".into(), from, to: Some(to) };
        marks.extend(narrowed(gaps).into_iter().map(gap));
        marks.sort_by(|a, b| a.from.total_cmp(&b.from));
        lines.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        timeline
    }

    /// The date at which a live run began, by its host's clock. A simulation's is the start of 1970.
    #[doc(hidden)]
    pub fn began(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_nanos(self.began)
    }
}

/// Each node's steps say only that some are missing between two of them. Where those spans overlap, the gap lies in
/// the part that they share.
fn narrowed(mut spans: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    spans.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut gaps: Vec<(f64, f64)> = Vec::new();
    for (from, to) in spans {
        match gaps.last_mut() {
            Some(last) if from < last.1 => last.0 = last.0.max(from),
            _ => gaps.push((from, to)),
        }
    }
    gaps
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_node_that_seldom_steps_does_not_widen_a_gap() {
        let spans = vec![(0.0, 60.0), (9.9, 12.1), (9.5, 12.5), (30.0, 31.0)];
        assert_eq!(super::narrowed(spans), [(9.9, 12.1), (30.0, 31.0)]);
    }
}
