//! Behaviours, conditions and goals as leaves.

use super::*;

/// Lets the first facts arrive, and then runs `body` from 100 ms on.
fn after_a_moment(body: &str) -> Harness {
    Files::of_tree(&format!("<Sequence><Sleep msec='100'/>{body}</Sequence>"), "").start()
}

#[test]
fn an_action_sends_for_its_time_with_its_ports_as_arguments() {
    let mut harness = after_a_moment("<Script code='p := 3 + 4'/><Hum pitch='{p}' time='1.5'/><Hum time='0 s'/>");
    advance_to(&mut harness, 500);
    assert_eq!(harness.shown("mind").unwrap(), "Hum");
    advance_to(&mut harness, 5000);
    assert_eq!(heard(&mut harness), [(100, 7.0), (1100, 7.0), (1600, 0.0), (1600, 1.0), (1600, 0.0)]);
    assert_eq!(harness.shown("mind").unwrap(), "");
    assert_metrics(&harness, &[("mind.successes", 1.0), ("mind.failures", 0.0)]);
}

#[test]
fn an_action_ends_when_its_condition_holds_or_fails_when_its_time_is_up() {
    let mut harness = after_a_moment("<Charge/>");
    advance_to(&mut harness, 200);
    [60.0, 95.0].into_iter().for_each(|charge| set_charge(&mut harness, charge));
    assert_eq!(heard(&mut harness), [(200, 60.0)]);
    assert_metrics(&harness, &[("mind.successes", 1.0)]);

    let mut harness = after_a_moment("<Charge/>");
    advance_to(&mut harness, 60_099);
    assert_metrics(&harness, &[("mind.failures", 0.0)]);
    advance_to(&mut harness, 60_101);
    assert_metrics(&harness, &[("mind.failures", 1.0)]);
    assert!(harness.metric("mind.ticks").unwrap() < 10.0, "a tree that only waits is ticked");
}

#[test]
fn a_halted_behaviour_exits_before_the_one_that_replaces_it_starts() {
    let urgent = "<Sequence><Inverter><Charged/></Inverter><Hum pitch='9'/></Sequence>";
    let mut harness = after_a_moment(&format!("<ReactiveFallback>{urgent}<hum pitch='2'/></ReactiveFallback>"));
    advance_to(&mut harness, 305);
    set_charge(&mut harness, 10.0);
    assert_eq!(heard(&mut harness), [(100, 2.0), (305, 0.0), (305, 9.0)]);
}

#[test]
fn a_goal_runs_beside_a_behaviour_and_its_result_goes_to_the_blackboard() {
    let both = "<Parallel name='both' success_count='1'><Ride floor='3' load='{kg}'/><hum/></Parallel>";
    let mut harness =
        after_a_moment(&format!("{both}<ReadCharge level='{{c}}'/><Script code='kg += c'/><hum pitch='{{kg}}'/>"));
    advance_to(&mut harness, 1000);
    assert_eq!(harness.shown("mind").unwrap(), "both/(Ride + hum)");
    advance_to(&mut harness, 2500);
    assert_eq!(heard(&mut harness).last(), Some(&(2100, 130.0)));
}

#[test]
fn an_action_that_only_reads_does_so_on_every_tick() {
    let mut harness =
        after_a_moment("<PipelineSequence><ReadCharge level='{c}'/><hum _while='c > 20'/></PipelineSequence>");
    advance_to(&mut harness, 305);
    set_charge(&mut harness, 10.0);
    assert_eq!(heard(&mut harness), [(100, 1.0), (305, 0.0)]);
}

#[test]
fn the_parameter_tree_switches_to_another_tree() {
    let files = Files::of_tree("<hum/></BehaviorTree><BehaviorTree ID='High'><hum pitch='5'/>", "params.tree = 'Main'");
    let mut harness = files.start();
    advance_to(&mut harness, 50);
    heard(&mut harness);
    harness.set("mind.tree=High").unwrap();
    advance_to(&mut harness, 60);
    assert_eq!(heard(&mut harness), [(50, 0.0), (50, 5.0)]);
}

#[test]
fn halting_a_leaf_cancels_its_goal() {
    let mut harness = after_a_moment("<Timeout msec='700'><Ride floor='3'/></Timeout>");
    advance_to(&mut harness, 900);
    assert_metrics(&harness, &[("lift.ride_started", 1.0), ("lift.ride_cancelled", 1.0), ("mind.failures", 1.0)]);
}

#[test]
fn a_loop_of_goals_that_end_at_once_lets_time_pass() {
    let mut harness =
        after_a_moment("<RetryUntilSuccessful num_attempts='-1'><Ride floor='13'/></RetryUntilSuccessful>");
    advance_to(&mut harness, 200);
    let refusals = harness.metric("mind.lift_refused").unwrap();
    assert!((100.0..=1100.0).contains(&refusals), "{refusals}");
}

#[test]
fn an_error_in_a_script_fails_the_run_with_its_line_and_stops_the_leaves() {
    let mut harness =
        after_a_moment("<Parallel><hum/><Delay delay_msec='50'><Script code='a := a'/></Delay></Parallel>");
    advance_to(&mut harness, 200);
    assert_eq!(heard(&mut harness), [(100, 1.0), (150, 0.0)]);
    assert!(harness.finish().error.unwrap().contains("trees.xml:2: `a` has no value yet"));
}

#[test]
fn a_new_period_leaves_the_tree_running_and_any_other_change_starts_it_afresh() {
    let polls = "<KeepRunningUntilFailure><AlwaysSuccess/></KeepRunningUntilFailure>";
    let files = Files::of_tree(&format!("<Parallel><Hum pitch='{{p}}'/>{polls}</Parallel>"), "params.blackboard.p = 2");
    files.write("other.xml", &document("<Hum pitch='{p}' time='100 ms'/>"));
    files.write("other.toml", &leaves().replace("value = 0", "value = -1"));
    let mut harness = files.start();
    advance_to(&mut harness, 100);
    heard(&mut harness);
    harness.set("mind.period='100 ms'").unwrap();
    advance_to(&mut harness, 150);
    let ticks = harness.metric("mind.ticks").unwrap();
    advance_to(&mut harness, 650);
    assert_eq!((heard(&mut harness), harness.metric("mind.ticks").unwrap() - ticks), (vec![], 5.0));

    harness.set("mind.blackboard={ p = 4 }").unwrap();
    advance_to(&mut harness, 700);
    assert!(harness.set("mind.blackboard={ q = 4 }").unwrap_err().to_string().contains("has a key `q`"));
    harness.set(&format!("mind.bindings='{}'", files.path("other.toml").display())).unwrap();
    advance_to(&mut harness, 750);
    harness.set(&format!("mind.file='{}'", files.path("other.xml").display())).unwrap();
    harness.set("mind.ends_run=true").unwrap();
    advance_to(&mut harness, 2000);
    let expected = [(650, 0.0), (650, 4.0), (700, 0.0), (700, 4.0), (750, -1.0), (750, 4.0), (850, -1.0)];
    assert_eq!(heard(&mut harness), expected);
    assert!(harness.is_over());
}
