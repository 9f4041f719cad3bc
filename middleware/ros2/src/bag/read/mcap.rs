//! A bag's MCAP file. Its summary says what it holds. One without a summary is read once through.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;

use ethogram_observe::mcap_chunks::{MAX_RECORD, RECORD_HEAD, decompress, records};
use mcap::records::{Record, op};

use super::part::{BLOCK_BYTES, Block, Index, Visit};
use super::{Topic, is_latched};

const HEAD: u64 = RECORD_HEAD as u64;
const MAGIC: u64 = mcap::MAGIC.len() as u64;
/// The footer: two offsets and a checksum.
const FOOTER: u64 = HEAD + 20;

fn bytes(file: &File, start: u64, end: u64) -> Result<Vec<u8>, String> {
    let size = file.metadata().map_err(|error| error.to_string())?.len();
    let length = end.checked_sub(start).filter(|_| end <= size).ok_or("a record lies beyond the file's end")?;
    if length > MAX_RECORD {
        return Err("a record is larger than the limit of 1 GB".into());
    }
    let mut bytes = vec![0; length as usize];
    file.read_exact_at(&mut bytes, start).map(|()| bytes).map_err(|error| error.to_string())
}

/// Visits the records that matter in `bytes`, and those in its chunks in their place.
fn visit_records(
    bytes: &[u8],
    crc: Option<u32>,
    visit: &mut dyn FnMut(Record) -> Result<(), String>,
) -> Result<(), String> {
    let known = [op::CHUNK, op::SCHEMA, op::CHANNEL, op::MESSAGE, op::CHUNK_INDEX, op::STATISTICS];
    for (opcode, body, _) in records(bytes, crc.unwrap_or(0))?.into_iter().filter(|(it, ..)| known.contains(it)) {
        match mcap::parse_record(opcode, body).map_err(|_| "a record is damaged")? {
            // A chunk has a checksum, and holds no other.
            Record::Chunk { .. } if crc.is_some() => return Err("a chunk is damaged".into()),
            Record::Chunk { header, data } => {
                let plain = match header.compression.as_str() {
                    "" => data,
                    compression => decompress(compression, &data, header.uncompressed_size)?.into(),
                };
                visit_records(&plain, Some(header.uncompressed_crc), visit)?;
            }
            record => visit(record)?,
        }
    }
    Ok(())
}

#[derive(Default)]
struct Indexer {
    index: Index,
    /// Each schema's name, and its text if that is a `.msg`.
    schemas: HashMap<u16, (String, Option<String>)>,
}

