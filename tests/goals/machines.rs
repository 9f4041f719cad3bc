//! Machines that are goals, and machines and rules that call them.

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Graph, Harness};
use serde_json::{Value, json};

use super::{assert_metrics, load, seconds, simulation};

const LIFT: &str = "format = 1
    goals.ride = { pre = '$floor >= 0 or load < 50', progress = ['load'], result = ['load'] }
    goals.service = { run = 'idle', when_busy = 'refuse' }
    goals.weigh.reply = ['load']
    facts.load = { from = 'scale.value', kind = 'number' }
    machines.idle.states.wait = {}
    [machines.ride]
    params = { floor = { kind = 'number' }, hold = '1 s' }
    pre = '$floor < 10'
    on = { failure = 'failure', timeout = 'timeout' }
    [machines.ride.states]
    doors = { run = 'wait', for = '$hold', on.success = [{ when = '$floor == 7', to = 'shut' }, 'move'] }
    shut = { run = 'wait', for = '1 ms', reason = 'that floor is shut', on.success = 'failure' }
    move = { with.floor = '$floor', on.success = 'success' }
    [machines.move]
    params.floor = 0
    [machines.move.states.wait]
    pre = '$floor != 5'
    until = '$floor != 6'
    within = '2 s'
    on = { success = 'success', failure = 'failure', timeout = 'timeout' }";

const GRAPH: &str = "nodes.scale = { kind = 'glue.constant', params.value = 80 }
    nodes.lift = { kind = 'automaton.machine', params = { file = 'lift.toml', machine = 'idle' }, inputs.scale = 'scale.out' }\n";

fn with_machine(rider: &str, goal: &str) -> Result<Graph, Diagnostics> {
    let node = format!(
        "nodes.rider = {{ kind = 'automaton.machine', params.file = 'rider.toml', calls.lift = 'lift.{goal}' }}"
    );
    load(&[("g.toml", &format!("{GRAPH}{node}")), ("lift.toml", LIFT), ("rider.toml", rider)])
}

fn start(graph: Result<Graph, Diagnostics>) -> Harness {
    let mut harness = simulation(&graph.unwrap_or_else(|errors| panic!("{errors}")), &[]).start();
    ["lift.ride", "lift.weigh", "lift.service"].into_iter().for_each(|port| harness.watch(port).unwrap());
    harness
}

fn last_status(harness: &mut Harness, goal: &str) -> Value {
    harness.take_json(goal).unwrap().pop().unwrap().1
}

/// A machine that waits for half a second, and then calls.
fn rider(request: &str, more: &str) -> String {
    format!(
        "behaviours.ride.call.lift = {request}
        machines.m.states.wait = {{ for = '500 ms', on.success = 'ride' }}
        machines.m.states.ride = {{ on = {{ success = 'success', failure = 'failure' }}, {more} }}"
    )
}

#[test]
fn a_machine_as_a_goal_gives_its_outcome_with_a_reason_and_its_node_goes_back_to_its_first_machine() {
    for (floor, state, reason) in [
        (3, "succeeded", ""),
        (5, "failed", "`wait` could not start: `$floor != 5` does not hold"),
        (6, "timed_out", "`wait` timed out"),
        (7, "failed", "that floor is shut"),
        (-1, "refused", "`$floor >= 0 or load < 50` does not hold"),
        (11, "refused", "`$floor < 10` does not hold"),
    ] {
        let mut harness = start(with_machine(&rider(&format!("{{ floor = {floor} }}"), ""), "ride"));
        harness.advance(seconds(1.0));
        assert_eq!(harness.shown("lift").unwrap(), if state != "refused" { "ride/doors" } else { "idle/wait" });
        harness.advance(seconds(9.0));
        let status = last_status(&mut harness, "lift.ride");
        assert_eq!([&status["state"], &status["reason"]], [state, reason]);
        assert_eq!(status["result"], if floor == 3 { json!({ "load": 80.0 }) } else { Value::Null });
        assert_metrics(
            &harness,
            &[("rider.successes", f64::from(floor == 3)), ("rider.failures", f64::from(floor != 3))],
        );
        assert_eq!(harness.shown("lift").unwrap(), "idle/wait");
    }
}

#[test]
fn a_caller_reads_progress_as_a_fact_and_cancels_by_leaving_its_state() {
    let facts = "facts.at = { from = 'lift.progress.path', kind = 'text' }\n";
    let machine = rider("{ floor = 1, hold = '1 min' }", "until = \"at == 'ride/doors'\"");
    let mut harness = start(with_machine(&format!("{facts}{machine}"), "ride"));
    harness.advance(seconds(2.0));
    assert_metrics(&harness, &[("rider.successes", 1.0), ("lift.ride_cancelled", 1.0), ("rider.lift_cancelled", 1.0)]);
    assert_eq!(harness.shown("lift").unwrap(), "idle/wait");
}

