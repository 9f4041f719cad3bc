//! Cuts a recording into pieces by size or by time.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::message::nanos;
use ethogram_core::sync::lock;

use super::index::MAX_TIME;
use super::series::{MIN_SIZE, Series};
use super::store::{Catalog, Head, Message, RecordingFile, Store};
use super::writer_thread::Shared;

/// When a recording goes on in a new file. `run.mcap` becomes `run-000001.mcap`, `run-000002.mcap` and so on. The
/// default never rotates.
///
/// ```
/// # use {ethogram_observe::recording::Rotation, std::time::Duration};
/// let hourly = Rotation::default().every(Duration::from_secs(3600)).budget(2_000_000_000);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rotation {
    size: Option<u64>,
    every: Option<Duration>,
    budget: Option<u64>,
}

impl Rotation {
    /// Ends a piece before it takes so many bytes.
    #[must_use]
    pub fn size(self, bytes: u64) -> Self {
        Self { size: Some(bytes), ..self }
    }

    /// Ends a piece at each multiple of this time since the start of the run.
    #[must_use]
    pub fn every(self, time: Duration) -> Self {
        Self { every: Some(time), ..self }
    }

    /// Deletes the oldest pieces, also those of earlier runs, so that all take at most so many bytes. Without a
    /// [`size`](Self::size), a piece takes at most a tenth of that.
    #[must_use]
    pub fn budget(self, bytes: u64) -> Self {
        Self { budget: Some(bytes), ..self }
    }

    fn limit(&self) -> Option<u64> {
        self.size.or(self.budget.map(|budget| budget / 10))
    }

    /// `files` is the size of the graph's files.
    pub(super) fn check(&self, files: u64) -> Result<(), String> {
        if self.size.into_iter().chain(self.budget).any(|size| size < MIN_SIZE) {
            Err("a piece's size and the budget must be at least 1 MB".into())
        } else if self.every.is_some_and(|time| time < Duration::from_secs(1)) {
            Err("a piece must last at least 1 s".into())
        } else if self.size.zip(self.budget).is_some_and(|(size, budget)| size > budget / 2) {
            Err("the budget must hold at least two pieces".into())
        } else if let Some(limit) = self.limit().filter(|limit| files > limit / 2) {
            Err(format!("each piece has the graph's files, and their {files} bytes fill over half of its {limit}"))
        } else {
            Ok(())
        }
    }

    /// The series that stands for `path`, and its next file.
    pub(super) fn open(&self, path: &Path) -> io::Result<(Series, PathBuf, File)> {
        let stem = if path.extension().is_some_and(|it| it == "mcap") { path.file_stem() } else { path.file_name() };
        let stem = stem.filter(|_| !path.is_dir()).ok_or(io::ErrorKind::IsADirectory)?.into();
        let series = Series { folder: path.parent().unwrap_or(path).into(), stem, labels: &[""], budget: self.budget };
        let (path, file) = series.create("", self.limit().unwrap_or(0))?;
        Ok((series, path, file))
    }
}

pub(super) struct Pieces {
    rotation: Rotation,
    series: Series,
    shared: Arc<Shared>,
    file: RecordingFile,
    /// When the open piece began, and its size then.
    from: i64,
    head_size: u64,
}

impl Pieces {
    pub(super) fn new(rotation: Rotation, series: Series, shared: Arc<Shared>, file: RecordingFile) -> Self {
        Self { rotation, series, shared, head_size: file.writer.size(), file, from: 0 }
    }
}

impl Store for Pieces {
    fn message(&mut self, catalog: &Catalog, message: Message) -> io::Result<()> {
        self.file.message(catalog, message)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }

    fn finish(self: Box<Self>, _: &Catalog) -> io::Result<()> {
        self.file.writer.finish(None)?;
        self.series.make_room(0)
    }

    fn is_full(&mut self, t: i64) -> io::Result<bool> {
        let every = self.rotation.every.map(|time| nanos(time).min(MAX_TIME as u64) as i64);
        if every.is_some_and(|every| t / every > self.from / every) {
            return Ok(true);
        }
        let Some(limit) = self.rotation.limit() else { return Ok(false) };
        // The margin is for the next steps. A piece is never mostly its head, or each step might begin one.
        let (writer, margin) = (&mut self.file.writer, limit / 32);
        let full = (limit - margin).max(2 * self.head_size);
        if writer.size() >= full && writer.open_chunk() > margin {
            writer.flush()?;
        }
        Ok(writer.size() >= full)
    }

    fn begin_piece(&mut self, catalog: &Catalog, head: Head) -> io::Result<()> {
        // The open piece has yet to get its last chunk and its index.
        self.file.flush()?;
        let unwritten = self.file.writer.summary();
        let (path, file) = self.series.create("", self.rotation.limit().unwrap_or(0) + unwritten)?;
        let ending = format!("the run goes on in `{}`", path.file_name().unwrap_or_default().display());
        let mut next = RecordingFile::new(file, catalog, Some(&head))?;
        next.flush()?;
        (self.from, self.head_size) = (head.piece.t, next.writer.size());
        *lock(&self.shared.file) = Some(path);
        std::mem::replace(&mut self.file, next).writer.finish(Some(&ending))
    }
}
