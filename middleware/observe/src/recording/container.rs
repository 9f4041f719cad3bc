//! The MCAP container. This is the only module of recordings that knows the `mcap` crate.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read};
use std::sync::Arc;

use mcap::records::{MessageHeader, Metadata, Record, op};
use mcap::write::NoSeek;
use mcap::{Compression, McapError, WriteOptions};

use super::chunks::{Compressed, Extent};
use super::format::{ENDING, MAGIC, MANIFEST, NUMBERS_TYPE, STEPS};
use super::index::{Index, Stamp};
pub(super) use crate::mcap_chunks::decompress;
use crate::mcap_chunks::{MAX_RECORD, RECORD_HEAD, records};

/// A chunk is closed once its messages take so many bytes.
const CHUNK_BYTES: usize = 768 << 10;
/// Each channel in a chunk has an index of its own, which is not compressed. So a chunk grows with their number.
const CHUNK_BYTES_PER_CHANNEL: usize = 4 << 10;
/// Higher levels are several times slower, and up to 13 they make a recording no smaller.
const ZSTD_LEVEL: i32 = 1;
/// What a message takes in its chunk's index.
pub(super) const INDEX_ENTRY: usize = 16;
/// The most that a record takes besides its names and its data, and that a channel adds to a chunk and its index.
const RECORD_OVERHEAD: usize = 100;
const CHANNEL_OVERHEAD: usize = 25;
const MANIFEST_KEY: &str = "manifest";
const ENDING_KEY: &str = "cause";

pub(super) fn compress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    zstd::bulk::compress(bytes, ZSTD_LEVEL)
}

/// It never seeks, so at every moment the file is whole chunks and then at most a part of one.
///
/// A chunk without a message is dated 1970, and a viewer's timeline would start there. So a channel is added only
/// before a message, and a chunk ends only after one.
pub(super) struct Writer {
    file: mcap::Writer<NoSeek<BufWriter<File>>>,
    /// The same file, and its length after the last chunk.
    handle: File,
    length: u64,
    /// The most bytes that the open chunk takes with its index.
    pending: usize,
    channels: usize,
    /// The most bytes that the summary at the file's end takes.
    summary: usize,
}

fn cause(error: McapError) -> io::Error {
    match error {
        McapError::Io(error) => error,
        other => io::Error::other(other),
    }
}

impl Writer {
    pub(super) fn new(file: File) -> io::Result<Self> {
        let handle = file.try_clone()?;
        let options = WriteOptions::new().library(concat!("ethogram ", env!("CARGO_PKG_VERSION")));
        let options = options.compression(Some(Compression::Zstd)).compression_level(ZSTD_LEVEL as u32);
        // Each chunk has its own checksum.
        let options = options.compression_threads(0).disable_seeking(true).calculate_data_section_crc(false);
        let file = options.chunk_size(None).create(NoSeek::new(BufWriter::new(file))).map_err(cause)?;
        Ok(Self { file, handle, length: 0, pending: 0, channels: 0, summary: 10 * RECORD_OVERHEAD })
    }

    pub(super) fn manifest(&mut self, json: &str) -> io::Result<()> {
        let metadata = Metadata { name: MANIFEST.into(), metadata: [(MANIFEST_KEY.into(), json.into())].into() };
        self.file.write_metadata(&metadata).map_err(cause)
    }

    pub(super) fn attach(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let media_type = if name.ends_with(".toml") { "application/toml" } else { "application/octet-stream" }.into();
        let file = mcap::Attachment { log_time: 0, create_time: 0, name: name.into(), media_type, data: bytes.into() };
        self.summary += RECORD_OVERHEAD + name.len();
        self.file.attach(&file).map_err(cause)
    }

    pub(super) fn channel(
        &mut self,
        topic: &str,
        type_name: &str,
        schema: &str,
        manifest: Option<&str>,
    ) -> io::Result<u16> {
        let size = RECORD_OVERHEAD + topic.len() + type_name.len() + schema.len() + manifest.map_or(0, str::len);
        (self.pending, self.summary) = (self.pending + size, self.summary + size);
        let schema = self.file.add_schema(type_name, "jsonschema", schema.as_bytes()).map_err(cause)?;
        let metadata = manifest.map(|json| (MANIFEST_KEY.into(), json.into())).into_iter().collect();
        let id = self.file.add_channel(schema, topic, "json", &metadata).map_err(cause)?;
        self.channels = self.channels.max(id.into());
        Ok(id)
    }

