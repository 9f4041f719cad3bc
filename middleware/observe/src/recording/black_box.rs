//! Keeps the last minutes of a run in memory, and writes them to a file when something goes wrong.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use ethogram_core::message::nanos;
use ethogram_core::sync::lock;

use super::index::MAX_TIME;
use super::reader::seconds;
use super::segment::Segment;
use super::series::{MIN_SIZE, Series};
use super::store::{Catalog, Head, Incident, Message, RecordingFile, Store};
use super::writer_thread::Shared;

/// The most bytes that the ring holds.
const MEMORY: u64 = 32_000_000;
/// How long the ring goes on after an incident, so that the file shows the robot's reaction.
const AFTERMATH: i64 = 1_000_000_000;
/// The span is cut into at least so many segments, and the oldest is dropped whole.
const SEGMENTS: i64 = 20;
/// A file names at most so many incidents.
const MAX_CAUSES: usize = 8;

/// The labels of incidents.
pub(super) const STOP: &str = "-stop";
pub(super) const PANIC: &str = "-panic";
pub(super) const INVARIANT: &str = "-invariant";

/// A ring of the last minutes in memory. It is saved as a recording when the emergency stop is engaged or a node
/// panics, and writes nothing until then.
///
/// ```
/// # use {ethogram_observe::recording::BlackBox, std::time::Duration};
/// let black_box = BlackBox::new("incidents").span(Duration::from_secs(60));
/// ```
#[derive(Clone, Debug)]
pub struct BlackBox {
    pub(super) folder: PathBuf,
    span: Duration,
    budget: u64,
}

impl BlackBox {
    /// Saves the last 5 minutes into `folder`, whose files take at most 256 MB.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), span: Duration::from_secs(300), budget: 256_000_000 }
    }

    /// Keeps so much time, as far as 32 MB of memory hold it.
    #[must_use]
    pub fn span(self, span: Duration) -> Self {
        Self { span, ..self }
    }

    /// Deletes the oldest saved files, so that all take at most so many bytes. The ring takes at most a quarter of that.
    #[must_use]
    pub fn budget(self, bytes: u64) -> Self {
        Self { budget: bytes, ..self }
    }

    /// Makes the folder and tries it, so that a fault shows at the start and not at the incident.
    pub(super) fn open(&self) -> io::Result<Series> {
        if self.budget < MIN_SIZE {
            return Err(io::Error::other("the budget must be at least 1 MB"));
        }
        fs::create_dir_all(&self.folder)?;
        let probe = self.folder.join(format!(".probe-{}", std::process::id()));
        fs::File::create(&probe).and_then(|_| fs::remove_file(&probe))?;
        let (folder, stem) = (self.folder.clone(), "black-box".into());
        Ok(Series { folder, stem, labels: &[STOP, PANIC, INVARIANT], budget: Some(self.budget) })
    }
}

/// Incidents that are not saved yet.
struct Pending {
    /// The time and the label of the first.
    t: i64,
    label: &'static str,
    due: i64,
    causes: Vec<String>,
    count: usize,
}

pub(super) struct Ring {
    series: Series,
    shared: Arc<Shared>,
    span: i64,
    memory: u64,
    /// Oldest first, with the sum of their sizes.
    closed: VecDeque<Segment>,
    size: u64,
    open: Segment,
    pending: Option<Pending>,
    /// When it was last saved, and how long after that it may be saved again.
    saved: Option<i64>,
    pause: i64,
}

impl Ring {
    pub(super) fn new(settings: &BlackBox, series: Series, shared: Arc<Shared>, head: Head) -> Self {
        let (span, memory) = (nanos(settings.span).min(MAX_TIME as u64) as i64, MEMORY.min(settings.budget / 4));
        let (closed, size, pending, saved, pause) = Default::default();
        Self { series, shared, span, memory, closed, size, open: Segment::new(head, &[]), pending, saved, pause }
    }

