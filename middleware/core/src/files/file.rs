//! A named file, on disk or built into the program.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fmt, io};

use super::{Diagnostic, Source, encoding, nearest, reads};
use crate::sync::lock;

/// What the name of a built-in file starts with.
pub(crate) const BUILTIN: &str = "builtin:";
/// What the name of something that was worked out from a file starts with.
const DERIVED: &str = "derived:";
/// The name of the file that a setting on the command line counts as.
#[doc(hidden)]
pub const SETTING: &str = "--set";
/// The largest file that is read at all: a map of 16,000 x 16,000 cells fits.
const MAX_BYTES: u64 = 256 << 20;
/// The largest text file.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// The files behind one graph. Each is read once, so every trial sees the same bytes, and a
/// recording can carry them all.
#[derive(Default)]
#[doc(hidden)]
pub struct Store {
    builtin: Vec<(&'static str, &'static [u8])>,
    read: Mutex<BTreeMap<String, Arc<[u8]>>>,
    /// What is read in place of the disk's files, if it is asked for.
    offered: Mutex<BTreeMap<String, Arc<[u8]>>>,
    unreadable: Mutex<BTreeSet<String>>,
}

impl Store {
    pub(crate) fn new(builtin: &[(&'static str, &'static [u8])]) -> Arc<Self> {
        Arc::new(Self { builtin: builtin.to_vec(), ..Self::default() })
    }

    /// A store with the same built-in files, which has read nothing yet.
    pub(crate) fn emptied(&self) -> Arc<Self> {
        Self::new(&self.builtin)
    }

    pub fn file(self: &Arc<Self>, name: impl Into<String>) -> File {
        File { name: name.into(), store: self.clone() }
    }

    /// Every file that has been read, by name.
    pub fn contents(&self) -> Vec<(String, Arc<[u8]>)> {
        lock(&self.read).iter().map(|(name, bytes)| (name.clone(), bytes.clone())).collect()
    }

    /// The files that were asked for and could not be read.
    pub fn unreadable(&self) -> Vec<String> {
        lock(&self.unreadable).iter().cloned().collect()
    }

    /// As [`insert`](Self::insert), but the file is among the [`contents`](Self::contents) only once it is read.
    pub fn offer(&self, name: &str, bytes: &Arc<[u8]>) {
        lock(&self.offered).insert(name.to_owned(), bytes.clone());
    }

    /// Makes `name` read as `bytes`, whatever the disk holds.
    pub fn insert(&self, name: &str, bytes: &[u8]) {
        lock(&self.read).insert(name.to_owned(), bytes.into());
    }
}

/// A file that a graph or a command names. As a parameter, it is relative to the file that names it.
#[derive(Clone)]
pub struct File {
    name: String,
    store: Arc<Store>,
}

impl File {
    /// A file on disk.
    pub fn on_disk(path: impl AsRef<Path>) -> Self {
        Store::new(&[]).file(path.as_ref().to_string_lossy())
    }

    /// A file that exists only in memory.
    pub fn in_memory(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let store = Store::new(&[]);
        store.insert(name, bytes.as_ref());
        store.file(name)
    }

    /// The name that errors show: a path, or `builtin:` and a path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where the file is on disk, unless it is built in.
    pub fn path(&self) -> Option<&Path> {
        (!self.name.starts_with(BUILTIN)).then(|| Path::new(&self.name))
    }

    /// The extension in lower case, or nothing.
    pub fn extension(&self) -> String {
        let extension = Path::new(&self.name).extension().unwrap_or_default();
        extension.to_string_lossy().to_ascii_lowercase()
    }

    /// The file that `relative` means when this file names it. Backslashes count as slashes.
    pub fn sibling(&self, relative: &str) -> File {
        let relative = relative.replace('\\', "/");
        let name = if let Some(path) = relative.strip_prefix(BUILTIN) {
            builtin_name(path)
        } else if Path::new(&relative).is_absolute() {
            relative
        } else if let Some(own) = self.name.strip_prefix(BUILTIN) {
            builtin_name(&format!("{own}/../{relative}"))
        } else {
            let folder = Path::new(&self.name).parent().unwrap_or(Path::new(""));
            let path: PathBuf = folder.join(relative).components().collect();
            path.to_string_lossy().into_owned()
        };
        self.store.file(name)
    }

    /// What is equal for two names of one file.
    #[doc(hidden)]
    pub fn identity(&self) -> PathBuf {
        let canonical = self.path().and_then(|path| path.canonicalize().ok());
        canonical.unwrap_or_else(|| self.name.clone().into())
    }

