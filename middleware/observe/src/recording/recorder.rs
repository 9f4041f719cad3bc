//! Writes a recording, on a thread of its own.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::message::{Header, Nanos};
use ethogram_core::panic::guarded;
use ethogram_core::report::Run;
use ethogram_core::runtime::{Entry, Sink, Trigger};

use super::channels::{Channel, Channels};
use super::container::Writer;
use super::format::{EdgeFault, GAPS, Gap, Input, MAGIC, Manifest, On, STEPS, Step, Written};
use super::schema::is_open;
use crate::batch_queue::BatchQueue;
use crate::clock::WallClock;

/// How many bytes may wait for the disk.
const BACKLOG: usize = 64 << 20;
/// How long steps gather, and how long they may then stay unwritten.
const PERIOD: Duration = Duration::from_millis(200);
/// How many of a remote output's messages are remembered, so that one with several consumers is written once.
const RECENT: usize = 32;

/// A recording in progress.
#[derive(Clone)]
pub(crate) struct Recorder(Arc<Shared>);

struct Shared {
    path: String,
    nodes: usize,
    /// With each step, whether its node's previous one was lost.
    queue: BatchQueue<(Entry, bool)>,
    lost: AtomicU64,
    failure: OnceLock<String>,
}

impl Recorder {
    pub(crate) fn create(path: &Path, graph: &Arc<Plan>, manifest: Manifest) -> Result<Self, Diagnostic> {
        let refuse =
            |cause: &dyn std::fmt::Display| Diagnostic::new(format!("cannot record to `{}`: {cause}", path.display()));
        if !cfg!(feature = "record") {
            return Err(refuse(&"this program was built without the feature `record`"));
        }
        if holds_something_else(path) {
            return Err(
                refuse(&"that file exists, and is not a recording").help("choose another name, such as run.mcap")
            );
        }
        let file = File::create(path).map_err(|error| refuse(&error))?;
        // A limit on the size of files is then an error, as a full disk is, and does not end the process.
        let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
        let shared = Arc::new(Shared {
            path: path.display().to_string(),
            nodes: graph.nodes.len(),
            queue: BatchQueue::new(BACKLOG, BACKLOG / 16, !manifest.live),
            lost: AtomicU64::new(0),
            failure: OnceLock::new(),
        });
        let (recorder, graph) = (Self(shared.clone()), graph.clone());
        let work = move || {
            let written = guarded(|| WriterThread::new(file, graph, manifest)?.run(&shared));
            if let Err(cause) = written.and_then(|written| written.map_err(|error| error.to_string())) {
                let failure = format!("the recording `{}` has stopped: {cause}", shared.path);
                ethogram_core::log!(WARN, "{}", shared.failure.get_or_init(|| failure));
            }
            shared.queue.done();
        };
        std::thread::Builder::new().name("recorder".into()).spawn(work).map_err(|error| refuse(&error))?;
        Ok(recorder)
    }

    pub(crate) fn sink(&self) -> Box<dyn Sink> {
        Box::new(RecorderSink { shared: self.0.clone(), missed: vec![false; self.0.nodes] })
    }

    /// Finishes the file of a run that never started.
    pub(crate) fn abandon(&self) {
        self.0.queue.close(Duration::MAX);
    }

    /// Finishes the file, and warns of what it lacks.
    pub(crate) fn close(&self, run: &mut Run) {
        let Shared { path, queue, lost, failure, .. } = &*self.0;
        let ended = queue.close(Duration::MAX);
        match (failure.get(), lost.load(Relaxed)) {
            // It was logged when it happened.
            (Some(failure), _) => run.warnings.push(failure.clone()),
            _ if !ended => run.warn(format!("the recording `{path}` is cut off: its disk does not answer")),
            (None, 0) => {}
            (None, lost) => run.warn(format!("the recorder fell behind, and `{path}` lacks {lost} steps")),
        }
    }
}

fn holds_something_else(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file: File| file.take(MAGIC.len() as u64).read_to_end(&mut start);
    path.is_file() && File::open(path).and_then(read).is_ok() && !MAGIC.starts_with(&start)
}

