//! ROS 2 bags through the command. `.ci/bags` checks them against an independent writer and reader.

#![cfg(feature = "record")]

use std::path::Path;

use serde_json::Value;
use tempfile::{TempDir, tempdir};

use crate::process::{Finished, ethogram, ethogram_in};

fn run(folder: &Path, line: &str) -> Finished {
    ethogram_in(folder, &line.split(' ').collect::<Vec<_>>())
}

/// A folder with `run.mcap`, in which the patrol robot drives, and `bag`, its export. Also the export's report.
fn patrol() -> (TempDir, Value) {
    let folder = tempdir().unwrap();
    run(folder.path(), "sim patrol --for 8s --record run.mcap").ok();
    let report = run(folder.path(), "export run.mcap --out bag --json").json();
    (folder, report)
}

#[test]
fn an_export_has_every_output_and_gives_the_map_that_its_recording_gives() {
    let (folder, report) = patrol();
    let recording = ethogram_middleware::recording::Recording::open(folder.path().join("run.mcap")).unwrap();
    let count = |name: &str| {
        let topic = report["topics"].as_array().unwrap().iter().find(|topic| topic["name"] == name);
        topic.map_or(0, |topic| topic["messages"].as_u64().unwrap() as usize)
    };
    for output in &recording.manifest().outputs {
        let topic = format!("/{}", output.name.replace('.', "/"));
        assert_eq!(
            count(&topic) + count(&format!("{topic}/json")),
            recording.messages(&output.name, ..).unwrap().len()
        );
    }
    let trajectory = |source: &str| {
        run(folder.path(), &format!("map {source} --out out")).ok();
        let text = std::fs::read_to_string(folder.path().join("out/trajectory.tum")).unwrap();
        Vec::from_iter(text.split_whitespace().map(|number| number.parse::<f64>().unwrap()))
    };
    let expected = trajectory("run.mcap");
    assert!(expected.len() > 400 && expected[expected.len() - 7].hypot(expected[expected.len() - 6]) > 0.3);
    for found in ["bag", "bag/bag_0.mcap --odometry /tf"].map(trajectory) {
        // ROS's ranges have single precision.
        assert!(found.len() == expected.len() && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 0.005));
    }
    assert!(
        run(folder.path(), "map bag --out out --scan /lidar/scam")
            .fails_with(2)
            .contains("did you mean `/lidar/scan`?")
    );
    assert!(
        run(folder.path(), "map bag --out out --scan /tf")
            .fails_with(2)
            .contains("--scan takes sensor_msgs/msg/LaserScan")
    );
}

#[test]
fn a_run_on_a_bag_repeats_and_replays_without_the_bag() {
    let (folder, _) = patrol();
    std::fs::copy(crate::repository("tests/formats/graph-1-bag.toml"), folder.path().join("graph.toml")).unwrap();
    let simulate = |more: &str| run(folder.path(), &format!("sim graph.toml --json{more}")).json()["runs"][0].take();
    let (first, second) = (simulate(""), simulate(" --record played.mcap"));
    assert!(first["metrics"]["mapper.scans_used"].as_f64() > Some(10.0), "{first}");
    assert_eq!(first["digest"], second["digest"]);
    assert_ne!(first["digest"], simulate(" --set bag.start=1s")["digest"]);
    std::fs::remove_dir_all(folder.path().join("bag")).unwrap();
    assert!(run(folder.path(), "replay played.mcap --verify --json").json()["messages"].as_u64() > Some(100));
}

#[test]
fn an_export_replaces_only_an_earlier_one() {
    let folder = tempdir().unwrap();
    std::fs::copy(crate::repository("tests/formats/recording-1-types.mcap"), folder.path().join("run.mcap")).unwrap();
    assert!(run(folder.path(), "export run.mcap --out .").fails_with(2).contains("holds other files"));
    assert_eq!(
        run(folder.path(), "export run.mcap --out bag").ok(),
        run(folder.path(), "export run.mcap --out bag").ok()
    );
}

#[test]
fn a_recording_of_a_bag_in_the_first_format_replays() {
    let replayed = ethogram(&["replay", "tests/formats/recording-1-bag.mcap", "--verify", "--json"]).json();
    assert!(replayed["messages"].as_u64() > Some(0), "{replayed}");
}
