//! One file of a bag, whatever its storage and compression.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ethogram_core::files::Diagnostic;
use ethogram_observe::mcap_chunks::unzstd;

use super::{Topic, mcap, sqlite};

pub(super) const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
/// A compressed file may grow to so many times its size, or to [`MIN_LIMIT`] if that is more.
const MAX_RATIO: u64 = 1000;
const MIN_LIMIT: u64 = 1 << 30;
/// Messages that are not in chunks are gathered into blocks of about this size.
pub(super) const BLOCK_BYTES: u64 = 1 << 20;
/// The most topics in a file.
pub(super) const MAX_TOPICS: usize = 10_000;

/// Messages that are read together.
pub(super) struct Block {
    /// The earliest and the latest time in it.
    pub start: u64,
    pub end: u64,
    /// The places of its topics among the file's, unless the file does not say.
    pub topics: Option<Vec<usize>>,
    /// Where it is: its first and its last byte plus one in MCAP, and its pages in SQLite.
    pub location: Vec<u64>,
}

impl Block {
    pub(super) fn new() -> Self {
        Self { start: u64::MAX, end: 0, topics: Some(Vec::new()), location: Vec::new() }
    }

    pub(super) fn add(&mut self, topic: usize, time: u64) {
        (self.start, self.end) = (self.start.min(time), self.end.max(time));
        self.topics.iter_mut().filter(|topics| !topics.contains(&topic)).for_each(|topics| topics.push(topic));
    }

    pub(super) fn has_messages(&self) -> bool {
        self.start <= self.end
    }
}

#[derive(Default)]
pub(super) struct Index {
    pub topics: Vec<Topic>,
    /// From the number that the file gives a topic to its place in `topics`.
    pub ids: std::collections::HashMap<i64, usize>,
    /// In the file's order.
    pub blocks: Vec<Block>,
    /// What is wrong with the file, each as the end of a sentence about it.
    pub damage: Vec<String>,
}

impl Index {
    pub(super) fn add_topic(&mut self, id: i64, topic: Topic) -> Result<(), String> {
        if self.ids.contains_key(&id) {
            return Ok(());
        }
        self.ids.insert(id, self.topics.len());
        self.topics.push(topic);
        if self.topics.len() > MAX_TOPICS {
            Err(format!("it has more than the limit of {MAX_TOPICS} topics"))
        } else {
            Ok(())
        }
    }
}

/// Is given a message's topic, time and bytes.
pub(super) type Visit<'a> = &'a mut dyn FnMut(usize, u64, Vec<u8>);

pub(super) enum Storage {
    Mcap(File),
    Sqlite(sqlite::Database),
}

pub(super) struct Part {
    pub path: PathBuf,
    pub index: Index,
    /// `None` if it is opened again for reading, as a bag may have more files than a process may hold open.
    kept: Option<Arc<Storage>>,
}

