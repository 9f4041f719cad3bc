//! The ring of the last minutes, and when it is saved.

use std::time::Duration;

use ethogram_middleware::recording::{BlackBox, Recording};
use ethogram_middleware::{Live, Loader, Registry};

use super::{CHAIN, Folder};
use crate::process::{Process, command, until};

/// `chaos` panics on the message of 60 s, and on that of every further minute.
const PANICS: &str = "
nodes.ticker = { kind = 'util.ticker', params.period = '100 ms' }
nodes.chaos = { kind = 'util.chaos', inputs.in = 'ticker.out', params.panic_every = 600 }
";

fn seconds(folder: &Folder, name: &str) -> [f64; 2] {
    let recording = Recording::open(folder.path(name)).unwrap();
    [recording.start(), recording.duration()].map(|time| time.as_secs_f64())
}

#[test]
fn a_panic_saves_the_span_before_it_and_a_second_after() {
    let folder = Folder::with(PANICS);
    folder.run("sim graph.toml --for 50s --black-box-dir box").ok();
    assert!(folder.recordings("box").is_empty());
    let run = folder.run("sim graph.toml --for 100s --black-box-dir box --black-box-span 20s");
    assert!(run.stderr.contains("the black box is saved in `box/black-box-000001-panic.mcap`"), "{}", run.stderr);
    assert_eq!(folder.recordings("box"), ["box/black-box-000001-panic.mcap"]);
    assert_eq!(seconds(&folder, "box/black-box-000001-panic.mcap"), [41.0, 61.0]);
    let why = folder.run("why box/black-box-000001-panic.mcap chaos --at 60s");
    assert!(why.ok().contains("panic: ") && why.stderr.contains("lacks the first 41.000 s"), "{}", why.stderr);
    assert!(folder.run("replay box/black-box-000001-panic.mcap").ok().contains("at 60.000 s `chaos` failed"));
}

#[test]
fn a_ring_that_reaches_back_to_the_start_replays_also_if_the_run_ends_at_once() {
    let folder = Folder::with(PANICS);
    folder.run("sim graph.toml --for 60.05s --black-box-dir box");
    assert!(
        folder.run("replay box/black-box-000001-panic.mcap --verify --json").json()["messages"].as_u64() > Some(1000)
    );
}

#[test]
fn a_node_that_keeps_failing_is_saved_seldom_and_no_failure_is_left_out() {
    let folder = Folder::with(PANICS);
    folder.run("sim graph.toml --for 10min --set chaos.panic_every=20 --black-box-dir box --black-box-span 2min");
    let spans: Vec<_> = folder.recordings("box").iter().map(|name| seconds(&folder, name)).collect();
    assert!((10..20).contains(&spans.len()) && spans[spans.len() - 1][1] > 590.0, "{spans:?}");
    assert!(spans.is_sorted_by(|earlier, later| later[0] < earlier[1]), "{spans:?}");
}

#[test]
fn the_ring_and_its_files_keep_to_the_budget() {
    let folder = Folder::with(PANICS);
    let set = "--set ticker.period=2ms --set chaos.panic_every=10000";
    folder.run(&format!("sim graph.toml --for 150s {set} --black-box-dir box --black-box-budget 1MB"));
    let names = folder.recordings("box");
    assert!(names.len() > 1 && !names[0].contains("000001"), "{names:?}");
    assert!(names.iter().map(|name| folder.size(name)).sum::<u64>() <= 1_000_000);
    let [start, end] = seconds(&folder, &names[0]);
    assert!((1.5..10.0).contains(&(end - start)), "{start} to {end}");
}

#[test]
fn a_failed_invariant_is_saved_by_test() {
    let graph = "nodes.ticker = { kind = 'util.ticker', params.period = '100 ms' }
        invariant = { name = 'few ticks', value = 'ticker.out.seq', max = 99 }";
    let folder = Folder::with(graph);
    folder.run("test graph.toml --for 5s --black-box-dir box").ok();
    folder.run("test graph.toml --for 1min --black-box-dir box").fails_with(1);
    assert_eq!(folder.recordings("box"), ["box/black-box-000001-invariant.mcap"]);
    let replayed = folder.run("replay box/black-box-000001-invariant.mcap --verify");
    assert!(replayed.ok().contains("at 10.100 s the invariant \"few ticks\" failed"), "{}", replayed.ok());
}

#[test]
fn the_stop_of_a_live_run_is_saved_while_the_run_goes_on() {
    let folder = Folder::with("");
    // After the stop this graph takes no step.
    let graph = Loader::new(&Registry::new()).parse(&CHAIN.replace("10 ms", "1 h")).unwrap();
    let live = Live::new(&graph).black_box(BlackBox::new(folder.path("box")).span(Duration::from_secs(60)));
    let handle = live.handle();
    let robot = std::thread::spawn(move || live.run().unwrap());
    until(|| handle.watched());
    handle.halt("a test").unwrap();
    let path = folder.path("box/black-box-000001-stop.mcap");
    let saved = until(|| Recording::open(&path).ok().filter(|it| it.ending().is_some()));
    assert!(saved.ending().unwrap().contains("the emergency stop was engaged (a test)"), "{:?}", saved.ending());
    assert_eq!(saved.emergency_stops().len(), 1);
    handle.stop();
    robot.join().unwrap();
    assert_eq!(folder.recordings("box").len(), 1);
}

#[test]
fn the_default_of_a_deployed_robot_is_in_its_state_folder_and_never_keeps_it_from_starting() {
    let folder = Folder::with(PANICS);
    let run = |setting: &str, state: &str| {
        let set = ["--set", "ticker.period=1ms", "--set", "chaos.panic_every=2"];
        let mut run = command(&[&["run", "graph.toml", "--for", "300ms", "--name", "my robot"], &set[..]].concat());
        Process::spawn(run.current_dir(&folder.0).env("ETHOGRAM_BLACK_BOX", setting).env("ETHOGRAM_STATE_DIR", state))
            .wait()
    };
    run("off", "state");
    assert!(!folder.path("state/black-box").exists());
    run("on", "state");
    assert_eq!(folder.recordings("state/black-box/my%20robot").len(), 1);
    std::fs::create_dir(folder.path("blocked")).unwrap();
    std::fs::write(folder.path("blocked/black-box"), "").unwrap();
    let said = run("on", "blocked").stderr;
    assert!(said.contains("cannot keep a black box") && said.contains("running"), "{said}");
    assert!(folder.run("run graph.toml --black-box-dir blocked/black-box").fails_with(2).contains("cannot keep"));
}
