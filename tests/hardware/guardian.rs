//! The processes that a run starts: the guardian, and the camera's program. `.ci/pi` checks their effect on real registers.

use std::os::unix::fs::PermissionsExt;

use rustix::process::{Pid, kill_process};

use crate::process::{Process, Signal, command, until};

fn has_ended(pid: i32) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).map_or(true, |stat| stat.contains(") Z "))
}

pub(super) fn guardian_of(run: &Process) -> Option<i32> {
    let threads = std::fs::read_dir(format!("/proc/{}/task", run.id())).unwrap().flatten();
    let children = threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok());
    let is_guardian =
        |pid: &i32| std::fs::read_to_string(format!("/proc/{pid}/comm")).is_ok_and(|it| it == "pin-guardian\n");
    children.collect::<String>().split_whitespace().map(|pid| pid.parse().unwrap()).find(is_guardian)
}

fn rover() -> (Process, i32) {
    let mut rover = Process::start(&["run", "rover/pi", "--board", "sim"]);
    rover.wait_for("running");
    let guardian = guardian_of(&rover).unwrap();
    (rover, guardian)
}

#[test]
fn after_a_kill_or_an_abort_the_guardian_lowers_every_output_and_ends() {
    for signal in [Signal::KILL, Signal::ABORT] {
        let (rover, guardian) = rover();
        // systemd sends this to what is left of a service.
        kill_process(Pid::from_raw(guardian).unwrap(), Signal::TERM).unwrap();
        rover.signal(signal);
        // Six pins of the motors, and two of each sonar.
        assert!(rover.wait().stderr.contains("without stopping its drivers, so 10 outputs were made safe"));
        until(|| has_ended(guardian).then_some(()));
    }
}

#[test]
fn the_guardian_acts_at_a_freeze_and_not_at_an_orderly_end() {
    let (mut rover, guardian) = rover();
    rover.signal(Signal::STOP);
    rover.wait_for("the run stands still, so 10 outputs were made safe");
    rover.signal(Signal::CONT);
    let finished = rover.stop();
    finished.ok();
    assert!(has_ended(guardian) && !finished.stderr.contains("without stopping"));
}

#[test]
fn a_guardian_that_is_killed_is_replaced() {
    let (mut rover, first) = rover();
    kill_process(Pid::from_raw(first).unwrap(), Signal::KILL).unwrap();
    rover.wait_for("the guardian process has died");
    until(|| guardian_of(&rover).filter(|&second| second != first));
}

#[test]
fn a_graph_with_no_actuator_has_no_guardian() {
    let mut run = Process::start(&["run", "examples/python-behaviour"]);
    run.wait_for("running");
    assert_eq!(guardian_of(&run), None);
}

#[test]
fn the_cameras_program_ends_with_a_run_that_is_killed() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("rpicam-vid");
    std::fs::write(&program, "#!/bin/sh\ntrap '' PIPE HUP TERM\necho $$ >>started\nexec /bin/sleep 300\n").unwrap();
    std::fs::set_permissions(&program, std::fs::Permissions::from_mode(0o755)).unwrap();
    std::fs::write(folder.path().join("g.toml"), "nodes.video.kind = 'driver.camera'").unwrap();
    let mut run = Process::spawn(command(&["run", "g.toml"]).current_dir(&folder).env("PATH", folder.path()));
    let started = || std::fs::read_to_string(folder.path().join("started")).ok()?.lines().last()?.parse().ok();
    let camera = until(|| started().filter(|&pid| !has_ended(pid)));
    run.kill();
    until(|| has_ended(camera).then_some(()));
}
