//! `ethogram call`, against real processes.

use serde_json::json;

use crate::process::{Process, Signal, command, free_endpoint};

const MACHINES: &str = "goals.nap = { about = 'Sleeps.', result = ['level'] }
    goals.level.reply = ['level']
    facts.level = { from = 'gauge.value', kind = 'number' }
    machines.nap.params = { time = { kind = 'time' }, well = true }
    machines.nap.pre = '$time < 1 h'
    machines.nap.states.wait = { for = '$time', reason = 'it slept badly', on.success = [{ when = '$well', to = 'success' }, 'failure'] }";

const GRAPH: &str = "nodes.gauge = { kind = 'glue.constant', params.value = 7 }
    nodes.mind = { kind = 'automaton.machine', params.file = 'm.toml', inputs.gauge = 'gauge.out' }";

struct Robot {
    folder: tempfile::TempDir,
    endpoint: String,
    process: Process,
}

impl Robot {
    fn start(graph: &str) -> Self {
        let (folder, endpoint) = (tempfile::tempdir().unwrap(), free_endpoint());
        std::fs::write(folder.path().join("g.toml"), GRAPH).unwrap();
        std::fs::write(folder.path().join("m.toml"), MACHINES).unwrap();
        let process = Self::run(&folder, graph, &endpoint);
        Self { folder, endpoint, process }
    }

    fn run(folder: &tempfile::TempDir, graph: &str, endpoint: &str) -> Process {
        let mut command = command(&["run", graph, "--json", "--listen", endpoint]);
        let mut process = Process::spawn(command.current_dir(folder).env("ETHOGRAM_RUNTIME_DIR", folder.path()));
        process.wait_for("running");
        process
    }

    /// A loaded machine may hold a process up for longer than the default patience.
    fn call(&self, arguments: &[&str]) -> Process {
        Process::start(&[&["call", "--connect", &self.endpoint, "--patience", "1min"], arguments].concat())
    }
}

#[test]
fn it_lists_goals_prints_a_result_and_exits_with_the_outcome() {
    let robot = Robot::start("g.toml");
    let call = |arguments: &[&str]| robot.call(arguments).wait();
    assert!(call(&[]).ok().contains("{time: time, well: truth}  Sleeps. Defaults: {\"well\":true}"));
    assert_eq!(call(&["mind.level"]).ok(), "succeeded: {\"level\":7.0}\n");
    let outcome = call(&["mind.nap", r#"{"time": "10 ms"}"#, "--json", "--loss", "0.5"]).json();
    assert_eq!([&outcome["outcome"], &outcome["result"]], [&json!("succeeded"), &json!({ "level": 7.0 })]);
    for (arguments, status, text) in [
        (&["mind.nap", r#"{"time": 0, "well": false}"#][..], 1, "failed: it slept badly"),
        (&["mind.nap", r#"{"time": "2 h"}"#], 3, "refused: `$time < 1 h` does not hold"),
        (&["mind.nap", r#"{"time": "50 min"}"#, "--within", "200ms"], 6, "timed_out"),
        (&["mind.nap", r#"{"tim": 1}"#], 2, "did you mean `time`?"),
        (&["mind.nap"], 2, "missing field `time`"),
        (&["mind.nop"], 2, "did you mean `mind.nap`?"),
    ] {
        let finished = call(arguments);
        assert!(finished.fails_with(status).contains(text), "{}", finished.stderr);
    }
    assert_eq!(robot.process.stop().json()["runs"][0]["metrics"]["mind.nap_open"], 0);
}

#[test]
fn ctrl_c_cancels_another_call_preempts_and_a_restart_loses_the_goal() {
    let mut robot = Robot::start("g.toml");
    let nap = |robot: &Robot| {
        let mut call = robot.call(&["mind.nap", r#"{"time": "50 min"}"#]);
        call.wait_for("nap/wait");
        call
    };
    let (first, second) = (nap(&robot), nap(&robot));
    first.wait().fails_with(5);
    second.signal(Signal::INT);
    assert!(second.wait().fails_with(4).contains("its caller cancelled it"));

    let third = nap(&robot);
    robot.process.kill();
    let again = Robot::run(&robot.folder, "g.toml", &robot.endpoint);
    assert!(third.wait().fails_with(7).contains("has restarted"));
    assert_eq!(again.stop().json()["runs"][0]["metrics"]["mind.nap_started"], 0);
}

#[test]
#[ignore = "a delivery takes half a minute of real time"]
fn the_courier_takes_an_order_with_half_of_the_messages_lost_and_resumes_after_charging() {
    let robots = ["examples/courier", "examples/courier-tree"].map(Robot::start);
    let calls = robots.each_ref().map(|robot| robot.call(&["mind.deliver", r#"{"room": "kitchen"}"#, "--loss", "0.5"]));
    for (robot, call) in robots.into_iter().zip(calls) {
        let finished = call.wait();
        assert!(finished.ok().starts_with("succeeded") && finished.stderr.contains("charge"), "{}", finished.stderr);
        let metrics = robot.process.stop().json()["runs"][0]["metrics"].take();
        assert_eq!([&metrics["body.arrivals"], &metrics["mind.deliver_started"]], [3, 1]);
    }
}
