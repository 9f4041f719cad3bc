//! Paths and files of a project or a bundle.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Component, Path, PathBuf};

use ethogram_middleware::files::Diagnostic;

/// The absolute path, with each `..` taken as written rather than through links.
pub(crate) fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        match part {
            Component::ParentDir => drop(normal.pop()),
            part => normal.push(part),
        }
    }
    normal
}

/// Writes a file and its folders. A new file has `mode`, less the umask, from its first byte on.
pub(crate) fn write_file(path: &Path, bytes: &[u8], mode: u32) -> Result<(), Diagnostic> {
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        OpenOptions::new().write(true).create(true).truncate(true).mode(mode).open(path)?.write_all(bytes)
    };
    write().map_err(|error| cannot("write", path, &error))
}

pub(super) fn cannot(verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot {verb} `{}`: {error}", path.display()))
}