    /// Keeps something that was worked out from the file, so that a recording carries it too.
    #[doc(hidden)]
    pub fn keep_derived(&self, bytes: &Arc<[u8]>) {
        lock(&self.store.read).insert(format!("{DERIVED}{}", self.name), bytes.clone());
    }

    /// What [`keep_derived`](Self::keep_derived) was given.
    #[doc(hidden)]
    pub fn derived(&self) -> Option<Arc<[u8]>> {
        lock(&self.store.read).get(&format!("{DERIVED}{}", self.name)).cloned()
    }

    #[doc(hidden)]
    pub fn is_derived(&self) -> bool {
        self.name.starts_with(DERIVED)
    }

    /// The file's bytes.
    pub fn bytes(&self) -> Result<Arc<[u8]>, Diagnostic> {
        self.read(MAX_BYTES)
    }

    /// The file's text, whether it was saved as UTF-8, UTF-16 or Windows-1252, with `\n` line ends.
    pub fn text(&self) -> Result<Source, Diagnostic> {
        let text = encoding::decode(&self.read(MAX_TEXT_BYTES)?, &self.name)?;
        Ok(Source::of(self.clone(), text))
    }

    fn read(&self, limit: u64) -> Result<Arc<[u8]>, Diagnostic> {
        let bytes =
            self.read_once(limit).inspect_err(|_| _ = lock(&self.store.unreadable).insert(self.name.clone()))?;
        reads::add(&self.name, &bytes);
        Ok(bytes)
    }

    fn read_once(&self, limit: u64) -> Result<Arc<[u8]>, Diagnostic> {
        if let Some(bytes) = lock(&self.store.read).get(&self.name) {
            return Ok(bytes.clone());
        }
        let offered = lock(&self.store.offered).get(&self.name).cloned();
        let bytes: Arc<[u8]> = match (self.name.strip_prefix(BUILTIN), offered) {
            (Some(path), _) => self.read_builtin(path)?.into(),
            (None, Some(offered)) => offered,
            (None, None) => read_disk(Path::new(&self.name), limit).map_err(|e| self.unreadable(&e))?.into(),
        };
        lock(&self.store.read).insert(self.name.clone(), bytes.clone());
        Ok(bytes)
    }

    fn read_builtin(&self, path: &str) -> Result<&'static [u8], Diagnostic> {
        let files = &self.store.builtin;
        let found = files.iter().find(|(name, _)| *name == path);
        found.map(|(_, bytes)| *bytes).ok_or_else(|| {
            Diagnostic::new(format!("there is no built-in file `{path}`"))
                .suggest(path, files.iter().map(|(name, _)| *name))
        })
    }

    fn unreadable(&self, error: &io::Error) -> Diagnostic {
        if error.kind() != io::ErrorKind::NotFound {
            return Diagnostic::new(format!("cannot read `{}`: {error}", self.name));
        }
        let missing = Diagnostic::new(format!("cannot read `{}`: there is no such file", self.name));
        let path = Path::new(&self.name);
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let entries = std::fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
        let names: Vec<String> = entries.take(2000).map(|e| e.file_name().to_string_lossy().into_owned()).collect();
        match nearest(&path.file_name().unwrap_or_default().to_string_lossy(), &names) {
            Some(name) => missing.help(format!("did you mean `{name}`?")),
            None => missing,
        }
    }
}

fn builtin_name(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            part => parts.push(part),
        }
    }
    format!("{BUILTIN}{}", parts.join("/"))
}

fn read_disk(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("it is larger than the limit of {} MB", limit >> 20));
    let file = std::fs::File::open(path)?;
    if file.metadata()?.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    // A pipe or a device has no length to check beforehand.
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn siblings_are_relative_to_the_naming_file() {
        let graph = File::on_disk("robots/a/graph.toml");
        assert_eq!(graph.sibling("./maps\\room.yaml").name(), "robots/a/maps/room.yaml");
        assert_eq!(graph.sibling("/maps/room.yaml").name(), "/maps/room.yaml");
        let builtin = graph.sibling("builtin:rover/5.toml");
        assert_eq!(builtin.sibling("../sweeper/room.toml").name(), "builtin:sweeper/room.toml");
    }

    #[test]
    fn a_file_past_the_limit_is_refused_by_name() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MAX_TEXT_BYTES + 1).unwrap();
        let error = File::on_disk(file.path()).text().unwrap_err();
        assert!(error.message().contains("limit of 64 MB"), "{error}");
    }
}
