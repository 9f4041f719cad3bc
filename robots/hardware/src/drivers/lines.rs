//! Lines of text from a serial port.

use std::time::Duration;

use crate::board::{Fault, Serial};

/// Longer lines are noise, and are cut off just after this length.
pub(super) const LONGEST_LINE: usize = 128;

/// Joins bytes to lines.
#[derive(Default)]
struct Splitter {
    partial: Vec<u8>,
    /// Whether a line's end has been seen. The port may open in the middle of one.
    synchronised: bool,
}

impl Splitter {
    /// The lines that `bytes` complete. The very first counts only if it begins with `start`.
    fn split(&mut self, bytes: &[u8], start: &[u8]) -> Vec<Vec<u8>> {
        let mut lines = Vec::new();
        for &byte in bytes {
            if byte == b'\n' {
                let line = std::mem::take(&mut self.partial);
                let counts = std::mem::replace(&mut self.synchronised, true) || line.starts_with(start);
                lines.extend(Some(line).filter(|line| counts && !line.trim_ascii().is_empty()));
            } else if self.partial.len() <= LONGEST_LINE {
                self.partial.push(byte);
            }
        }
        lines
    }
}

/// An open port that sends lines.
pub(crate) struct LineReader {
    port: Serial,
    splitter: Splitter,
    start: &'static [u8],
    /// When the last line came that its driver could use.
    pub(super) heard_at: Duration,
}

impl LineReader {
    /// Each line begins with `start`.
    pub(super) fn new(port: Serial, start: &'static [u8], now: Duration) -> Self {
        Self { port, splitter: Splitter::default(), start, heard_at: now }
    }

    /// The whole lines that have come.
    pub(super) fn take(&mut self) -> Result<Vec<Vec<u8>>, Fault> {
        Ok(self.splitter.split(&self.port.receive()?, self.start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_joined_across_reads_and_the_cut_first_one_is_skipped() {
        let mut splitter = Splitter::default();
        let mut split = |bytes: &[u8]| splitter.split(bytes, b"Amps");
        assert!(split(b"age = 7400.000\r\nAmps = 1").is_empty());
        assert_eq!(split(b" Voltage = 2\r\n\r\n"), [b"Amps = 1 Voltage = 2\r"]);
        assert!(split(&[b'x'; 4000]).is_empty());
        assert_eq!(split(b"\n")[0].len(), LONGEST_LINE + 1);
    }
}
