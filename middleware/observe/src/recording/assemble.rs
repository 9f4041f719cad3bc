//! Puts a file's steps in order, and joins each to its messages. The file may have been filtered or reordered by an
//! MCAP tool, so neither goes by its place in the file: a step has a sequence number, and the time of its messages.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::chunks::Extent;
use super::format::{Manifest, On, Piece, STEPS, Step, Written};
use super::index::{Index, MAX_TIME, Stamp, Topic};
use super::reader::{Stored, seconds};

/// More names than this are counted, not listed.
const MAX_LISTED: usize = 8;

pub(super) struct Assembled {
    pub steps: Vec<Step>,
    /// By output, in the order of time.
    pub channels: Vec<Vec<Stored>>,
    /// What the file lacks, a sentence for each.
    pub missing: Vec<String>,
    /// Whether the steps go on to the end of the run.
    pub has_end: bool,
    /// The MCAP time of the run's start: for a live run, its date by its host's clock.
    pub began: u64,
}

/// An output's messages that no step has claimed yet.
struct Unclaimed {
    /// By stamp.
    messages: Vec<(Stamp, Extent)>,
    /// For the first of several with one stamp, how many of them have been claimed.
    claimed: HashMap<usize, usize>,
    /// Some tools write 0 for every sequence number.
    is_numbered: bool,
}

impl Unclaimed {
    fn new(mut messages: Vec<(Stamp, Extent)>) -> Self {
        messages.sort_by_key(|(stamp, _)| *stamp);
        Self { is_numbered: messages.iter().any(|(stamp, _)| stamp.sequence != 0), messages, claimed: HashMap::new() }
    }

    fn claim(&mut self, time: u64, seq: u64) -> Option<Extent> {
        let wanted = Stamp { time, sequence: if self.is_numbered { seq as u32 } else { 0 } };
        let first = self.messages.partition_point(|(stamp, _)| *stamp < wanted);
        let at = |at: usize| self.messages.get(at).filter(|(stamp, _)| *stamp == wanted).map(|(_, extent)| *extent);
        if at(first + 1).is_none() {
            return at(first);
        }
        let claimed = self.claimed.entry(first).or_default();
        at(first + std::mem::replace(claimed, *claimed + 1))
    }
}

/// `piece` is given if the file begins after the run did.
pub(super) fn assemble(index: &mut Index, manifest: &Manifest, piece: Option<&Piece>) -> Assembled {
    let start = |piece: &Piece| format!("the first {:.3} s of its run, so no node can be replayed", seconds(piece.t));
    let mut missing = Vec::from_iter(piece.map(start));
    let (mut steps, stamps) = in_sequence(std::mem::take(&mut index.steps), std::mem::take(&mut index.stamps));
    missing.extend(mark_gaps(&mut steps, &stamps, manifest.nodes.len(), piece.is_some()));
    let messages =
        |topics: &mut IndexMap<String, Topic>, name| topics.get_mut(name).map(|it| std::mem::take(&mut it.messages));
    let mut unclaimed: Vec<_> = manifest
        .outputs
        .iter()
        .map(|it| Unclaimed::new(messages(&mut index.topics, &it.name).unwrap_or_default()))
        .collect();
    let mut channels: Vec<Vec<Stored>> = manifest.outputs.iter().map(|_| Vec::new()).collect();
    let (mut next, mut lacking) = (vec![0; channels.len()], vec![0usize; channels.len()]);
    if let Some(&Piece { t, time, ref latched, .. }) = piece {
        for written in latched {
            let extent = unclaimed[written.output].claim(time, written.seq);
            channels[written.output].extend(extent.map(|extent| Stored {
                t,
                written: written.clone(),
                step: None,
                extent,
            }));
        }
    }
    for (at, (step, stamp)) in steps.iter().zip(&stamps).enumerate() {
        let remote = step.input().and_then(|input| input.remote.as_deref()).map(|written| (written, None));
        for (written, sender) in remote.into_iter().chain(step.sent.iter().map(|written| (written, Some(at)))) {
            // A message from another process is written once, with the first step that handles it.
            if written.index < next[written.output] {
                continue;
            }
            next[written.output] = written.index.saturating_add(1);
            match unclaimed[written.output].claim(stamp.time, written.seq) {
                Some(extent) => {
                    channels[written.output].push(Stored { t: step.t, written: written.clone(), step: sender, extent })
                }
                None => lacking[written.output] += 1,
            }
        }
    }
    let names = manifest.outputs.iter().zip(&lacking).filter(|(_, count)| **count > 0);
    let names: Vec<_> = names.map(|(output, count)| format!("{count} of `{}`", output.name)).collect();
    missing.extend((!names.is_empty()).then(|| format!("messages: {}", listed(&names))));
    let is_piece = index.ending.is_some();
    let has_end = steps.iter().any(|step| matches!(step.on, On::Stop) || matches!(step.on, On::Crash) && !is_piece);
    match steps.last() {
        None if index.finished && unclaimed.iter().any(|it| !it.messages.is_empty()) => {
            let first = unclaimed.iter().filter_map(|it| it.messages.first()).map(|(stamp, _)| stamp.time).min();
            // A simulation's times start at 0, and a live run's are dates.
            let origin = first.filter(|&first| first > MAX_TIME as u64).unwrap_or(0);
            channels = unclaimed.iter().enumerate().map(|(output, it)| without_steps(output, it, origin)).collect();
            missing.push(format!("its steps, the topic `{STEPS}`, so nothing can be replayed or explained"));
        }
        Some(last) if index.finished && !has_end && !is_piece => {
            missing.push(format!("the steps after {:.3} s", seconds(last.t)))
        }
        _ => {}
    }
    let began = steps.last().zip(stamps.last()).map_or(0, |(step, stamp)| stamp.time.saturating_sub(step.t as u64));
    Assembled { has_end: has_end || steps.is_empty(), steps, channels, missing, began }
}

