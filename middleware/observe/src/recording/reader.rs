//! An open recording. Its steps are in memory, and its messages stay in the file until they are asked for.

use std::collections::HashMap;
use std::ops::{Bound, RangeBounds};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::message::nanos;
use ethogram_core::{Graph, Loader, Registry};
use serde::Serialize;
use serde_json::Value;

use super::assemble::{Assembled, assemble};
use super::chunks::{Contents, Extent};
use super::format::{Input, Manifest, On, Reload, Step, Written};
use super::index::Index;
use super::pieces;

/// A recording, open for reading. Times count from the start of the run.
pub struct Recording {
    pub(super) path: String,
    /// Its file, or its pieces.
    pub(super) paths: Vec<PathBuf>,
    contents: Contents,
    /// That of the last reload, which lists all that the graph has ever had.
    pub(super) manifest: Manifest,
    pub(super) first_manifest: Manifest,
    pub(super) reloads: Vec<Reload>,
    pub(super) files: Vec<(String, Vec<u8>)>,
    /// By topic.
    schemas: Vec<(String, std::sync::Arc<[u8]>)>,
    /// In the order in which they were written, in which threads take turns.
    pub(super) steps: Vec<Step>,
    /// By node: its steps.
    pub(super) lives: Vec<Vec<usize>>,
    /// By output, in the order of time.
    pub(super) channels: Vec<Vec<Stored>>,
    /// By output and number, the messages of a node that a reload has moved to or from this host. Each host counts
    /// its own.
    moved: HashMap<(usize, u64), usize>,
    /// The date of a live run's start by its host's clock, in nanoseconds since 1970.
    pub(super) began: u64,
    finished: bool,
    pub(super) ending: Option<String>,
    lost_steps: u64,
    missing: Vec<String>,
}

pub(super) struct Stored {
    pub t: i64,
    pub written: Written,
    /// The step that sent it, unless another process did.
    pub step: Option<usize>,
    pub extent: Extent,
}

/// A recorded message.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// Its output, as `NODE.PORT`.
    pub port: String,
    /// How many the output had sent before it.
    pub seq: u64,
    /// When it was sent, or when it was handled if it came from another process.
    pub seconds: f64,
    /// The message.
    pub value: Value,
}

pub(super) fn seconds(t: i64) -> f64 {
    t as f64 / 1e9
}