#[test]
fn the_goals_of_one_node_preempt_or_refuse_each_other_and_a_reply_disturbs_none() {
    for (second, state, first) in [("weigh", "succeeded", "succeeded"), ("service", "refused", "succeeded")] {
        let graph = format!(
            "{GRAPH}nodes.a = {{ kind = 'automaton.machine', params.file = 'a.toml', calls.lift = 'lift.ride' }}
            nodes.b = {{ kind = 'automaton.machine', params.file = 'b.toml', calls.lift = 'lift.{second}' }}"
        );
        let (a, b) = (rider("{ floor = 1 }", "").replace("500 ms", "1 ms"), rider("{}", ""));
        let mut harness = start(load(&[("g.toml", &graph), ("lift.toml", LIFT), ("a.toml", &a), ("b.toml", &b)]));
        harness.advance(seconds(3.0));
        assert_eq!(last_status(&mut harness, &format!("lift.{second}"))["state"], state);
        assert_eq!(last_status(&mut harness, "lift.ride")["state"], first);
        let (a, b) = (a.replace("{ floor = 1 }", "{}"), rider("{ floor = 1 }", ""));
        let graph = graph
            .replace("lift.ride", "lift.FIRST")
            .replace(&format!("lift.{second}"), "lift.ride")
            .replace("FIRST", "service");
        let mut harness = start(load(&[("g.toml", &graph), ("lift.toml", LIFT), ("a.toml", &a), ("b.toml", &b)]));
        harness.advance(seconds(3.0));
        assert_metrics(&harness, &[("a.lift_preempted", 1.0), ("b.lift_succeeded", 1.0)]);
    }
}

#[test]
fn check_holds_a_request_and_the_facts_of_a_call_to_the_goal() {
    let with_param = |kind: &str| {
        let machine = rider("{ floor = 1, hold = '$it' }", "with.it = '$it'");
        format!("machines.m.params.it.kind = '{kind}'\nbehaviours.ride.params.it.kind = '{kind}'\n{machine}")
    };
    for (machine, expected) in [
        (rider("{ flor = 1 }", ""), "did you mean `floor`?"),
        (rider("{}", ""), "missing field `floor`"),
        (rider("{ floor = 'top' }", ""), "`floor`"),
        (rider("{ floor = 1, hold = '3 m' }", ""), "a time is needed"),
        (
            with_param("length").replace("machines.m.params.it.kind = 'length'", "machines.m.params.it = '1 m'"),
            "is given `length`",
        ),
        (
            format!("facts.x = {{ from = 'lift.result.lod', kind = 'number' }}\n{}", rider("{ floor = 1 }", "")),
            "did you mean `load`?",
        ),
        (
            format!("facts.x = {{ from = 'lift.reason', kind = 'length' }}\n{}", rider("{ floor = 1 }", "")),
            "is read as `length`",
        ),
    ] {
        let errors = with_machine(&machine, "ride").unwrap_err().to_string();
        assert!(errors.contains(expected) && errors.contains("rider.toml:"), "{errors}");
    }
}

#[test]
fn a_mistake_in_a_goals_table_is_named_with_its_line() {
    for (table, expected) in [
        ("goals.rde = {}", "did you mean `ride`?"),
        ("goals.x = { run = 'ride', result = ['lod'] }", "did you mean `load`?"),
        ("goals.x = { run = 'ride', when_busy = 'share' }", "`refuse`"),
        ("goals.x = { reply = [], run = 'ride' }", "runs nothing"),
        ("goals.scale = { run = 'ride' }", "already names a port"),
        ("goals.x = { run = 'ride', params.a = 1 }", "has the parameters of its machine"),
    ] {
        let errors = load(&[("g.toml", GRAPH), ("lift.toml", &format!("{table}\n{LIFT}"))]).unwrap_err().to_string();
        assert!(errors.contains(expected) && errors.contains("lift.toml:1"), "{errors}");
    }
}

