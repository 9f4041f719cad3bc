//! The header in front of each message on a `data` key: 72 bytes, little-endian.
//!
//! | bytes | field |
//! |---|---|
//! | 0..4 | `EGM`, and the version, 1 |
//! | 4..8 | depth |
//! | 8..64 | the type's fingerprint, the sender's epoch, seq, time, cause, root, origin |
//! | 64..72 | the whole message's length, and where in it this piece begins |
//!
//! A sample holds one piece of a large message, or one or more whole messages.

use crate::message::codec::MAX_MESSAGE;
use crate::message::{Header, Lineage};

const MAGIC: [u8; 4] = *b"EGM\x01";
pub const LENGTH: usize = 72;
/// A larger message crosses a network in pieces of this size. Zenoh would give the whole of it one
/// deadline, and drop it on a slow link; each piece gets its own.
pub const PIECE: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    pub fingerprint: u64,
    pub epoch: u64,
    pub header: Header,
    pub total: usize,
    pub offset: usize,
}

impl Envelope {
    pub fn bytes(&self) -> [u8; LENGTH] {
        let Header { seq, time, lineage: Lineage { cause, root, origin, depth } } = self.header;
        let first = u64::from(u32::from_le_bytes(MAGIC)) | u64::from(depth) << 32;
        let words = [
            first,
            self.fingerprint,
            self.epoch,
            seq,
            time,
            cause,
            root,
            origin,
            self.total as u64 | (self.offset as u64) << 32,
        ];
        let mut bytes = [0; LENGTH];
        bytes.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        bytes
    }

    /// Reads the first header of `sample`, if its lengths make sense, and says how long the piece behind it is.
    pub fn parse(sample: &[u8]) -> Option<(Self, usize)> {
        let (head, rest) = sample.split_first_chunk::<LENGTH>().filter(|(head, _)| head.starts_with(&MAGIC))?;
        let words: [u64; 9] = std::array::from_fn(|word| u64::from_le_bytes(head.as_chunks().0[word]));
        let [first, fingerprint, epoch, seq, time, cause, root, origin, extent] = words;
        let (total, offset) = (extent as u32 as usize, (extent >> 32) as usize);
        let header = Header { seq, time, lineage: Lineage { cause, root, origin, depth: (first >> 32) as u32 } };
        let length = total.checked_sub(offset).filter(|_| total <= MAX_MESSAGE)?.min(rest.len());
        Some((Self { fingerprint, epoch, header, total, offset }, length))
    }
}

/// Cuts a message that is behind its envelope into pieces, each behind its own.
pub fn pieces(message: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    Envelope::parse(message).into_iter().flat_map(|(envelope, _)| {
        let pieces = message[LENGTH..].chunks(PIECE).enumerate();
        pieces.map(move |(index, piece)| [&Envelope { offset: index * PIECE, ..envelope }.bytes(), piece].concat())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Envelope {
        let header = Header { seq: 3, time: 4, lineage: Lineage { cause: 5, root: 6, origin: 7, depth: 9 } };
        Envelope { fingerprint: 1, epoch: 2, header, total: 8, offset: 0 }
    }

    #[test]
    fn the_first_version_keeps_its_layout() {
        let mut expected = b"EGM\x01\x09\0\0\0".to_vec();
        expected.extend((1..=8u64).flat_map(u64::to_le_bytes));
        assert_eq!(sample().bytes()[..], expected);
        assert_eq!(Envelope::parse(&expected), Some((sample(), 0)));
    }

    #[test]
    fn no_mutation_yields_lengths_that_do_not_fit() {
        let mut rng = crate::random::Rng::new(1, "wire");
        let mut accepted = 0;
        for _ in 0..20_000 {
            let mut piece = [&sample().bytes()[..], &[0; 8]].concat();
            for _ in 0..rng.below(4) {
                let at = rng.below(piece.len());
                piece[at] = rng.bits() as u8;
            }
            piece.truncate(piece.len() - rng.below(10));
            if let Some((envelope, length)) = Envelope::parse(&piece) {
                assert!(envelope.total <= MAX_MESSAGE && envelope.offset + length <= envelope.total);
                assert!(LENGTH + length <= piece.len());
                assert_eq!(envelope.bytes()[..], piece[..LENGTH]);
                accepted += 1;
            }
        }
        assert!((5_000..19_000).contains(&accepted), "{accepted}");
    }
}
