//! Finds the files of a bag.

use std::path::{Path, PathBuf};

use ethogram_core::files::{Diagnostic, File};

use super::metadata::Metadata;

const METADATA: &str = "metadata.yaml";
const ENDINGS: [&str; 4] = [".mcap", ".db3", ".mcap.zstd", ".db3.zstd"];

#[derive(Default)]
pub(super) struct Listing {
    /// In the order in which they were written.
    pub files: Vec<PathBuf>,
    /// How many messages the metadata counts.
    pub message_count: Option<u64>,
    pub warnings: Vec<String>,
}

pub(super) fn list(path: &Path) -> Result<Listing, Diagnostic> {
    let is_metadata = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("yaml") || it == "yml");
    let (folder, metadata) = match () {
        () if path.is_dir() => (path, path.join(METADATA)),
        () if !path.exists() => return Err(File::on_disk(path).bytes().err().unwrap_or_else(|| no_files(path))),
        () if !path.is_file() => return Err(Diagnostic::new(format!("`{}` is no file or folder", path.display()))),
        () if is_metadata => (path.parent().unwrap_or(path), path.to_owned()),
        () => return Ok(Listing { files: vec![path.to_owned()], ..Listing::default() }),
    };
    let present = storage_files(folder)?;
    let mut listing = Listing::default();
    // rosbag2 writes the metadata last, so a recorder that was killed leaves none.
    if !metadata.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) {
        if present.is_empty() {
            return Err(no_files(folder));
        }
        listing
            .warnings
            .push(format!("`{}` is missing or empty, so all the folder's files are read", metadata.display()));
        return Ok(Listing { files: present.iter().map(|name| folder.join(name)).collect(), ..listing });
    }
    let Metadata { files, message_count } = Metadata::read(&File::on_disk(&metadata).text()?)?;
    let (mut names, mut missing) = (Vec::new(), Vec::new());
    for file in &files {
        // Early releases wrote the folder's name in front. Users decompress files, and leave the metadata as it is.
        let name = file.rsplit(['/', '\\']).next().unwrap_or_default();
        match [name, name.trim_end_matches(".zstd")].into_iter().find(|name| folder.join(name).is_file()) {
            Some(name) if names.contains(&name) => {}
            Some(name) => names.push(name),
            None => missing.push(file),
        }
    }
    if let (Some(first), true) = (missing.first(), names.is_empty()) {
        let error = first.error(format!("the bag's file `{}` is missing", first.value));
        return Err(match present.first() {
            Some(other) => error.help(format!("name `{other}` here, or give that file in place of the folder")),
            None => error,
        });
    }
    listing
        .warnings
        .extend(missing.iter().map(|file| format!("{}: `{}` is missing, and is left out", file.place, file.value)));
    let is_listed =
        |name: &String| names.iter().any(|own| own.trim_end_matches(".zstd") == name.trim_end_matches(".zstd"));
    for name in present.iter().filter(|name| !is_listed(name)) {
        listing.warnings.push(format!("`{}` does not list `{name}`, which is left out", metadata.display()));
    }
    Ok(Listing { files: names.iter().map(|name| folder.join(name)).collect(), message_count, ..listing })
}

fn no_files(folder: &Path) -> Diagnostic {
    Diagnostic::new(format!("`{}` is no ROS 2 bag: it has no {METADATA}, and no .mcap or .db3 file", folder.display()))
}

/// With `bag_10.db3` after `bag_9.db3`, and without the compressed twin of a file.
fn storage_files(folder: &Path) -> Result<Vec<String>, Diagnostic> {
    let entries = std::fs::read_dir(Path::new(".").join(folder))
        .map_err(|error| Diagnostic::new(format!("cannot read `{}`: {error}", folder.display())))?;
    let names = entries.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned());
    // macOS keeps a file's attributes beside it, under its name with `._` in front.
    let mut names: Vec<_> =
        names.filter(|it| !it.starts_with('.') && ENDINGS.iter().any(|end| it.ends_with(end))).collect();
    names.retain(|name| !name.strip_suffix(".zstd").is_some_and(|plain| folder.join(plain).is_file()));
    names.sort_by_cached_key(|name| (name.find('.'), name.clone()));
    Ok(names)
}
