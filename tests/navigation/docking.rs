//! `nav.docker` and `nav.docks`.

use std::time::Duration;

use ethogram_middleware::{Harness, Simulation};

use super::robot::Robot;

/// A robot that knows of a dock at (1, 0.3), which truly is at `x`.
fn docking(x: f64, heading: i32, more: &str) -> Robot {
    let more = format!(
        "nodes.world.params.docks.home = {{ at = ['{x} m', '0.3 m', '{heading} deg'], within = '3 cm', askew = '8 deg' }}
        nodes.docks = {{ kind = 'nav.docks', params.docks.home = ['1 m', '0.3 m', '{heading} deg'] }}
        nodes.battery = {{ kind = 'sim.battery', params.charge = 0.5 }}
        [nodes.docker]
        kind = 'nav.docker'
        inputs = {{ pose = 'localiser.pose', battery = 'battery.battery' }}
        calls = {{ reserve = 'docks.reserve', go_to = 'navigator.go_to', approach = 'navigator.approach' }}
        {more}"
    );
    Robot::calling("docker.dock", "{}", &more)
}

#[test]
fn it_docks_forwards_or_backwards_and_holds_the_dock_also_after_the_docks_node_restarts() {
    for (heading, more) in [(-90, ""), (90, "params.backwards = true")] {
        let mut robot = docking(1.0, heading, more);
        assert_eq!(robot.outcome(), "succeeded");
        robot.harness.crash("docks").unwrap();
        robot.advance(1.0);
        robot.harness.restart("docks").unwrap();
        robot.advance(20.0);
        assert!(robot.metric("battery.docked_s") > 20.0);
        assert_eq!(
            ["docks.taken", "docker.retries", "world.collisions"].map(|name| robot.metric(name)),
            [1.0, 0.0, 0.0]
        );
    }
}

#[test]
fn a_dock_that_does_not_charge_is_tried_three_times_and_then_given_up() {
    let mut robot = docking(1.3, -90, "");
    assert_eq!(robot.outcome(), "failed: it could not dock at `home`: the battery's current shows no charging");
    robot.advance(1.0);
    assert_eq!(["docks.taken", "docker.retries"].map(|name| robot.metric(name)), [0.0, 2.0]);
    assert!(robot.distance_to(1.0, 0.8) < 0.1);
}

/// Two robots that both need the one dock at once.
fn rivals() -> Harness {
    let graph = "include = ['builtin:patrol/parts/world.toml']
        nodes.world.params.docks.a = { at = ['-5 m', '-5.2 m', '-90 deg'], power = '45 W', within = '5 cm' }
        nodes.docks = { kind = 'nav.docks', params = { docks.a = ['-5 m', '-5.2 m', '-90 deg'], queue = [['-6.5 m', '-3 m']] } }
        groups.r1 = { file = 'builtin:patrol/parts/robot.toml', host = 'r1', nodes.body.params.start = ['-5 m', '-4 m'], nodes.battery.params.charge = 0.3 }
        groups.r2 = { file = 'builtin:patrol/parts/robot.toml', host = 'r2', nodes.body.params.start = ['-4 m', '-2 m'], nodes.battery.params.charge = 0.3 }";
    let mut fleet = Simulation::new(&crate::parse(graph)).start();
    fleet.advance(Duration::from_secs(40));
    assert_eq!(["r1/docker", "r2/docker"].map(|node| fleet.shown(node).unwrap()), ["docked", "queueing"]);
    assert!((fleet.metric("r2/body.x").unwrap() + 6.5).abs() < 0.25);
    fleet
}

#[test]
fn the_second_robot_waits_in_the_queue_and_docks_when_the_first_has_left() {
    let mut fleet = rivals();
    fleet.advance(Duration::from_secs(460));
    let metrics =
        ["r1/docker.undock_succeeded", "r2/docker.undock_succeeded", "docks.waits", "docks.taken", "world.collisions"];
    assert_eq!(metrics.map(|name| fleet.metric(name).unwrap()), [1.0, 1.0, 1.0, 0.0, 0.0]);
}

#[test]
fn the_dock_of_a_robot_that_has_died_comes_free_and_nobody_drives_into_that_robot() {
    let mut fleet = rivals();
    fleet.crash("r1").unwrap();
    fleet.advance(Duration::from_secs(60));
    assert_eq!(fleet.shown("r2/docker").unwrap(), "approaching");
    assert_eq!(fleet.metric("world.collisions").unwrap(), 0.0);
}
