//! Recording, replay and `why`.

#![cfg(feature = "record")]

mod black_box;
mod damage;
mod exactness;
mod explaining;
mod pieces;
mod python;
mod robots;
mod size;

use std::path::PathBuf;

use tempfile::TempDir;

use crate::process::{Finished, Process, command};

const CHAIN: &str = r#"
nodes.ticker = { kind = "util.ticker", params.period = "10 ms", host = "a" }
nodes.relay = { kind = "util.relay", inputs.in = "ticker.out", host = "b" }
nodes.probe = { kind = "util.probe", inputs.in = "relay.out", host = "b" }
"#;

/// A folder with a `graph.toml`, in which commands run.
struct Folder(TempDir);

impl Folder {
    fn with(graph: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        std::fs::write(folder.path("graph.toml"), graph).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The recordings in one of its folders, by name, as a command there takes them.
    fn recordings(&self, folder: &str) -> Vec<String> {
        let names = self.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = names.map(|name| format!("{folder}/{}", name.display())).collect();
        names.retain(|name| name.ends_with(".mcap"));
        names.sort();
        names
    }

    fn size(&self, name: &str) -> u64 {
        self.path(name).metadata().unwrap().len()
    }

    fn start(&self, line: &str) -> Process {
        Process::spawn(command(&line.split(' ').collect::<Vec<_>>()).current_dir(&self.0))
    }

    fn run(&self, line: &str) -> Finished {
        self.start(line).wait()
    }
}
