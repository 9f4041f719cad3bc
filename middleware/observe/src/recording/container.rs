//! The MCAP container. This is the only module that knows the `mcap` crate.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read};

use mcap::records::{MessageHeader, Metadata, Record, op};
use mcap::write::NoSeek;
use mcap::{McapError, WriteOptions};

use super::chunks::{Compressed, Extent};
use super::format::{MAGIC, MANIFEST, STEPS};
use super::index::{Index, Stamp};

/// An opcode and a length.
const RECORD_HEAD: usize = 9;
/// A file of the graph has at most 256 MB, and a message 64 MB before it becomes JSON.
const MAX_RECORD: u64 = 1 << 30;
const MANIFEST_KEY: &str = "manifest";

/// It never seeks, so at every moment the file is whole chunks and then at most a part of one.
pub(super) struct Writer(mcap::Writer<NoSeek<BufWriter<File>>>);

fn cause(error: McapError) -> io::Error {
    match error {
        McapError::Io(error) => error,
        other => io::Error::other(other),
    }
}

impl Writer {
    pub(super) fn new(file: File) -> io::Result<Self> {
        let options = WriteOptions::new().library(concat!("ethogram ", env!("CARGO_PKG_VERSION")));
        // Each chunk has its own checksum.
        let options = options.compression(None).disable_seeking(true).calculate_data_section_crc(false);
        options.create(NoSeek::new(BufWriter::new(file))).map(Self).map_err(cause)
    }

    pub(super) fn manifest(&mut self, json: &str) -> io::Result<()> {
        let metadata = Metadata { name: MANIFEST.into(), metadata: [(MANIFEST_KEY.into(), json.into())].into() };
        self.0.write_metadata(&metadata).map_err(cause)
    }

    pub(super) fn attach(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let media_type = if name.ends_with(".toml") { "application/toml" } else { "application/octet-stream" }.into();
        let file = mcap::Attachment { log_time: 0, create_time: 0, name: name.into(), media_type, data: bytes.into() };
        self.0.attach(&file).map_err(cause)
    }

    pub(super) fn channel(
        &mut self,
        topic: &str,
        type_name: &str,
        schema: &serde_json::Value,
        manifest: Option<&str>,
    ) -> io::Result<u16> {
        let schema = self.0.add_schema(type_name, "jsonschema", schema.to_string().as_bytes()).map_err(cause)?;
        let metadata = manifest.map(|json| (MANIFEST_KEY.into(), json.into())).into_iter().collect();
        self.0.add_channel(schema, topic, "json", &metadata).map_err(cause)
    }

    pub(super) fn message(&mut self, channel_id: u16, seq: u64, time: u64, json: &[u8]) -> io::Result<()> {
        let header = MessageHeader { channel_id, sequence: seq as u32, log_time: time, publish_time: time };
        self.0.write_to_known_channel(&header, json).map_err(cause)
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(cause)
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.0.finish().map_err(cause)?;
        let file = self.0.into_inner().into_inner().into_inner()?;
        // A pipe or a device cannot be synchronised.
        if file.metadata()?.is_file() { file.sync_all() } else { Ok(()) }
    }
}

/// Tells `index` what the file holds, up to its last whole record.
pub(super) fn scan(file: &File, index: &mut Index) -> Result<(), String> {
    let size = file.metadata().map_err(|error| error.to_string())?.len();
    let (mut file, mut magic) = (BufReader::new(file), [0; MAGIC.len()]);
    if file.read_exact(&mut magic).is_err() || magic != *MAGIC {
        return Err(if size == 0 { "it is empty" } else { "it is not an MCAP file" }.into());
    }
    let (mut at, mut head, mut body) = (MAGIC.len() as u64, [0; RECORD_HEAD], Vec::new());
    let mut scanner = Scanner { index, schemas: HashMap::new(), topics: HashMap::new() };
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
        match scanner.record(opcode, &body, Place { end, chunk: None, in_chunk: false }) {
            Err(_) if body.ends_with(&[0; 16]) && file.by_ref().bytes().all(|byte| matches!(byte, Ok(0))) => break,
            scanned => scanned.map_err(|cause| format!("at byte {at}, {cause}"))?,
        }
        at = end;
        scanner.index.progress.store(at, std::sync::atomic::Ordering::Relaxed);
        if scanner.index.limit.is_some_and(|limit| at > limit) && !scanner.index.steps.is_empty() {
            break;
        }
    }
    Ok(())
}

