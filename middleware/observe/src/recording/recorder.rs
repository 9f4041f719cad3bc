//! The start and the end of a recording, and its end on each engine's thread.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::message::Nanos;
use ethogram_core::panic::guarded;
use ethogram_core::reload::Revision;
use ethogram_core::report::Run;
use ethogram_core::runtime::{Entry, Sink};

use super::format::{MAGIC, Manifest};
use super::writer_thread::{Item, Shared, WriterThread};
use crate::batch_queue::BatchQueue;

/// How many bytes may wait for the disk.
const BACKLOG: usize = 64 << 20;

/// A recording in progress.
#[derive(Clone)]
pub(crate) struct Recorder(Arc<Shared>);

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
        Box::new(RecorderSink { shared: self.0.clone(), missed: Vec::new() })
    }

    pub(crate) fn reload(&self, revision: &Arc<Revision>, now: Nanos) {
        self.0.queue.force(Item::Reload(revision.clone(), now));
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
        let notes = entry.notes.iter().map(|(_, text)| text.len()).sum::<usize>();
        let weight = size_of::<Entry>() + notes + messages.map(|bytes| 128 + bytes.len()).sum::<usize>();
        self.missed.resize(self.missed.len().max(entry.node + 1), false);
        let missed = &mut self.missed[entry.node];
        *missed = !self.shared.queue.push(Item::Step(entry.clone(), *missed), weight);
        if *missed {
            self.shared.lost.fetch_add(1, Relaxed);
        }
    }

    fn wants_bytes(&self) -> bool {
        self.shared.failure.get().is_none()
    }
}
