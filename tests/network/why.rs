//! `why` through the recordings of several real processes.

#![cfg(feature = "record")]

use serde_json::{Value, json};

use super::Rig;
use crate::process::Finished;

/// Ticks go from `a` to `b`, back to `a`, and on to `c`, which ends the run.
const THERE_AND_BACK: &str = "nodes.ticker = { kind = 'util.ticker', host = 'a', params.period = '5 ms' }
    nodes.there = { kind = 'util.relay', host = 'b', inputs.in = 'ticker.out' }
    nodes.back = { kind = 'util.relay', host = 'a', inputs.in = 'there.out' }
    nodes.probe = { kind = 'util.probe', host = 'c', params.until = 10, inputs.in = 'back.out' }";

/// `b` also counts ticks of its own, which tell how long it has run.
const RELAYED: &str = "nodes.ticker = { kind = 'util.ticker', host = 'a', params.period = '5 ms' }
    nodes.relay = { kind = 'util.relay', host = 'b', inputs.in = 'ticker.out' }
    nodes.clock = { kind = 'util.ticker', host = 'b', params.period = '5 ms' }
    nodes.counter = { kind = 'util.probe', host = 'b', inputs.in = 'clock.out' }";

impl Rig {
    /// Runs hosts until a node ends the run. Each records to its name, followed by `suffix`. The first listens.
    fn record(&self, hosts: &[&str], suffix: &str) {
        let start = |&host: &&str| {
            let side = if host == hosts[0] { "--listen" } else { "--connect" };
            self.host(host, side, &["--record", &format!("{host}{suffix}.mcap")])
        };
        let processes: Vec<_> = hosts.iter().map(start).collect();
        processes.into_iter().for_each(|process| _ = process.wait().ok());
    }

    fn why(&self, line: &str) -> Finished {
        self.start(&std::iter::once("why").chain(line.split(' ')).collect::<Vec<_>>()).wait()
    }
}

/// One field of each link, by its JSON pointer.
fn column(why: &Value, field: &str) -> Value {
    why["chain"].as_array().unwrap().iter().map(|link| link.pointer(field).cloned().unwrap_or_default()).collect()
}

fn numbers(why: &Value, field: &str) -> Vec<f64> {
    serde_json::from_value(column(why, field)).unwrap()
}

#[test]
fn a_chain_crosses_there_and_back_in_any_order_of_files_and_ends_where_one_is_missing() {
    let rig = Rig::new(THERE_AND_BACK);
    rig.record(&["a", "b", "c"], "");

    let why = rig.why("a.mcap b.mcap c.mcap probe.in --json").json();
    assert_eq!(column(&why, "/node"), json!(["back", "there", "ticker"]));
    assert_eq!(column(&why, "/host"), json!(["a", "b", "a"]));
    assert_eq!(column(&why, "/recorded/file"), json!(["a.mcap", "b.mcap", "a.mcap"]));
    assert_eq!(why["chain"][2]["trigger"], "its timer `tick`");
    assert_eq!((&why["clock"], &why["missing_host"], &why["remarks"]), (&json!("c.mcap"), &Value::Null, &json!([])));
    let ticks = numbers(&why, "/message/value/seq");
    assert!(ticks[0] >= 9.0 && ticks == [ticks[0]; 3], "{ticks:?}");
    assert!(numbers(&why, "/seconds").is_sorted_by(|effect, cause| effect > cause), "{why}");
    for files in ["c.mcap b.mcap a.mcap", "b.mcap --at 1h c.mcap a.mcap ./b.mcap"] {
        assert_eq!(rig.why(&format!("{files} probe.in --json")).json(), why);
    }
    let text = rig.why("b.mcap a.mcap c.mcap probe.in");
    assert!(text.ok().starts_with("times count from the start of c.mcap\n") && text.stdout.contains("host: b, at "));

    let alone = rig.why("c.mcap probe.in --json").json();
    assert_eq!((column(&alone, "/node"), &alone["missing_host"]), (json!(["back"]), &json!("a")));
    assert_eq!(alone["chain"][0]["trigger"], "the host `a`, whose steps are not in this recording");
    let without_b = rig.why("a.mcap c.mcap probe.in --json");
    assert_eq!(column(&without_b.json(), "/recorded/file"), json!(["a.mcap", null]));
    assert!(without_b.stderr.contains("needs a recording of the host `b`"), "{without_b:?}");
    assert!(rig.why("a.mcap b.mcap probe.in").fails_with(2).contains("give the recording of its host, `c`"));
    assert!(rig.why("a.mcap b.mcap").fails_with(2).contains("name a node or a port after the files"));
    assert!(rig.why("a.mcap b.mcap back.uot").fails_with(2).contains("did you mean `back.out`"));
}

