//! Tests that cross crates.

mod api;
mod architecture;
mod bags;
mod control;
#[cfg(feature = "zenoh")]
mod dashboard;
mod factory;
mod goals;
mod hardware;
mod live_changes;
mod middleware;
mod monitor;
mod movers;
mod navigation;
#[cfg(feature = "zenoh")]
mod network;
mod process;
mod recording;
mod ros2;
mod rover;
mod rules;
mod shipping;
mod stop;
mod sweeper;
mod traces;
mod trees;
mod vision;
mod world;

use std::path::{Path, PathBuf};

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Graph, Loader, Registry};

/// A built-in graph, or one at a path, with `NODE.PARAM=VALUE` settings.
fn graph(name: &str, settings: &[&str]) -> Graph {
    let loader = Loader::new(&ethogram_robots::registry()).set_all(settings);
    loader.load(name).unwrap_or_else(|errors| panic!("{errors}"))
}

/// A graph from its text.
fn parse(text: &str) -> Graph {
    Loader::new(&ethogram_robots::registry()).parse(text).unwrap_or_else(|errors| panic!("{errors}"))
}

/// A graph whose files are given by name. The first is the graph's own.
fn load(files: &[(&str, &str)]) -> Result<Graph, Diagnostics> {
    load_with(&ethogram_robots::registry(), files)
}

fn load_with(registry: &Registry, files: &[(&str, &str)]) -> Result<Graph, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    Loader::new(registry).load(folder.path().join(files[0].0).to_str().unwrap())
}

/// A path in the repository.
fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// A file of the public data that is kept beside the repository, if it is there. In CI it must be.
fn shared(path: &str) -> Option<PathBuf> {
    let path = repository("../shared").join(path);
    assert!(path.exists() || std::env::var_os("ETHOGRAM_NEEDS_SHARED").is_none(), "{} is missing", path.display());
    path.exists().then_some(path)
}
