//! Writes a file so that after a power cut at any moment it holds all that it had, or all of the new.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Makes the folders that `path` lacks, too.
pub fn write_durably(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays one, and the file behind it is replaced.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    make_folder(folder)?;
    let mut draft = path.clone().into_os_string();
    draft.push(".new~");
    let written = File::create(&draft).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()));
    written.and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| _ = fs::remove_file(&draft))?;
    File::open(folder)?.sync_all()
}

pub(super) fn make_folder(folder: &Path) -> io::Result<()> {
    let is_new = !folder.is_dir();
    fs::create_dir_all(folder)?;
    // A name is on the disk only once its folder is.
    for parent in folder.ancestors().skip(1).filter(|_| is_new) {
        let _ = File::open(parent).and_then(|parent| parent.sync_all());
    }
    Ok(())
}