#[test]
fn another_run_with_the_same_messages_is_not_joined_and_another_graph_is_refused() {
    let rig = Rig::new(THERE_AND_BACK);
    rig.record(&["a", "b", "c"], "1");
    rig.write("graph.toml", &format!("{THERE_AND_BACK}\nnodes.extra = {{ kind = 'util.ticker', host = 'b' }}"));
    rig.record(&["a", "b", "c"], "2");

    let mixed = rig.why("a1.mcap b2.mcap c1.mcap probe.in --json").json();
    assert_eq!(column(&mixed, "/recorded/file"), json!(["a1.mcap", null]));
    assert_eq!(mixed["chain"][1]["trigger"], "the host `b`, in another run than that of `b2.mcap`");
    let remarks = [
        "the graph in `b2.mcap` has other nodes or edges than that in `c1.mcap`",
        "`b2.mcap` has no message that is known to be in another of these files",
    ];
    assert_eq!(mixed["remarks"], json!(remarks));
    let all = rig.why("a2.mcap b2.mcap c1.mcap a1.mcap b1.mcap probe.in --json").json();
    assert_eq!(column(&all, "/recorded/file"), json!(["a1.mcap", "b1.mcap", "a1.mcap"]));

    let run = |line: &str| rig.start(&line.split(' ').collect::<Vec<_>>()).wait().ok().len();
    run("sim graph.toml --record sim.mcap");
    run("run graph.toml --record whole.mcap");
    run("run graph.toml --name other --host a --wait 1ms --for 10ms --record other.mcap");
    for (file, said) in [("sim", "is of a simulation"), ("whole", "ran every host"), ("other", "of the graph `other`")]
    {
        assert!(rig.why(&format!("c1.mcap {file}.mcap probe.in")).fails_with(2).contains(said), "{file}");
    }
}

#[test]
fn each_message_leads_into_the_run_that_sent_it_of_a_host_that_started_late_and_restarted() {
    let rig = Rig::new(RELAYED);
    let mut b = rig.host("b", "--listen", &["--wait", "1ms", "--record", "b.mcap"]);
    b.wait_for("running");
    rig.grown("counter.in", "delivered", 41);
    for file in ["first.mcap", "second.mcap"] {
        let mut a = rig.host("a", "--connect", &["--record", file]);
        a.wait_for("running");
        rig.grown("relay.in", "delivered", 20);
        a.stop().ok();
    }
    b.stop().ok();

    let recording = ethogram_middleware::recording::Recording::open(rig.folder.path().join("b.mcap")).unwrap();
    let relayed: Vec<_> = recording.messages("relay.out", ..).unwrap().map(Result::unwrap).collect();
    let restart =
        1 + relayed.windows(2).position(|pair| pair[1].value["seq"].as_u64() < pair[0].value["seq"].as_u64()).unwrap();
    // How much later than `b` the sender of a message started.
    let lateness = |index: usize, file: &str| {
        let at = (relayed[index].seconds * 1e9).round();
        let why = rig.why(&format!("second.mcap b.mcap first.mcap relay.out --json --at {at}ns")).json();
        assert_eq!(column(&why, "/recorded/file"), json!(["b.mcap", file]));
        assert_eq!(why["chain"][1]["message"]["value"], relayed[index].value);
        numbers(&why, "/seconds")[1] - numbers(&why, "/recorded/seconds")[1]
    };
    let (first, second) = (lateness(0, "first.mcap"), lateness(restart, "second.mcap"));
    assert!((lateness(restart - 1, "first.mcap") - first).abs() < 1e-6);
    // `b` had counted 40 ticks of 5 ms before the first run of `a`, which then sent at least 20.
    assert!(first > 0.19 && second > first + 0.09, "{first} and {second}");

    let latest = rig.why("second.mcap b.mcap first.mcap ticker.out --json");
    assert!(latest.json()["clock"] == "second.mcap" && latest.stderr.contains("`--in FILE`"), "{latest:?}");
    let earlier = rig.why("second.mcap b.mcap first.mcap ticker.out --json --in first.mcap").json();
    assert_eq!((column(&earlier, "/recorded/file"), &earlier["remarks"]), (json!(["first.mcap"]), &json!([])));
    assert!(rig.why("b.mcap first.mcap ticker.out --in second.mcap").fails_with(2).contains("is not one of"));
}

#[test]
fn a_goal_is_followed_from_its_outcome_to_the_other_host_and_back_to_its_call() {
    let rig = Rig::new(
        "nodes.lift = { kind = 'automaton.machine', host = 'a', params.file = 'lift.toml' }
        [nodes.rider]
        kind = 'automaton.machine'
        host = 'b'
        params = { file = 'rider.toml', ends_run = true }
        calls.lift = { to = 'lift.ride', patience = '1 min' }",
    );
    rig.write("lift.toml", "goals.ride = {}\nmachines.ride.states.wait = { for = '700 ms', on.success = 'success' }");
    let ends = "on = { success = 'success', failure = 'failure' }";
    rig.write("rider.toml", &format!("behaviours.ride.call.lift = {{}}\nmachines.m.states.ride.{ends}"));
    rig.record(&["a", "b"], "");

    let why = rig.why("a.mcap b.mcap rider.done --json").json();
    assert_eq!(column(&why, "/host"), json!(["b", "a", "b"]));
    assert_eq!(column(&why, "/message/value/state"), json!([null, "succeeded", null]));
    assert_eq!([&why["chain"][1]["trigger"], &why["chain"][2]["trigger"]], ["its timer `deadline`", "its start"]);
    for file in ["a.mcap", "b.mcap"] {
        rig.start(&["replay", file, "--verify"]).wait().ok();
    }
}
