//! Turns a log file into text, whether or not it is compressed or was cut off.

use std::io::Read;

use ethogram_core::files::{Diagnostic, File, Source};

/// The most bytes of a log after decompression.
const MAX_BYTES: u64 = 256 << 20;

/// The text of `file`. What the user should know of it goes to `warnings`.
pub(super) fn text(file: &File, warnings: &mut Vec<String>) -> Result<Source, Diagnostic> {
    let (stored, name) = (file.bytes()?, file.name());
    let reader: Box<dyn Read> = match stored[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(&stored[..])),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::read::MultiBzDecoder::new(&stored[..])),
        _ => Box::new(&stored[..]),
    };
    let mut bytes = Vec::new();
    match reader.take(MAX_BYTES + 1).read_to_end(&mut bytes) {
        Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof && !bytes.is_empty() => {
            warnings.push(format!("`{name}` is cut off, so only its first {} bytes of text are read", bytes.len()));
        }
        Err(error) => return Err(Diagnostic::new(format!("cannot decompress `{name}`: {error}"))),
        Ok(length) if length as u64 > MAX_BYTES => {
            return Err(Diagnostic::new(format!("`{name}` holds more than {} MB of text", MAX_BYTES >> 20)));
        }
        Ok(_) => {}
    }
    // A power cut leaves runs of zeros, which cost only their lines. Zeros at the start are those of UTF-16.
    if !bytes.iter().take(16).any(|byte| *byte == 0) {
        bytes.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b'?');
    }
    let unpacked = File::in_memory(name, &bytes);
    drop(bytes);
    unpacked.text()
}
