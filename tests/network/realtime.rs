//! `[threads]`, as the kernel reports them, and the times of steps in `top`.

use std::path::PathBuf;

use super::Rig;
use crate::process::{Process, until};

const LOOP: &str = "nodes.ticker = { kind = 'util.ticker', params.period = '5 ms', thread = 'loop' }
    nodes.probe = { kind = 'util.probe', inputs.in = 'ticker.out' }\n";

/// The folder in `/proc` of the robot's thread of this name.
fn task(rig: &Rig, name: &str) -> PathBuf {
    let tasks = format!("/proc/{}/task", rig.remote().status().unwrap().processes()[0]["pid"]);
    let mut tasks = std::fs::read_dir(tasks).unwrap().map(|entry| entry.unwrap().path());
    tasks.find(|task| std::fs::read_to_string(task.join("comm")).is_ok_and(|it| it.trim() == name)).unwrap()
}

fn status(rig: &Rig, thread: &str, key: &str) -> String {
    let text = std::fs::read_to_string(task(rig, thread).join("status")).unwrap();
    text.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim_start_matches(':').trim().into()
}

/// Its nice value, its real-time priority and its policy.
fn priority(rig: &Rig, thread: &str) -> [i32; 3] {
    let text = std::fs::read_to_string(task(rig, thread).join("stat")).unwrap();
    let fields: Vec<_> = text.rsplit_once(") ").unwrap().1.split(' ').collect();
    [19, 40, 41].map(|number| fields[number - 3].parse().unwrap())
}

fn a_core() -> usize {
    let allowed = rustix::thread::sched_getaffinity(None).unwrap();
    (0..1024).rfind(|&core| allowed.is_set(core)).unwrap()
}

#[test]
#[ignore = "needs root"]
fn a_thread_gets_its_settings_and_a_reload_takes_them_back() {
    let core = a_core();
    let rig = Rig::new(&format!("{LOOP}threads.loop = {{ priority = 20, core = {core}, lock_memory = true }}"));
    let robot = rig.whole(&[]);
    let (ordinary, cores) = (priority(&rig, "main"), status(&rig, "main", "Cpus_allowed_list"));
    assert_eq!([&ordinary[1..], &priority(&rig, "main:loop")[1..]], [[0, 0], [20, 2]]);
    assert_eq!(status(&rig, "main:loop", "Cpus_allowed_list"), core.to_string());
    assert_ne!(status(&rig, "main", "VmLck"), "0 kB");
    rig.write("graph.toml", LOOP);
    assert!(rig.start(&["reload"]).wait().ok().starts_with("set     ticker: the real-time settings of its thread"));
    assert_eq!((priority(&rig, "main:loop"), status(&rig, "main:loop", "Cpus_allowed_list")), (ordinary, cores));
    assert!(!robot.stop().stderr.contains("warning"));
}

#[test]
fn a_setting_that_is_refused_is_a_warning_that_says_what_to_do() {
    let rig = Rig::new(&format!("{LOOP}threads.loop = {{ priority = 20, core = 1023, lock_memory = true }}"));
    let mut command = std::process::Command::new("prlimit");
    command.args(["--rtprio=0", "--memlock=65536"]);
    if rustix::process::geteuid().is_root() {
        command.args(["setpriv", "--bounding-set=-sys_nice,-ipc_lock"]);
    }
    command.args([env!("CARGO_BIN_EXE_ethogram"), "run", "graph.toml", "--for", "200ms", "--json"]);
    let folder = rig.folder.path();
    command.current_dir(folder).env("ETHOGRAM_RUNTIME_DIR", folder).env("ETHOGRAM_STATE_DIR", folder);
    let report = &Process::spawn(&mut command).wait().json()["runs"][0];
    for part in ["`loop` is not kept to core 1023", "priority 20", "rtprio 99", "memlock unlimited"] {
        assert!(report["warnings"].to_string().contains(part), "{report}");
    }
    assert!(report["edges"][0]["delivered"].as_u64() > Some(0));
}

#[test]
fn a_mistake_in_the_settings_is_refused_at_its_line() {
    for (line, cause) in [
        ("threads.loop.priority = 99", "`priority` must be from 1 to 98"),
        ("threads.loop.core = -1", "`core` must be from 0 to 1023"),
        ("threads.loop.lock = true", "unknown key `lock`"),
        ("threads.lop.priority = 9", "did you mean `loop`?"),
    ] {
        let refused = Rig::new(&format!("{LOOP}{line}")).start(&["check", "graph.toml"]).wait();
        assert!(refused.stderr.contains(cause) && refused.stderr.contains("graph.toml:3:"), "{refused:?}");
    }
}

#[test]
fn top_shows_how_long_each_nodes_steps_take() {
    let rig = Rig::new(&format!(
        "{LOOP}nodes.slow = {{ kind = 'util.chaos', inputs.in = 'ticker.out', params.block = '2 ms' }}\nnodes.idle.kind = 'util.inlet'"
    ));
    let _robot = rig.whole(&[]);
    let nodes = until(|| {
        let view = rig.start(&["top", "--json", "--interval", "100ms"]).wait().json();
        view["nodes"].as_array().cloned().filter(|nodes| nodes.iter().filter(|it| it["step_us"].is_f64()).count() == 3)
    });
    let figures = |name: &str| {
        let node = nodes.iter().find(|node| node["name"] == name).unwrap();
        ["step_us", "longest_step_us"].map(|key| node[key].as_f64())
    };
    let [mean, longest] = figures("slow");
    assert!(mean >= Some(2000.0) && longest >= mean && figures("idle") == [None; 2], "{nodes:?}");
}
