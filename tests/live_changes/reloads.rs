//! Reloads in a simulation: what they keep, what they take back, and what a recording has of them.

use std::time::Duration;

use ethogram_behaviors::messages::Drive;
use ethogram_middleware::recording::Recording;
use ethogram_middleware::report::Run;
use ethogram_middleware::{Faults, Graph, Harness, Simulation, Tick};

use super::{SECOND, start};
use crate::process::ethogram_in;
use crate::{load, parse};

const TICKS: &str = "nodes.ticker = { kind = 'util.ticker', params.period = '100 ms' }
    nodes.probe = { kind = 'util.probe', inputs.in = 'ticker.out' }\n";

/// A robot in an empty world, with `more` and these layers.
fn driven(layers: &str, more: &str) -> String {
    format!(
        "nodes.world = {{ kind = 'sim.world', params.map = 'builtin:patrol/parts/map.yaml' }}
        nodes.body = {{ kind = 'sim.robot', params.start = ['-4 m', '1.5 m', '0 deg'], inputs.drive = 'arbiter.out' }}
        nodes.arbiter = {{ kind = 'arbiter.subsumption', inputs.layers = [{layers}] }}
        nodes.idle.kind = 'util.inlet'\n{more}"
    )
}

/// One command that holds for a minute.
const LONG: &str = "{ forward = '5 cm/s', lifetime = '60 s' }";

fn speed_after(robot: &mut Harness, time: Duration) -> f64 {
    robot.advance(time);
    robot.metric("body.speed").unwrap()
}

#[track_caller]
pub(super) fn assert_adds_up(run: &Run) {
    assert_eq!((&run.error, &run.panic), (&None, &None));
    for edge in &run.edges {
        assert_eq!(edge.sent, edge.delivered + edge.dropped + edge.queued, "{edge:?}");
    }
}

#[track_caller]
pub(super) fn verified(path: &std::path::Path) -> Recording {
    let recording = Recording::open(path).unwrap();
    let replayed = recording.replay(&recording.graph(&ethogram_robots::registry()).unwrap()).unwrap();
    assert!(replayed.difference.is_none() && replayed.skipped_steps == 0 && replayed.steps > 0, "{replayed:?}");
    assert_eq!(recording.missing(), [""; 0]);
    recording
}

#[test]
fn a_node_that_did_not_change_keeps_its_timer_its_state_and_what_waits_for_it() {
    let mut robot = start(TICKS, "ticker.out");
    robot.freeze("probe").unwrap();
    robot.advance(Duration::from_millis(350));
    let changes =
        robot.reload(&parse(&format!("{TICKS}nodes.late = {{ kind = 'util.probe', inputs.in = 'ticker.out' }}")));
    assert_eq!(changes.unwrap(), ["add     late: util.probe"]);
    robot.thaw("probe").unwrap();
    robot.advance(Duration::from_millis(250));
    let ticks: Vec<_> =
        robot.take::<Tick>("ticker.out").unwrap().iter().map(|it| (it.0.as_millis(), it.1.seq)).collect();
    assert_eq!(ticks, [(100, 0), (200, 1), (300, 2), (400, 3), (500, 4), (600, 5)]);
    assert_eq!(["probe.received", "probe.gaps", "late.received"].map(|it| robot.metric(it).unwrap()), [6.0, 0.0, 3.0]);
}

#[test]
fn a_removed_edge_keeps_its_account_and_a_rewired_node_its_state() {
    let relayed = |from| {
        format!(
            "{TICKS}nodes.fast = {{ kind = 'util.ticker', params.period = '10 ms' }}
        nodes.relay = {{ kind = 'util.relay', inputs.in = '{from}.out' }}"
        )
    };
    let mut robot = start(&relayed("ticker"), "relay.out");
    robot.advance(SECOND / 4);
    robot.freeze("relay").unwrap();
    robot.advance(SECOND / 4);
    assert_eq!(robot.reload(&parse(&relayed("fast"))).unwrap(), ["rewire  relay: the edges into `in`"]);
    robot.thaw("relay").unwrap();
    robot.advance(SECOND / 10);
    let run = robot.finish();
    let into_relay = run.edges.iter().filter(|edge| edge.to == "relay.in");
    let accounts: Vec<_> = into_relay.map(|it| (it.from.as_str(), it.removed, it.delivered, it.dropped)).collect();
    assert_eq!(accounts, [("fast.out", false, 10, 0), ("ticker.out", true, 2, 3)]);
    assert_adds_up(&run);
}

