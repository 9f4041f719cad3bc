//! What `new` writes.

use super::{ethogram_in, read, write};

#[test]
fn a_new_project_passes_its_own_test_and_fails_it_once_it_stops_avoiding() {
    let folder = tempfile::tempdir().unwrap();
    ethogram_in(folder.path(), &["new", "My \"robot\""]).ok();
    let project = folder.path().join("My \"robot\"");
    assert_eq!(ethogram_in(&project, &["check", "pi.toml", "--json"]).json()["graph"], "my-robot");
    ethogram_in(&project, &["test", "robot.toml", "pi.toml"]).ok();
    let behaviours = read(&project, "parts/behaviours.toml");
    write(&project, "parts/behaviours.toml", behaviours.replace("\"avoid.out\", ", ""));
    ethogram_in(&project, &["test", "robot.toml"]).fails_with(1);
}

#[test]
fn every_toml_file_of_a_new_project_passes_its_check() {
    let folder = tempfile::tempdir().unwrap();
    ethogram_in(folder.path(), &["new", "scout"]).ok();
    let files = ["scout", "scout/parts"].into_iter().flat_map(|path| folder.path().join(path).read_dir().unwrap());
    let files: Vec<_> = files.map(|entry| entry.unwrap().path().display().to_string()).collect();
    let graphs = files.iter().filter(|path| path.ends_with(".toml") && !path.contains("scout/."));
    assert!(graphs.inspect(|path| _ = ethogram_in(folder.path(), &["check", path]).ok()).count() >= 3);
    let on_pi = ethogram_in(folder.path(), &["check", "scout/robot.toml", "--board", "pi"]);
    assert!(on_pi.fails_with(2).contains("`rangers` is absent on the Pi") && !on_pi.stderr.contains("not wired"));
    let behaviours = read(folder.path(), "scout/parts/behaviours.toml");
    write(folder.path(), "scout/parts/behaviours.toml", behaviours.replace("avoid.out", "avoid.ot"));
    assert!(ethogram_in(folder.path(), &["check", "scout/parts/behaviours.toml"]).fails_with(2).contains("avoid.ot"));
}

#[test]
fn a_project_from_any_built_in_robot_simulates_as_the_original_does() {
    let robots = ethogram_robots::registry().graphs().into_iter().filter_map(|name| name.strip_suffix("/showcase"));
    for graph in robots.chain(["sweeper/cb1", "sweeper/pi", "sweeper/lidar", "patrol/errands", "patrol/fleet"]) {
        let folder = tempfile::tempdir().unwrap();
        ethogram_in(folder.path(), &["new", ".", "--from", graph]).ok();
        let digest = |graph| {
            ethogram_in(folder.path(), &["sim", graph, "--for", "2s", "--json"]).json()["runs"][0]["digest"].take()
        };
        assert_eq!(digest("robot.toml"), digest(graph), "{graph}");
        if folder.path().join("pi.toml").exists() {
            ethogram_in(folder.path(), &["check", "pi.toml"]).ok();
        }
    }
}

#[test]
fn a_folder_with_files_in_it_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "robot.toml", "mine");
    assert!(ethogram_in(folder.path(), &["new", "."]).fails_with(2).contains("not empty"));
    assert_eq!(read(folder.path(), "robot.toml"), "mine");
    assert!(ethogram_in(folder.path(), &["new", "x", "--from", "sweeper/cb"]).fails_with(2).contains("sweeper/cb1"));
    assert!(!folder.path().join("x").exists());
}

#[test]
fn a_crate_depends_on_the_sources_that_it_is_told_of() {
    let folder = tempfile::tempdir().unwrap();
    for library in ["middleware", "behaviors", "robots"] {
        write(folder.path(), &format!("crates/ethogram-{library}-{}/Cargo.toml", env!("CARGO_PKG_VERSION")), "");
    }
    for (name, source, line) in [
        ("a", "file:///srv/ethogram", "ethogram-robots = { git = \"file:///srv/ethogram\" }"),
        ("b", "crates", "[patch.crates-io]\nethogram-behaviors.path = "),
    ] {
        ethogram_in(folder.path(), &["new", name, "--rust", "--source", source]).ok();
        assert!(read(folder.path(), &format!("{name}/Cargo.toml")).contains(line));
    }
    assert!(read(folder.path(), "a/ethogram.schema.json").contains("my.caution"));
    ethogram_in(folder.path(), &["new", "c", "--rust", "--source", "."]).fails_with(2);
}