#[test]
fn a_send_of_the_wrong_type_fails_the_check() {
    let graph = "nodes.mind = { kind = 'automaton.machine', params.file = 'm.toml' }
        nodes.world = { kind = 'sweeper.world', inputs.drive = 'mind.drive' }";
    for (behaviour, fits) in [
        ("send.drive = { forward = '1 cm/s', lifetime = '1 s' }", true),
        ("send.drive = { forward = '$it' }, params.it = '1 cm/s'", true),
        ("send.drive = { forward = '$it' }, params.it = 'any text may hold a speed'", true),
        ("send.drive = { forward = '1 cm' }", false),
        ("on_exit.drive = 'stop'", false),
        ("send.drive = { forward = '$it' }, params.it = true", false),
        ("send.drive = { forward = '$it' }, params.it = '1 s'", false),
        ("send.drive = { forward = '$it', turn = 'left' }, params.it = '1 cm/s'", false),
    ] {
        let machine = format!("machines.m.states.go = {{}}\nbehaviours.go = {{ {behaviour} }}");
        let errors = load(&[("g.toml", graph), ("m.toml", &machine)]).err().map(|errors| errors.to_string());
        assert_eq!(
            errors.as_ref().map(|errors| errors.contains("m.toml:2")),
            (!fits).then_some(true),
            "{behaviour}: {errors:?}"
        );
    }
}

fn with_rules(rules: &str) -> Result<Graph, Diagnostics> {
    let node = "nodes.rules = { kind = 'rules.engine', params.programs = ['r.clp'], calls.lift = 'lift.ride' }";
    load(&[("g.toml", &format!("{GRAPH}{node}")), ("lift.toml", LIFT), ("r.clp", rules)])
}

const RULES: &str = r#"(deftemplate lift (slot floor))
    (deftemplate lift-status (slot call) (slot state) (slot reason) (slot result.load))
    (defrule first => (emit (lift (floor 7))))
    (defrule second (lift-status (call 1) (state failed) (reason "that floor is shut")) => (emit (lift (floor 2))))
    (defrule third (lift-status (call 2) (state succeeded) (result.load 80.0)) => (emit (lift (floor 6))))
    (defrule enough (lift-status (call 3) (state running)) => (emit (lift-cancel)))"#;

#[test]
fn rules_call_hear_and_cancel() {
    let mut harness = start(with_rules(RULES));
    harness.advance(seconds(10.0));
    assert_metrics(
        &harness,
        &[("rules.lift_failed", 1.0), ("rules.lift_succeeded", 1.0), ("rules.lift_cancelled", 1.0)],
    );
    for (rules, expected) in [
        (RULES.replace("floor", "flor"), "did you mean `floor`?"),
        (RULES.replace("result.load", "result.lod"), "did you mean `load`?"),
        ("(deftemplate lift (slot floor)) (defrule go => (emit (lift (floor 1))))".into(), "never hear how"),
        ("(defrule go => (assert (x)))".into(), "no rule calls the goal `lift`"),
    ] {
        let errors = with_rules(&rules).unwrap_err().to_string();
        assert!(errors.contains(expected), "{errors}");
    }
}

#[test]
fn the_stored_goals_open_and_their_recording_replays() {
    let graph = crate::graph(crate::repository("tests/formats/graph-1-goals.toml").to_str().unwrap(), &[]);
    let run = simulation(&graph, &[]).run();
    assert_eq!([run.metrics["counter.successes"], run.metrics["witness.latest_succeeded"]], [1.0, 1.0]);
    #[cfg(feature = "record")]
    {
        let path = crate::repository("tests/formats/recording-1-goals.mcap");
        let recording = ethogram_middleware::recording::Recording::open(path).unwrap();
        let replayed = recording.replay(&recording.graph(&ethogram_robots::registry()).unwrap()).unwrap();
        assert!(replayed.difference.is_none() && replayed.messages > 10, "{replayed:?}");
    }
}

#[test]
fn a_mistake_in_the_offering_node_is_not_also_blamed_on_its_caller() {
    let node = "nodes.rider = { kind = 'automaton.machine', params.file = 'rider.toml', calls.lift = 'lift.ride' }";
    for (right, wrong) in [("to = 'shut'", "to = 'shutt'"), ("progress = ['load']", "when_busy = 'reject'")] {
        let (graph, lift, rider) = (format!("{GRAPH}{node}"), LIFT.replace(right, wrong), rider("{ floor = 1 }", ""));
        let errors = load(&[("g.toml", &graph), ("lift.toml", &lift), ("rider.toml", &rider)]).unwrap_err();
        assert!(errors.len() == 1 && errors.to_string().contains("lift.toml:"), "{errors}");
    }
}

#[test]
fn a_time_reaches_a_rules_slot_as_seconds() {
    let graph = "nodes.drive = { kind = 'glue.constant', params = { type = 'Drive', value.lifetime = '2.5 s' } }
        nodes.rules = { kind = 'rules.engine', params.programs = ['r.clp'], inputs.drive = 'drive.out' }";
    let rules = "(deftemplate drive (slot lifetime)) (defrule enough (drive (lifetime 2.5)) => (exit 0))";
    let run = simulation(&load(&[("g.toml", graph), ("r.clp", rules)]).unwrap(), &[]).duration(seconds(1.0)).run();
    assert_eq!((run.error, run.metrics["rules.firings"]), (None, 1.0));
}