impl Recording {
    /// Reads a file once through. One that was cut off or filtered opens with what it has: see
    /// [`missing`](Self::missing).
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::open_part(path, None, Arc::default())
    }

    /// As [`open`](Self::open). With a `limit` it reads only about so many bytes, counted without compression, as if
    /// the file were cut off there. `progress` counts the bytes of the file that it has read.
    #[doc(hidden)]
    pub fn open_part(path: impl AsRef<Path>, limit: Option<u64>, progress: Arc<AtomicU64>) -> Result<Self, Diagnostic> {
        Self::read(&[path.as_ref()], limit, progress)
    }

    /// Opens pieces of one run as one recording, in any order: those that a [`Rotation`](super::Rotation) made, or the
    /// files of a [`BlackBox`](super::BlackBox). With all from the first on, it replays.
    pub fn open_pieces(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Diagnostic> {
        let paths: Vec<_> = paths.into_iter().collect();
        Self::read(&Vec::from_iter(paths.iter().map(AsRef::as_ref)), None, Arc::default())
    }

    fn read(paths: &[&Path], limit: Option<u64>, progress: Arc<AtomicU64>) -> Result<Self, Diagnostic> {
        let mut index = Index::default();
        (index.limit, index.progress) = (limit, progress);
        let (name, opened) = pieces::scan(paths, &mut index)?;
        let manifest = index.check().map_err(|cause| pieces::refusal(&name, &cause))?;
        let lacks_manifest = manifest.is_none();
        let first_manifest = manifest.unwrap_or_else(|| {
            index.reloads.clear();
            index.steps.clear();
            index.stamps.clear();
            Manifest::of_topics(&name, index.topics.iter().map(|(name, topic)| (name.as_str(), topic.message.as_str())))
        });
        let manifest = index.reloads.last().map_or(&first_manifest, |reload| &reload.manifest).clone();
        let piece = first_manifest.piece.as_ref().filter(|piece| piece.steps > 0);
        let Assembled { steps, channels, mut missing, has_end, began } = assemble(&mut index, &manifest, piece);
        let Index { files, finished, ending, lost_steps, chunks, topics, reloads, .. } = index;
        let schemas = topics.into_iter().map(|(name, topic)| (name, topic.schema)).collect();
        if lacks_manifest {
            missing = vec!["its manifest, the metadata `ethogram`, so only its messages can be read".into()];
        } else if finished && files.iter().all(|(name, _)| *name != manifest.graph) {
            missing.push(format!("its attachments, so the graph is read from `{}` as that is now", manifest.graph));
        }
        let mut lives = vec![Vec::new(); manifest.nodes.len()];
        steps.iter().enumerate().for_each(|(at, step)| lives[step.node].push(at));
        let is_mixed =
            |channel: &&Vec<Stored>| !reloads.is_empty() && channel.iter().any(|stored| stored.step.is_none());
        let own =
            channels.iter().filter(is_mixed).flat_map(|it| it.iter().zip(0..)).filter(|(it, _)| it.step.is_some());
        let moved = own.map(|(stored, at)| ((stored.written.output, stored.written.seq), at)).collect();
        let (contents, finished) = (Contents::new(opened, chunks), finished && has_end);
        Ok(Self {
            path: name,
            paths: paths.iter().map(PathBuf::from).collect(),
            contents,
            manifest,
            first_manifest,
            reloads,
            files,
            schemas,
            steps,
            lives,
            channels,
            moved,
            began,
            finished,
            ending,
            lost_steps,
            missing,
        })
    }

    /// What a piece lacks, or a tool that filtered the file has left out, such as "messages: 20 of `camera.frame`".
    pub fn missing(&self) -> &[String] {
        &self.missing
    }

    /// Tells the user what is [`missing`](Self::missing).
    #[doc(hidden)]
    #[must_use]
    pub fn with_warnings(self) -> Self {
        self.missing.iter().for_each(|what| ethogram_core::log!(WARN, "`{}` lacks {what}", self.path));
        self
    }

    /// What was run: the nodes, outputs and edges, the seed and the settings.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The graph that the run began with, built again from the files in the recording and the kinds in `registry`.
    ///
    /// No code that the recording carries or names is run, so its Python nodes cannot start.
    pub fn graph(&self, registry: &Registry) -> Result<Graph, Diagnostics> {
        self.graph_with_python(registry, &[])
    }

    /// As [`graph`](Self::graph), where a Python node runs if a file of its name is among `places`, or in a folder that is.
    pub fn graph_with_python(&self, registry: &Registry, places: &[PathBuf]) -> Result<Graph, Diagnostics> {
        if self.manifest.graph.is_empty() {
            let error = Diagnostic::new(format!("`{}` does not say which graph it is of", self.path));
            return Err(error.help("filter the original again, and keep its metadata and attachments").into());
        }
        let mut loader = Loader::new(registry).board(self.manifest.board).set_all(&self.manifest.set);
        loader.trusted = Some(places.to_vec());
        self.files.iter().for_each(|(name, bytes)| loader.store.insert(name, bytes));
        loader.load_file(loader.store.file(&self.manifest.graph))
    }

    /// The time of the last step or message.
    pub fn duration(&self) -> Duration {
        Duration::from_nanos(
            self.steps
                .iter()
                .map(|step| step.t)
                .chain(self.channels.iter().filter_map(|it| Some(it.last()?.t)))
                .map(i64::unsigned_abs)
                .max()
                .unwrap_or(0),
        )
    }

    /// The JSON Schema of an output's messages, if the file has it.
    #[doc(hidden)]
    pub fn schema(&self, port: &str) -> Option<Value> {
        let (_, text) = self.schemas.iter().find(|(topic, _)| topic == port)?;
        serde_json::from_slice(text).ok().map(super::schema::exact)
    }

    /// Whether the file ends before the run did, as after a SIGKILL, on a full disk, or as a piece does.
    pub fn is_cut_off(&self) -> bool {
        !self.finished
    }

    /// How many steps the recorder had no room for.
    pub fn lost_steps(&self) -> u64 {
        self.lost_steps
    }

    /// The messages of the output `NODE.PORT` in a span of time. Skipping some, as `step_by` does, reads only the rest.
    pub fn messages(
        &self,
        port: &str,
        during: impl RangeBounds<Duration>,
    ) -> Result<impl DoubleEndedIterator<Item = Result<Sample, Diagnostic>> + ExactSizeIterator, Diagnostic> {
        let channel = &self.channels[self.output_named(port)?];
        let before =
            |time: &Duration, more: i64| channel.partition_point(|stored| stored.t < nanos(*time) as i64 + more);
        let start = match during.start_bound() {
            Bound::Included(time) => before(time, 0),
            Bound::Excluded(time) => before(time, 1),
            Bound::Unbounded => 0,
        };
        let end = match during.end_bound() {
            Bound::Included(time) => before(time, 1),
            Bound::Excluded(time) => before(time, 0),
            Bound::Unbounded => channel.len(),
        };
        Ok(Samples { recording: self, rest: channel[start..end.max(start)].iter() })
    }

    /// The last message of the output `NODE.PORT` by the time `at`.
    pub fn message_at(&self, port: &str, at: Duration) -> Result<Option<Sample>, Diagnostic> {
        self.messages(port, ..=at)?.next_back().transpose()
    }

    /// The ethogram: each node that showed a behaviour, with the seconds at which it changed to
    /// which. An empty name is none.
    pub fn shown(&self) -> Vec<(&str, Vec<(f64, &str)>)> {
        let tracks = self.manifest.nodes.iter().zip(&self.lives).enumerate().map(|(at, (node, life))| {
            let steps = life.iter().map(|&step| &self.steps[step]);
            let mut changes = Vec::from_iter(self.shown_at_start(at));
            changes.extend(steps.filter_map(|step| Some((seconds(step.t), step.shows()?))));
            changes.dedup_by_key(|(_, name)| *name);
            (node.name.as_str(), changes)
        });
        tracks.filter(|(_, changes)| changes.iter().any(|(_, name)| !name.is_empty())).collect()
    }

    /// From which second to which the emergency stop was engaged. One that was never released lasts to the end.
    pub fn emergency_stops(&self) -> Vec<[f64; 2]> {
        let at_start = self.later_piece().filter(|piece| piece.halted).map(|piece| (seconds(piece.t), true));
        if at_start.is_none() && !self.steps.iter().any(|step| matches!(step.on, On::Halt(_))) {
            return Vec::new();
        }
        let halts = self.in_order().filter_map(|step| if let On::Halt(on) = step.on { Some((step, on)) } else { None });
        // A node that was down hears late of a change, but never of one that is over.
        let mut changes: Vec<_> =
            at_start.into_iter().chain(halts.map(|(step, engaged)| (seconds(step.t), engaged))).collect();
        changes.dedup_by_key(|(_, engaged)| *engaged);
        let times: Vec<_> = changes.into_iter().skip_while(|(_, engaged)| !engaged).map(|(time, _)| time).collect();
        ethogram_core::report::spans(&times, self.duration().as_secs_f64())
    }

    pub(super) fn output_named(&self, port: &str) -> Result<usize, Diagnostic> {
        let names = || self.manifest.outputs.iter().map(|output| &output.name);
        let missing = || Diagnostic::new(format!("`{}` has no output `{port}`", self.path)).suggest(port, names());
        names().position(|name| name == port).ok_or_else(missing)
    }

    /// All steps in the order of time, with each node's in its own order.
    pub(super) fn in_order(&self) -> impl Iterator<Item = &Step> {
        let (mut latest, mut order) = (vec![0; self.lives.len()], Vec::new());
        for (at, step) in self.steps.iter().enumerate() {
            latest[step.node] = step.t.max(latest[step.node]);
            order.push((step.reloads, latest[step.node], at));
        }
        order.sort_unstable();
        order.into_iter().map(|(.., at)| &self.steps[at])
    }

    /// The message that a step handled, unless it fell into a gap or beyond the end.
    pub(super) fn handled(&self, input: &Input) -> Option<&Stored> {
        let channel = &self.channels[self.manifest.edges[input.edge].output];
        let found = match &input.remote {
            _ if input.by_stop => return None,
            Some(remote) => channel.binary_search_by_key(&remote.index, |stored| stored.written.index),
            None if !self.moved.is_empty()
                && let Some(&at) = self.moved.get(&(self.manifest.edges[input.edge].output, input.seq)) =>
            {
                Ok(at)
            }
            None => channel.binary_search_by_key(&input.seq, |stored| stored.written.seq),
        };
        found.ok().map(|at| &channel[at])
    }

    /// A message that a step sent.
    pub(super) fn stored(&self, written: &Written) -> Option<&Stored> {
        let channel = &self.channels[written.output];
        channel.binary_search_by_key(&written.index, |stored| stored.written.index).ok().map(|at| &channel[at])
    }

    pub(super) fn sample(&self, stored: &Stored) -> Result<Sample, Diagnostic> {
        let (port, seq) = (self.manifest.outputs[stored.written.output].name.clone(), stored.written.seq);
        match self.contents.read(stored.extent).and_then(|json| Ok(serde_json::from_slice(&json)?)) {
            Ok(value) => Ok(Sample { port, seq, seconds: seconds(stored.t), value }),
            Err(error) => Err(Diagnostic::new(format!("cannot read {port} #{seq} in `{}`: {error}", self.path))),
        }
    }
}

impl Step {
    pub(super) fn input(&self) -> Option<&Input> {
        if let On::Input(input) = &self.on { Some(input) } else { None }
    }

    /// What the node shows after this step, if that may have changed.
    pub(super) fn shows(&self) -> Option<&str> {
        if self.panic.is_some() { Some("") } else { self.shown.as_deref() }
    }
}

struct Samples<'a> {
    recording: &'a Recording,
    rest: std::slice::Iter<'a, Stored>,
}

impl Iterator for Samples<'_> {
    type Item = Result<Sample, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        self.rest.nth(skipped).map(|stored| self.recording.sample(stored))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rest.size_hint()
    }
}

impl DoubleEndedIterator for Samples<'_> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.rest.next_back().map(|stored| self.recording.sample(stored))
    }
}

impl ExactSizeIterator for Samples<'_> {}
