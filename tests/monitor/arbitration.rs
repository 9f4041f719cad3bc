//! Winner takes all and summed schemas, as nodes.

use std::time::Duration;

use ethogram_behaviors::arbiter::schemas::Pull;
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::Harness;
use ethogram_middleware::units::{Speed, TurnRate};

use super::{SECOND, feed, start};

const CONTEST: &str = r#"
    nodes.work.kind = "util.inlet"
    nodes.commands.kind = "util.inlet"
    nodes.rest = { kind = "arbiter.activation", params.constant = 30 }
    [nodes.arbiter]
    kind = "arbiter.winner"
    params.hysteresis = 2
    inputs = { activations = { from = ["work.out", "rest.out"], deadline = "10 s" }, commands = "commands.out" }
"#;
const AHEAD: Drive = Drive::new(Speed::m_per_s(1.0), TurnRate::ZERO).lasting(Duration::from_secs(60));

fn sent(harness: &mut Harness, port: &str) -> Vec<Drive> {
    harness.advance(Duration::ZERO);
    harness.take::<Drive>(port).unwrap().into_iter().map(|(_, drive)| drive).collect()
}

#[test]
fn a_new_winner_drives_for_what_is_left_of_its_command_and_the_loser_is_stopped() {
    let mut robot = start(CONTEST, &["arbiter.out"]);
    robot.feed("commands.out", AHEAD).unwrap();
    robot.advance(5 * SECOND);
    feed(&mut robot, "work.out", 31.0);
    assert!(sent(&mut robot, "arbiter.out").iter().all(Drive::is_stop));
    feed(&mut robot, "work.out", 33.0);
    feed(&mut robot, "work.out", 29.0);
    assert_eq!(sent(&mut robot, "arbiter.out"), [AHEAD.lasting(55 * SECOND)]);
    feed(&mut robot, "work.out", 27.0);
    assert_eq!((sent(&mut robot, "arbiter.out"), robot.shown("arbiter").unwrap()), (vec![Drive::STOP], "rest"));
}

#[test]
fn a_winner_that_falls_silent_loses() {
    let mut robot = start(CONTEST, &[]);
    feed(&mut robot, "work.out", 99.0);
    robot.advance(20 * SECOND);
    let metrics = robot.finish().metrics;
    assert_eq!((metrics["arbiter.work_s"].round(), metrics["arbiter.rest_s"].round()), (10.0, 10.0));
}

#[test]
fn schemas_are_summed_by_their_gains_and_only_when_all_have_spoken() {
    let graph = r#"
        nodes.a.kind = "util.inlet"
        nodes.b.kind = "util.inlet"
        [nodes.sum]
        kind = "arbiter.schemas"
        params = { gains = [0.5, 2], speed = "2 m/s", omnidirectional = true, lifetime = "3 s" }
        inputs.schemas = ["a.out", "b.out"]
    "#;
    let mut robot = start(graph, &["sum.out"]);
    for port in ["a.out", "b.out", "a.out", "a.out"] {
        robot.feed(port, if port == "a.out" { Pull { x: 1.0, y: 0.0 } } else { Pull { x: -0.125, y: 0.25 } }).unwrap();
        robot.advance(SECOND);
    }
    let expected = Drive { sideways: Speed::m_per_s(1.0), ..Drive::new(Speed::m_per_s(0.5), TurnRate::ZERO) };
    // The older of the two pulls has used up a second of the lifetime.
    assert_eq!(sent(&mut robot, "sum.out"), [expected.lasting(2 * SECOND)]);
}
