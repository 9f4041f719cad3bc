//! The recorder's own thread, which turns steps and reloads into the records of a file.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use ethogram_core::files::{PackedFile, content_hash};
use ethogram_core::graph::Plan;
use ethogram_core::message::{Header, Nanos};
use ethogram_core::reload::Revision;
use ethogram_core::runtime::{Entry, Trigger};

use super::carry::Carry;
use super::channels::{Channel, Channels};
use super::format::{
    EdgeFault, GAPS, Gap, Input, Manifest, On, RELOADS, Reload, STEPS, STEPS_TYPE, Step, Steps, Written,
};
use super::long_notes::LastNotes;
use super::numbering::Numbering;
use super::schema::is_open;
use super::store::{Carried, Incident};
use crate::batch_queue::BatchQueue;
use crate::clock::WallClock;

/// How long steps gather, and how long they may then stay unwritten.
const PERIOD: Duration = Duration::from_millis(200);
/// How long a simulation's steps may stay unwritten. It can be run again, and full chunks take less room.
const SIMULATED_PERIOD: Duration = Duration::from_secs(2);
/// The most steps in one message.
const BATCH: usize = 256;
/// How many of a remote output's messages are remembered, so that one with several consumers is written once.
const RECENT: usize = 32;

/// What the engines and this thread share.
pub(super) struct Shared {
    pub path: String,
    pub queue: BatchQueue<Item>,
    pub lost: AtomicU64,
    pub failure: OnceLock<String>,
    /// The last failure that did not end the recording.
    pub warning: Mutex<Option<String>>,
    /// The file that is being written.
    pub file: Mutex<Option<PathBuf>>,
}

#[expect(clippy::large_enum_variant, reason = "nearly all are steps")]
pub(super) enum Item {
    /// With whether its node's previous one was lost.
    Step(Entry, bool),
    Reload(Arc<Revision>, Nanos),
    Incident(Incident, Nanos),
}

#[derive(Default)]
struct OutputState {
    channel: Option<Channel>,
    count: usize,
    /// Messages from another process, with the step that sent each.
    recent: VecDeque<(u64, Written)>,
}

pub(super) struct WriterThread {
    file: Channels,
    graph: Arc<Plan>,
    manifest: Manifest,
    numbering: Numbering,
    /// By their place in the manifest.
    outputs: Vec<OutputState>,
    /// Whether the graph may have outputs that have no channel yet.
    is_new: bool,
    /// The nodes that a reload is about to start.
    starting: HashSet<usize>,
    /// The hashes of the files that are in the recording, from the first reload on.
    known_files: HashSet<String>,
    /// The channel of the steps, from the first one on.
    steps: Option<usize>,
    /// The latest steps, which share a time and are not written yet.
    batch: Steps,
    last_notes: LastNotes,
    carry: Carry,
    flushed: Instant,
    is_stopping: bool,
    wall_clock: WallClock,
    /// The executor's clock at the start of the run.
    origin: Option<Nanos>,
    /// The MCAP time of the latest step.
    time: u64,
    written: u64,
    lost: u64,
}

impl WriterThread {
    /// `run` tells this run's pieces from those of others.
    pub(super) fn new(file: Channels, graph: Arc<Plan>, run: u64) -> Self {
        let (mut manifest, mut carry) = (file.catalog.manifest.clone(), Carry::default());
        let outputs = graph.outputs.iter().map(|_| OutputState::default()).collect();
        carry.run = run;
        // A simulation's times start at 0, so that the same seed gives the same messages.
        let (wall_clock, origin) =
            if manifest.live { (WallClock::live(), None) } else { (WallClock::default(), Some(0)) };
        let (steps, is_stopping, time, written, lost) = Default::default();
        let (numbering, (starting, known_files)) = (Numbering::update(&mut manifest, &graph), Default::default());
        Self {
            file,
            graph,
            manifest,
            numbering,
            outputs,
            is_new: true,
            starting,
            known_files,
            steps,
            batch: Steps::default(),
            last_notes: LastNotes::default(),
            carry,
            flushed: Instant::now(),
            is_stopping,
            wall_clock,
            origin,
            time,
            written,
            lost,
        }
    }

