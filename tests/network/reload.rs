//! `reload` and `run --watch`, with real processes.

use ethogram_middleware::Rng;
use serde_json::{Value, json};
use zenoh::Wait;
use zenoh::query::{ConsolidationMode, QueryTarget};

use super::{PAIR, Rig, accounted, counts};
use crate::live_changes::random_reloads::random_graph;
use crate::process::{PATIENCE, Process, Signal, until};

const LATE: &str =
    "\nnodes.late = { kind = 'util.probe', host = 'b', inputs.in = { from = 'other.out', delivery = 'reliable' } }
    nodes.other = { kind = 'util.ticker', host = 'a', params.period = '5 ms' }";

impl Rig {
    pub(super) fn whole(&self, more: &[&str]) -> Process {
        let mut robot = self.start(&[&["run", "graph.toml", "--json", "--listen", &self.endpoint], more].concat());
        robot.wait_for("running");
        robot
    }

    pub(super) fn pair(&self, more: [&[&str]; 2]) -> [Process; 2] {
        let mut hosts = [self.host("a", "--listen", more[0]), self.host("b", "--connect", more[1])];
        hosts.iter_mut().for_each(|host| drop(host.wait_for("running")));
        hosts
    }

    fn reloads(&self) -> Vec<Value> {
        self.remote().status().unwrap().processes().iter().map(|process| process["reloads"].clone()).collect()
    }
}

/// Every process's answer to a request on the `control` key.
fn ask(session: &zenoh::Session, request: &Value) -> Vec<Value> {
    let query = session.get("ethogram/graph/control").payload(request.to_string()).timeout(PATIENCE);
    let replies = query.target(QueryTarget::All).consolidation(ConsolidationMode::None).wait().unwrap();
    replies.iter().map(|reply| serde_json::from_slice(&reply.result().unwrap().payload().to_bytes()).unwrap()).collect()
}

#[test]
fn a_graph_with_a_mistake_changes_nothing_and_a_dry_run_only_prints() {
    let rig = Rig::new(PAIR);
    let robot = rig.whole(&["--record", "run.mcap"]);
    rig.write("graph.toml", &format!("{PAIR}{LATE}").replace("'other.out'", "'othre.out'"));
    let refused = rig.start(&["reload"]).wait();
    for part in ["graph.toml:3:", "there is no node `othre`", "did you mean `other`?"] {
        assert!(refused.fails_with(2).contains(part), "{}", refused.stderr);
    }
    rig.write("graph.toml", &format!("{PAIR}{LATE}"));
    let expected = "add     other: util.ticker\nadd     late: util.probe\n";
    assert_eq!(
        rig.start(&["reload", "--dry-run"]).wait().ok(),
        format!("{expected}this was a dry run, so nothing has changed\n")
    );
    assert_eq!(rig.reloads(), [0]);
    assert_eq!(rig.start(&["reload", "graph.toml"]).wait().ok(), format!("{expected}reloaded `graph`\n"));
    rig.start(&["echo", "other.out", "--count", "3"]).wait().ok();
    assert!(rig.start(&["top", "--once", "--interval", "50ms"]).wait().ok().contains("late.in"));
    let run = accounted(robot.stop().json());
    assert_eq!([counts(&run, "probe")[1], counts(&run, "late")[1]], [0, 0]);
    assert!(rig.start(&["replay", "run.mcap", "--verify"]).wait().ok().contains("a reload: added late, added other"));
}

#[test]
fn watch_follows_each_save_and_outlasts_a_mistake_and_a_missing_file() {
    let rig = Rig::new(PAIR);
    let mut robot = rig.whole(&["--watch"]);
    rig.write("graph.toml", &format!("include = 'more.toml'\n{PAIR}"));
    robot.wait_for("cannot read `more.toml`");
    robot.wait_for("the robot goes on as it was");
    rig.write("more.toml", LATE);
    robot.wait_for("add     late");
    // As many editors save.
    rig.write("more.toml.swp", &LATE.replace("5 ms", "6 ms"));
    std::fs::rename(rig.folder.path().join("more.toml.swp"), rig.folder.path().join("more.toml")).unwrap();
    robot.wait_for("set     other: `period` from 5 ms to 6 ms");
    assert_eq!(rig.reloads(), [2]);
    assert_eq!(counts(&accounted(robot.stop().json()), "probe")[1], 0);
}

