//! `nav.localiser`.

use std::time::Duration;

use ethogram_middleware::{Harness, Loader, Simulation};
use tempfile::TempDir;

use super::{error, wanderer};

/// A folder with the map that `nav.mapper` makes of the hall, and the text of a node that localises on it.
pub(crate) fn localiser() -> (TempDir, String) {
    let (folder, graph) = (tempfile::tempdir().unwrap(), crate::parse(&wanderer(super::mapper::MAPPER)));
    let run = Simulation::new(&graph).keep_history().duration(Duration::from_secs(60)).run();
    for name in ["mapper-map.yaml", "mapper-map.pgm"] {
        std::fs::write(folder.path().join(name), run.artifacts.get(name).unwrap()).unwrap();
    }
    let node = format!(
        "[nodes.localiser]
        kind = 'nav.localiser'
        params.map = '{}'
        inputs = {{ scan = 'lidar.scan', odometry = 'wheels.odometry' }}
        ",
        folder.path().join("mapper-map.yaml").display()
    );
    (folder, node)
}

#[test]
fn a_robot_is_found_on_its_own_map_from_no_start_and_from_a_wrong_one_unless_it_may_not_search() {
    let (_folder, node) = localiser();
    let after_40_s = |params: &str| -> Harness {
        let graph = crate::parse(&wanderer(&format!("nodes.world.params.people.visitor.count = 2\n{node}{params}")));
        let mut robot = Simulation::new(&graph.with("body.start=['10 m', '6 m', '170 deg']").unwrap()).seed(2).start();
        robot.advance(Duration::from_secs(40));
        robot
    };
    let wrong = "params.start = ['6 m', '4 m', '70 deg']\n";
    for robot in [after_40_s(""), after_40_s(wrong)] {
        assert!(error(&robot, "localiser") < 0.1, "{}", error(&robot, "localiser"));
        assert_eq!(robot.shown("localiser").unwrap(), "localised");
    }
    let stuck = after_40_s(&format!("{wrong}params.recovers = false"));
    assert!(error(&stuck, "localiser") > 1.0 && stuck.metric("localiser.confidence").unwrap() < 0.1);
    assert_ne!(stuck.shown("localiser").unwrap(), "localised");
}

#[test]
fn the_confidence_falls_while_the_robot_drives_without_scans() {
    let (_folder, node) = localiser();
    let text = format!(
        "nodes.second.kind = 'sim.lidar'\n{}params.start = ['2 m', '2 m', '30 deg']",
        node.replace("lidar.scan", "second.scan")
    );
    let mut robot = Simulation::new(&crate::parse(&wanderer(&text))).start();
    robot.advance(Duration::from_secs(2));
    assert_eq!(robot.shown("localiser").unwrap(), "localised");
    robot.set("second.dropouts=1").unwrap();
    robot.advance(Duration::from_secs(20));
    assert_eq!((robot.shown("localiser").unwrap(), robot.metric("localiser.losses").unwrap()), ("lost", 1.0));
    robot.set("second.dropouts=0").unwrap();
    robot.advance(Duration::from_secs(10));
    assert!(robot.shown("localiser").unwrap() == "localised" && error(&robot, "localiser") < 0.1);
}

#[test]
fn a_start_off_the_floor_and_a_room_for_a_map_are_refused() {
    let ((_folder, node), registry) = (localiser(), ethogram_robots::registry());
    let refusal =
        |setting: &str| Loader::new(&registry).set(setting).parse(&wanderer(&node)).err().unwrap().to_string();
    assert!(refusal("localiser.start=['-3 m', '2 m']").contains("on the map's free floor"));
    assert!(refusal("localiser.map=builtin:examples/parts/hall.toml").contains("is not a ROS map"));
}

#[cfg(feature = "record")]
#[test]
fn a_live_run_replays_exactly() {
    let (_folder, node) = localiser();
    super::replays_exactly(&wanderer(&node), "localiser");
}

#[test]
#[ignore = "slow: CI runs it"]
fn the_changed_house_and_the_intel_log_are_localised_within_their_targets() {
    let (Some(house), Some(lidar)) = (crate::shared("data/maps/small-house/map.yaml"), crate::shared("data/lidar"))
    else {
        return;
    };
    super::meets_its_targets(
        "1",
        &["localising", "--house", house.to_str().unwrap(), "--lidar", lidar.to_str().unwrap()],
        4,
    );
}