    /// Adds the channels that are due before a step. One whose type leaves fields open waits for its first message, or
    /// else for the end of the run.
    fn add_channels(&mut self, trigger: &Trigger) {
        let stops = *trigger == Trigger::Stop && !std::mem::replace(&mut self.is_stopping, true);
        if std::mem::take(&mut self.is_new) || stops {
            for (output, &at) in self.graph.outputs.iter().zip(&self.numbering.outputs).filter(|(it, _)| !it.is_removed)
            {
                let state = &mut self.outputs[at];
                let (name, schema) = (output.message.name(), output.message.schema());
                if state.channel.is_none() && (stops || !is_open(schema)) {
                    state.channel = Some(self.file.output(&output.name, name, schema, &serde_json::Value::Null));
                }
            }
        }
        if self.steps.is_none() {
            self.steps = Some(self.file.own::<Steps>(STEPS, STEPS_TYPE));
        }
    }

    pub(super) fn run(mut self, shared: &Shared) -> io::Result<()> {
        while let Some(items) = shared.queue.take(PERIOD) {
            let mut flushed = Instant::now();
            for item in items {
                match item {
                    Item::Step(entry, after_gap) => self.step(entry, after_gap)?,
                    Item::Reload(revision, now) => self.reload(&revision, now)?,
                    Item::Incident(incident, now) => {
                        let t = self.since_start(now);
                        self.file.store.incident(incident, t);
                    }
                }
                if flushed.elapsed() > PERIOD {
                    self.flush(shared)?;
                    flushed = Instant::now();
                }
            }
            self.flush(shared)?;
            // A live graph may take no step for a long time.
            if self.manifest.live {
                let t = self.since_start(crate::clock::now());
                self.file.store.advance(&self.file.catalog, t);
            }
        }
        self.write_batch()?;
        self.flush(shared)?;
        self.file.store.finish(&self.file.catalog)
    }

    /// A parameter may change, or the stop be engaged, while the run still waits for other hosts. That counts as its
    /// start.
    fn since_start(&self, now: Nanos) -> i64 {
        self.origin.map_or(0, |origin| now.saturating_sub(origin)) as i64
    }

    /// Ends the batch before a step at `t`, and the piece too if that is full.
    fn next_batch(&mut self, t: i64, time: u64) -> io::Result<()> {
        self.write_batch()?;
        let Channels { store, catalog, .. } = &mut self.file;
        store.advance(catalog, t);
        if self.written > 0 && store.is_full(t)? {
            store.begin_piece(catalog, self.carry.head(t, time, self.written))?;
            self.last_notes.forget();
            self.outputs.iter_mut().for_each(|output| output.recent.clear());
        }
        Ok(())
    }

    fn write_batch(&mut self) -> io::Result<()> {
        let Some(channel) = self.steps.filter(|_| !self.batch.steps.is_empty()) else { return Ok(()) };
        self.file.write(channel, self.written - self.batch.steps.len() as u64, self.time, &self.batch)?;
        self.batch.steps.clear();
        Ok(())
    }

    fn flush(&mut self, shared: &Shared) -> io::Result<()> {
        let lost = shared.lost.load(Relaxed);
        if lost > self.lost {
            if self.lost == 0 {
                ethogram_core::log!(WARN, "the recorder has fallen behind, and `{}` lacks steps", shared.path);
            }
            let channel = self.file.own::<Gap>(GAPS, "ethogram.Gap");
            let gap = Gap { lost_steps: lost - std::mem::replace(&mut self.lost, lost) };
            self.file.write(channel, 0, self.time, &gap)?;
        }
        // A simulation's messages must not depend on the wall clock, so its batch stays open.
        if self.manifest.live {
            self.write_batch()?;
        }
        if self.manifest.live || self.flushed.elapsed() > SIMULATED_PERIOD {
            self.file.store.flush()?;
            self.flushed = Instant::now();
        }
        shared.queue.progress();
        Ok(())
    }

