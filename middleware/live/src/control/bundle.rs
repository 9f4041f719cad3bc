//! A graph and the files that it names, on their way from `reload GRAPH` to the hosts.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use ethogram_core::files::{Diagnostic, File, PackedFile, content_hash};
use ethogram_core::reload::Tuning;
use ethogram_core::{Loader, Registry};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::transaction::Running;

/// The most that one reload sends.
const MAX_BYTES: usize = 64 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Bundle {
    /// A whole path on the sender's machine, or a built-in name.
    graph: String,
    files: Vec<PackedFile>,
}

/// A bundle on the host that has got it.
pub(crate) struct Unpacked {
    pub file: File,
    /// Whether this machine has the same files under the same names.
    pub is_own: bool,
    /// Where Python finds the modules.
    pub folder: Option<TempDir>,
}

impl Bundle {
    /// Loads the graph as each host will, to learn which files it names. Its mistakes are for the hosts to report, as
    /// they may have other kinds than this program.
    pub(super) fn pack(graph: &str, registry: &Registry, hosts: &[Running]) -> Result<Self, Diagnostic> {
        let loader = Loader::new(registry);
        let found = loader.find(graph)?;
        let whole = found.path().and_then(|path| std::path::absolute(path).ok());
        let file = whole.map_or(found, |path| loader.store.file(path.to_string_lossy()));
        file.bytes()?;
        let mut tried = Vec::new();
        for Running { board, given, .. } in hosts {
            if !tried.contains(&(board, given)) {
                tried.push((board, given));
                let _ = Tuning { given: given.clone(), tuned: Vec::new() }.load(&loader.clone().board(*board), &file);
            }
        }
        // A relative name comes from a host's `--set`, and means a file of that host.
        let files = loader.store.contents().into_iter().filter(|(name, _)| Path::new(name).is_absolute());
        let held: Vec<HashSet<_>> =
            hosts.iter().map(|host| host.files.values().map(String::as_str).collect()).collect();
        let pack = |(name, bytes): (_, Arc<[u8]>)| {
            PackedFile::new(name, &bytes, |hash| held.iter().all(|it| it.contains(hash)))
        };
        let files: Vec<_> = files.map(pack).collect();
        if files.iter().filter_map(|file| file.bytes.as_ref()).map(|bytes| bytes.len()).sum::<usize>() > MAX_BYTES {
            let error = Diagnostic::new(format!("the changed files are past the limit of {} MB", MAX_BYTES >> 20));
            return Err(error.help("copy them to each host, and give `reload` no graph"));
        }
        Ok(Self { graph: file.name().to_owned(), files })
    }

    /// Gives `loader` the files. What was left out is among those of the `running` graph.
    pub(crate) fn unpack(&self, loader: &Loader, running: &Loader) -> Result<Unpacked, Diagnostic> {
        let mut known: HashMap<_, _> =
            running.store.contents().into_iter().map(|it| (content_hash(&it.1), it.1)).collect();
        let mut files = BTreeMap::new();
        for file in &self.files {
            let lacks = || Diagnostic::new(format!("`{}` was not sent", file.name)).help("reload again");
            files.insert(&file.name, file.unpack(&mut known).ok_or_else(lacks)?);
        }
        let is_here =
            |name: &str, bytes| Path::new(name).is_file() && File::on_disk(name).bytes().is_ok_and(|it| it == bytes);
        if files.iter().all(|(name, bytes)| is_here(name, bytes.clone())) {
            let near = std::env::current_dir().ok().and_then(|folder| Path::new(&self.graph).strip_prefix(folder).ok());
            let name = near.map_or(self.graph.clone(), |path| path.to_string_lossy().into_owned());
            return Ok(Unpacked { file: loader.store.file(name), is_own: true, folder: None });
        }
        files.iter().for_each(|(name, bytes)| loader.store.offer(name, bytes));
        if loader.script_ban.is_some() || !files.keys().any(|name| name.ends_with(".py")) {
            return Ok(Unpacked { file: loader.store.file(&self.graph), is_own: false, folder: None });
        }
        let unwritable =
            |error| Diagnostic::new(format!("cannot write the graph's files to a temporary folder: {error}"));
        let private = PermissionsExt::from_mode(0o700);
        let folder = tempfile::Builder::new().prefix("ethogram-").permissions(private).tempdir().map_err(unwritable)?;
        for (name, bytes) in files {
            let path = inside(folder.path(), name);
            let written =
                path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(&path, bytes));
            written.map_err(unwritable)?;
        }
        let file = loader.store.file(inside(folder.path(), &self.graph).to_string_lossy());
        Ok(Unpacked { file, is_own: false, folder: Some(folder) })
    }
}

/// A path as it would be if `folder` were the root, which no `..` leads out of.
fn inside(folder: &Path, path: &str) -> PathBuf {
    let mut parts = PathBuf::new();
    for part in Path::new(path).components() {
        match part {
            Component::Normal(name) => parts.push(name),
            Component::ParentDir => _ = parts.pop(),
            _ => {}
        }
    }
    folder.join(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_out_of_the_folder() {
        for (name, expected) in
            [("/a/b/../c.py", "/f/a/c.py"), ("/../../c.py", "/f/c.py"), ("../a/./c.py", "/f/a/c.py")]
        {
            assert_eq!(inside(Path::new("/f"), name), Path::new(expected));
        }
    }
}