#[test]
fn a_new_node_gets_a_latched_value_that_no_one_took_before_on_any_host_and_edge() {
    let source = "nodes.once = { kind = 'util.ticker', host = 'a', params.count = 2, latch = 'out' }\n";
    for (latch, expected) in [(", latch = 'out'", 1.0), ("", 0.0)] {
        let mut text = source.replace(", latch = 'out'", latch);
        let mut robot = start(&text, "once.out");
        // The second of each pair finds its host taking the output already.
        for (at, (host, delivery)) in
            [("a", "best_effort"), ("b", "best_effort"), ("c", "reliable")].repeat(2).iter().enumerate()
        {
            robot.advance(SECOND);
            text += &format!(
                "nodes.p{at} = {{ kind = 'util.probe', host = '{host}', inputs.in = {{ from = 'once.out', delivery = '{delivery}' }} }}\n"
            );
            robot.reload(&parse(&text)).unwrap();
            robot.advance(SECOND);
        }
        assert_eq!([0, 1, 2, 3, 4, 5].map(|at| robot.metric(&format!("p{at}.received")).unwrap()), [expected; 6]);
        assert_adds_up(&robot.finish());
    }
}

#[test]
fn the_motors_do_not_follow_the_command_of_a_node_that_is_gone() {
    let once = |host: &str, name: &str| {
        format!(
            "nodes.{name} = {{ kind = 'glue.constant', host = '{host}', params = {{ type = 'Drive', value = {LONG}, period = '1 h' }} }}\n"
        )
    };
    let relay = |from: &str| format!("nodes.relay = {{ kind = 'util.relay', inputs.in = '{from}' }}\n");
    let direct = |from: &str, more: &str| driven("'idle.out'", more).replace("'arbiter.out'", from);
    let cases = [
        (driven("'go.out'", &once("main", "go")), driven("'idle.out'", "")),
        (driven("'go.out'", &once("main", "go")), driven("'go.out'", "nodes.go.kind = 'util.inlet'")),
        (
            driven("'go.out'", &once("far", "go")),
            driven("'go.out'", "nodes.go = { kind = 'util.inlet', host = 'far' }"),
        ),
        (driven("'relay.out'", &(once("main", "go") + &relay("go.out"))), driven("'relay.out'", &relay("idle.out"))),
        (direct("'go.out'", &once("main", "go")), direct("'arbiter.out'", "")),
        // It is still there, but no longer wired.
        (direct("'go.out'", &once("main", "go")), direct("'arbiter.out'", &once("main", "go"))),
    ];
    for (before, after) in cases {
        for (next, expected) in [(&before, 0.05), (&after, 0.0)] {
            let mut robot = start(&before, "arbiter.out");
            assert!((speed_after(&mut robot, SECOND) - 0.05).abs() < 0.01);
            // The sender's own withdrawal cannot get through.
            let _ = robot.partition("main", "far");
            robot.reload(&parse(next)).unwrap();
            assert!((speed_after(&mut robot, SECOND / 2) - expected).abs() < 0.01, "{next}");
            assert_adds_up(&robot.finish());
        }
    }
}

#[test]
fn the_layer_below_a_replaced_one_takes_over_at_once() {
    let top = format!("nodes.top = {{ kind = 'glue.constant', params = {{ type = 'Drive', value = {LONG} }} }}\n");
    let low = "nodes.low = { kind = 'glue.drive', params.forward = '10 cm/s' }\n";
    let mut robot = start(&driven("'top.out', 'low.out'", &(top + low)), "arbiter.out");
    robot.advance(SECOND + SECOND / 20);
    assert_eq!(robot.shown("arbiter").unwrap(), "top");
    robot.reload(&parse(&driven("'top.out', 'low.out'", &format!("nodes.top.kind = 'util.inlet'\n{low}")))).unwrap();
    assert_eq!(robot.take::<Drive>("arbiter.out").unwrap().last().unwrap().1.forward.si(), 0.1);
}

