//! What one pass over a file finds, and the check that its parts fit together.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use indexmap::IndexMap;

use super::chunks::{Compressed, Extent};
use super::format::{FORMAT, GAPS, Gap, Manifest, On, Piece, RELOADS, Reload, STEPS, STEPS_TYPE, Step, Steps, Written};

/// No time in a recording is further than this from its start: 36 years.
pub(super) const MAX_TIME: i64 = 1 << 60;

/// What MCAP knows of a message. Tools that filter or reorder a file keep both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp {
    pub time: u64,
    pub sequence: u32,
}

#[derive(Default)]
pub(super) struct Topic {
    /// The name of its schema.
    pub message: String,
    pub schema: std::sync::Arc<[u8]>,
    pub messages: Vec<(Stamp, Extent)>,
}

#[derive(Default)]
pub(super) struct Index {
    /// The pass ends after so many bytes, once it has found a step.
    pub limit: Option<u64>,
    /// How many have been read, for another thread to see.
    pub progress: Arc<AtomicU64>,
    pub manifest: Option<String>,
    pub files: Vec<(String, Vec<u8>)>,
    /// Whether the file was closed, and not cut off.
    pub finished: bool,
    /// Why a piece ends where it does.
    pub ending: Option<String>,
    pub lost_steps: u64,
    pub reloads: Vec<Reload>,
    /// The hashes of those. Each piece repeats the earlier ones.
    known_reloads: HashSet<u64>,
    pub steps: Vec<Step>,
    /// One for each step.
    pub stamps: Vec<Stamp>,
    /// The channels that hold JSON.
    pub topics: IndexMap<String, Topic>,
    pub chunks: Vec<Compressed>,
    /// Some tools write 0 for every sequence number.
    is_numbered: bool,
    /// Held back, because the manifest may show that the format is newer.
    unreadable_step: Option<String>,
}

impl Index {
    /// Takes a copy of the manifest. The file has one in its metadata, and one with the channel of the steps.
    pub(super) fn manifest(&mut self, json: &str) -> Result<(), String> {
        match self.manifest.get_or_insert_with(|| json.to_owned()) {
            first if first != json => Err("it holds more than one recording, or its manifest is damaged".into()),
            _ => Ok(()),
        }
    }

    /// `topic` is a place in `topics`.
    pub(super) fn message(&mut self, topic: usize, stamp: Stamp, extent: Extent, json: &[u8]) -> Result<(), String> {
        let Some((name, topic)) = self.topics.get_index_mut(topic) else { return Ok(()) };
        let steps = || match topic.message.as_str() {
            STEPS_TYPE => serde_json::from_slice(json).map(|Steps { steps }| steps),
            _ => serde_json::from_slice(json).map(|step| vec![step]),
        };
        match name.as_str() {
            STEPS => match steps() {
                Ok(steps) => {
                    let later = |more: usize| Stamp { sequence: stamp.sequence.wrapping_add(more as u32), ..stamp };
                    self.is_numbered |= stamp.sequence != 0;
                    self.stamps.extend((0..steps.len()).map(later));
                    self.steps.extend(steps);
                }
                Err(error) => _ = self.unreadable_step.get_or_insert_with(|| error.to_string()),
            },
            GAPS => {
                let gap: Gap = serde_json::from_slice(json).map_err(|error| format!("a gap is damaged: {error}"))?;
                self.lost_steps = self.lost_steps.saturating_add(gap.lost_steps);
            }
            RELOADS if !self.known_reloads.insert(xxhash_rust::xxh3::xxh3_64(json)) => {}
            RELOADS => match serde_json::from_slice(json) {
                Ok(reload) => self.reloads.push(reload),
                Err(error) => _ = self.unreadable_step.get_or_insert_with(|| error.to_string()),
            },
            _ => topic.messages.push((stamp, extent)),
        }
        Ok(())
    }