/// The recorder's end on an engine's thread.
struct RecorderSink {
    shared: Arc<Shared>,
    /// By node: whether its last step was lost.
    missed: Vec<bool>,
}

impl Sink for RecorderSink {
    fn write(&mut self, entry: &Entry) {
        let messages = entry.sent.iter().map(|sent| &sent.bytes).chain(&entry.received);
        let weight = size_of::<Entry>() + messages.map(|bytes| 128 + bytes.len()).sum::<usize>();
        let missed = &mut self.missed[entry.node];
        *missed = !self.shared.queue.push((entry.clone(), *missed), weight);
        if *missed {
            self.shared.lost.fetch_add(1, Relaxed);
        }
    }

    fn wants_bytes(&self) -> bool {
        self.shared.failure.get().is_none()
    }
}

#[derive(Default)]
struct OutputState {
    channel: Option<Channel>,
    count: usize,
    /// Messages from another process, with the step that sent each.
    recent: VecDeque<(u64, Written)>,
}

/// The recorder's own thread.
struct WriterThread {
    file: Channels,
    graph: Arc<Plan>,
    manifest: Manifest,
    outputs: Vec<OutputState>,
    /// The channel of the steps, from the first one on.
    steps: Option<u16>,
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
    fn new(file: File, graph: Arc<Plan>, manifest: Manifest) -> io::Result<Self> {
        let mut writer = Writer::new(file)?;
        writer.manifest(&serde_json::to_string(&manifest)?)?;
        let (file, outputs) = (Channels::new(writer), graph.outputs.iter().map(|_| OutputState::default()).collect());
        // A simulation's times start at 0, so that the same seed gives the same messages.
        let (wall_clock, origin) =
            if manifest.live { (WallClock::live(), None) } else { (WallClock::default(), Some(0)) };
        let (steps, is_stopping, time, written, lost) = Default::default();
        Ok(Self { file, graph, manifest, outputs, steps, is_stopping, wall_clock, origin, time, written, lost })
    }

    /// Adds the channels that are due before a step, and returns that of the steps. One whose type leaves fields open
    /// waits for its first message, or else for the end of the run.
    fn add_channels(&mut self, trigger: &Trigger) -> io::Result<u16> {
        let stops = *trigger == Trigger::Stop && !std::mem::replace(&mut self.is_stopping, true);
        if stops || self.steps.is_none() {
            for (output, state) in self.graph.outputs.iter().zip(&mut self.outputs) {
                let (name, schema) = (output.message.name(), output.message.schema());
                if state.channel.is_none() && (stops || !is_open(schema)) {
                    state.channel = Some(self.file.output(&output.name, name, schema, &serde_json::Value::Null)?);
                }
            }
        }
        if let Some(steps) = self.steps {
            return Ok(steps);
        }
        // Tools that filter a file drop its metadata unless they are told not to. They keep that of a channel.
        let manifest = serde_json::to_string(&self.manifest)?;
        Ok(*self.steps.insert(self.file.own::<Step>(STEPS, "ethogram.Step", Some(&manifest))?))
    }

    fn run(mut self, shared: &Shared) -> io::Result<()> {
        for (name, bytes) in self.graph.loader.store.contents() {
            self.file.writer.attach(&name, &bytes)?;
        }
        self.file.writer.flush()?;
        while let Some(entries) = shared.queue.take(PERIOD) {
            let mut flushed = Instant::now();
            for (entry, after_gap) in entries {
                self.step(entry, after_gap)?;
                if flushed.elapsed() > PERIOD {
                    self.flush(shared)?;
                    flushed = Instant::now();
                }
            }
            self.flush(shared)?;
        }
        self.flush(shared)?;
        self.file.writer.finish()
    }

    fn flush(&mut self, shared: &Shared) -> io::Result<()> {
        let lost = shared.lost.load(Relaxed);
        if lost > self.lost {
            if self.lost == 0 {
                ethogram_core::log!(WARN, "the recorder has fallen behind, and `{}` lacks steps", shared.path);
            }
            let channel = self.file.own::<Gap>(GAPS, "ethogram.Gap", None)?;
            let gap = Gap { lost_steps: lost - std::mem::replace(&mut self.lost, lost) };
            self.file.write(channel, 0, self.time, &gap)?;
        }
        self.file.writer.flush().inspect(|()| shared.queue.progress())
    }