#[test]
fn an_engaged_stop_stays_engaged_and_holds_for_what_is_new() {
    let mut robot = start(&driven("'idle.out'", ""), "arbiter.out");
    robot.halt(true);
    let go = "nodes.go = { kind = 'glue.drive', host = 'new', params.forward = '5 cm/s' }";
    robot.reload(&parse(&driven("'idle.out'", go).replace("'arbiter.out'", "'go.out'"))).unwrap();
    assert_eq!((speed_after(&mut robot, SECOND), robot.is_halted()), (0.0, true));
    robot.halt(false);
    assert!(speed_after(&mut robot, SECOND) > 0.04);
}

#[test]
fn an_edited_file_replaces_just_the_nodes_that_read_it() {
    let graph = "nodes.a = { kind = 'rules.engine', params.programs = ['a.clp'] }
        nodes.b = { kind = 'rules.engine', params.programs = ['b.clp'] }
        nodes.twin = { kind = 'rules.engine', params.programs = ['b.clp'] }";
    let with = |b: &str| load(&[("g.toml", graph), ("a.clp", "(defrule a =>)"), ("b.clp", b)]).unwrap();
    let mut robot = Simulation::new(&with("(defrule b =>)")).start();
    assert_eq!(robot.reload(&with("(defrule b =>)")).unwrap(), [""; 0]);
    let changes = robot.reload(&with("(defrule c =>)")).unwrap();
    assert_eq!(
        changes.iter().map(|it| it.split(':').next().unwrap()).collect::<Vec<_>>(),
        ["replace b", "replace twin"]
    );
    assert!(changes[1].ends_with("b.clp` has changed"), "{changes:?}");
}

#[test]
fn a_tuned_value_outlasts_a_reload_until_the_file_changes_that_parameter() {
    let mut robot = start(TICKS, "ticker.out");
    let period = |robot: &Harness| robot.params("ticker").unwrap()[0]["text"].clone();
    robot.set("ticker.period=50 ms").unwrap();
    assert_eq!((robot.reload(&parse(TICKS)).unwrap().len(), period(&robot)), (0, "50 ms".into()));
    let changes = robot.reload(&parse(&TICKS.replace("100 ms", "20 ms"))).unwrap();
    assert_eq!(
        (changes, period(&robot)),
        (vec!["set     ticker: `period` from 50 ms to 20 ms".to_owned()], "20 ms".into())
    );
    let warning = "`ticker.period=50 ms` no longer applies: the graph's own value has changed from 100 ms to 20 ms";
    assert_eq!(robot.finish().warnings, [warning]);
}

#[test]
fn a_change_that_the_world_cannot_take_is_refused_whole() {
    let before = driven("'idle.out'", "");
    let mut robot = start(&before, "arbiter.out");
    let error = robot.reload(&parse(&(before.replace("'-4 m'", "'-3 m'") + TICKS))).unwrap_err().to_string();
    assert!(error.contains("`body` is of the simulated world, and cannot be replaced (`start` has changed"), "{error}");
    assert!(robot.metric("probe.received").is_err());
    robot.reload(&parse(&(before + "nodes.lidar.kind = 'sim.lidar'"))).unwrap();
    robot.watch("lidar.scan").unwrap();
    robot.advance(SECOND);
    assert_eq!(robot.take_json("lidar.scan").unwrap().len(), 10);
}

#[test]
fn a_crashed_host_comes_back_with_the_new_graph_and_a_frozen_one_is_waited_for() {
    let before = parse(&TICKS.replace("'util.probe',", "'util.probe', host = 'b',"));
    let after = parse(&TICKS.replace("nodes.probe = {", "nodes.other = { host = 'b',"));
    for (kind, reloaded) in [("crash", 2.0), ("freeze", 3.0)] {
        let faults = format!("[[fault]]\nkind = '{kind}'\ntarget = 'b'\nat = '1 s'\nfor = '2 s'");
        let simulation = Simulation::new(&before).faults(&Faults::parse(&faults, &before).unwrap());
        let run = simulation.reload(2 * SECOND, &after).duration(Duration::from_millis(4050)).run();
        assert_eq!(run.marks.last().unwrap().from, reloaded);
        assert!((10.0..=11.0).contains(&run.metrics["other.received"]), "{:?}", run.metrics);
        assert_adds_up(&run);
    }
}

