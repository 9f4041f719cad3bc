//! How `top` and its kin find a running graph with no flags: each process lists itself in a
//! folder that only its user can enter, beside a Unix socket that it listens on.

use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::process::{Pid, getuid, test_kill_process};
use serde::{Deserialize, Serialize};

use super::config::Settings;

/// Linux allows a socket's path 107 bytes, and macOS 103.
const MAX_SOCKET_PATH: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    format: u32,
    pub name: String,
    pub pid: i32,
    pub endpoint: String,
    pub zenoh_config: Option<PathBuf>,
}

/// This process's entry. It is removed when dropped.
pub(super) struct Listing(PathBuf);

fn folder() -> Option<PathBuf> {
    let user = getuid().as_raw();
    let folder = std::env::var_os("ETHOGRAM_RUNTIME_DIR")
        .map_or_else(|| format!("/tmp/ethogram-{user}").into(), PathBuf::from)
        .join("running");
    std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder).ok()?;
    let mine = |path: &Path, closed: u32| {
        path.symlink_metadata().is_ok_and(|about| about.is_dir() && about.uid() == user && about.mode() & closed == 0)
    };
    (mine(&folder, 0o077) && mine(folder.parent()?, 0o022)).then_some(folder)
}

fn remove(entry: &Path) {
    for extension in ["json", "sock", "sock.lock"] {
        let _ = std::fs::remove_file(entry.with_extension(extension));
    }
}

impl Listing {
    /// Lists this process, and adds its socket to `settings`. A client cannot listen, so it lists the endpoint that it uses itself.
    pub(super) fn enter(name: &str, epoch: u64, settings: &mut Settings) -> Option<Self> {
        drop(running());
        let path = folder()?.join(format!("{epoch:016x}.json"));
        let endpoint = if settings.is_client() {
            settings.endpoints("connect").pop()?
        } else {
            let socket = path.with_extension("sock");
            let socket = socket.to_str().filter(|path| path.len() <= MAX_SOCKET_PATH && !path.contains(['?', '#']))?;
            let endpoint = format!("unixsock-stream/{socket}");
            settings.add("listen", &endpoint);
            endpoint
        };
        let entry = Entry {
            format: 1,
            name: name.to_owned(),
            pid: std::process::id() as i32,
            endpoint,
            zenoh_config: settings.file.clone(),
        };
        let _ = std::fs::write(&path, serde_json::to_vec(&entry).ok()?);
        Some(Self(path))
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        remove(&self.0);
    }
}

/// The processes that are listed and alive, those with a socket of their own first. Dead ones are struck off.
pub(super) fn running() -> Vec<Entry> {
    let paths =
        folder().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten().map(|file| file.path());
    let alive = |path: PathBuf| {
        let entry: Entry = serde_json::from_slice(&std::fs::read(&path).ok()?).ok()?;
        if Pid::from_raw(entry.pid.max(0)).is_none_or(|pid| test_kill_process(pid).is_err()) {
            remove(&path);
            return None;
        }
        Some(entry)
    };
    let mut entries: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "json")).filter_map(alive).collect();
    entries.sort_by_key(|entry| (!entry.endpoint.starts_with("unixsock"), entry.pid));
    entries
}