    fn step(&mut self, entry: Entry, after_gap: bool) -> io::Result<()> {
        let steps = self.add_channels(&entry.trigger)?;
        if entry.trigger == Trigger::Start {
            self.origin.get_or_insert(entry.clock_offset.unsigned_abs());
        }
        // A parameter may change, or the stop be engaged, while the run still waits for other hosts. That counts as its
        // start.
        let origin = self.origin.unwrap_or(entry.now);
        let skew = if self.manifest.live { 0 } else { entry.clock_offset };
        self.time = self.wall_clock.unix(entry.now);
        let mut files = Vec::new();
        let on = match entry.trigger {
            Trigger::Input { edge, header } => {
                let since = |time: Nanos| entry.now.wrapping_sub(time) as i64;
                let (delay, age) = (since(header.time), since(entry.lineage.origin));
                // The message of a step has that step as its cause.
                let by_stop =
                    header.lineage.cause == 0 && entry.received.is_some() && self.graph.edges[edge].on_stop.is_some();
                let fault = entry.altered_by.zip(entry.received.as_ref()).map(|(kind, bytes)| {
                    let got = self.graph.edges[edge].message.to_json(bytes).unwrap_or_default().to_string();
                    Box::new(EdgeFault { kind, got })
                });
                let mut input =
                    Input { edge, seq: header.seq, delay, age, remote: None, instead: None, fault, by_stop };
                match entry.received {
                    Some(bytes) if !by_stop && !self.manifest.has_run(self.manifest.source(edge)) => {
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
        };
        let sent = entry
            .sent
            .iter()
            .map(|sent| Ok(Written { altered: sent.altered, ..self.message(sent.output, &sent.header, &sent.bytes)? }));
        let step = Step {
            node: entry.node,
            t: entry.now.saturating_sub(origin) as i64,
            on,
            skew,
            restarts: entry.restarts,
            after_gap,
            sent: sent.collect::<io::Result<_>>()?,
            notes: entry.notes.into_iter().map(|(key, value)| (key.into_owned(), value)).collect(),
            lines: entry.lines.into_iter().map(|(level, line)| (level.as_str().to_lowercase(), line)).collect(),
            files,
            shown: entry.shown,
            panic: entry.panic,
        };
        self.written += 1;
        self.file.write(steps, self.written - 1, self.time, &step)
    }

    fn message(&mut self, output: usize, header: &Header, bytes: &Bytes) -> io::Result<Written> {
        let (seq, step_id) = (header.seq, if self.manifest.host.is_some() { header.lineage.cause } else { 0 });
        let (topic, message) = (&self.graph.outputs[output].name, &self.graph.outputs[output].message);
        let json = message.to_json(bytes).unwrap_or_default();
        let lossless = message.from_json(&json).is_ok_and(|again| again == *bytes);
        let state = &mut self.outputs[output];
        let channel = match &mut state.channel {
            Some(channel) => channel,
            none => none.insert(self.file.output(topic, message.name(), message.schema(), &json)?),
        };
        self.file.send(channel, topic, seq, self.time, &json)?;
        state.count += 1;
        let exact = (!lossless).then(|| Box::new(bytes.to_vec().into()));
        Ok(Written { output, seq, index: state.count - 1, step_id, exact, altered: false })
    }

    fn remote(&mut self, output: usize, header: &Header, bytes: &Bytes) -> io::Result<Written> {
        // The emergency stop may replace a message for one consumer only, so the bytes count too.
        let name = xxhash_rust::xxh3::xxh3_64_with_seed(bytes, header.lineage.cause);
        let mut recent = self.outputs[output].recent.iter();
        if let Some((_, written)) = recent.find(|(other, written)| (*other, written.seq) == (name, header.seq)) {
            return Ok(written.clone());
        }
        let written = self.message(output, header, bytes)?;
        let recent = &mut self.outputs[output].recent;
        recent.truncate(RECENT);
        recent.push_front((name, written.clone()));
        Ok(written)
    }
}
