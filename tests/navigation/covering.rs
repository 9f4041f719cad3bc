//! `nav.coverage`, and the vacuum that maps as it goes.

use std::time::Duration;

use ethogram_middleware::Simulation;

use super::robot::Robot;

const COVERAGE: &str = "nodes.body.params.swath = '40 cm'
    nodes.world.params.zones = { west = { at = ['2 m', '2.5 m'], size = ['4 m', '5 m'] }, rug = { at = ['6 m', '3 m'], radius = '60 cm' } }
    nodes.navigator.params.keep_out.rug = { at = ['6 m', '3 m'], radius = '60 cm' }
    [nodes.coverage]
    kind = 'nav.coverage'
    params = { swath = '40 cm', clearance = '21 cm', areas.east = { at = ['6 m', '2.5 m'], size = ['3.9 m', '5 m'] } }
    inputs = { map = 'navigator.floor', pose = 'localiser.pose' }
    calls.follow = 'navigator.follow'";

#[test]
fn a_named_area_is_covered_round_a_keep_out_zone_and_a_person() {
    let more = format!("nodes.world.params.people.sitter = {{ start = ['6 m', '1.2 m'], speed = 0 }}\n{COVERAGE}");
    let mut robot = Robot::calling("coverage.cover", "{ area = 'east' }", &more);
    assert_eq!(robot.outcome(), "succeeded");
    // The room less the rug is 18.6 m² of a floor of 39 m².
    let coverage = robot.metric("world.coverage");
    assert!((0.44..0.52).contains(&coverage) && robot.metric("world.efficiency") > 0.55, "{coverage}");
    assert_eq!([robot.metric("body.seconds_in_rug"), robot.metric("world.collisions")], [0.0, 0.0]);
    assert!(robot.metric("body.seconds_in_west") < 10.0);
}

#[test]
fn an_unknown_area_is_refused_and_a_robot_that_cannot_move_does_not_call_the_floor_done() {
    let outcome = Robot::calling("coverage.cover", "{ area = 'west' }", COVERAGE).outcome();
    assert!(outcome.starts_with("refused: there is no area `west`"), "{outcome}");
    let more = format!("nodes.body.inputs.drive = []\nnodes.navigator.params.patience = '3 s'\n{COVERAGE}");
    let outcome = Robot::calling("coverage.cover", "{}", &more).outcome();
    assert!(outcome.starts_with("failed: the robot gets nowhere"), "{outcome}");
}

#[test]
fn the_vacuum_maps_and_covers_a_room_and_after_an_interruption_goes_on_where_it_was() {
    let driven = |afresh: bool| {
        let machine = format!(
            "behaviours.cover.call.cover = {{ afresh = {afresh} }}
            machines.main.states.first = {{ run = 'cover', for = '80 s', on = {{ success = 'cover', failure = 'failure' }} }}
            machines.main.states.cover.on = {{ success = 'success', failure = 'failure' }}"
        );
        let graph = "include = ['builtin:sweeper/lidar.toml']
            nodes.world.params.map = 'builtin:sweeper/parts/room.toml'
            nodes.mind.params.file = 'machine.toml'";
        let graph = crate::load(&[("graph.toml", graph), ("machine.toml", &machine)]).unwrap();
        let run = Simulation::new(&graph).duration(Duration::from_secs(900)).run();
        assert!(
            run.metrics["mind.successes"] == 1.0 && run.metrics["world.coverage"] > 0.92,
            "{}",
            run.metrics["world.coverage"]
        );
        run.metrics["world.distance_m"]
    };
    let [resumed, again] = [false, true].map(driven);
    assert!(again > resumed + 8.0, "{resumed}, {again}");
}