    pub(super) fn message(&mut self, channel_id: u16, seq: u64, time: u64, json: &[u8]) -> io::Result<()> {
        let header = MessageHeader { channel_id, sequence: seq as u32, log_time: time, publish_time: time };
        self.file.write_to_known_channel(&header, json).map_err(cause)?;
        self.pending += RECORD_HEAD + size_of::<MessageHeader>() + INDEX_ENTRY + json.len();
        if self.pending > CHUNK_BYTES.max(self.channels * CHUNK_BYTES_PER_CHANNEL) { self.flush() } else { Ok(()) }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.pending) > 0 {
            self.summary += RECORD_OVERHEAD + CHANNEL_OVERHEAD * self.channels;
        }
        self.file.flush().map_err(cause)?;
        self.length = self.handle.metadata()?.len();
        Ok(())
    }

    /// The most bytes that the open chunk takes. A flush compresses them.
    pub(super) fn open_chunk(&self) -> u64 {
        (self.pending + RECORD_OVERHEAD + CHANNEL_OVERHEAD * self.channels) as u64
    }

    pub(super) fn summary(&self) -> u64 {
        self.summary as u64
    }

    /// The most bytes that the file takes if it is finished now.
    pub(super) fn size(&self) -> u64 {
        self.length + self.open_chunk() + self.summary()
    }

    pub(super) fn finish(mut self, ending: Option<&str>) -> io::Result<()> {
        if let Some(text) = ending {
            let metadata = Metadata { name: ENDING.into(), metadata: [(ENDING_KEY.into(), text.into())].into() };
            self.file.write_metadata(&metadata).map_err(cause)?;
        }
        self.file.finish().map_err(cause)?;
        let file = self.file.into_inner().into_inner().into_inner()?;
        // A pipe or a device cannot be synchronised.
        if file.metadata()?.is_file() { file.sync_all() } else { Ok(()) }
    }
}

/// Tells `index` what the file holds, up to its last whole record.
/// Places in it count from `base`.
pub(super) fn scan(file: &File, base: u64, index: &mut Index) -> Result<(), String> {
    let size = file.metadata().map_err(|error| error.to_string())?.len();
    let (mut file, mut magic) = (BufReader::new(file), [0; MAGIC.len()]);
    if file.read_exact(&mut magic).is_err() || magic != *MAGIC {
        return Err(if size == 0 { "it is empty" } else { "it is not an MCAP file" }.into());
    }
    let (mut at, mut head, mut body) = (MAGIC.len() as u64, [0; RECORD_HEAD], Vec::new());
    let mut scanner = Scanner { index, schemas: HashMap::new(), topics: HashMap::new(), decompressed: 0 };
    while file.read_exact(&mut head).is_ok() {
        let [opcode, length @ ..] = head;
        let (start, length) = (at + RECORD_HEAD as u64, u64::from_le_bytes(length));
        // After a power cut a file may end in zeros.
        if opcode == 0 || length > size.saturating_sub(start) {
            break;
        }
        if opcode == op::DATA_END {
            scanner.index.finished = true;
            break;
        }
        if length > MAX_RECORD {
            return Err(format!("the record at byte {at} is larger than the limit of 1 GB"));
        }
        body.resize(length as usize, 0);
        file.read_exact(&mut body).map_err(|error| error.to_string())?;
        let end = start + length;
        match scanner.record(opcode, &body, Place { end: base + end, chunk: None, in_chunk: false }) {
            Err(_) if body.ends_with(&[0; 16]) && file.by_ref().bytes().all(|byte| matches!(byte, Ok(0))) => break,
            scanned => scanned.map_err(|cause| format!("at byte {at}, {cause}"))?,
        }
        at = end;
        scanner.index.progress.store(at, std::sync::atomic::Ordering::Relaxed);
        if scanner.index.limit.is_some_and(|limit| at.max(scanner.decompressed) > limit)
            && !scanner.index.steps.is_empty()
        {
            break;
        }
    }
    Ok(())
}