/// The patrol robot with one more layer, which turns it for a moment.
const SHY: &str = "include = 'builtin:patrol/showcase.toml'
    nodes.cue = { kind = 'util.ticker', params = { period = '1 s', count = 1 } }
    nodes.cued = { kind = 'glue.formula', params.formula = 'tick.seq >= 0', inputs.tick = 'cue.out' }
    nodes.calm = { kind = 'util.ticker', params = { period = '3 s', count = 1 } }
    nodes.calmed = { kind = 'glue.formula', params.formula = 'tick.seq >= 0', inputs.tick = 'calm.out' }
    nodes.look = { kind = 'glue.drive', params.turn = '30 deg/s', inputs.when = 'cued.out' }
    nodes.pause = { kind = 'arbiter.subsumption', params.inhibit.done = { layers = ['look'], for = '1 h' }, inputs = { layers = 'look.out', done = 'calmed.out' } }
    nodes.arbiter.inputs.layers = ['back_off.out', 'operator.out', 'pause.out', 'navigator.drive']
    nodes.navigator.inputs.above = ['operator.out', 'pause.out']";

#[test]
fn the_patrol_gets_a_new_layer_in_the_middle_of_a_round_and_the_recording_verifies() {
    let (folder, before) = (tempfile::tempdir().unwrap(), crate::graph("patrol", &[]));
    let (path, at) = (folder.path().join("run.mcap"), 8 * SECOND);
    let run = Simulation::new(&before).duration(60 * SECOND).reload(at, &parse(SHY)).record(&path).unwrap();
    let plain = Simulation::new(&before).duration(60 * SECOND).run();
    assert_adds_up(&run);
    let count = |run: &Run, outcome: &str| run.metrics[&format!("navigator.go_to_{outcome}")];
    assert!(count(&run, "succeeded") >= 1.0 && count(&run, "started") <= count(&plain, "started"), "{:?}", run.metrics);
    assert_eq!([run.metrics["mind.go_to_failed"], run.metrics["world.collisions"]], [0.0; 2]);
    assert!(run.metrics["world.pose_error_m"] < 0.05 && run.restarts.values().all(|restarts| *restarts == 0));

    let recording = verified(&path);
    let summary = &recording.reloads()[0].text;
    assert!(summary.contains("replaced arbiter") && summary.contains("rewired navigator"), "{summary}");
    let why = |seconds| recording.why("body.drive", SECOND * seconds).unwrap();
    let goal = |seconds| why(seconds).goals[0].goal.clone();
    assert_eq!(goal(7), goal(13), "it is on its way to the same goal");
    assert!(why(10).chain.iter().any(|link| link.node == "look"), "{}", why(10));
    assert!(why(7).chain.iter().all(|link| link.node != "look"));

    let graph = recording.graph(&ethogram_robots::registry()).unwrap();
    let change = recording.what_if(&graph, &["look.turn=20 deg/s".into()]).unwrap().first_action.unwrap();
    assert_eq!((change.port.as_str(), change.seconds), ("arbiter.out", 9.0));
}

#[test]
fn a_driver_that_did_not_change_is_not_opened_again_and_one_that_moves_frees_its_pin_first() {
    let with = |more: &str| parse(&format!("include = 'builtin:patrol/pi.toml'\n{more}"));
    let starts = |graph: &Graph| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run.mcap");
        let run = Simulation::new(&with("")).duration(8 * SECOND).reload(4 * SECOND, graph).record(&path).unwrap();
        assert_adds_up(&run);
        assert_eq!(run.metrics["motors.watchdog_stops"], 0.0);
        assert!(verified(&path).message_at("bumper.switches", 8 * SECOND).unwrap().is_some());
        let (file, mut chunks) = (std::fs::read(path).unwrap(), Vec::new());
        for frame in (0..file.len()).map(|at| &file[at..]).filter(|rest| rest.starts_with(b"\x28\xb5\x2f\xfd")) {
            std::io::copy(&mut zstd::Decoder::with_buffer(frame).unwrap().single_frame(), &mut chunks).unwrap();
        }
        String::from_utf8_lossy(&chunks).matches(r#""on":"start","by_reload":true"#).count()
    };
    assert_eq!(starts(&with("nodes.arbiter.inputs.layers = ['back_off.out', 'navigator.drive']")), 1);
    assert_eq!(starts(&with("nodes.bumper.params.pins = ['BCM6', 'BCM5']")), 1);
}