fn listed(names: &[String]) -> String {
    let more = (names.len() > MAX_LISTED).then(|| format!("and {} more", names.len() - MAX_LISTED));
    names.iter().take(MAX_LISTED).cloned().chain(more).collect::<Vec<_>>().join(", ")
}

/// The steps in the order in which they were written, each once.
fn in_sequence(steps: Vec<Step>, stamps: Vec<Stamp>) -> (Vec<Step>, Vec<Stamp>) {
    if stamps.is_sorted_by(|a, b| a.sequence < b.sequence) || stamps.iter().all(|stamp| stamp.sequence == 0) {
        return (steps, stamps);
    }
    let mut both: Vec<_> = steps.into_iter().zip(stamps).collect();
    both.sort_by_key(|(_, stamp)| stamp.sequence);
    both.dedup_by_key(|(_, stamp)| stamp.sequence);
    both.into_iter().unzip()
}

/// Marks each node's first step after any that are missing, since those may have been its own. Says how many are.
fn mark_gaps(steps: &mut [Step], stamps: &[Stamp], nodes: usize, have_run: bool) -> Option<String> {
    let (mut gaps, mut gaps_seen, mut has_run) = (0, vec![0; nodes], vec![have_run; nodes]);
    let (mut expected, mut lacking, mut first) = (0, 0, None);
    for (step, stamp) in steps.iter_mut().zip(stamps) {
        let skipped = u64::from(stamp.sequence).saturating_sub(expected);
        // Where the numbers have been lost, a node that is under way with no start still shows that steps are missing.
        let lacks_start = !std::mem::replace(&mut has_run[step.node], true)
            && matches!(
                step.on,
                On::Input(_) | On::Timer(_) | On::Stale(_) | On::Lost { .. } | On::Feed(_) | On::Stop | On::Retire
            )
            && !step.after_gap;
        if skipped > 0 || lacks_start && first.is_none() {
            (gaps, lacking) = (gaps + 1, lacking + skipped);
            first.get_or_insert(step.t);
        }
        expected = u64::from(stamp.sequence) + 1;
        step.after_gap |= lacks_start || std::mem::replace(&mut gaps_seen[step.node], gaps) != gaps;
    }
    let count = if lacking > 0 { lacking.to_string() } else { "some".into() };
    first.map(|first| format!("{count} steps, the first of them before {:.3} s", seconds(first)))
}

fn without_steps(output: usize, channel: &Unclaimed, origin: u64) -> Vec<Stored> {
    let stored = |(index, (stamp, extent)): (usize, &(Stamp, Extent))| Stored {
        t: stamp.time.saturating_sub(origin).min(MAX_TIME as u64 - 1) as i64,
        written: Written { output, seq: stamp.sequence.into(), index, step_id: 0, exact: None, altered: false },
        step: None,
        extent: *extent,
    };
    channel.messages.iter().enumerate().map(stored).collect()
}
