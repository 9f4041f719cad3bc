//! The emergency stop in virtual time: what engages it, what it holds, and how the robots go on after it.
//! `network/stop.rs` has it between real processes, and `hardware/halting.rs` at the pins.

mod own_actuator;

use std::time::Duration;

use ethogram_behaviors::messages::{Drive, Scalar, Switches};
use ethogram_middleware::{Harness, Simulation};

const SECOND: Duration = Duration::from_secs(1);

fn sweeper_with(nodes: &str) -> Harness {
    let text = format!("include = ['builtin:sweeper/random.toml']\n{nodes}");
    Simulation::new(&crate::parse(&text)).keep_history().start()
}

fn moves(robot: &mut Harness) -> bool {
    robot.advance(SECOND / 5);
    let before = robot.metric("world.distance_m").unwrap();
    robot.advance(5 * SECOND);
    robot.metric("world.distance_m").unwrap() > before
}

#[test]
fn a_button_on_a_pin_engages_the_stop_which_is_released_only_by_hand_once_the_button_is_let_go() {
    let mut robot = sweeper_with(
        "nodes.finger.kind = 'util.inlet'
        nodes.contact = { kind = 'emulated.switches', inputs.switches = 'finger.out' }
        nodes.button = { kind = 'driver.switches', params.pins = ['BCM17'] }
        nodes.stop = { kind = 'safety.stop', inputs.button = 'button.switches' }",
    );
    robot.watch("stop.engaged").unwrap();
    assert!(moves(&mut robot));
    robot.feed("finger.out", Switches { active: vec![true] }).unwrap();
    assert!(!moves(&mut robot));
    robot.halt(false);
    assert!(!moves(&mut robot), "the button is still down");
    robot.feed("finger.out", Switches { active: vec![false] }).unwrap();
    assert!(!moves(&mut robot), "letting go releases nothing");
    robot.halt(false);
    assert!(moves(&mut robot));
    robot.crash("button").unwrap();
    robot.advance(SECOND);
    assert!(!moves(&mut robot), "a button that is not read cannot be trusted");

    let told: Vec<_> = robot.take::<Scalar>("stop.engaged").unwrap().iter().map(|(_, it)| it.value.unwrap()).collect();
    assert_eq!(told, [0.0, 1.0, 0.0, 1.0]);
    // The pin is read every 20 ms.
    assert_eq!(robot.finish().emergency_stops, [[5.22, 20.8], [27.0, 32.2]]);
}

#[test]
fn a_robot_stops_a_deadline_after_its_operators_link_is_lost_if_the_graph_asks_for_that() {
    for asks in [false, true] {
        let mut robot = sweeper_with(&format!(
            "nodes.operator = {{ kind = 'util.ticker', host = 'base' }}
            nodes.stop = {{ kind = 'safety.stop', host = 'robot', enabled = {asks}, inputs.link = 'operator.out' }}"
        ));
        assert!(moves(&mut robot));
        robot.partition("base", "robot").unwrap();
        robot.advance(SECOND * 9 / 10);
        assert!(!robot.is_halted());
        robot.advance(SECOND / 5);
        robot.repair("base", "robot").unwrap();
        assert_eq!(moves(&mut robot), !asks);
        robot.halt(false);
        assert!(moves(&mut robot));
    }
}

#[test]
fn a_simulated_stop_does_not_cross_a_cut_link_and_is_passed_on_when_the_link_returns() {
    for cuts in [&[][..], &["robot"], &["robot", "relay", "world"]] {
        let mut robot = sweeper_with(
            "nodes.finger = { kind = 'util.inlet', host = 'base' }
            nodes.stop = { kind = 'safety.stop', host = 'base', inputs.when = 'finger.out' }
            nodes.other = { kind = 'util.ticker', host = 'relay' }",
        );
        cuts.iter().for_each(|host| robot.partition("base", host).unwrap());
        robot.feed("finger.out", Scalar { value: Some(1.0) }).unwrap();
        assert_eq!(moves(&mut robot), cuts.len() == 3, "with {cuts:?} cut off");
        robot.crash("base").unwrap();
        robot.repair("base", "relay").unwrap();
        assert_eq!(moves(&mut robot), cuts.len() == 3, "a host that is down tells no one");
        robot.restart("base").unwrap();
        assert!(!moves(&mut robot));
    }
}

#[test]
fn the_sweeper_does_not_take_the_stop_for_being_stuck() {
    for (graph, seed) in ["sweeper/random", "sweeper/best"].into_iter().flat_map(|graph| [(graph, 1), (graph, 2)]) {
        let mut robot = Simulation::new(&crate::graph(graph, &[])).seed(seed).start();
        robot.advance(2 * SECOND);
        robot.halt(true);
        robot.watch("lock.out").unwrap();
        robot.advance(60 * SECOND);
        robot.halt(false);
        robot.advance(3 * SECOND);
        assert_eq!(robot.metric("escape.escapes").unwrap(), 0.0, "{graph}");
        assert!(robot.take::<Drive>("lock.out").unwrap().iter().all(|(_, drive)| drive.forward.si() >= 0.0), "{graph}");
    }
}