/// Where a record is.
#[derive(Clone, Copy)]
struct Place {
    /// Where it ends: in the file, or in its chunk if that is compressed.
    end: u64,
    chunk: Option<u32>,
    in_chunk: bool,
}

struct Scanner<'a> {
    index: &'a mut Index,
    /// Their names and texts.
    schemas: HashMap<u16, (String, Arc<[u8]>)>,
    /// Each channel's place in the index. `None` if it is only for viewers, or holds no JSON, as another program's may.
    topics: HashMap<u16, Option<usize>>,
    /// How many bytes the compressed chunks have held.
    decompressed: u64,
}

impl Scanner<'_> {
    fn record(&mut self, opcode: u8, body: &[u8], place: Place) -> Result<(), String> {
        if ![op::CHUNK, op::SCHEMA, op::CHANNEL, op::MESSAGE, op::ATTACHMENT, op::METADATA].contains(&opcode) {
            return Ok(());
        }
        let extent =
            |data: &[u8]| Extent { chunk: place.chunk, start: place.end - data.len() as u64, length: data.len() };
        match mcap::parse_record(opcode, body).map_err(|_| "a record is damaged")? {
            Record::Schema { header, data } => {
                let name = header.name.split('@').next().unwrap_or_default();
                self.schemas.insert(header.id, (name.to_owned(), data.into()));
            }
            Record::Channel(channel) if self.schemas.get(&channel.schema_id).is_some_and(|it| it.0 == NUMBERS_TYPE) => {
                self.topics.insert(channel.id, None);
            }
            Record::Channel(channel) if channel.message_encoding != "json" => _ = self.topics.insert(channel.id, None),
            Record::Channel(channel) => {
                let manifest = channel.metadata.get(MANIFEST_KEY).filter(|_| channel.topic == STEPS);
                manifest.into_iter().try_for_each(|json| self.index.manifest(json))?;
                let topic = self.index.topics.entry(channel.topic);
                self.topics.insert(channel.id, Some(topic.index()));
                let topic = topic.or_default();
                (topic.message, topic.schema) = self.schemas.get(&channel.schema_id).cloned().unwrap_or_default();
            }
            Record::Attachment { header, data, .. } => self.index.files.push((header.name, data.into_owned())),
            Record::Metadata(Metadata { name, metadata }) if name == MANIFEST => {
                metadata.get(MANIFEST_KEY).into_iter().try_for_each(|json| self.index.manifest(json))?;
            }
            Record::Metadata(Metadata { name, mut metadata }) if name == ENDING => {
                self.index.ending = metadata.remove(ENDING_KEY);
            }
            Record::Message { header, data } => {
                if let Some(topic) = *self.topics.get(&header.channel_id).ok_or("a message has no channel")? {
                    self.index.message(
                        topic,
                        Stamp { time: header.log_time, sequence: header.sequence },
                        extent(&data),
                        &data,
                    )?;
                }
            }
            Record::Chunk { .. } if place.in_chunk => return Err("a chunk is damaged".into()),
            Record::Chunk { header, data } if header.compression.is_empty() => {
                self.chunk(&data, header.uncompressed_crc, place)?
            }
            Record::Chunk { header, data } => {
                let (compression, size) = (header.compression, header.uncompressed_size);
                let (records, chunk) = (decompress(&compression, &data, size)?, Some(self.index.chunks.len() as u32));
                self.decompressed += size;
                self.index.chunks.push(Compressed { extent: extent(&data), compression, size });
                self.chunk(&records, header.uncompressed_crc, Place { end: size, chunk, ..place })?;
            }
            _ => {}
        }
        Ok(())
    }

    fn chunk(&mut self, chunk: &[u8], crc: u32, place: Place) -> Result<(), String> {
        records(chunk, crc)?.into_iter().try_for_each(|(opcode, body, after)| {
            self.record(opcode, body, Place { end: place.end - after as u64, in_chunk: true, ..place })
        })
    }
}
