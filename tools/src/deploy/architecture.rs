//! Which processor a binary is for, and which one a machine has.

use std::fmt;
use std::io::Read;
use std::path::Path;

use ethogram_middleware::files::Diagnostic;

use super::disk::cannot;

/// An ELF header's `e_machine`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Architecture(u16);

/// The ELF number, how `uname -m` and Rust's targets begin, and the usual target.
const KNOWN: [(u16, &[&str], &str); 5] = [
    (183, &["aarch64", "arm64"], "aarch64-unknown-linux-gnu"),
    (40, &["arm", "thumb"], "armv7-unknown-linux-gnueabihf"),
    (62, &["x86_64", "amd64"], "x86_64-unknown-linux-gnu"),
    (3, &["i686", "i586", "i386"], "i686-unknown-linux-gnu"),
    (243, &["riscv64"], "riscv64gc-unknown-linux-gnu"),
];

impl Architecture {
    pub(super) fn of_binary(path: &Path) -> Result<Self, Diagnostic> {
        let mut header = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(20).read_to_end(&mut header));
        read.map_err(|error| cannot("read", path, &error))?;
        match header[..] {
            [0x7f, b'E', b'L', b'F', _, 1, .., low, high] if header.len() == 20 => {
                Ok(Self(u16::from_le_bytes([low, high])))
            }
            _ => Err(Diagnostic::new(format!("`{}` is not a Linux binary", path.display()))
                .help("cross-build one with `--target aarch64-unknown-linux-gnu`, or name one with `--binary`")),
        }
    }

    /// From what `uname -m` prints, or from a Rust target.
    pub(super) fn named(name: &str) -> Option<Self> {
        KNOWN
            .iter()
            .find(|(_, starts, _)| starts.iter().any(|start| name.starts_with(start)))
            .map(|known| Self(known.0))
    }

    /// A 32-bit Pi OS may have a 64-bit kernel. Whether the libraries are there shows when the binary is tried.
    pub(super) fn may_run_on(self, machine: Self) -> bool {
        self == machine || [(40, 183), (3, 62)].contains(&(self.0, machine.0))
    }

    pub(super) fn target(self) -> &'static str {
        KNOWN.iter().find(|known| known.0 == self.0).map_or("TARGET", |known| known.2)
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match KNOWN.iter().find(|known| known.0 == self.0) {
            Some((_, names, _)) => f.write_str(names[0]),
            None => write!(f, "ELF machine {}", self.0),
        }
    }
}
