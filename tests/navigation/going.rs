//! `nav.navigator`.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Drive, Trip};
use ethogram_middleware::Simulation;
use ethogram_middleware::units::{Angle, Speed, TurnRate};
use std::time::Duration;

use super::robot::{NORTH_DOOR, Robot, SOUTH_DOOR, load};

const EAST: &str = "{ x = '6 m', y = '1 m' }";

#[test]
fn it_goes_to_a_named_place_and_faces_its_way_only_if_it_has_one() {
    let heading = |place: &str| {
        let mut robot = Robot::going("{ place = 'desk' }", &format!("nodes.navigator.params.places.desk = {place}"));
        robot.arrives();
        assert!(robot.distance_to(7.0, 1.0) < 0.12 && robot.metric("body.distance_m") < 5.1);
        robot.metric("body.heading").to_degrees()
    };
    assert!((heading("['7 m', '1 m', '120 deg']") - 120.0).abs() < 5.0 && heading("['7 m', '1 m']").abs() < 5.0);
}

#[test]
fn an_omnidirectional_robot_drives_sideways_where_a_differential_one_turns() {
    let turned = |drive: &str| {
        let more = format!("nodes.body.params.drive = '{drive}'\nnodes.navigator.params.drive = '{drive}'");
        let mut robot = Robot::going("{ x = '2 m', y = '4 m' }", &more);
        robot.arrives();
        robot.metric("body.heading").to_degrees()
    };
    assert!(turned("omnidirectional").abs() < 5.0 && turned("differential") > 80.0);
}

#[test]
fn a_long_robot_passes_a_doorway_that_a_disc_around_it_would_not() {
    let robot = |outline: &str| {
        let graph = format!(
            "nodes.body.enabled = false
            nodes.long = {{ kind = 'sim.robot', inputs.drive = 'arbiter.out', params = {{ size = ['80 cm', '40 cm'], start = ['2 m', '1 m'] }} }}
            nodes.navigator.enabled = false
            nodes.judge.inputs.trip = 'other.trip'
            nodes.arbiter.inputs.layers = ['other.drive']
            nodes.other = {{ kind = 'nav.navigator', params.{outline}, inputs = {{ map = 'map.map', pose = 'localiser.pose', scan = 'lidar.scan', odometry = 'wheels.odometry' }} }}"
        );
        Robot::calling("other.go_to", "{ x = '6 m', y = '3 m' }", &graph)
    };
    robot("size = ['80 cm', '40 cm']").arrives();
    assert_eq!(robot("radius = '45 cm'").outcome(), "failed: the map has no way to the goal that is wide enough");
}

#[test]
fn a_door_that_is_shut_is_waited_for_briefly_then_gone_round_and_with_no_other_way_it_is_the_reason() {
    let driven = |door: &str| {
        let mut robot = Robot::going("{ x = '5 m', y = '0.6 m' }", door);
        robot.arrives();
        robot.metric("body.distance_m")
    };
    assert!(
        driven(&SOUTH_DOOR.replace(" }", ", shut_for = '4.5 s', open_for = '1 h' }")) < 3.3 && driven(SOUTH_DOOR) > 6.5
    );
    let mut robot = Robot::going(EAST, &format!("{SOUTH_DOOR}{NORTH_DOOR}"));
    let outcome = robot.outcome();
    assert!(outcome.starts_with("failed: the way is blocked at (3."), "{outcome}");
    assert!(robot.metric("navigator.recoveries") > 0.0 && robot.metric("world.collisions") == 0.0);
    assert_eq!([robot.metric("world.goals"), robot.metric("world.arrivals")], [1.0, 0.0]);
}

#[test]
fn a_keep_out_zone_is_driven_round_also_when_it_is_added_on_the_way() {
    let (zone, rug) = ("{ at = ['5.5 m', '1 m'], size = ['1 m', '2 m'] }", "nodes.world.params.zones.rug");
    let seconds_on_it = |setting: Option<String>| {
        let mut robot = Robot::going("{ x = '7 m', y = '1 m' }", &format!("{rug} = {zone}"));
        robot.advance(3.0);
        setting.inspect(|setting| robot.harness.set(setting).unwrap());
        robot.arrives();
        robot.metric("body.seconds_in_rug")
    };
    assert!(seconds_on_it(None) > 2.0 && seconds_on_it(Some(format!("navigator.keep_out={{ rug = {zone} }}"))) == 0.0);
}

#[test]
fn a_goal_that_cannot_be_had_ends_with_its_reason() {
    let more = "nodes.navigator.params = { places.desk = ['7 m', '1 m'], keep_out.rug = { at = ['6 m', '4 m'], radius = '50 cm' } }
        nodes.world.params.people.sitter = { start = ['2 m', '3 m'], speed = 0 }";
    for (request, outcome) in [
        ("{ place = 'dsk' }", "refused: there is no place `dsk`; did you mean `desk`?"),
        ("{ x = '1 m' }", "refused: it takes either a `place`, or `x` and `y`"),
        ("{ place = 'desk', within = 0 }", "refused: `within` must be from 2 cm to 100 m"),
        ("{ x = '40 m', y = '1 m' }", "failed: the goal is in a wall, or where the map shows no floor"),
        ("{ x = '6 m', y = '4 m' }", "failed: the goal is in a keep-out zone"),
        (
            "{ x = '3.9 m', y = '2 m' }",
            "failed: the goal is too near to a wall or a keep-out zone for the robot to fit",
        ),
        ("{ x = '2 m', y = '3 m' }", "failed: something stands at the goal"),
    ] {
        assert_eq!(Robot::going(request, more).outcome(), outcome);
    }
}

