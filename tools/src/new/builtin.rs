//! Starts a project from a built-in graph, by copying the files that it is made of.

use std::collections::BTreeMap;

use ethogram_middleware::files::{Diagnostic, Diagnostics};
use ethogram_middleware::{Board, Loader, Registry};

use super::Project;
use crate::deploy::{normalised, write_file};

/// What makes any of a robot's graphs run on the Pi, if the robot keeps it apart.
const WIRING: &str = "parts/wiring.toml";
const HEADER: &str = "#:schema ./ethogram.schema.json";

pub(super) fn copy(project: &mut Project, registry: &Registry, graph: &str) -> Result<(), Diagnostics> {
    // A folder of the same name must not stand in for it.
    let loaded =
        Loader::new(registry).load(&format!("builtin:{}", graph.trim_start_matches("builtin:"))).map_err(|_| {
            let names = registry.graphs().into_iter().map(|name| name.trim_end_matches("/showcase"));
            Diagnostic::new(format!("there is no built-in graph `{graph}`")).suggest(graph, names)
        })?;
    let path = loaded.file().name().trim_start_matches("builtin:").to_owned();
    let robot = path.split('/').next().unwrap_or_default();

    // The copies keep the folders of the originals, so that the paths between them still hold.
    let top = |about: &str, keys: String| format!("{HEADER}\n# {about}\nformat = 1\n{keys}\n");
    let about = format!("The built-in graph `{graph}`. Keys here are laid over those of the files that it includes.");
    let simulated = top(&about, format!("name = \"@NAME@\"\ninclude = [\"parts/{path}\"]"));
    project.add_explained("robot.toml", "the simulated robot", &simulated);
    project
        .guide
        .push((format!("parts/{path}"), "its graph and `[expect]`, with the files that it includes beside it"));

    let sibling = |name: &str| loaded.file().sibling(&format!("builtin:{robot}/{name}"));
    // The wiring and the Pi graph beside a paper's robot do not fit another robot in its folder.
    let is_general =
        loaded.describe()["nodes"].as_array().into_iter().flatten().any(|node| node["kind"] == "sim.world");
    let pi = if is_general && sibling(WIRING).bytes().is_ok() {
        None
    } else if sibling(WIRING).bytes().is_ok() && !path.ends_with("/pi.toml") {
        let keys = format!("include = [\"robot.toml\", \"parts/{robot}/{WIRING}\"]");
        Some(top("The same robot on a Raspberry Pi. Its pins are in the wiring file.", keys))
    } else {
        let keys = format!("name = \"@NAME@\"\ninclude = [\"parts/{robot}/pi.toml\"]");
        let about =
            "The robot on a Raspberry Pi. The file that this includes has its pins, and chooses its behaviours.";
        sibling("pi.toml").bytes().ok().map(|_| top(about, keys))
    };
    if let Some(pi) = pi {
        project.add_explained("pi.toml", "the robot on a Pi", &pi);
    }
    add_parts(project, registry)
}

/// Adds each built-in file that the project's graphs reach by a relative path. A node's default
/// file is not among them, as a change to its copy would do nothing.
fn add_parts(project: &mut Project, registry: &Registry) -> Result<(), Diagnostics> {
    let mut wanted = BTreeMap::new();
    let scratch = tempfile::tempdir().map_err(|error| Diagnostic::new(format!("cannot make a folder: {error}")))?;
    let copy_of = |name: &str| name.replacen("builtin:", "parts/", 1);

    // First the graphs are read with their includes built in, to learn which files they can reach.
    for (name, text) in &project.files {
        let text = String::from_utf8_lossy(text).replace("\"parts/", "\"builtin:");
        write_file(&scratch.path().join(name), text.as_bytes(), 0o600)?;
    }
    let tops: Vec<_> = project.files.keys().map(|name| scratch.path().join(name).display().to_string()).collect();
    let read_by_all = || -> Result<Vec<_>, Diagnostics> {
        let loads = tops.iter().flat_map(|top| [Board::Sim, Board::Pi].map(|board| (top, board)));
        let graphs = loads.map(|(top, board)| Loader::new(registry).board(board).load(top));
        Ok(graphs.collect::<Result<Vec<_>, _>>()?.iter().flat_map(|graph| graph.files()).collect())
    };
    for file in read_by_all()?.iter().filter(|file| file.path().is_none()) {
        wanted.insert(copy_of(file.name()), file.bytes()?.to_vec());
    }

    // Then they are read as they will be written, to learn which of the copies count.
    for (name, bytes) in project.files.iter().chain(&wanted) {
        write_file(&scratch.path().join(name), bytes, 0o600)?;
    }
    let read: Vec<_> = read_by_all()?.iter().filter_map(|file| file.path().map(normalised)).collect();
    wanted.retain(|name, _| read.contains(&normalised(&scratch.path().join(name))));
    project.files.append(&mut wanted);
    Ok(())
}