    /// The first manifest. After this, every number in it and in the steps can be used as an index.
    /// `None` if the file has lost it, and is still like a recording.
    pub(super) fn check(&mut self) -> Result<Option<Manifest>, String> {
        let is_port = |topic: &String| !topic.starts_with('/') && topic.split('.').count() == 2;
        let text = match &self.manifest {
            Some(text) => text,
            None if !self.finished => return Err("it ends before its graph is named".into()),
            None if self.topics.contains_key(STEPS) || self.topics.keys().any(is_port) => return Ok(None),
            None => return Err("Ethogram did not record it".into()),
        };
        let damaged = |error| format!("its manifest is damaged: {error}");
        let json: serde_json::Value = serde_json::from_str(text).map_err(damaged)?;
        if !(1..=FORMAT).any(|format| json["format"] == format) {
            return Err(format!("it has format {}, and this program reads up to format {FORMAT}", json["format"]));
        }
        let manifest: Manifest = serde_json::from_value(json).map_err(damaged)?;
        self.reloads.sort_by_key(|reload| (reload.steps, reload.t));
        let manifests: Vec<_> = [&manifest].into_iter().chain(self.reloads.iter().map(|it| &it.manifest)).collect();
        if !manifests.iter().all(|manifest| is_whole(manifest)) {
            return Err("its manifest names a node or an output that it does not list".into());
        }
        let has_times = self.reloads.iter().all(|reload| (0..MAX_TIME).contains(&reload.t));
        if !has_times || !manifests.is_sorted_by(|before, after| extends(before, after)) {
            return Err("a reload is damaged".into());
        }
        let (last, whole_run) = (manifests[manifests.len() - 1], Piece::default());
        let piece = manifest.piece.as_ref().unwrap_or(&whole_run);
        if !(0..MAX_TIME).contains(&piece.t)
            || piece.shown.iter().any(|(node, _)| *node >= last.nodes.len())
            || piece.latched.iter().any(|written| written.output >= last.outputs.len())
        {
            return Err("its piece names something that the file does not hold".into());
        }
        for (at, (step, stamp)) in self.steps.iter_mut().zip(&mut self.stamps).enumerate() {
            stamp.sequence = if self.is_numbered { stamp.sequence.wrapping_sub(piece.steps as u32) } else { 0 };
            let number = if self.is_numbered { stamp.sequence.into() } else { at as u64 };
            step.reloads =
                self.reloads.partition_point(|reload| reload.steps.saturating_sub(piece.steps) <= number) as u32;
        }
        if let Some(error) = &self.unreadable_step {
            return Err(format!("a step is damaged: {error}"));
        }
        match self.steps.iter().position(|step| !fits(step, manifests[step.reloads as usize])) {
            Some(step) => Err(format!("step {step} names something that the file does not hold")),
            None => Ok(Some(manifest)),
        }
    }
}

fn is_whole(Manifest { nodes, outputs, edges, .. }: &Manifest) -> bool {
    outputs.iter().all(|output| output.node < nodes.len())
        && edges.iter().all(|edge| edge.node < nodes.len() && edge.output < outputs.len())
}

/// Whether each number of one manifest means the same in the next.
fn extends(before: &Manifest, after: &Manifest) -> bool {
    let owners = |it: &Manifest| Vec::from_iter(it.outputs.iter().map(|output| output.node));
    let ends = |it: &Manifest| Vec::from_iter(it.edges.iter().map(|edge| (edge.output, edge.node)));
    before.nodes.len() <= after.nodes.len()
        && owners(after).starts_with(&owners(before))
        && ends(after).starts_with(&ends(before))
}

fn fits(step: &Step, manifest: &Manifest) -> bool {
    let Some(node) = manifest.nodes.get(step.node) else { return false };
    let ends_here = |edge: usize| manifest.edges.get(edge).is_some_and(|edge| edge.node == step.node);
    let is_from =
        |written: &Written, node: usize| manifest.outputs.get(written.output).is_some_and(|it| it.node == node);
    let trigger = match &step.on {
        On::Input(input) => {
            ends_here(input.edge) && input.remote.iter().all(|remote| is_from(remote, manifest.source(input.edge)))
        }
        On::Stale(edge) | On::Lost { edge, .. } => ends_here(*edge),
        On::Timer(timer) => *timer < node.timers.len(),
        On::Feed(feed) => *feed < node.feeds.len(),
        _ => true,
    };
    trigger
        && (0..MAX_TIME).contains(&step.t)
        && step.restarts < u64::from(u32::MAX)
        && step.sent.iter().all(|sent| is_from(sent, step.node))
}
