//! A bundle's `install.sh`, without systemd: it switches, goes back, and makes the pins safe.
#![cfg(target_os = "linux")]

use std::path::PathBuf;
use std::process::Command;

use super::{ethogram_in, read, write};
use crate::process::{Finished, PATIENCE, Process, Signal};

/// A folder with bundles and a prefix. Whatever runs from it is stopped when it is dropped.
struct Machine(tempfile::TempDir);

impl Machine {
    fn script(&self, folder: &str, verb: &str) -> Finished {
        let arguments =
            [&format!("{folder}/install.sh"), "--no-systemd", "--prefix", "my robots", "--settle", "1", verb];
        Process::spawn(Command::new("sh").args(arguments).current_dir(&self.0)).wait()
    }

    fn bundle(&self, nodes: &str) {
        write(self.0.path(), "robot.toml", format!("nodes.t.kind = 'util.ticker'\n{nodes}"));
        ethogram_in(self.0.path(), &["deploy", "robot.toml", "--out", "out"]).ok();
    }

    fn install(&self, nodes: &str) -> Finished {
        self.bundle(nodes);
        self.script("out/main", "install")
    }

    fn home(&self) -> PathBuf {
        self.0.path().join("my robots/robot")
    }

    #[track_caller]
    fn assert_runs(&self, mark: &str) {
        assert!(read(&self.home(), "current/graph/robot.toml").contains(mark));
        assert!(self.script("my robots/robot/current", "status").ok().contains("is running"));
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        self.script("out/main", "stop");
    }
}

#[test]
fn a_release_that_fails_its_check_or_does_not_come_up_leaves_the_last_one_running() {
    let machine = Machine(tempfile::tempdir().unwrap());
    machine.install("# first").ok();
    machine.install("# second").ok();
    machine.assert_runs("second");

    let supervisor = read(&machine.home(), "pid");
    machine.bundle("# third");
    write(machine.0.path(), "out/main/graph/robot.toml", "damaged on the way");
    assert!(machine.script("out/main", "install").fails_with(1).contains("nothing was switched"));
    assert_eq!(read(&machine.home(), "pid"), supervisor);

    let panics = "nodes.c = { kind = 'util.chaos', restart = 'stop', params.panic_every = 1, inputs.in = 't.out' }";
    assert!(machine.install(panics).fails_with(1).contains("went back"));
    machine.assert_runs("second");
    assert_eq!(machine.home().join("releases").read_dir().unwrap().count(), 2);

    machine.script("my robots/robot/current", "rollback").ok();
    machine.assert_runs("first");
}

#[test]
fn a_robot_that_is_killed_is_made_safe_and_started_again() {
    let machine = Machine(tempfile::tempdir().unwrap());
    machine.install("").ok();
    let supervisor = read(&machine.home(), "pid");
    let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", supervisor.trim())).unwrap();
    let robot = rustix::process::Pid::from_raw(children.trim().parse().unwrap()).unwrap();
    rustix::process::kill_process(robot, Signal::KILL).unwrap();
    let started = std::time::Instant::now();
    while read(&machine.home(), "log").matches("running").count() < 2 {
        assert!(started.elapsed() < PATIENCE, "{}", read(&machine.home(), "log"));
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    assert!(read(&machine.home(), "log").contains("no pins to make safe"));
}