/// A chunk's records. `size` is how many bytes the chunk says that they take.
pub(super) fn decompress(compression: &str, mut data: &[u8], size: u64) -> Result<Vec<u8>, String> {
    if size > MAX_RECORD {
        return Err("a chunk is larger than the limit of 1 GB".into());
    }
    let mut records = Vec::new();
    // The data may be several frames in a row.
    while (records.len() as u64) < size {
        let left = size - records.len() as u64;
        let read = match compression {
            "lz4" => lz4_flex::frame::FrameDecoder::new(&mut data).take(left).read_to_end(&mut records),
            "zstd" => ruzstd::decoding::StreamingDecoder::new(&mut data)
                .map_err(io::Error::other)
                .and_then(|frame| frame.take(left).read_to_end(&mut records)),
            _ => {
                return Err(format!(
                    "a chunk is compressed with `{compression:.20}`, and only zstd and lz4 can be read"
                ));
            }
        };
        if !matches!(read, Ok(1..)) {
            return Err("a chunk is damaged".into());
        }
    }
    Ok(records)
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
    /// Their names.
    schemas: HashMap<u16, String>,
    /// Each channel's place in the index. `None` if it holds no JSON, as one that another program added may.
    topics: HashMap<u16, Option<usize>>,
}

impl Scanner<'_> {
    fn record(&mut self, opcode: u8, body: &[u8], place: Place) -> Result<(), String> {
        if ![op::CHUNK, op::SCHEMA, op::CHANNEL, op::MESSAGE, op::ATTACHMENT, op::METADATA].contains(&opcode) {
            return Ok(());
        }
        let extent =
            |data: &[u8]| Extent { chunk: place.chunk, start: place.end - data.len() as u64, length: data.len() };
        match mcap::parse_record(opcode, body).map_err(|_| "a record is damaged")? {
            Record::Schema { header, .. } => _ = self.schemas.insert(header.id, header.name),
            Record::Channel(channel) if channel.message_encoding != "json" => _ = self.topics.insert(channel.id, None),
            Record::Channel(channel) => {
                let manifest = channel.metadata.get(MANIFEST_KEY).filter(|_| channel.topic == STEPS);
                manifest.into_iter().try_for_each(|json| self.index.manifest(json))?;
                let topic = self.index.topics.entry(channel.topic);
                self.topics.insert(channel.id, Some(topic.index()));
                topic.or_default().message = self.schemas.get(&channel.schema_id).cloned().unwrap_or_default();
            }
            Record::Attachment { header, data, .. } => self.index.files.push((header.name, data.into_owned())),
            Record::Metadata(Metadata { name, metadata }) if name == MANIFEST => {
                metadata.get(MANIFEST_KEY).into_iter().try_for_each(|json| self.index.manifest(json))?;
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
                self.index.chunks.push(Compressed { extent: extent(&data), compression, size });
                self.chunk(&records, header.uncompressed_crc, Place { end: size, chunk, ..place })?;
            }
            _ => {}
        }
        Ok(())
    }

    fn chunk(&mut self, mut records: &[u8], crc: u32, place: Place) -> Result<(), String> {
        // A fuzzer would never get past the checksum.
        if !cfg!(fuzzing) && ![0, crc32fast::hash(records)].contains(&crc) {
            return Err("a chunk is damaged".into());
        }
        while let Some((&[opcode, ref length @ ..], after)) = records.split_first_chunk::<RECORD_HEAD>() {
            let length = usize::try_from(u64::from_le_bytes(*length)).unwrap_or(usize::MAX);
            let (inner, after) = after.split_at_checked(length).ok_or("a chunk is damaged")?;
            self.record(opcode, inner, Place { end: place.end - after.len() as u64, in_chunk: true, ..place })?;
            records = after;
        }
        Ok(())
    }
}
