//! The emergency stop between real processes, and on disk.

use serde_json::Value;

use super::{Rig, until};
use crate::process::{Finished, Process, Signal};

const SWEEPER: &str = "name = 'vac'\ninclude = ['builtin:sweeper/random.toml']";

impl Rig {
    fn tool(&self, line: &str) -> Finished {
        self.start(&line.split(' ').collect::<Vec<_>>()).wait()
    }

    fn running(&self, line: &str) -> Process {
        let mut process = self.start(&line.split(' ').collect::<Vec<_>>());
        process.wait_for("running");
        process
    }
}

fn distance(report: &Value) -> f64 {
    report["runs"][0]["metrics"]["world.distance_m"].as_f64().unwrap()
}

#[test]
fn the_stop_outlives_a_kill_until_it_is_released_and_a_simulation_ignores_it() {
    let rig = Rig::new(SWEEPER);
    let mut robot = rig.running("run graph.toml");
    assert!(rig.tool("stop").ok().contains("is stopped, and holds world.drive"));
    robot.kill();

    let restarted = rig.tool("run graph.toml --for 1s --json");
    assert_eq!(distance(&restarted.json()), 0.0);
    assert_eq!(restarted.json()["runs"][0]["emergency_stops"][0][0], 0.0);
    assert!(restarted.stderr.contains("starts stopped") && restarted.stderr.contains("stop --release --name 'vac'"));
    assert!(distance(&rig.tool("sim graph.toml --for 1s --json").json()) > 0.0);
    assert!(distance(&rig.tool("run graph.toml --for 2s --json --name other").json()) > 0.0);

    let mut robot = rig.running("run graph.toml");
    assert!(rig.tool("stop --release").ok().contains("is released"));
    robot.kill();
    assert!(distance(&rig.tool("run graph.toml --for 2s --json").json()) > 0.0);
}

#[test]
fn a_release_made_while_the_link_was_down_does_not_clear_the_other_hosts_stop() {
    let rig = Rig::new(SWEEPER);
    for (host, orders) in [("world", &["stop", "stop --release"][..]), ("robot", &["stop"])] {
        let mut alone = rig.host(host, "--listen", &["--wait", "1ms"]);
        alone.wait_for("running");
        for order in orders {
            let absent = if host == "world" { "robot" } else { "world" };
            assert!(rig.tool(order).fails_with(1).contains(&format!("host `{absent}` of `vac` did not confirm")));
        }
        alone.kill();
    }
    let (robot, mut world) = (rig.host("robot", "--listen", &[]), rig.host("world", "--connect", &[]));
    world.wait_for("starts stopped");
    rig.grown("world.drive", "delivered", 10);
    assert_eq!(distance(&world.stop().json()), 0.0);
    assert!(!robot.stop().stderr.contains("released"));
}

#[test]
fn a_frozen_host_is_named_and_stops_when_it_goes_on() {
    let rig = Rig::new(SWEEPER);
    let (_robot, mut world) = (rig.host("robot", "--listen", &[]), rig.host("world", "--connect", &[]));
    rig.grown("world.drive", "delivered", 2);
    world.signal(Signal::STOP);
    let stopped = rig.tool("stop");
    assert!(stopped.fails_with(1).contains("host `world` of `vac` did not confirm"));
    assert!(stopped.stdout.contains("host `robot` of `vac` is stopped"));
    world.signal(Signal::CONT);
    world.wait_for("the emergency stop is engaged");
    until(|| (rig.tool(&format!("stop --release --connect {}", rig.endpoint)).status == Some(0)).then_some(()));
    world.wait_for("released");
}

#[test]
fn a_client_is_stopped_and_released_after_the_process_that_it_connects_to_has_died() {
    let rig = Rig::new(SWEEPER);
    let (mut robot, mut world) = (rig.host("robot", "--listen", &[]), rig.host("world", "--connect", &[]));
    rig.grown("world.drive", "delivered", 2);
    robot.kill();
    for (order, outcome) in [("stop", "stopped"), ("stop --release", "released")] {
        let finished = rig.tool(order);
        assert!(finished.fails_with(1).contains("host `robot` of `vac` did not confirm"));
        assert!(finished.stdout.contains(&format!("host `world` of `vac` is {outcome}")));
    }
    world.wait_for("released");
}