    fn reload(&mut self, revision: &Revision, now: Nanos) -> io::Result<()> {
        let Revision { before, after, fates, .. } = revision;
        self.write_batch()?;
        self.add_channels(&Trigger::Start);
        let earlier = self.manifest.outputs.clone();
        (self.numbering, self.graph, self.is_new) = (Numbering::update(&mut self.manifest, after), after.clone(), true);
        self.outputs.resize_with(self.manifest.outputs.len(), OutputState::default);
        for ((state, output), earlier) in self.outputs.iter_mut().zip(&self.manifest.outputs).zip(earlier) {
            state.channel.take_if(|_| output.fingerprint != earlier.fingerprint);
        }
        self.carry.latched.retain(|&at, _| self.outputs[at].channel.is_some() && !self.manifest.outputs[at].removed);
        self.starting = (0..fates.len()).filter(|&node| fates[node].begins()).collect();
        if before.reloads == 0 {
            self.known_files = before.loader.store.contents().iter().map(|(_, bytes)| content_hash(bytes)).collect();
        }
        let (t, files) = (self.since_start(now), after.loader.store.contents().into_iter());
        let pack =
            |(name, bytes): (_, Arc<[u8]>)| PackedFile::new(name, &bytes, |it| !self.known_files.insert(it.into()));
        let reload = Reload {
            t,
            steps: self.written,
            summary: revision.summary(),
            graph: after.file.name().into(),
            set: after.loader.settings.clone(),
            files: files.map(pack).collect(),
            manifest: self.manifest.clone(),
        };
        let channel = self.file.own::<Reload>(RELOADS, "ethogram.Reload");
        self.carry.reloads.push(Carried { channel, seq: after.reloads, json: serde_json::to_vec(&reload)?.into() });
        self.file.write(channel, after.reloads, self.wall_clock.unix(now), &reload)
    }

    fn step(&mut self, entry: Entry, after_gap: bool) -> io::Result<()> {
        let time = self.wall_clock.unix(entry.now);
        if time != self.time || self.batch.steps.len() >= BATCH {
            self.next_batch(self.since_start(entry.now), time)?;
        }
        self.add_channels(&entry.trigger);
        if entry.trigger == Trigger::Start {
            self.origin.get_or_insert(entry.clock_offset.unsigned_abs());
        }
        let skew = if self.manifest.live { 0 } else { entry.clock_offset };
        self.time = time;
        let mut files = Vec::new();
        let by_reload = match entry.trigger {
            Trigger::Input { header, .. } => header.lineage.is_withdrawal(),
            Trigger::Start => self.starting.remove(&entry.node),
            _ => false,
        };
        let on = match entry.trigger {
            Trigger::Input { edge, header } => {
                let since = |time: Nanos| entry.now.wrapping_sub(time) as i64;
                let (delay, age) = (since(header.time), since(entry.lineage.origin));
                // The message of a step has that step as its cause.
                let is_guarded = by_reload || self.graph.edges[edge].on_stop.is_some();
                let by_stop = header.lineage.cause == 0 && entry.received.is_some() && is_guarded;
                let fault = entry.altered_by.zip(entry.received.as_ref()).map(|(kind, bytes)| {
                    let got = self.graph.edges[edge].message.to_json(bytes).unwrap_or_default().to_string();
                    Box::new(EdgeFault { kind, got })
                });
                let mut input =
                    Input { edge, seq: header.seq, delay, age, remote: None, instead: None, fault, by_stop };
                match entry.received {
                    Some(bytes) if !by_stop && self.is_remote(edge) => {
                        input.remote = Some(Box::new(self.remote(self.graph.edges[edge].output, &header, &bytes)?));
                    }
                    received => input.instead = received.map(|bytes| Box::new(bytes.to_vec().into())),
                }
                On::Input(input)
            }
            Trigger::Retune { setting, files: read } => {
                files.extend(read.into_iter().map(|(name, bytes)| (name, bytes.to_vec().into())));
                On::Set(setting)
            }
            Trigger::Halt(engaged) => On::Halt(engaged),
            Trigger::Start => On::Start,
            Trigger::Stale { edge } => On::Stale(edge),
            Trigger::Lost { edge, count } => On::Lost { edge, count },
            Trigger::Timer(timer) => On::Timer(timer),
            Trigger::Feed(feed) => On::Feed(feed),
            Trigger::Inject => On::Inject,
            Trigger::Stop => On::Stop,
            Trigger::Crash => On::Crash,
            Trigger::Reload(param) => On::Reload(param),
            Trigger::Retire => On::Retire,
            Trigger::Remove => On::Remove,
        };
        let (node, t) = (self.numbering.nodes[entry.node], self.since_start(entry.now));
        let sent = entry
            .sent
            .iter()
            .map(|sent| Ok(Written { altered: sent.altered, ..self.message(sent.output, &sent.header, &sent.bytes)? }));
        let mut step = Step {
            node,
            t,
            on,
            skew,
            restarts: entry.restarts,
            after_gap,
            by_reload,
            reloads: 0,
            sent: sent.collect::<io::Result<_>>()?,
            notes: entry.notes.into_iter().map(|(key, value)| (key.into_owned(), value)).collect(),
            edits: Box::default(),
            lines: entry.lines.into_iter().map(|(level, line)| (level.as_str().to_lowercase(), line)).collect(),
            files,
            shown: entry.shown,
            panic: entry.panic,
        };
        if after_gap {
            self.last_notes.forget();
        }
        if let Some(incident) = self.carry.follow(&step, &self.manifest) {
            self.file.store.incident(incident, t);
        }
        self.last_notes.shorten(&mut step);
        self.batch.steps.push(step);
        self.written += 1;
        Ok(())
    }