#[test]
fn explore_finds_a_mistake_that_only_the_reloaded_graph_has() {
    let folder = tempfile::tempdir().unwrap();
    let invariant = "[[invariant]]\nvalue = 'body.speed'\nmax = 0.01\nsilent = 'go.out'\nwithin = '1 s'\n[explore]\nkinds = ['crash']";
    let go = |lifetime| {
        format!("nodes.go = {{ kind = 'glue.drive', params = {{ forward = '5 cm/s', lifetime = '{lifetime}' }} }}\n")
    };
    for (name, lifetime) in [("good", "250 ms"), ("same", "300 ms"), ("bad", "60 s")] {
        let text = format!("duration = '20 s'\n{}{invariant}", driven("'go.out'", &go(lifetime)));
        std::fs::write(folder.path().join(format!("{name}.toml")), text).unwrap();
    }
    let test = |reload| ethogram_in(folder.path(), &["test", "good.toml", "--reload", reload, "--explore", "40"]);
    test("5s=same.toml").ok();
    let failed = test("5s=bad.toml");
    failed.fails_with(1);
    let again = failed.stdout.lines().find_map(|line| line.trim().strip_prefix("ethogram ")).unwrap();
    assert!(again.contains("--reload 5s=bad.toml"), "{again}");
    ethogram_in(folder.path(), &again.split(' ').collect::<Vec<_>>()).fails_with(1);
}

#[test]
fn a_recording_of_a_reload_in_the_first_format_opens_whole() {
    let recording = verified(&crate::repository("tests/formats/recording-1-reload.mcap"));
    assert_eq!(recording.reloads()[0].text, "reload: changed ticker, removed relay, added late");
    let removed: Vec<_> = recording.manifest().nodes.iter().map(|node| (node.name.as_str(), node.removed)).collect();
    assert_eq!(removed, [("ticker", false), ("relay", true), ("late", false)]);
    assert_eq!(recording.messages("ticker.out", ..).unwrap().len(), 5);
}

#[test]
fn new_settings_of_a_ros_node_that_is_in_use_are_not_passed_over_in_silence() {
    let graph = |name: &str, more: &str| {
        parse(&format!("nodes.ros = {{ kind = 'ros2.node', params.name = '{name}' }}\n{more}"))
    };
    let user =
        "nodes.cmd = { kind = 'ros2.subscribe', params = { topic = '/cmd_vel', type = 'geometry_msgs/msg/Twist' } }";
    for (more, is_refused) in [(user, true), ("", false)] {
        let run = Simulation::new(&graph("a", more)).duration(2 * SECOND).reload(SECOND, &graph("b", more)).run();
        assert_eq!(run.panic.is_some_and(|panic| panic.contains("keep its ROS node open")), is_refused);
    }
}

#[test]
fn an_output_that_gains_a_latch_goes_on_counting() {
    let graph = |latch| {
        let ticker = format!("nodes.t = {{ kind = 'util.ticker', params.period = '10 ms'{latch} }}");
        parse(&format!("{ticker}\nnodes.r = {{ kind = 'util.relay', inputs.in = 't.out' }}"))
    };
    let (file, time) = (tempfile::NamedTempFile::new().unwrap(), Duration::from_millis);
    let simulation = Simulation::new(&graph("")).duration(time(200)).reload(time(95), &graph(", latch = 'out'"));
    simulation.record(file.path()).unwrap();
    let numbers: Vec<_> = verified(file.path()).messages("t.out", ..).unwrap().map(|it| it.unwrap().seq).collect();
    assert!(numbers.len() > 15 && numbers.iter().copied().eq(0..numbers.len() as u64), "{numbers:?}");
}

#[test]
fn explore_says_if_its_runs_end_before_a_reload() {
    let folder = tempfile::tempdir().unwrap();
    let graph = "duration = '2 s'\nnodes.t.kind = 'util.ticker'\n[explore]\nduration = '1 s'";
    std::fs::write(folder.path().join("g.toml"), graph).unwrap();
    for (reload, is_late) in [("1.5s=g.toml", true), ("0.5s=g.toml", false)] {
        let tested = ethogram_in(folder.path(), &["test", "g.toml", "--reload", reload, "--explore", "1"]);
        assert_eq!(tested.stderr.contains("the run is over by then"), is_late, "{tested:?}");
    }
}
