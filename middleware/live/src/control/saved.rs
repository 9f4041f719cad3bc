//! The emergency stop on disk, so that it outlives a crash and a reboot: a file for each graph and host.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use ethogram_core::stop::StopState;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::durable::{make_folder, write_durably};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Document {
    format: u32,
    stop: StopState,
}

/// Where what must outlive a reboot is kept. `None` for a user who has no home.
pub fn state_folder() -> Option<PathBuf> {
    let named = |variable| std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
    let home = || std::env::home_dir().filter(|home| home.is_dir()).map(|home| home.join(".local/state"));
    // systemd sets the second for a unit with `StateDirectory=`.
    (named("ETHOGRAM_STATE_DIR").or_else(|| named("STATE_DIRECTORY")))
        .or_else(|| Some(named("XDG_STATE_HOME").filter(|path| path.is_absolute()).or_else(home)?.join("ethogram")))
}

/// Where a robot's black box is saved unless a folder is named. A process that runs one `host` has its own.
pub fn black_box_folder(name: &str, host: Option<&str>) -> Option<PathBuf> {
    let mut folder = state_folder()?.join("black-box").join(file_name(name));
    folder.extend(host.map(file_name));
    Some(folder)
}

/// The files of the hosts that one process runs.
pub struct Saved {
    folder: PathBuf,
    files: Vec<PathBuf>,
}

/// Any name as one file's, and no two names as the same.
pub(super) fn file_name(name: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let encoded: String =
        name.bytes().map(|byte| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") }).collect();
    match encoded.get(..200) {
        Some(start) => format!("{start}.{:016x}", xxhash_rust::xxh3::xxh3_64(name.as_bytes())),
        None => encoded,
    }
}

/// `None` if there is no such file.
pub(super) fn read_versioned<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<Option<T>, String> {
    let bytes = match fs::read(path) {
        Err(error) if [io::ErrorKind::NotFound, io::ErrorKind::NotADirectory].contains(&error.kind()) => {
            return Ok(None);
        }
        read => read.map_err(|error| error.to_string())?,
    };
    let json: serde_json::Value = serde_json::from_slice(&bytes).map_err(|error| error.to_string())?;
    if json["format"].as_u64() > Some(newest.into()) {
        return Err(format!("it has format {}, and this program reads up to format {newest}", json["format"]));
    }
    T::deserialize(json).map(Some).map_err(|error| error.to_string())
}

fn read(path: &Path) -> Result<StopState, String> {
    Ok(read_versioned::<Document>(path, FORMAT)?.map(|document| document.stop).unwrap_or_default())
}

impl Saved {
    /// For `host`, or else for all `hosts`. A process that runs them all also takes over hosts that the graph once had.
    pub fn new(state_folder: &Path, graph: &str, host: Option<&str>, hosts: &[String]) -> Self {
        let folder = state_folder.join("stops").join(file_name(graph));
        let file = |host: &str| folder.join(format!("{}.json", file_name(host)));
        let mut files: Vec<_> =
            host.map_or_else(|| hosts.iter().map(|host| file(host)).collect(), |host| vec![file(host)]);
        let present = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        files.extend(present.filter(|path| host.is_none() && path.extension().is_some_and(|it| it == "json")));
        files.sort();
        files.dedup();
        Self { folder, files }
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// What the files hold, and what is wrong with any that cannot be read.
    pub fn load(&self) -> (StopState, Vec<String>) {
        let (mut state, mut troubles) = (StopState::default(), Vec::new());
        for path in &self.files {
            match read(path) {
                Ok(saved) => state.merge(&saved),
                Err(cause) => troubles.push(format!("`{}` cannot be read: {cause}", path.display())),
            }
        }
        (state, troubles)
    }

    /// Adds `state` to the files. After a power cut at any moment, each holds all that it had or all of the new.
    pub(crate) fn save(&self, state: &StopState) -> Result<(), String> {
        self.write(state).map_err(|error| format!("cannot write to `{}`: {error}", self.folder.display()))
    }

    fn write(&self, state: &StopState) -> io::Result<()> {
        make_folder(&self.folder)?;
        // Another run of this name may have engagements of its own there. It is waited for, unless it is frozen.
        let folder = File::open(&self.folder)?;
        for _ in (0..500).take_while(|_| matches!(folder.try_lock(), Err(fs::TryLockError::WouldBlock))) {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        for path in &self.files {
            let mut stop =
                read(path).or_else(|_| fs::rename(path, path.with_extension("unreadable")).map(|()| state.clone()))?;
            stop.merge(state);
            write_durably(path, &serde_json::to_vec_pretty(&Document { format: FORMAT, stop })?)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn engaged(by: &str) -> StopState {
        let mut state = StopState::default();
        state.engage(by, 1, "a test");
        state
    }

    #[test]
    fn a_saved_stop_of_the_first_format_opens_whole() {
        let state = read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/formats/stop-1.json").as_ref()).unwrap();
        assert_eq!(state.engagements(), [("5be1c0de00000002".to_owned(), 3)].into());
        assert_eq!(state.causes(), ["`stop`: a button is pressed"]);
    }

    #[test]
    fn each_graph_and_host_has_its_own_file_inside_the_folder_whatever_its_name() {
        let folder = tempfile::tempdir().unwrap();
        let saved = |graph: &str, host| Saved::new(folder.path(), graph, host, &["pi".into(), "base".into()]);
        for graph in ["../up", "..", &"é".repeat(300)] {
            saved(graph, Some("pi")).save(&engaged("a")).unwrap();
            let stopped = [Some("pi"), Some("base"), None].map(|host| saved(graph, host).load().0.is_engaged());
            assert_eq!(stopped, [true, false, true]);
        }
        assert!(!saved("up", None).load().0.is_engaged());
        assert_eq!(folder.path().join("stops").read_dir().unwrap().count(), 3);
    }

    #[test]
    fn one_runs_release_leaves_the_engagement_of_another_run_of_that_name() {
        let folder = tempfile::tempdir().unwrap();
        let (saved, mut second) = (Saved::new(folder.path(), "robot", Some("pi"), &[]), engaged("second"));
        saved.save(&engaged("first")).unwrap();
        second.release(&second.engagements());
        saved.save(&second).unwrap();
        assert_eq!(saved.load().0.engagements(), [("first".to_owned(), 1)].into());
    }
}