    fn is_remote(&self, edge: usize) -> bool {
        self.manifest.host.as_ref().is_some_and(|host| *host != self.graph.ends(edge).0.spec.host)
    }

    fn message(&mut self, output: usize, header: &Header, bytes: &Bytes) -> io::Result<Written> {
        let (seq, step_id) = (header.seq, if self.manifest.host.is_some() { header.lineage.cause } else { 0 });
        let (topic, message) = (&self.graph.outputs[output].name, &self.graph.outputs[output].message);
        let json = message.to_json(bytes).unwrap_or_default();
        let lossless = message.from_json(&json).is_ok_and(|again| again == *bytes);
        let output = self.numbering.outputs[output];
        let state = &mut self.outputs[output];
        let channel = match &mut state.channel {
            Some(channel) => channel,
            none => none.insert(self.file.output(topic, message.name(), message.schema(), &json)),
        };
        let mut copies = self.manifest.outputs[output].latched.then(Vec::new);
        self.file.send(channel, topic, seq, self.time, &json, copies.as_mut())?;
        state.count += 1;
        let exact = (!lossless).then(|| Box::new(bytes.to_vec().into()));
        let written = Written { output, seq, index: state.count - 1, step_id, exact, altered: false };
        self.carry.latched.extend(copies.map(|copies| (output, (Written { exact: None, ..written }, copies))));
        Ok(written)
    }

    fn remote(&mut self, output: usize, header: &Header, bytes: &Bytes) -> io::Result<Written> {
        // The emergency stop may replace a message for one consumer only, so the bytes count too.
        let name = xxhash_rust::xxh3::xxh3_64_with_seed(bytes, header.lineage.cause);
        let mut recent = self.outputs[self.numbering.outputs[output]].recent.iter();
        if let Some((_, written)) = recent.find(|(other, written)| (*other, written.seq) == (name, header.seq)) {
            return Ok(written.clone());
        }
        let written = self.message(output, header, bytes)?;
        let recent = &mut self.outputs[self.numbering.outputs[output]].recent;
        recent.truncate(RECENT);
        recent.push_front((name, written.clone()));
        Ok(written)
    }
}
