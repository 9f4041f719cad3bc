//! How `top` and the other tools find a running graph with no flags: each process lists itself in a
//! folder that only its user can enter, beside a Unix socket that it listens on.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::process::{Pid, getuid, test_kill_process};
use serde::{Deserialize, Serialize};

use super::config::Settings;
use super::stop_socket::StopSocket;
use crate::control::EmergencyStop;

/// Linux allows a socket's path 107 bytes, and macOS 103.
const MAX_SOCKET_PATH: usize = 100;
/// How long a tool waits for a graph to appear. It may have been started just before, or a supervisor may be about to
/// start it again.
pub const STARTING: Duration = Duration::from_secs(3);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    format: u32,
    pub name: String,
    /// Its one host, if it does not have them all.
    #[serde(default)]
    pub host: Option<String>,
    /// The hosts of its graph.
    #[serde(default)]
    pub hosts: Vec<String>,
    pub pid: i32,
    pub endpoint: String,
    pub zenoh_config: Option<PathBuf>,
    #[serde(default)]
    pub stop_socket: Option<PathBuf>,
    /// Where it keeps the emergency stop.
    #[serde(default)]
    pub state_folder: Option<PathBuf>,
}

/// The process that is to be listed.
#[derive(Clone, Copy)]
pub(super) struct ProcessInfo<'a> {
    pub name: &'a str,
    pub host: Option<&'a str>,
    pub hosts: &'a [String],
    pub epoch: u64,
    pub stop: &'a EmergencyStop,
    pub state_folder: Option<&'a Path>,
}

/// The format from which a process holds a lock on its entry for as long as it lives.
const LOCKED: u32 = 2;

/// This process's entry. It is removed when dropped.
pub(super) struct Listing {
    path: PathBuf,
    _lock: File,
    stop_socket: Option<StopSocket>,
}

/// Whether two processes of one name would both run some host.
pub(super) fn overlap(one: Option<&str>, other: Option<&str>) -> bool {
    one.zip(other).is_none_or(|(one, other)| one == other)
}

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
    for extension in ["json", "sock", "sock.lock", "stop"] {
        let _ = std::fs::remove_file(entry.with_extension(extension));
    }
}

impl Listing {
    /// Lists this process, and adds its socket to `settings`. A client cannot listen, so it lists the endpoint that it
    /// uses itself.
    pub(super) fn enter(own: &ProcessInfo, settings: &mut Settings, warn: impl Fn(String)) -> Option<Self> {
        let (ProcessInfo { name, host, .. }, listing) = (*own, Self::write(own, settings));
        if listing.is_none() {
            warn("`stop` and `top` find this run only by --connect: set ETHOGRAM_RUNTIME_DIR to a short path of your own".into());
        }
        let is_duplicate = |other: &Entry| other.name == name && overlap(host, other.host.as_deref());
        for duplicate in running().iter().filter(|other| is_duplicate(other) && other.pid != std::process::id() as i32)
        {
            warn(format!(
                "process {} already runs `{name}`, so tools cannot tell the two apart: give each its own --name",
                duplicate.pid
            ));
        }
        listing
    }

    fn write(own: &ProcessInfo, settings: &mut Settings) -> Option<Self> {
        let ProcessInfo { name, host, hosts, epoch, stop, state_folder } = *own;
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
        let stop_socket = StopSocket::serve(path.with_extension("stop"), stop.clone()).ok();
        let entry = Entry {
            format: LOCKED,
            name: name.to_owned(),
            host: host.map(str::to_owned),
            hosts: hosts.to_vec(),
            pid: std::process::id() as i32,
            endpoint,
            zenoh_config: settings.file.clone(),
            stop_socket: stop_socket.as_ref().and_then(|_| std::path::absolute(path.with_extension("stop")).ok()),
            state_folder: state_folder.and_then(|folder| std::path::absolute(folder).ok()),
        };
        // It is locked before it can be read.
        let mut file = File::create(&path).ok()?;
        file.lock().and_then(|()| file.write_all(&serde_json::to_vec(&entry)?)).ok()?;
        Some(Self { path, _lock: file, stop_socket })
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        self.stop_socket = None;
        remove(&self.path);
    }
}

/// As [`running`], once a graph of this name, or without one any graph, is there, or `patience` has run out.
pub(super) fn wait_for(name: Option<&str>, patience: Duration) -> Vec<Entry> {
    let began = Instant::now();
    loop {
        let listed = running();
        if listed.iter().any(|entry| name.is_none_or(|name| name == entry.name)) || began.elapsed() >= patience {
            return listed;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The processes that are listed and alive, those with a socket of their own first. Dead ones are struck off.
pub(super) fn running() -> Vec<Entry> {
    let paths =
        folder().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten().map(|file| file.path());
    let alive = |path: PathBuf| {
        let entry: Entry = serde_json::from_slice(&std::fs::read(&path).ok()?).ok()?;
        // A process's number also stands for it while it is a zombie, and for another process later.
        let lives = match entry.format {
            LOCKED.. => matches!(File::open(&path).ok()?.try_lock_shared(), Err(TryLockError::WouldBlock)),
            _ => Pid::from_raw(entry.pid.max(0)).is_some_and(|pid| test_kill_process(pid).is_ok()),
        };
        if !lives {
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

/// A copy of a request in this user's own folder. Zenoh does not say by which link a query has come, so this is how a
/// process knows that one is from its own user and machine. It is removed when dropped.
pub(super) struct Voucher(PathBuf);

impl Voucher {
    fn path(id: u64) -> Option<PathBuf> {
        Some(folder()?.join(format!("{id:016x}.request")))
    }

    pub(super) fn write(id: u64, request: &[u8]) -> Option<Self> {
        let voucher = Self(Self::path(id)?);
        std::fs::write(&voucher.0, request).ok().map(|()| voucher)
    }

    pub(super) fn exists(id: u64, request: &[u8]) -> bool {
        Self::path(id).and_then(|path| std::fs::read(path).ok()).is_some_and(|copy| copy == request)
    }
}

impl Drop for Voucher {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}
