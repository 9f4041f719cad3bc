//! The built-in patrol robots, in short forms of the benchmark.

use std::time::Duration;

use ethogram_middleware::Simulation;

#[test]
fn the_patrol_goes_on_after_charging_with_the_place_that_was_next() {
    let graph = crate::graph("patrol", &["battery.charge=0.46", "battery.capacity=2 Wh"]);
    let (mut robot, mut states) = (Simulation::new(&graph).start(), Vec::<String>::new());
    for _ in 0..400 {
        robot.advance(Duration::from_secs(1));
        states.extend(robot.shown("mind").unwrap().split('/').next().map(String::from));
    }
    states.dedup();
    let at = states.iter().position(|state| state == "charge").unwrap();
    assert!(at > 1 && states[at - 1] == states[at + 1] && states.len() > at + 3, "{states:?}");
    assert!(robot.metric("battery.docked_s").unwrap() > 60.0 && robot.metric("world.collisions").unwrap() == 0.0);
}

#[test]
fn errands_are_done_in_an_empty_room_whose_two_ends_look_alike_only_if_the_robot_is_told_its_start() {
    let arrivals = |is_told: bool| {
        let graph = format!(
            "include = ['builtin:patrol/errands.toml']
            nodes = {{ world.params.map = 'room.toml', start.enabled = {is_told}, errands.params.count = 2, navigator.params.search = '30 s' }}"
        );
        let run =
            Simulation::new(&crate::load(&[("graph.toml", &graph), ("room.toml", "size = ['7 m', '5 m']")]).unwrap())
                .run();
        ["world.goals", "world.arrivals", "world.false_arrivals", "world.finished"].map(|name| run.metrics[name])
    };
    assert_eq!([true, false].map(arrivals), [[2.0, 2.0, 0.0, 1.0], [2.0, 0.0, 0.0, 1.0]]);
}

#[test]
fn two_robots_that_meet_in_a_passage_for_one_both_get_through() {
    let robot = |name: &str, from: &str, to: &str| {
        format!(
            "[groups.{name}]
            file = 'robot.toml'
            nodes = {{ body.params.start = {from}, localiser.params.start = {from}, navigator.params.places.goal = {to} }}\n"
        )
    };
    let graph = "nodes.world = { kind = 'sim.world', params.map = 'room.toml' }\nnodes.map.kind = 'sim.map'\n"
        .to_owned()
        + &robot("a", "['2 m', '1.7 m']", "['7 m', '3 m']")
        + &robot("b", "['6 m', '1.7 m', '180 deg']", "['1 m', '3 m']");
    let files = [
        ("graph.toml", graph.as_str()),
        (
            "room.toml",
            "size = ['8 m', '4 m']\nobstacle = [{ at = ['4 m', '0.7 m'], size = ['1 m', '1.4 m'] }, { at = ['4 m', '3 m'], size = ['1 m', '2 m'] }]",
        ),
        (
            "machine.toml",
            "behaviours.go.call.go.place = 'goal'\nmachines.main.states.go.on = { success = 'success', failure = 'failure' }",
        ),
        (
            "robot.toml",
            "include = ['builtin:patrol/parts/body.toml', 'builtin:patrol/parts/navigation.toml']
            nodes.judge.inputs.trip = 'navigator.trip'
            nodes.mind = { kind = 'automaton.machine', params.file = 'machine.toml', calls.go = 'navigator.go_to' }",
        ),
    ];
    for run in Simulation::new(&crate::load(&files).unwrap()).duration(Duration::from_secs(120)).trials(8) {
        assert_eq!(
            ["world.arrivals", "world.collisions"].map(|name| run.metrics[name]),
            [2.0, 0.0],
            "seed {}",
            run.seed
        );
        assert!(run.metrics["a/navigator.recoveries"] + run.metrics["b/navigator.recoveries"] > 0.0);
    }
}

#[test]
#[ignore = "slow: CI runs it"]
fn errands_on_the_public_maps_meet_their_targets() {
    let Some(maps) = crate::shared("data/maps") else { return };
    let [house, sandbox] =
        ["small-house/map.yaml", "tb3_sandbox.yaml"].map(|name| maps.join(name).display().to_string());
    super::meets_its_targets("1", &["errands", "--house", &house], 6);
    // All 500 goals. The sandbox's ways are short, so in a few runs one long search for the start outweighs them.
    super::meets_its_targets("5", &["errands", "--house", &sandbox], 6);
}
