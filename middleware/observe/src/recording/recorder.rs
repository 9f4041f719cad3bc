//! The start and the end of a recording, and its end on each engine's thread.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::message::Nanos;
use ethogram_core::panic::guarded;
use ethogram_core::reload::Revision;
use ethogram_core::report::Run;
use ethogram_core::runtime::{Entry, Sink, Trigger};
use ethogram_core::sync::lock;
use indexmap::IndexSet;

use super::black_box::{BlackBox, INVARIANT, Ring};
use super::channels::Channels;
use super::format::{Manifest, Piece};
use super::rotation::{Pieces, Rotation};
use super::series::holds_something_else;
use super::store::{Catalog, Head, Incident, RecordingFile, Store};
use super::writer_thread::{Item, Shared, WriterThread};
use crate::batch_queue::BatchQueue;
use crate::clock::WallClock;

/// How many bytes may wait for the disk.
const BACKLOG: usize = 64 << 20;

/// A recording in progress.
#[derive(Clone)]
pub(crate) struct Recorder(Arc<Shared>);

const ABSENT: &str = "this program was built without the feature `record`";

fn refusal(what: &str, path: &Path, cause: impl Display) -> Diagnostic {
    Diagnostic::new(format!("cannot {what} `{}`: {cause}", path.display()))
}

impl Recorder {
    pub(crate) fn create(
        path: &Path,
        rotation: Rotation,
        graph: &Arc<Plan>,
        manifest: Manifest,
    ) -> Result<Self, Diagnostic> {
        let refuse = |cause: &dyn Display| refusal("record to", path, cause);
        if !cfg!(feature = "record") {
            return Err(refuse(&ABSENT));
        }
        if rotation != Rotation::default() {
            let files = graph.loader.store.contents().iter().map(|(_, bytes)| bytes.len() as u64).sum();
            rotation.check(files).map_err(|cause| refuse(&cause))?;
            let (series, first, file) = rotation.open(path).map_err(|error| refuse(&error))?;
            let open = move |catalog: &Catalog, head: Head, shared| -> io::Result<Box<dyn Store>> {
                Ok(Box::new(Pieces::new(rotation, series, shared, RecordingFile::new(file, catalog, Some(&head))?)))
            };
            return Self::start(path, Some(first), graph, manifest, open).map_err(|error| refuse(&error));
        }
        if holds_something_else(path) {
            return Err(
                refuse(&"that file exists, and is not a recording").help("choose another name, such as run.mcap")
            );
        }
        let file = File::create(path).map_err(|error| refuse(&error))?;
        let open = |catalog: &Catalog, _, _| -> io::Result<Box<dyn Store>> {
            Ok(Box::new(RecordingFile::new(file, catalog, None)?))
        };
        Self::start(path, Some(path.into()), graph, manifest, open).map_err(|error| refuse(&error))
    }

    pub(crate) fn black_box(settings: &BlackBox, graph: &Arc<Plan>, manifest: Manifest) -> Result<Self, Diagnostic> {
        let refuse = |cause: &dyn Display| refusal("keep a black box in", &settings.folder, cause);
        if !cfg!(feature = "record") {
            return Err(refuse(&ABSENT));
        }
        let (series, own) = (settings.open().map_err(|error| refuse(&error))?, settings.clone());
        let open = move |_: &Catalog, head, shared| -> io::Result<Box<dyn Store>> {
            Ok(Box::new(Ring::new(&own, series, shared, head)))
        };
        Self::start(&settings.folder, None, graph, manifest, open).map_err(|error| refuse(&error))
    }

    /// `open` is called on the recorder's thread, with the head of a first piece.
    fn start(
        path: &Path,
        file: Option<PathBuf>,
        graph: &Arc<Plan>,
        manifest: Manifest,
        open: impl FnOnce(&Catalog, Head, Arc<Shared>) -> io::Result<Box<dyn Store>> + Send + 'static,
    ) -> io::Result<Self> {
        // A limit on the size of files is then an error, as a full disk is, and does not end the process.
        let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
        let shared = Arc::new(Shared {
            path: path.display().to_string(),
            queue: BatchQueue::new(BACKLOG, BACKLOG / 16, !manifest.live),
            lost: AtomicU64::new(0),
            failure: OnceLock::new(),
            warning: Mutex::default(),
            file: file.into(),
        });
        let (recorder, graph) = (Self(shared.clone()), graph.clone());
        let catalog = Catalog { manifest, files: graph.loader.store.contents(), channels: IndexSet::new() };
        let run = WallClock::starting_now().unix(0);
        let work = move || {
            let written = guarded(|| {
                let head = Head { piece: Piece { run, ..Piece::default() }, carried: Vec::new() };
                let store = open(&catalog, head, shared.clone())?;
                WriterThread::new(Channels::new(store, catalog), graph, run).run(&shared)
            });
            if let Err(cause) = written.and_then(|written| written.map_err(|error| error.to_string())) {
                let failure = format!("the recording `{}` has stopped: {cause}", shared.path);
                ethogram_core::log!(WARN, "{}", shared.failure.get_or_init(|| failure));
            }
            shared.queue.done();
        };
        std::thread::Builder::new().name("recorder".into()).spawn(work)?;
        Ok(recorder)
    }

    /// The file that is being written. A black box has none.
    pub(crate) fn file(&self) -> Option<PathBuf> {
        lock(&self.0.file).clone()
    }

    /// Saves a black box.
    pub(crate) fn invariant_failed(&self, name: &str, now: Nanos) {
        let text = format!("the invariant \"{name}\" failed");
        self.0.queue.force(Item::Incident(Incident { label: INVARIANT, text }, now));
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
        let Shared { path, queue, lost, failure, warning, .. } = &*self.0;
        let ended = queue.close(Duration::MAX);
        run.warnings.extend(lock(warning).take());
        match (failure.get(), lost.load(Relaxed)) {
            // It was logged when it happened.
            (Some(failure), _) => run.warnings.push(failure.clone()),
            _ if !ended => run.warn(format!("the recording `{path}` is cut off: its disk does not answer")),
            (None, 0) => {}
            (None, lost) => run.warn(format!("the recorder fell behind, and `{path}` lacks {lost} steps")),
        }
    }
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
        // The step that saves a black box must not be among those that are dropped.
        if entry.panic.is_some() || matches!(entry.trigger, Trigger::Halt(_)) {
            let after_gap = std::mem::take(missed);
            return self.shared.queue.force(Item::Step(entry.clone(), after_gap));
        }
        *missed = !self.shared.queue.push(Item::Step(entry.clone(), *missed), weight);
        if *missed {
            self.shared.lost.fetch_add(1, Relaxed);
        }
    }

    fn wants_bytes(&self) -> bool {
        self.shared.failure.get().is_none()
    }
}