impl Indexer {
    fn declare(&mut self, record: Record) -> Result<(), String> {
        match record {
            Record::Schema { header, data } => {
                let is_text = header.encoding == "ros2msg" && !data.is_empty();
                let text = is_text.then(|| String::from_utf8_lossy(&data).into_owned());
                self.schemas.insert(header.id, (header.name, text));
            }
            Record::Channel(channel) => {
                let (type_name, definition) = self.schemas.get(&channel.schema_id).cloned().unwrap_or_default();
                let latched = channel.metadata.get("offered_qos_profiles").is_some_and(|it| is_latched(it));
                let (name, encoding) = (channel.topic, channel.message_encoding);
                let topic = Topic { name, type_name, definition, encoding, latched, count: 0 };
                self.index.add_topic(channel.id.into(), topic)?;
            }
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn index(file: &File) -> Result<Index, String> {
    let size = file.metadata().map_err(|error| error.to_string())?.len();
    summary(file, size).map_or_else(|| scan(file, size), Ok)
}

/// `None` unless the file ends in a whole summary, which indexes chunks.
fn summary(file: &File, size: u64) -> Option<Index> {
    let footer_start = size.checked_sub(FOOTER + MAGIC)?;
    let tail = bytes(file, footer_start, size).ok().filter(|it| it[0] == op::FOOTER && it.ends_with(mcap::MAGIC))?;
    let Record::Footer(footer) = mcap::parse_record(op::FOOTER, &tail[RECORD_HEAD..FOOTER as usize]).ok()? else {
        return None;
    };
    // The checksum also covers the footer, up to itself.
    let summary = bytes(file, Some(footer.summary_start).filter(|start| *start > 0)?, size - MAGIC - 4).ok()?;
    if ![0, crc32fast::hash(&summary)].contains(&footer.summary_crc) {
        return None;
    }
    let (mut indexer, mut chunks, mut statistics) = (Indexer::default(), Vec::new(), None);
    let mut visit = |record: Record| {
        match record {
            Record::ChunkIndex(chunk) => chunks.push(chunk),
            Record::Statistics(found) => statistics = Some(found),
            record => indexer.declare(record)?,
        }
        Ok(())
    };
    visit_records(summary.get(..summary.len().checked_sub(FOOTER as usize - 4)?)?, None, &mut visit).ok()?;
    let (mut index, statistics) = (indexer.index, statistics?);
    for (id, count) in &statistics.channel_message_counts {
        index.topics[*index.ids.get(&i64::from(*id))?].count = *count;
    }
    let counted = index.topics.iter().fold(0u64, |sum, topic| sum.saturating_add(topic.count));
    let is_named = index.topics.iter().all(|topic| !topic.type_name.is_empty());
    if chunks.is_empty() || counted != statistics.message_count || !is_named {
        return None;
    }
    chunks.sort_by_key(|chunk| chunk.chunk_start_offset);
    // A chunk without messages is dated 0.
    for chunk in chunks.iter().filter(|chunk| chunk.message_end_time >= statistics.message_start_time) {
        let topics = chunk.message_index_offsets.keys().map(|id| index.ids.get(&i64::from(*id)).copied());
        index.blocks.push(Block {
            start: chunk.message_start_time,
            end: chunk.message_end_time,
            topics: topics.collect::<Option<Vec<_>>>().filter(|topics| !topics.is_empty()),
            location: vec![chunk.chunk_start_offset, chunk.chunk_start_offset.checked_add(chunk.chunk_length)?],
        });
    }
    Some(index)
}

fn scan(file: &File, size: u64) -> Result<Index, String> {
    let (mut indexer, mut block, mut block_start) = (Indexer::default(), Block::new(), MAGIC);
    let (mut at, mut head, mut damaged) = (MAGIC, [0; RECORD_HEAD], Vec::new());
    let mut close = |index: &mut Index, block: &mut Block, end: u64, next: u64| {
        let block = Block { location: vec![block_start, end], ..std::mem::replace(block, Block::new()) };
        index.blocks.extend(block.has_messages().then_some(block));
        block_start = next;
    };
    let mut closed_at = at;
    while file.read_exact_at(&mut head, at).is_ok() && head[0] != op::DATA_END {
        let [opcode, length @ ..] = head;
        // After a power cut a file may end in zeros.
        let end = (at + HEAD).checked_add(u64::from_le_bytes(length)).filter(|end| *end <= size && opcode != 0);
        let Some(end) = end else { break };
        // A chunk is a block of its own, and what holds no message may be large.
        let is_alone = ![op::SCHEMA, op::CHANNEL, op::MESSAGE].contains(&opcode);
        if is_alone || at - closed_at > BLOCK_BYTES {
            close(&mut indexer.index, &mut block, at, at);
            closed_at = at;
        }
        let mut visit = |record: Record| {
            let Record::Message { header, .. } = record else { return indexer.declare(record) };
            let topic = *indexer.index.ids.get(&header.channel_id.into()).ok_or("a message has no channel")?;
            indexer.index.topics[topic].count += 1;
            block.add(topic, header.log_time);
            Ok(())
        };
        if !is_alone || opcode == op::CHUNK {
            let visited = bytes(file, at, end).and_then(|record| visit_records(&record, None, &mut visit));
            damaged.extend(visited.err().map(|cause| format!("at byte {at}, {cause}")));
        }
        if is_alone {
            close(&mut indexer.index, &mut block, end, end);
            closed_at = end;
        }
        at = end;
    }
    close(&mut indexer.index, &mut block, at, at);
    let mut index = indexer.index;
    let is_cut_off = head[0] != op::DATA_END;
    if index.topics.is_empty() && (is_cut_off || !damaged.is_empty()) {
        return Err(damaged.into_iter().next().unwrap_or_else(|| "it is cut off before its first message".into()));
    }
    index.damage.extend(damaged.first().map(|first| format!("{} records are left out; {first}", damaged.len())));
    index.damage.extend(is_cut_off.then(|| format!("it is cut off or damaged at byte {at}, and is read up to there")));
    Ok(index)
}

pub(super) fn read(
    file: &File,
    block: &Block,
    topic: &dyn Fn(i64) -> Option<usize>,
    visit: Visit,
) -> Result<(), String> {
    let [start, end] = block.location[..] else { return Ok(()) };
    let mut visit = |record: Record| {
        if let Record::Message { header, data } = record
            && let Some(topic) = topic(header.channel_id.into())
        {
            visit(topic, header.log_time, data.into_owned());
        }
        Ok(())
    };
    let visited = bytes(file, start, end).and_then(|bytes| visit_records(&bytes, None, &mut visit));
    visited.map_err(|cause| format!("at byte {start}, {cause}"))
}
