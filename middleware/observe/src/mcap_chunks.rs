//! The insides of an MCAP chunk, for recordings and for ROS bags.

use std::io::{self, BufRead, Read, Write};

/// An opcode and a length.
pub const RECORD_HEAD: usize = 9;
/// A file of the graph has at most 256 MB, and a message 64 MB before it becomes JSON.
pub const MAX_RECORD: u64 = 1 << 30;
/// The zstd program itself reads no frame with a larger window unless it is told to.
const MAX_WINDOW_LOG: u32 = 27;
const DAMAGED: &str = "a chunk is damaged";

/// A chunk's records. `size` is how many bytes the chunk says that they take.
pub fn decompress(compression: &str, mut data: &[u8], size: u64) -> Result<Vec<u8>, String> {
    if size > MAX_RECORD {
        return Err("a chunk is larger than the limit of 1 GB".into());
    }
    let mut records = Vec::new();
    // The data may be several frames in a row.
    while (records.len() as u64) < size {
        let left = size - records.len() as u64;
        let read = match compression {
            "lz4" => io::copy(&mut lz4_flex::frame::FrameDecoder::new(&mut data).take(left), &mut records),
            "zstd" => unzstd(&mut data, &mut records, left),
            _ => {
                return Err(format!(
                    "a chunk is compressed with `{compression:.20}`, and only zstd and lz4 can be read"
                ));
            }
        };
        if !matches!(read, Ok(1..)) {
            return Err(DAMAGED.into());
        }
    }
    Ok(records)
}

/// Decompresses zstd frames until the input ends or `limit` bytes are out, and returns how many are.
pub fn unzstd(input: &mut impl BufRead, output: &mut impl Write, limit: u64) -> io::Result<u64> {
    let mut frames = zstd::Decoder::with_buffer(input)?;
    frames.window_log_max(MAX_WINDOW_LOG)?;
    io::copy(&mut frames.take(limit), output)
}

/// An opcode, a body, and how many bytes of the chunk follow it.
pub type RawRecord<'a> = (u8, &'a [u8], usize);

/// Each record of a decompressed chunk.
pub fn records(mut rest: &[u8], crc: u32) -> Result<Vec<RawRecord<'_>>, String> {
    // A fuzzer would never get past the checksum.
    if !cfg!(fuzzing) && crc != 0 && crc != crc32fast::hash(rest) {
        return Err(DAMAGED.into());
    }
    let mut records = Vec::new();
    while let Some((&[opcode, ref length @ ..], after)) = rest.split_first_chunk::<RECORD_HEAD>() {
        let length = usize::try_from(u64::from_le_bytes(*length)).unwrap_or(usize::MAX);
        let (body, after) = after.split_at_checked(length).ok_or(DAMAGED)?;
        // A chunk of zeros would otherwise be a list of four times its size.
        records.extend((opcode != 0).then_some((opcode, body, after.len())));
        rest = after;
    }
    Ok(records)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A frame with the window `2^log`, of one block that repeats a byte 100 times.
    fn frame(log: u8) -> Vec<u8> {
        let block = (100u32 << 3 | 0b011).to_le_bytes();
        vec![0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3, block[0], block[1], block[2], 7]
    }

    #[test]
    fn frames_follow_each_other_up_to_the_limit() {
        let skippable = vec![0x50, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 1, 1];
        let (input, mut output) = ([frame(20), skippable, frame(20), frame(20)].concat(), Vec::new());
        assert_eq!(unzstd(&mut &input[..], &mut output, 250).unwrap(), 250);
        assert_eq!(output, [7; 250]);
    }

    #[test]
    fn a_window_beyond_the_limit_is_refused() {
        assert_eq!(decompress("zstd", &frame(27), 100).unwrap(), [7; 100]);
        assert!(decompress("zstd", &frame(28), 100).is_err());
    }
}
