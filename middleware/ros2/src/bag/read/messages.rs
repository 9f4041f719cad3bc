//! A bag's messages in the order of time. Blocks may overlap in time, so each is read once the next message could be in it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use bytes::Bytes;
use ethogram_core::files::Diagnostic;
use ethogram_observe::mcap_chunks::unzstd;

use super::Bag;
use super::part::{Storage, ZSTD_MAGIC};

/// The most bytes of messages that wait for earlier ones.
const MAX_WAITING: usize = 1 << 30;
/// The largest message that is decompressed.
const MAX_MESSAGE: u64 = 256 << 20;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::bag) struct Message {
    /// When it was recorded, in nanoseconds since 1970.
    pub time: u64,
    /// Its file, its block and its place in that, which order messages of one time.
    position: [usize; 3],
    /// Its place among the bag's topics.
    pub topic: usize,
    pub data: Bytes,
}

pub(in crate::bag) struct Messages {
    bag: Arc<Bag>,
    from: u64,
    /// By file: whether each of its topics is wanted.
    wanted: Vec<Vec<bool>>,
    /// The start, the file and the place of each block that is still to be read, the next one last.
    blocks: Vec<(u64, usize, usize)>,
    /// By file: how many of those it has.
    blocks_left: Vec<usize>,
    open: HashMap<usize, Arc<Storage>>,
    waiting: BinaryHeap<Reverse<Message>>,
    waiting_bytes: usize,
    /// What could not be read and is left out, until someone takes it.
    pub damage: Vec<String>,
}

impl Messages {
    pub(super) fn new(bag: Arc<Bag>, topics: &[usize], from: u64) -> Self {
        let wanted: Vec<Vec<_>> =
            bag.parts.iter().map(|(_, places)| places.iter().map(|at| topics.contains(at)).collect()).collect();
        let (mut blocks, mut blocks_left) = (Vec::new(), vec![0; wanted.len()]);
        for (file, (part, _)) in bag.parts.iter().enumerate().filter(|(file, _)| wanted[*file].contains(&true)) {
            for (at, block) in part.index.blocks.iter().enumerate().filter(|(_, block)| block.end >= from) {
                if block.topics.as_ref().is_none_or(|topics| topics.iter().any(|topic| wanted[file][*topic])) {
                    blocks.push((block.start, file, at));
                    blocks_left[file] += 1;
                }
            }
        }
        blocks.sort_unstable_by_key(|block| Reverse(*block));
        let (open, waiting, waiting_bytes, damage) = Default::default();
        Self { bag, from, wanted, blocks, blocks_left, open, waiting, waiting_bytes, damage }
    }

    fn read(&mut self, file: usize, at: usize) -> Result<(), Diagnostic> {
        let (part, places) = &self.bag.parts[file];
        let storage = self.open.remove(&file).map_or_else(|| part.storage(), Ok)?;
        let (block, mut count) = (&part.index.blocks[at], 0);
        let read = part.read(&storage, block, &self.wanted[file], &mut |topic, time, data| {
            if time >= self.from {
                count += 1;
                self.waiting_bytes += size_of::<Message>() + data.len();
                self.waiting.push(Reverse(Message {
                    time,
                    position: [file, at, count],
                    topic: places[topic],
                    data: data.into(),
                }));
            }
        });
        if let Err(cause) = read {
            let [start, end] =
                [block.start, block.end].map(|it| it.saturating_sub(self.bag.contents.start) as f64 / 1e9);
            let path = part.path.display();
            self.damage.push(format!("`{path}`: {cause}, so messages from {start:.3} s to {end:.3} s are left out"));
        }
        self.blocks_left[file] -= 1;
        self.open.extend((self.blocks_left[file] > 0).then_some((file, storage)));
        if self.waiting_bytes > MAX_WAITING {
            let error =
                format!("over 1 GB of the messages in `{}` are out of the order of time", self.bag.contents.name);
            return Err(Diagnostic::new(error).help("sort it with `ros2 bag convert` or `mcap sort`"));
        }
        Ok(())
    }
}

impl Iterator for Messages {
    /// Nothing follows an error.
    type Item = Result<Message, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        while let Some((_, file, at)) =
            self.blocks.pop_if(|(start, ..)| self.waiting.peek().is_none_or(|Reverse(next)| *start <= next.time))
        {
            if let Err(error) = self.read(file, at) {
                self.blocks.clear();
                self.waiting.clear();
                return Some(Err(error));
            }
        }
        let Reverse(mut message) = self.waiting.pop()?;
        self.waiting_bytes -= size_of::<Message>() + message.data.len();
        // CDR starts with a zero, so this needs no metadata. What cannot be decompressed stays, and is no CDR.
        let mut plain = Vec::new();
        if message.data.starts_with(ZSTD_MAGIC)
            && unzstd(&mut &message.data[..], &mut plain, MAX_MESSAGE).is_ok_and(|size| size < MAX_MESSAGE)
        {
            message.data = plain.into();
        }
        Some(Ok(message))
    }
}