#[test]
fn watch_on_one_host_reloads_all() {
    let rig = Rig::new(PAIR);
    let [mut a, _b] = rig.pair([&["--watch"], &[]]);
    rig.write("graph.toml", &format!("{PAIR}{LATE}"));
    a.wait_for("add     late");
    rig.grown("late.in", "delivered", 3);
}

#[test]
fn across_hosts_the_untouched_edges_lose_nothing_and_each_recording_verifies() {
    let mut rng = Rng::new(1, "hosts");
    let latched =
        "\nnodes.once = { kind = 'util.ticker', host = 'a', params = { count = 2, period = '1 ms' }, latch = 'out' }";
    let mut graph = |more: &str| format!("{}{PAIR}{latched}{more}", random_graph(&mut rng, &["a", "b"]));
    let rig = Rig::new(&graph(""));
    let hosts = rig.pair([&["--record", "a.mcap"], &["--record", "b.mcap"]]);
    let mut more = String::new();
    for (at, delivery) in ["best_effort", "reliable"].repeat(4).into_iter().enumerate() {
        more += &format!(
            "\nnodes.p{at} = {{ kind = 'util.probe', host = 'b', inputs.in = {{ from = 'once.out', delivery = '{delivery}' }} }}"
        );
        rig.grown("probe.in", "delivered", 5);
        rig.write("graph.toml", &graph(&more));
        rig.start(&["reload"]).wait().ok();
    }
    let remote = rig.remote();
    until(|| {
        (remote.status().ok()?.edges().filter(|it| it["from"] == "once.out" && it["delivered"] == 1).count() == 8)
            .then_some(())
    });
    let [_, b] = hosts.map(|host| accounted(host.stop().json()));
    assert_eq!([&counts(&b, "probe")[1..], &counts(&b, "witness")[1..]], [[0, 0]; 2]);
    let mut latched = b["edges"].as_array().unwrap().iter().filter(|edge| edge["from"] == "once.out");
    assert!(latched.all(|edge| edge["sent"] == 1), "{}", b["edges"]);
    ["a.mcap", "b.mcap"].iter().for_each(|file| _ = rig.start(&["replay", file, "--verify"]).wait().ok());
}

#[test]
fn if_one_host_cannot_take_it_none_does() {
    let rig = Rig::new(PAIR);
    let _hosts = rig.pair([&[], &["--set", "probe.until=100000000"]]);
    // Only `b` has the setting, which the new kind lacks.
    rig.write("graph.toml", &format!("{}{LATE}", PAIR.replace("util.probe", "util.relay")));
    let refused = rig.start(&["reload"]).wait();
    assert!(
        refused.fails_with(2).starts_with("on host `b`:\nerror: `util.relay` has no parameter `until`"),
        "{refused:?}"
    );
    assert_eq!(rig.reloads(), [0, 0]);
    rig.start(&["param", "ticker.period=4ms"]).wait().ok();
}