#[test]
fn it_stands_without_its_lidar_and_gives_that_as_the_reason() {
    let mut robot = Robot::going(EAST, "nodes.navigator.params.patience = '10 s'");
    robot.advance(3.0);
    assert!(robot.metric("body.speed") > 0.3);
    robot.harness.set("lidar.dropouts=1").unwrap();
    robot.advance(1.2);
    assert_eq!((robot.metric("body.speed") < 1e-3, robot.harness.shown("navigator").unwrap()), (true, "blind"));
    assert_eq!(robot.outcome(), "failed: no scans are coming");
}

#[test]
fn an_operator_and_the_stop_outrank_it_and_cost_its_goal_no_patience() {
    let operator =
        "nodes.operator.kind = 'util.inlet'\nnodes.arbiter.inputs.layers = ['operator.out', 'navigator.drive']";
    let outcome = |more: &str| {
        let mut robot = Robot::going(EAST, &format!("{operator}\nnodes.navigator.params.patience = '5 s'\n{more}"));
        robot.advance(2.0);
        robot.harness.halt(true);
        robot.advance(10.0);
        robot.harness.halt(false);
        let back = Drive::new(Speed::m_per_s(-0.1), TurnRate::ZERO).lasting(Duration::from_secs(12));
        robot.harness.feed("operator.out", back).unwrap();
        robot.advance(12.0);
        assert!(robot.metric("body.x") < 1.5);
        robot.outcome()
    };
    assert_eq!(outcome("nodes.navigator.inputs.above = 'operator.out'"), "succeeded");
    assert!(outcome("").starts_with("failed"));
}

#[test]
fn a_robot_that_is_told_a_wrong_start_finds_itself_and_arrives() {
    let mut robot = Robot::going(EAST, "nodes.hint.kind = 'util.inlet'\nnodes.localiser.inputs.start = 'hint.out'");
    robot.advance(3.0);
    robot.harness.feed("hint.out", Pose::new(Point::m(6.0, 3.0), Angle::deg(70.0))).unwrap();
    robot.arrives();
    assert!(robot.metric("localiser.searches") > 0.0 && robot.metric("world.pose_error_m") > 0.05);
}

#[test]
fn a_lidar_that_sees_only_ahead_is_enough() {
    let more = "nodes.lidar.params = { field_of_view = '180 deg', beams = 180, range_min = '15 cm', rate = '6 Hz', at = ['5 cm', 0] }
        nodes.world.params.people.sitter = { start = ['3 m', '1.05 m'], speed = 0 }";
    Robot::going(EAST, more).arrives();
}

#[test]
fn the_judge_counts_an_arrival_only_where_the_robot_truly_is() {
    let mut robot = Robot::going(EAST, "");
    for x in [2.2, 2.3] {
        robot.harness.feed("navigator.trip", Trip { goal: Point::m(x, 1.0), arrived: true }).unwrap();
    }
    robot.advance(0.1);
    assert_eq!(
        ["world.goals", "world.arrivals", "world.false_arrivals"].map(|name| robot.metric(name)),
        [2.0, 1.0, 1.0]
    );
}

#[test]
fn mistakes_in_its_parameters_are_named_with_their_lines() {
    for (keys, message) in [
        ("nodes.navigator.params.size = ['1 m', '1 m']", "a robot has one outline"),
        ("nodes.navigator.params.radius = '4 m'", "be within 3 m"),
        ("nodes.navigator.params.places.desk = ['1 m']", "desk"),
        ("nodes.navigator.params.keep_out.rug = { radius = '1 m' }", "not a box, a disc or a polygon"),
        (
            "nodes.navigator.params.keep_out.rug.corners = [[0, 0], ['1 m', '1 m'], ['1 m', 0], [0, '1 m']]",
            "crosses itself",
        ),
        ("nodes.navigator.params.max_speed = '9 m/s'", "max_speed"),
        ("nodes.localiser.params.map = 'flat.toml'", "is not a ROS map"),
    ] {
        let errors = load("navigator.go_to", EAST, keys).unwrap_err().to_string();
        assert!(errors.contains(message) && errors.contains("graph.toml:3"), "{errors}");
    }
}

#[test]
fn a_saved_map_serves_as_the_worlds_own_does() {
    let (folder, _) = super::localiser::localiser();
    let graph = format!(
        "include = ['builtin:patrol/errands.toml']
        nodes.world.params.map = 'builtin:examples/parts/hall.toml'
        nodes.errands.params.count = 3
        nodes.map = {{ kind = 'nav.map', params.file = '{}' }}",
        folder.path().join("mapper-map.yaml").display()
    );
    assert_eq!(Simulation::new(&crate::parse(&graph)).run().metrics["world.arrivals"], 3.0);
}
