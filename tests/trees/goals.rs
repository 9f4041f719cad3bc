//! A tree that is a goal, called by another tree.

use super::*;

const CALLER: &str = "params.tree = 'Idle'
    [nodes.guest]
    kind = 'tree.runner'
    params = { file = 'guest.xml', bindings = 'guest.toml' }
    calls.robot = 'mind.visit'";

/// The node `guest` runs `body` from 100 ms on, with a leaf `visit`.
fn visited(body: &str) -> Files {
    let files = Files::new(TREES, BINDINGS, CALLER);
    files.write("guest.xml", &document(&format!("<Delay delay_msec='100'>{body}</Delay>")));
    files.write("guest.toml", "behaviours.visit = { params.floor = 0, call.robot = { floor = '$floor' } }");
    files
}

fn start(body: &str) -> Harness {
    let mut harness = visited(body).start();
    harness.watch("mind.visit").unwrap();
    harness
}

#[test]
fn a_request_is_on_the_blackboard_and_the_caller_gets_the_path_and_the_result() {
    let mut harness = start("<visit floor='3'/>");
    advance_to(&mut harness, 50);
    assert_eq!(harness.shown("mind").unwrap(), "Idle/hum");
    advance_to(&mut harness, 1500);
    assert_eq!(last(&mut harness, "mind.visit")["progress"], json!({ "path": "Visit/Travel/Ride", "charge": 50.0 }));
    assert!(heard(&mut harness).contains(&(100, 3.0)));
    advance_to(&mut harness, 3000);
    assert_eq!(last(&mut harness, "mind.visit")["result"], json!({ "load": 80.0 }));
    assert_eq!(harness.shown("mind").unwrap(), "Idle/hum");
    assert_metrics(&harness, &[("guest.successes", 1.0), ("mind.successes", 1.0), ("mind.preempted", 1.0)]);
}

#[test]
fn a_failure_names_its_leaf_and_gives_that_leafs_reason() {
    let mut harness = start("<visit floor='13'/>");
    advance_to(&mut harness, 1000);
    let status = last(&mut harness, "mind.visit");
    let reason = status["reason"].as_str().unwrap();
    assert_eq!(status["state"], "failed");
    assert!(
        reason.starts_with("`Ride` failed (")
            && reason.ends_with("(trees.xml:21): refused: `$floor != 13` does not hold"),
        "{reason}"
    );
}

#[test]
fn a_cancel_or_a_newer_goal_halts_the_tree_and_cancels_what_it_called() {
    let mut harness = start("<Timeout msec='1000'><visit floor='3'/></Timeout>");
    advance_to(&mut harness, 1200);
    assert_metrics(&harness, &[("mind.visit_cancelled", 1.0), ("lift.ride_cancelled", 1.0)]);
    assert_eq!(harness.shown("mind").unwrap(), "Idle/hum");

    let mut harness =
        start("<ParallelAll><visit floor='3'/><Delay delay_msec='1000'><visit floor='4'/></Delay></ParallelAll>");
    advance_to(&mut harness, 5000);
    assert_metrics(
        &harness,
        &[("mind.visit_preempted", 1.0), ("mind.visit_succeeded", 1.0), ("lift.ride_cancelled", 1.0)],
    );
}

#[test]
fn a_low_battery_interrupts_a_goal_which_goes_on_after_charging() {
    let mut harness = start("<visit floor='3'/>");
    advance_to(&mut harness, 1000);
    set_charge(&mut harness, 10.0);
    advance_to(&mut harness, 9000);
    assert_eq!(harness.shown("mind").unwrap(), "Visit/power/Charge");
    set_charge(&mut harness, 95.0);
    advance_to(&mut harness, 12_000);
    assert_metrics(&harness, &[("lift.ride_cancelled", 1.0), ("lift.ride_succeeded", 1.0), ("guest.successes", 1.0)]);
}

#[test]
fn a_changed_parameter_fails_the_goal_that_runs() {
    let mut harness = start("<visit floor='3'/>");
    advance_to(&mut harness, 1000);
    harness.set("mind.blackboard={ load = 1 }").unwrap();
    advance_to(&mut harness, 1200);
    assert_eq!(last(&mut harness, "mind.visit")["reason"], "a parameter of its node has changed");
    assert_metrics(&harness, &[("lift.ride_cancelled", 1.0), ("guest.failures", 1.0)]);
}

#[cfg(feature = "record")]
#[test]
fn a_recording_holds_the_included_trees_and_replays_and_why_tells_the_path() {
    let files = visited("<visit floor='3'/>");
    files.write("trees.xml", "<root><include path='all.xml'/></root>").write("all.xml", TREES);
    let run = |arguments: &[&str]| crate::process::ethogram_in(files.0.path(), arguments);
    run(&["sim", "g.toml", "--for", "4s", "--record", "run.mcap"]).ok();
    for name in ["g.toml", "trees.xml", "all.xml", "bindings.toml"] {
        std::fs::remove_file(files.path(name)).unwrap();
    }
    run(&["replay", "run.mcap", "--verify"]).ok();
    let why = run(&["why", "run.mcap", "mind.speaker", "--at", "200ms"]);
    assert!(why.ok().contains("Visit/Hum"), "{}", why.stdout);
}