#[test]
fn a_host_that_was_away_is_refused_until_a_reload_reaches_it() {
    let rig = Rig::new(PAIR);
    rig.write("new.toml", &format!("{PAIR}{LATE}"));
    let [mut a, b] = rig.pair([&[], &[]]);
    b.stop().ok();
    let partial = rig.start(&["reload", "new.toml"]).wait();
    assert!(partial.fails_with(1).contains("host `b` did not answer"));
    assert!(partial.stdout.contains("late: util.probe (not done, as `b` is away)\nreloaded `graph`, except on `b`"));
    let mut b = rig.host("b", "--connect", &["--wait", "100ms"]);
    a.wait_for("host `b` runs another version of the graph");
    let remote = rig.remote();
    let of_b = |key: &str| remote.status().ok()?.processes().get(1).map(|b| b[key].clone());
    // The emergency stop gets through, and by then ticks would have.
    remote.halt(true).unwrap();
    until(|| {
        of_b("halted")
            .filter(|halted| *halted == true)
            .and(of_b("warnings").filter(|it| it.to_string().contains("another version")))
    });
    until(|| of_b("seconds").filter(|seconds| seconds.as_f64() > Some(0.5)));
    assert_eq!(of_b("edges").unwrap()[0]["delivered"], 0);
    assert!(rig.start(&["reload"]).wait().fails_with(2).contains("have different versions of the graph's file"));
    rig.start(&["reload", "new.toml"]).wait().ok();
    b.wait_for("added late");
    ["probe.in", "late.in"].iter().for_each(|input| drop(rig.grown(input, "delivered", 3)));
    assert!(remote.status().unwrap().is_halted());
    // With the new files it is taken at once.
    b.stop().ok();
    rig.write("graph.toml", &format!("{PAIR}{LATE}"));
    let _b = rig.host("b", "--connect", &[]);
    rig.grown("late.in", "delivered", 3);
}

#[test]
fn the_warning_about_a_host_ends_when_it_comes_back_with_the_new_files() {
    let rig = Rig::new(PAIR);
    let [mut a, b] = rig.pair([&[], &[]]);
    b.signal(Signal::KILL);
    rig.write("new.toml", &format!("{PAIR}{LATE}"));
    rig.start(&["reload", "new.toml"]).wait().fails_with(1);
    let mut old = rig.host("b", "--connect", &["--wait", "100ms"]);
    old.wait_for("running");
    a.wait_for("host `b` runs another version of the graph");
    old.stop().ok();
    rig.write("graph.toml", &format!("{PAIR}{LATE}"));
    let _b = rig.host("b", "--connect", &[]);
    rig.grown("late.in", "delivered", 3);
    assert!(!a.stop().json().to_string().contains("another version"));
}

#[test]
fn why_asks_the_host_that_had_a_moved_node_at_the_time() {
    let graph =
        |host| format!("{PAIR}\nnodes.m = {{ kind = 'util.probe', host = '{host}', inputs.in = 'ticker.out' }}");
    let rig = Rig::new(&graph("a"));
    let mut hosts = rig.pair([&["--record", "a.mcap"], &["--record", "b.mcap"]]);
    let remote = rig.remote();
    until(|| remote.status().ok()?.processes().iter().all(|it| it["seconds"].as_f64() > Some(0.3)).then_some(()));
    rig.write("graph.toml", &graph("b"));
    let moved = "remove  m: util.probe on `a`\nadd     m: util.probe on `b`\n";
    assert!(rig.start(&["reload"]).wait().ok().starts_with(moved));
    hosts[1].wait_for("reload 1: moved m");
    rig.grown("probe.in", "delivered", 10);
    hosts.into_iter().for_each(|host| _ = host.stop().ok());
    for at in ["250ms", "1h"] {
        assert!(rig.start(&["why", "a.mcap", "b.mcap", "m.in", "--at", at]).wait().ok().contains("ticker.out"));
    }
}

#[test]
fn a_host_that_misses_the_last_step_takes_it_from_another() {
    let rig = Rig::new(PAIR);
    let mut a = rig.host("a", "--listen", &["--wait", "10ms"]);
    a.wait_for("running");
    let (session, prepare) =
        (super::zenoh_client(&rig.endpoint), json!({ "ask": "prepare", "id": 7, "hosts": [], "dry_run": false }));
    rig.write("graph.toml", &format!("{PAIR}{LATE}"));
    let ready = until(|| ask(&session, &prepare).pop());
    assert!(rig.start(&["param", "ticker.period=4ms"]).wait().fails_with(2).contains("a reload is under way"));
    ask(&session, &json!({ "ask": "commit", "id": 7, "accepts": [ready["edition"]] }));
    // `b` is told to check the graph, and never to take it.
    rig.write("graph.toml", PAIR);
    let mut b = rig.host("b", "--connect", &["--wait", "10ms"]);
    b.wait_for("runs another version");
    rig.write("graph.toml", &format!("{PAIR}{LATE}"));
    until(|| ask(&session, &prepare).into_iter().find(|answer| answer["host"] == "b"));
    b.wait_for("added late");
    rig.grown("late.in", "delivered", 3);
}