/// Stops a robot at each of `times` for so many `seconds`, and gives its metrics at the end of each run.
fn after_stops(graph: &str, times: impl Iterator<Item = u32>, seconds: u32, metrics: &[&str]) -> Vec<Vec<f64>> {
    let graph = crate::graph(graph, &[]);
    let stopped_at = |time: u32| {
        let mut robot = Simulation::new(&graph).start();
        robot.advance(time * SECOND + SECOND / 3);
        robot.halt(true);
        robot.advance(seconds * SECOND);
        robot.halt(false);
        robot.advance(graph.duration().unwrap());
        let run = robot.finish();
        metrics.iter().map(|&metric| run.metrics[metric]).collect()
    };
    times.map(stopped_at).collect()
}

#[test]
fn the_rover_reaches_its_target_after_a_stop_at_any_time() {
    let runs = after_stops("rover/pi", (0..48).step_by(6), 30, &["world.reached", "world.collisions"]);
    assert_eq!(runs, [[1.0, 0.0]; 8]);
}

#[test]
fn the_movers_place_their_table_after_a_short_or_a_long_stop_at_any_time() {
    for seconds in [5, 200] {
        let runs = after_stops(
            "movers/pair",
            (20..340).step_by(32),
            seconds,
            &["world.success", "world.drops", "world.collisions"],
        );
        assert_eq!(runs, [[1.0, 0.0, 0.0]; 10], "{seconds} s");
    }
}

#[test]
fn the_factory_robot_scores_after_a_stop() {
    let runs = after_stops("factory/paper", (5..60).step_by(11), 90, &["referee.score", "world.collisions"]);
    assert!(runs.iter().all(|run| run[0] >= 4.0 && run[1] == 0.0), "{runs:?}");
}

#[test]
#[cfg(feature = "record")]
fn a_recording_and_the_ethogram_mark_the_stop_and_a_replay_repeats_what_the_nodes_knew() {
    use crate::process::ethogram;
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let text = "include = ['builtin:sweeper/random.toml']
        nodes.operator = { kind = 'util.ticker', host = 'robot', params.count = 20 }
        nodes.stop = { kind = 'safety.stop', host = 'robot', inputs.link = 'operator.out' }";
    std::fs::write(path("g.toml"), text).unwrap();
    ethogram(&["sim", &path("g.toml"), "--for", "30s", "--record", &path("run.mcap"), "--out", &path("out")]).ok();
    let replayed = ethogram(&["replay", &path("run.mcap"), "--verify", "--json"]).json();
    assert_eq!(replayed["emergency_stops"], serde_json::json!([[3.0, 30.0]]));
    let why = |subject: &str, at: &str| ethogram(&["why", &path("run.mcap"), subject, "--at", at]).ok().to_owned();
    let cause = "`stop`: operator.out is silent, so the link is lost";
    assert!(why("stop.engaged", "30s").contains(&format!("on the emergency stop\n     cause: {cause}")));
    for subject in ["world.drive", "arbiter.out"] {
        assert!(why(subject, "20s").contains(&format!("emergency stop: holds since 3.000 s ({cause})")));
        assert!(!why(subject, "2s").contains("emergency stop"));
    }
    assert!(why("world.drive", "20s").contains("replaced by the emergency stop"));
    let ethogram = std::fs::read_to_string(path("out/ethogram.svg")).unwrap();
    assert!(ethogram.contains(">emergency stop<") && ethogram.contains(">90.0%<"));
}

#[test]
#[cfg(feature = "record")]
fn why_blames_no_message_for_the_stop_that_an_engagement_makes() {
    use crate::process::ethogram;
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let text = "include = ['builtin:sweeper/random.toml']
        nodes.operator.kind = 'util.inlet'
        nodes.stop = { kind = 'safety.stop', inputs.link = { from = 'operator.out', deadline = '1234 ms' } }";
    std::fs::write(path("g.toml"), text).unwrap();
    ethogram(&["sim", &path("g.toml"), "--for", "2s", "--record", &path("run.mcap")]).ok();
    let why = ethogram(&["why", &path("run.mcap"), "world.drive", "--at", "1235ms", "--json"]).json();
    assert_eq!(why["chain"].as_array().unwrap().len(), 1);
    assert_eq!(why["chain"][0]["trigger"], "the emergency stop");
}

#[test]
#[cfg(feature = "record")]
fn a_stored_recording_with_a_stop_and_a_changed_file_replays() {
    let replayed =
        crate::process::ethogram(&["replay", "tests/formats/recording-1-changes.mcap", "--verify", "--json"]).json();
    assert_eq!(replayed["emergency_stops"].as_array().unwrap().len(), 1);
}