    /// A failure is reported, and the ring goes on.
    fn save(&mut self, catalog: &Catalog, t: i64) {
        let Some(Pending { label, mut causes, count, .. }) = self.pending.take() else { return };
        causes.extend((count > MAX_CAUSES).then(|| format!("and {} more", count - MAX_CAUSES)));
        let causes = causes.join("; ");
        match self.write(catalog, label, &format!("the black box was saved because {causes}")) {
            Ok(path) => ethogram_core::log!(INFO, "the black box is saved in `{}`: {causes}", path.display()),
            Err(error) => {
                let warning = format!("the black box could not be saved in `{}`: {error}", self.shared.path);
                ethogram_core::log!(WARN, "{warning}");
                *lock(&self.shared.warning) = Some(warning);
            }
        }
        // A node that fails again and again must not wear out the disk.
        (self.saved, self.pause) = (Some(t), (2 * self.pause).max(2 * AFTERMATH).min(self.span));
    }

    fn write(&self, catalog: &Catalog, label: &str, ending: &str) -> io::Result<PathBuf> {
        let files = catalog.files.iter().map(|(_, bytes)| bytes.len() as u64).sum::<u64>();
        // A file takes more than the ring, for its schemas and the messages' headers.
        let (path, file) = self.series.create(label, files + (self.size + self.open.size()) * 3 / 2)?;
        let mut file = RecordingFile::new(file, catalog, Some(&self.closed.front().unwrap_or(&self.open).head))?;
        for segment in self.closed.iter().chain([&self.open]) {
            segment.read(|message| file.message(catalog, message))?;
            self.shared.queue.progress();
        }
        file.writer.finish(Some(ending))?;
        self.series.make_room(0).map(|()| path)
    }
}

impl Store for Ring {
    fn message(&mut self, _: &Catalog, message: Message) -> io::Result<()> {
        self.open.push(message);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn finish(mut self: Box<Self>, catalog: &Catalog) -> io::Result<()> {
        self.save(catalog, 0);
        Ok(())
    }

    fn advance(&mut self, catalog: &Catalog, t: i64) {
        if self.pending.as_ref().is_some_and(|pending| t > pending.due) {
            self.save(catalog, t);
        }
    }

    fn is_full(&mut self, t: i64) -> io::Result<bool> {
        let is_long = t - self.open.head.piece.t >= (self.span / SEGMENTS).max(AFTERMATH / 10);
        Ok(is_long || self.open.is_full())
    }

    fn begin_piece(&mut self, catalog: &Catalog, head: Head) -> io::Result<()> {
        let (t, next) = (head.piece.t, Segment::new(head, &self.open.head.carried));
        let full = std::mem::replace(&mut self.open, next).compressed()?;
        self.size += full.size();
        self.closed.push_back(full);
        while let Some(oldest) = self.closed.front() {
            let (from, until) = (oldest.head.piece.t, self.closed.get(1).map_or(t, |next| next.head.piece.t));
            if self.size <= self.memory && t - until < self.span {
                break;
            }
            // An incident waits no longer than until half of the ring is from after it.
            if self.pending.as_ref().is_some_and(|pending| pending.t - until <= (t - from) / 2) {
                self.save(catalog, t);
            }
            self.size -= self.closed.pop_front().map_or(0, |oldest| oldest.size());
        }
        Ok(())
    }

    fn incident(&mut self, Incident { label, text }: Incident, t: i64) {
        if self.saved.is_some_and(|saved| t - saved > self.span) {
            self.pause = 0;
        }
        let due = (t + AFTERMATH).max(self.saved.unwrap_or(0) + self.pause);
        let pending = self.pending.get_or_insert(Pending { t, label, due, causes: Vec::new(), count: 0 });
        pending.count += 1;
        pending.causes.extend((pending.count <= MAX_CAUSES).then(|| format!("at {:.3} s {text:.300}", seconds(t))));
    }
}
