//! A stretch of a black box's ring: its messages, compressed once it is full, and the head that a file needs to begin
//! with it.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

use super::container::{INDEX_ENTRY, compress, decompress};
use super::store::{Carried, Head, Message};

/// A segment is full once its messages take so many bytes.
const FULL: usize = 256 << 10;

pub(super) struct Segment {
    pub head: Head,
    /// Each message's channel, number, time and length, and then its JSON.
    bytes: Vec<u8>,
    /// The length of those without compression, if they are compressed.
    plain: Option<u64>,
    /// What the head takes in memory, and the messages' index in a file.
    overhead: usize,
}

impl Segment {
    /// `earlier` is what the previous segment carries, which takes no memory again.
    pub(super) fn new(head: Head, earlier: &[Carried]) -> Self {
        let is_new = |own: &&Carried| !earlier.iter().any(|other| Arc::ptr_eq(&own.json, &other.json));
        let carried = head.carried.iter().filter(is_new).map(|it| it.json.len());
        let shown = head.piece.shown.iter().map(|it| size_of_val(it) + it.1.len());
        let lists = size_of_val(&head.carried[..]) + size_of_val(&head.piece.latched[..]);
        let overhead = size_of::<Self>() + lists + carried.chain(shown).sum::<usize>();
        Self { head, bytes: Vec::new(), plain: None, overhead }
    }

    pub(super) fn push(&mut self, Message { channel, seq, time, json }: Message) {
        self.bytes.extend([channel as u64, seq, time, json.len() as u64].map(u64::to_le_bytes).as_flattened());
        self.bytes.extend(json);
        self.overhead += INDEX_ENTRY;
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes.len() >= FULL
    }

    /// About what it takes in memory, with the index that it needs in a file.
    pub(super) fn size(&self) -> u64 {
        (self.bytes.len() + self.overhead) as u64
    }

    pub(super) fn compressed(self) -> io::Result<Self> {
        // A copy has no spare capacity.
        Ok(Self { bytes: compress(&self.bytes)?.as_slice().into(), plain: Some(self.bytes.len() as u64), ..self })
    }

    pub(super) fn read(&self, mut take: impl FnMut(Message) -> io::Result<()>) -> io::Result<()> {
        let bytes = match self.plain {
            Some(size) => Cow::Owned(decompress("zstd", &self.bytes, size).map_err(io::Error::other)?),
            None => Cow::Borrowed(&self.bytes[..]),
        };
        let mut rest = &bytes[..];
        while let Some((numbers, after)) = rest.split_first_chunk::<32>() {
            let [channel, seq, time, length] = std::array::from_fn(|at| u64::from_le_bytes(numbers.as_chunks().0[at]));
            let json;
            (json, rest) = after.split_at(length as usize);
            take(Message { channel: channel as usize, seq, time, json })?;
        }
        Ok(())
    }
}