impl Part {
    /// `room` is how many bytes of decompressed files may still be kept. A bag's only file is always kept.
    pub(super) fn open(
        path: &Path,
        room: &mut u64,
        is_only: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Diagnostic> {
        let mut damage = Vec::new();
        let (storage, decompressed) = Storage::open(path, &mut damage)?;
        let index = match &storage {
            Storage::Mcap(file) => mcap::index(file),
            Storage::Sqlite(database) => sqlite::index(database),
        };
        let index = index.map_err(|cause| unreadable(path, damage.first().unwrap_or(&cause)))?;
        warnings.extend(damage.iter().chain(&index.damage).map(|what| format!("`{}`: {what}", path.display())));
        // A file counts for at least 16 MB, so that few are held open.
        let left = decompressed.and_then(|size| room.checked_sub(size.max(16 << 20)));
        *room = left.unwrap_or(*room);
        Ok(Self { path: path.to_owned(), index, kept: (is_only || left.is_some()).then(|| Arc::new(storage)) })
    }

    pub(super) fn storage(&self) -> Result<Arc<Storage>, Diagnostic> {
        self.kept.clone().map_or_else(|| Ok(Arc::new(Storage::open(&self.path, &mut Vec::new())?.0)), Ok)
    }

    /// Visits the block's messages on the topics that are `wanted`, by their place. After an error it has visited some.
    pub(super) fn read(&self, storage: &Storage, block: &Block, wanted: &[bool], visit: Visit) -> Result<(), String> {
        let topic = |id: i64| self.index.ids.get(&id).copied().filter(|topic| wanted[*topic]);
        match storage {
            Storage::Mcap(file) => mcap::read(file, block, &topic, visit),
            Storage::Sqlite(database) => sqlite::read(database, block, &topic, visit),
        }
    }
}

fn unreadable(path: &Path, cause: &dyn std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot read the bag `{}`: {cause}", path.display()))
}

fn start_of(file: &File) -> Vec<u8> {
    let mut start = vec![0; 16];
    let length = file.read_at(&mut start, 0).unwrap_or(0);
    start.truncate(length);
    start
}

impl Storage {
    /// Also returns the file's size once it is decompressed, if it was compressed.
    fn open(path: &Path, damage: &mut Vec<String>) -> Result<(Self, Option<u64>), Diagnostic> {
        let (mut file, mut size) = (File::open(path).map_err(|error| unreadable(path, &error))?, None);
        if start_of(&file).starts_with(ZSTD_MAGIC) {
            file = decompress(&file, damage).map_err(|error| {
                let folder = std::env::temp_dir();
                unreadable(path, &format!("it cannot be decompressed into `{}`: {error}", folder.display()))
                    .help("decompress it with `zstd -d`, or name a folder with more room in TMPDIR")
            })?;
            size = file.metadata().ok().map(|it| it.len());
        }
        let storage = match start_of(&file) {
            start if start.starts_with(::mcap::MAGIC) => Self::Mcap(file),
            start if start == sqlite::MAGIC => {
                Self::Sqlite(sqlite::Database::open(file, path).map_err(|cause| unreadable(path, &cause))?)
            }
            start if start.starts_with(b"#ROSBAG") => {
                return Err(Diagnostic::new(format!("`{}` is a ROS 1 bag", path.display())).help(
                    "convert it with `rosbags-convert --src FILE.bag --dst FOLDER`, from `pip install rosbags`",
                ));
            }
            start if start.starts_with(b"version https://") => {
                return Err(unreadable(path, &"it is a pointer of Git LFS").help("fetch it with `git lfs pull`"));
            }
            _ if !damage.is_empty() => return Err(unreadable(path, &"its compression is damaged or cut off")),
            start if start.is_empty() => return Err(unreadable(path, &"it is empty")),
            _ => return Err(unreadable(path, &"it is neither an MCAP nor an SQLite file")),
        };
        Ok((storage, size))
    }
}

/// Remembers that it was the writing that failed.
struct Output<'a>(BufWriter<&'a File>, bool);

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect_err(|_| self.1 = true)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Into a file that has no name, so that it goes when it is closed.
fn decompress(compressed: &File, damage: &mut Vec<String>) -> io::Result<File> {
    let limit = compressed.metadata()?.len().saturating_mul(MAX_RATIO).max(MIN_LIMIT);
    let file = tempfile::tempfile()?;
    let mut output = Output(BufWriter::with_capacity(1 << 18, &file), false);
    match unzstd(&mut BufReader::new(compressed), &mut output, limit) {
        Ok(size) if size >= limit => {
            return Err(io::Error::other(format!("it grows to over {MAX_RATIO} times its size")));
        }
        Ok(_) => {}
        Err(error) if output.1 => return Err(error),
        Err(_) => damage.push("its compression is damaged or cut off".into()),
    }
    output.flush()?;
    drop(output);
    Ok(file)
}