#[test]
fn a_stop_for_a_frozen_process_holds_whether_it_goes_on_or_is_started_again() {
    let rig = Rig::new(SWEEPER);
    let moves = || distance(&rig.tool("run graph.toml --for 2s --json").json()) > 0.0;
    let frozen_and_stopped = || {
        let robot = rig.running("run graph.toml");
        robot.signal(Signal::STOP);
        assert!(rig.tool("stop").fails_with(1).contains("The stop is saved for it"));
        robot
    };
    let mut robot = frozen_and_stopped();
    robot.signal(Signal::CONT);
    robot.wait_for("the emergency stop is engaged");
    // Each of the orders that waited is an engagement, and a release clears only those that came before it.
    until(|| (rig.tool("stop --release").status == Some(0)).then_some(()));
    robot.stop().ok();
    assert!(moves());

    frozen_and_stopped().kill();
    assert!(!moves());
}

#[test]
fn a_node_that_hangs_does_not_keep_the_stop_from_the_motors() {
    let rig = Rig::new(&format!(
        "{SWEEPER}\nnodes.t.kind = 'util.ticker'
        nodes.slow = {{ kind = 'util.chaos', params.block = '1 h', inputs.in = 't.out' }}"
    ));
    let mut robot = rig.start(&["run", "graph.toml"]);
    robot.wait_for("hangs");
    rig.tool("stop").ok();
}

#[test]
fn a_release_is_refused_while_a_button_on_another_host_is_pressed() {
    let rig = Rig::new(&format!(
        "{SWEEPER}\nnodes.finger = {{ kind = 'util.inlet', host = 'robot' }}
        nodes.stop = {{ kind = 'safety.stop', host = 'robot', inputs.when = 'finger.out' }}"
    ));
    let (_robot, mut world) = (rig.host("robot", "--listen", &[]), rig.host("world", "--connect", &[]));
    rig.grown("world.drive", "delivered", 2);
    rig.tool(r#"pub finger.out {"value":1}"#).ok();
    world.wait_for("engaged (`stop`: finger.out holds)");
    assert!(rig.tool("stop --release").fails_with(1).contains("finger.out holds"));
    assert!(rig.remote().halt(false).is_err());
    assert!(rig.remote().status().unwrap().processes().iter().all(|process| process["halted"] == true));
    rig.tool(r#"pub finger.out {"value":0}"#).ok();
    rig.tool("stop --release").ok();
}

#[test]
fn a_saved_stop_that_cannot_be_read_counts_as_engaged_and_one_that_cannot_be_saved_is_not_confirmed() {
    let rig = Rig::new(SWEEPER);
    let with_state = |folder: &str, arguments: &[&str]| {
        let mut command = crate::process::command(arguments);
        command.current_dir(&rig.folder).env("ETHOGRAM_RUNTIME_DIR", rig.folder.path());
        Process::spawn(command.env("ETHOGRAM_STATE_DIR", folder))
    };
    std::fs::create_dir_all(rig.folder.path().join("state/stops/vac")).unwrap();
    rig.write("state/stops/vac/world.json", "{ \"format\": 1, \"st");
    let finished = with_state("state", &["run", "graph.toml", "--for", "1s", "--json"]).wait();
    assert_eq!(distance(&finished.json()), 0.0);
    assert!(finished.stderr.contains("world.json` cannot be read"), "{}", finished.stderr);

    let mut robot = with_state("graph.toml", &["run", "graph.toml"]);
    robot.wait_for("running");
    assert!(rig.tool("stop").fails_with(1).contains("will not outlive a restart"));
}

#[test]
fn two_runs_of_one_name_are_reported_and_only_stop_acts_on_them() {
    let rig = Rig::new(SWEEPER);
    let mut first = rig.running("run graph.toml");
    let mut second = rig.start(&["run", "graph.toml"]);
    second.wait_for(&format!("process {} already runs `vac`", first.id()));
    second.wait_for("running");
    assert!(rig.tool("param cruise.speed 1cm/s").fails_with(2).contains("two runs are named `vac`"));
    let mut third = rig.running("run graph.toml --name other");
    rig.tool("stop").ok();
    for run in [&mut first, &mut second, &mut third] {
        run.wait_for("the emergency stop is engaged");
    }
    assert!(rig.tool("stop --release").fails_with(2).contains("--name"));
    second.kill();
    rig.tool("param cruise.speed 1cm/s --name vac").ok();
}

#[test]
fn a_stop_that_reaches_no_one_fails() {
    let rig = Rig::new(SWEEPER);
    assert!(rig.tool("stop").fails_with(2).contains("no graph runs"));
    assert!(rig.tool(&format!("stop --connect {}", rig.endpoint)).fails_with(1).contains(&rig.endpoint));
}
