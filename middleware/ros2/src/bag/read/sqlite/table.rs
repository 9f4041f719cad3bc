//! A table's b-tree, and the records in its leaves.

use std::collections::HashSet;
use std::ops::Range;

use super::pages::{Database, word};

const INTERIOR: u8 = 0x05;
const LEAF: u8 = 0x0d;
const DAMAGED_ROW: &str = "a row is damaged";

/// Takes SQLite's number of one to nine bytes from the front.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*bytes.split_off_first()?))
}

/// Where a page's own header starts. The first page begins with that of the file.
fn header(number: u32) -> usize {
    if number == 1 { 100 } else { 0 }
}

fn damaged(number: u32) -> String {
    format!("page {number} is damaged")
}

/// The page from each of its cells on.
fn cells(page: &[u8], number: u32) -> Result<Vec<&[u8]>, String> {
    let header = &page[header(number)..];
    let (count, size) =
        (usize::from(u16::from_be_bytes([header[3], header[4]])), if header[0] == LEAF { 8 } else { 12 });
    let pointers = header.get(size..size + 2 * count).ok_or_else(|| damaged(number))?;
    let cell = |pointer: &[u8; 2]| page.get(usize::from(u16::from_be_bytes(*pointer))..).ok_or_else(|| damaged(number));
    pointers.as_chunks().0.iter().map(cell).collect()
}

/// The leaves of the table at `root`, in the order of their rows.
pub(super) fn leaves(database: &Database, root: u32) -> Result<Vec<u32>, String> {
    let (mut level, mut seen) = (vec![root], HashSet::from([root]));
    // All leaves are equally deep.
    while database.page(level[0])?[header(level[0])] != LEAF {
        for number in std::mem::take(&mut level) {
            let page = database.page(number)?;
            if page[header(number)] != INTERIOR {
                return Err(damaged(number));
            }
            let last = word(&page, header(number) + 8);
            for child in cells(&page, number)?.into_iter().map(|cell| word(cell, 0)).chain([last]) {
                if child > database.pages() {
                    return Err(format!("page {child} is missing"));
                }
                level.push(Some(child).filter(|child| seen.insert(*child)).ok_or_else(|| damaged(number))?);
            }
        }
    }
    Ok(level)
}

pub(super) struct Leaf {
    number: u32,
    page: Vec<u8>,
}

/// A row.
pub(super) struct Cell<'a> {
    pub id: i64,
    /// The size of its record.
    pub size: u64,
    /// As much of that as is in the leaf.
    pub local: &'a [u8],
    /// The first of the pages that hold the rest.
    overflow: u32,
}

impl Leaf {
    pub(super) fn read(database: &Database, number: u32) -> Result<Self, String> {
        let page = database.page(number)?;
        if page[header(number)] == LEAF { Ok(Self { number, page }) } else { Err(damaged(number)) }
    }

    pub(super) fn cells(&self) -> Result<Vec<Cell<'_>>, String> {
        let usable = self.page.len() as u64;
        let (most, least) = (usable - 35, (usable - 12) * 32 / 255 - 23);
        let cell = |mut bytes| {
            let (size, id) = (varint(&mut bytes)?, varint(&mut bytes)? as i64);
            let local = match size <= most {
                true => size,
                false => Some(least + (size - least) % (usable - 4)).filter(|local| *local <= most).unwrap_or(least),
            };
            let (local, rest) = bytes.split_at_checked(local as usize)?;
            Some(Cell { id, size, local, overflow: word(rest, 0) })
        };
        cells(&self.page, self.number)?.into_iter().map(|it| cell(it).ok_or_else(|| damaged(self.number))).collect()
    }
}

impl Cell<'_> {
    /// Its whole record.
    pub(super) fn payload(&self, database: &Database) -> Result<Vec<u8>, String> {
        if self.size > u64::from(database.pages()) * database.usable as u64 {
            return Err("a row is longer than the file".into());
        }
        let (mut payload, mut next) = (self.local.to_vec(), self.overflow);
        while let left @ 1.. = self.size - payload.len() as u64 {
            let page = database.page(next)?;
            next = word(&page, 0);
            payload.extend_from_slice(&page[4..][..left.min(page.len() as u64 - 4) as usize]);
        }
        Ok(payload)
    }
}

pub(super) enum Value {
    Integer(i64),
    Text(String),
    Other,
}

/// Each column of a record: its serial type, and where its bytes are.
fn columns(record: &[u8]) -> Option<Vec<(u64, Range<usize>)>> {
    let mut types = record;
    let mut at = usize::try_from(varint(&mut types)?).ok()?;
    let (mut types, mut columns) = (record.get(record.len() - types.len()..at)?, Vec::new());
    while !types.is_empty() {
        let kind = varint(&mut types)?;
        let size = if kind < 12 { [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0][kind as usize] } else { (kind - 12) / 2 };
        let end = at.checked_add(usize::try_from(size).ok()?)?;
        columns.push((kind, std::mem::replace(&mut at, end)..end));
    }
    Some(columns)
}

fn value(record: &[u8], (kind, place): (u64, Range<usize>)) -> Option<Value> {
    let bytes = record.get(place)?;
    Some(match kind {
        1..=6 => {
            Value::Integer(bytes[1..].iter().fold(i64::from(bytes[0] as i8), |it, byte| it << 8 | i64::from(*byte)))
        }
        8 | 9 => Value::Integer(kind as i64 - 8),
        13.. if kind % 2 == 1 => Value::Text(String::from_utf8_lossy(bytes).into_owned()),
        _ => Value::Other,
    })
}

pub(super) fn values(record: &[u8]) -> Result<Vec<Value>, String> {
    let values = columns(record).and_then(|columns| columns.into_iter().map(|column| value(record, column)).collect());
    values.ok_or_else(|| DAMAGED_ROW.into())
}

/// What a row of `messages` says before its data.
pub(super) struct MessageHead {
    pub topic: i64,
    pub time: u64,
    /// Where the data is in the record.
    pub data: Range<usize>,
}

/// `start` is the part of a record that is in its leaf. Its columns are the id, the topic, the time and the data.
pub(super) fn message_head(start: &[u8]) -> Result<MessageHead, String> {
    let head = || {
        let [(0, _), topic, time, (12.., data), ..] = &columns(start)?[..] else { return None };
        let [Value::Integer(topic), Value::Integer(time)] = [value(start, topic.clone())?, value(start, time.clone())?]
        else {
            return None;
        };
        Some(MessageHead { topic, time: time.max(0) as u64, data: data.clone() })
    };
    head().ok_or_else(|| DAMAGED_ROW.into())
}
