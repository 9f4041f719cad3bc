//! The MCAP container. This is the only module that knows the `mcap` crate.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read};

use mcap::records::{MessageHeader, Metadata, Record, op};
use mcap::write::NoSeek;
use mcap::{McapError, WriteOptions};

use super::format::{MAGIC, MANIFEST};
use super::index::{Extent, Index};

/// An opcode and a length.
const RECORD_HEAD: usize = 9;
/// A file of the graph has at most 256 MB, and a message 64 MB before it becomes JSON.
const MAX_RECORD: u64 = 1 << 30;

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

    pub(super) fn manifest(&mut self, json: String) -> io::Result<()> {
        let metadata = Metadata { name: MANIFEST.into(), metadata: [("manifest".into(), json)].into() };
        self.0.write_metadata(&metadata).map_err(cause)
    }

    pub(super) fn attach(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let media_type = if name.ends_with(".toml") { "application/toml" } else { "application/octet-stream" }.into();
        let file = mcap::Attachment { log_time: 0, create_time: 0, name: name.into(), media_type, data: bytes.into() };
        self.0.attach(&file).map_err(cause)
    }

    pub(super) fn channel(&mut self, topic: &str, type_name: &str, schema: &serde_json::Value) -> io::Result<u16> {
        let schema = self.0.add_schema(type_name, "jsonschema", schema.to_string().as_bytes()).map_err(cause)?;
        self.0.add_channel(schema, topic, "json", &BTreeMap::new()).map_err(cause)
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
    let mut scanner = Scanner { index, topics: HashMap::new() };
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
        match scanner.record(opcode, &body, end, false) {
            Err(_) if body.ends_with(&[0; 16]) && file.by_ref().bytes().all(|byte| matches!(byte, Ok(0))) => break,
            scanned => scanned.map_err(|cause| format!("at byte {at}, {cause}"))?,
        }
        at = end;
    }
    Ok(())
}

struct Scanner<'a> {
    index: &'a mut Index,
    topics: HashMap<u16, String>,
}

impl Scanner<'_> {
    /// `end` is where in the file `body` ends.
    fn record(&mut self, opcode: u8, body: &[u8], end: u64, in_chunk: bool) -> Result<(), String> {
        if ![op::CHUNK, op::CHANNEL, op::MESSAGE, op::ATTACHMENT, op::METADATA].contains(&opcode) {
            return Ok(());
        }
        match mcap::parse_record(opcode, body).map_err(|_| "a record is damaged")? {
            Record::Channel(channel) => _ = self.topics.insert(channel.id, channel.topic),
            Record::Attachment { header, data, .. } => self.index.files.push((header.name, data.into_owned())),
            Record::Metadata(Metadata { name, metadata }) if name == MANIFEST => {
                self.index.manifest = metadata.get("manifest").cloned();
            }
            Record::Message { header, data } => {
                let topic = self.topics.get(&header.channel_id).ok_or("a message has no channel")?;
                self.index.message(topic, Extent { start: end - data.len() as u64, length: data.len() }, &data)?;
            }
            Record::Chunk { header, .. } if !header.compression.is_empty() => {
                return Err("a chunk is compressed; write the file again without compression".into());
            }
            Record::Chunk { header, data } => {
                if in_chunk || ![0, crc32fast::hash(&data)].contains(&header.uncompressed_crc) {
                    return Err("a chunk is damaged".into());
                }
                let mut rest = &*data;
                while let Some((&[opcode, ref length @ ..], after)) = rest.split_first_chunk::<RECORD_HEAD>() {
                    let length = usize::try_from(u64::from_le_bytes(*length)).unwrap_or(usize::MAX);
                    let (inner, after) = after.split_at_checked(length).ok_or("a chunk is damaged")?;
                    self.record(opcode, inner, end - after.len() as u64, true)?;
                    rest = after;
                }
            }
            _ => {}
        }
        Ok(())
    }
}