#[test]
fn under_insecure_no_remote_reload_or_param_may_name_code() {
    let node =
        |mark: &str| format!("import ethogram\nopen('{mark}', 'w').close()\nclass Quiet(ethogram.Node):\n    pass\n");
    let rig = Rig::new(PAIR);
    rig.write("first.py", &node("first"));
    rig.write("second.py", &node("second"));
    rig.write("code.toml", &format!("{PAIR}\nnodes.code = {{ kind = 'python', params.file = 'first.py' }}"));
    rig.write("plain.toml", &format!("{PAIR}{LATE}"));
    let (_robot, has_run) = (rig.whole(&["--insecure"]), |mark: &str| rig.folder.path().join(mark).exists());
    // The tool imports the file too, so it works in a folder of its own.
    let (elsewhere, path) =
        (tempfile::tempdir().unwrap(), |name: &str| rig.folder.path().join(name).display().to_string());
    let remote = |arguments: &[&str]| {
        let mut command = crate::process::command(&[arguments, &["--connect", &rig.endpoint]].concat());
        Process::spawn(command.current_dir(&elsewhere).env("ETHOGRAM_RUNTIME_DIR", rig.folder.path())).wait()
    };
    assert!(remote(&["reload", &path("code.toml")]).fails_with(2).contains("takes no code from the network"));
    assert!(!has_run("first"));
    remote(&["reload", &path("plain.toml")]).ok();
    rig.start(&["reload", "code.toml"]).wait().ok();
    remote(&["param", "code.file=second.py"]).fails_with(2);
    assert!(has_run("first") && !has_run("second"));
}

#[test]
fn python_and_its_modules_reach_a_host_that_does_not_have_them() {
    let rig = Rig::new(PAIR);
    let mut robot = rig.whole(&[]);
    let node = "import ethogram\nfrom words import WORD\nclass Say(ethogram.Node):\n    def start(self, ctx):\n        ctx.log(WORD)\n";
    let graph = format!("{PAIR}\nnodes.say = {{ kind = 'python', params.file = 'nodes/say.py' }}");
    let session = super::zenoh_client(&rig.endpoint);
    for (id, word) in [(1, "first"), (2, "second")] {
        let files = [
            ("g.toml", graph.clone()),
            ("nodes/say.py", node.into()),
            ("nodes/words.py", format!("WORD = '{word} word'")),
        ];
        let files = files.map(|(name, text)| {
            ethogram_middleware::files::PackedFile::new(format!("/elsewhere/{name}"), text.as_bytes(), |_| false)
        });
        let prepare = json!({ "ask": "prepare", "id": id, "hosts": [], "dry_run": false, "bundle": { "graph": "/elsewhere/g.toml", "files": files } });
        for request in [prepare, json!({ "ask": "commit", "id": id, "accepts": [] })] {
            let answer = until(|| ask(&session, &request).pop());
            assert!(answer["mistakes"].is_null(), "{answer}");
        }
        robot.wait_for(&format!("{word} word"));
    }
}

#[test]
fn a_new_driver_gets_a_guardian_and_one_that_fails_does_not_end_the_run() {
    let rig = Rig::new(PAIR);
    let mut robot = rig.whole(&["--board", "sim"]);
    let node = "import ethogram\nclass Broken(ethogram.Node):\n    def start(self, ctx):\n        ctx.fail('no use')\n";
    rig.write("broken.py", node);
    rig.write("graph.toml", &format!("{PAIR}\nnodes.part = {{ kind = 'python', params.file = 'broken.py' }}"));
    assert!(rig.start(&["reload"]).wait().fails_with(1).contains("no use"));
    rig.write("graph.toml", &format!("{PAIR}\nnodes.bumper = {{ kind = 'driver.switches', params.pins = ['BCM5'] }}"));
    rig.start(&["reload"]).wait().ok();
    rig.grown("probe.in", "delivered", 3);
    robot.signal(Signal::KILL);
    robot.wait_for("guardian: the run has ended without stopping its drivers");
}
