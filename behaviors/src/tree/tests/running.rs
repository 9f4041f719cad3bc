use serde_json::json;

use super::Status::{Failure, Success};
use super::*;

#[test]
fn timers_end_at_their_exact_times() {
    for (body, expected) in [
        ("<Sleep msec='1234'/>", (Success, 1234)),
        ("<Delay delay_msec='205'><Sleep msec='33'/></Delay>", (Success, 238)),
        ("<Timeout msec='77'><Sleep msec='78'/></Timeout>", (Failure, 77)),
        ("<Timeout msec='77'><Sleep msec='76'/></Timeout>", (Success, 76)),
        ("<Timeout msec='0'><Sleep msec='76'/></Timeout>", (Success, 76)),
        ("<Repeat num_cycles='3'><Sleep msec='15'/></Repeat>", (Success, 45)),
        ("<Parallel><Sleep msec='15'/><Sleep msec='41'/></Parallel>", (Success, 41)),
        (
            "<RetryUntilSuccessful num_attempts='3'><Timeout msec='7'><Sleep msec='9'/></Timeout></RetryUntilSuccessful>",
            (Failure, 21),
        ),
    ] {
        assert_eq!(Trial::new(body, "").finish(), expected, "{body}");
    }
}

#[test]
fn a_timeout_halts_its_child_even_while_it_is_not_ticked() {
    let body = "<WhileDoElse><ForceSuccess><Ask/></ForceSuccess><Timeout msec='50'><Go/></Timeout></WhileDoElse>";
    let mut trial = Trial::new(body, "Ask=success,1s,success Go=1h");
    assert_eq!(trial.tick(), "Ask:success Go:running running");
    trial.now = Duration::from_millis(50);
    assert_eq!(trial.tick(), "Go:halted Ask:running running");
}

#[test]
fn a_tree_that_only_waits_asks_for_no_tick_before_its_time() {
    let mut trial = Trial::new("<Sleep msec='60000'/>", "");
    trial.tick();
    assert_eq!(trial.run.next_tick(PERIOD), Some(Duration::from_secs(60)));
    let mut trial = Trial::new("<Precondition if='false' else='RUNNING'><AlwaysSuccess/></Precondition>", "");
    trial.tick();
    assert_eq!(trial.run.next_tick(PERIOD), None);
}

#[test]
fn a_loop_that_takes_no_time_lets_time_pass() {
    let body = "<Repeat num_cycles='250'><AlwaysSuccess/></Repeat>";
    assert_eq!(Trial::new(body, "").finish(), (Success, 20));
}

#[test]
fn a_tick_that_would_not_end_is_an_error_and_halts_the_leaves() {
    let endless = "<RecoveryNode number_of_retries='2000000000'><AlwaysFailure/><AlwaysSuccess/></RecoveryNode>";
    let mut trial = Trial::new(&format!("<Parallel><Go/>{endless}</Parallel>"), "Go=1h");
    let error = trial.run.tick(trial.now, &mut trial.leaves).unwrap_err();
    assert!(error.message().contains("has not ended"), "{error}");
    assert_eq!(trial.events(), "Go:running Go:halted ");
}

#[test]
fn an_error_in_a_script_has_its_line() {
    for (script, expected) in [
        ("a := b; b := 1", "`b` has no value yet"),
        ("a := 'x' * 2", "`x` is not a number"),
        ("a := 0.5 & 1", "not a whole number"),
        (&format!("a := 'x'{}", "; a += a".repeat(20)), "has grown past"),
    ] {
        let mut trial = Trial::new(&format!("<Script code=\"{script}\"/>"), "");
        let error = trial.run.tick(trial.now, &mut trial.leaves).unwrap_err();
        assert!(error.message().contains(expected) && error.place().unwrap().line() == 2, "{error}");
    }
}

#[test]
fn scripts_have_the_precedence_of_the_newest_library() {
    let code = "a := 1 || 0 && 0; b := 1 + 2 * 3 == 7 ? 'x' .. 1 : 'y'; c := 1; c /= 4; d := '2' * 1e1; e := 6 & 3 | 8";
    let mut trial = Trial::new(&format!("<Script code=\"{code}\"/>"), "");
    trial.finish();
    assert_eq!(json!(trial.run.blackboard()), json!({ "a": 1.0, "b": "x1", "c": 0.25, "d": 20.0, "e": 10.0 }));
}

#[test]
fn try_catch_cleans_up_after_a_failure_and_if_asked_after_a_halt() {
    let mut trial = Trial::new("<TryCatch><A/><B/><C/></TryCatch>", "A=failure B=success C=running,success");
    assert_eq!([trial.tick(), trial.tick()], ["A:failure C:running running", "C:success failure"]);
    for (asks, expected) in [(true, "A:halted C:running C:halted "), (false, "A:halted ")] {
        let mut trial = Trial::new(&format!("<TryCatch catch_on_halt='{asks}'><A/><C/></TryCatch>"), "A=1s C=1s");
        trial.tick();
        trial.run.halt(trial.now, &mut trial.leaves).unwrap();
        assert_eq!(trial.events(), expected);
    }
}

#[test]
fn a_halt_reaches_the_child_of_a_decorator_that_waits_for_updates() {
    let body = "<Sequence><Script code='a := 1'/><WaitValueUpdate entry='a'><Go/></WaitValueUpdate></Sequence>";
    let mut trial = Trial::new(body, "Go=1s");
    trial.tick();
    trial.run.halt(trial.now, &mut trial.leaves).unwrap();
    assert_eq!(trial.events(), "Go:halted ");
}

#[test]
fn a_loop_takes_a_list_from_the_blackboard_and_unset_empties_an_entry() {
    let body = "<Sequence><Script code=\"sum := 0; list := '1;2;4'\"/>
        <LoopInt queue='{list}' value='{item}'><Script code='sum += item'/></LoopInt>
        <UnsetBlackboard key='list'/></Sequence>";
    let mut trial = Trial::new(body, "");
    assert_eq!(trial.finish().0, Success);
    assert_eq!(json!(trial.run.blackboard()), json!({ "sum": 7, "item": 4 }));
}

#[test]
fn a_subtree_takes_defaults_from_its_model() {
    let body = with_subtree("<SubTree ID='Sub' out='{got}'/>", "<Script code='out := speed * 2'/>");
    let model = "<TreeNodesModel><SubTree ID='Sub' editable='true'><input_port name='speed' default='4'/>
        <output_port name='out'/></SubTree></TreeNodesModel></root>";
    let mut trial = Trial::load(&File::in_memory("t.xml", document(&body).replace("</root>", model)), "").unwrap();
    trial.finish();
    assert_eq!(trial.run.blackboard()["got"], 8.0);
}

#[test]
fn the_path_has_subtrees_named_nodes_and_running_leaves() {
    let main = "<Sequence name='errand'><AlwaysSuccess/><SubTree ID='Sub'/></Sequence>";
    let sub = "<Parallel><Inverter><Go/></Inverter><AlwaysSuccess/><Go name='blink'/></Parallel>";
    let mut trial = Trial::new(&with_subtree(main, sub), "Go=1s,failure");
    trial.tick();
    assert_eq!(trial.run.path(), "errand/Sub/(Go + blink)");
    trial.finish();
    assert_eq!(trial.run.path(), "");
}

#[test]
fn the_reason_names_the_node_in_which_the_failure_began() {
    for (body, expected) in [
        ("<Sequence><Inverter><No/></Inverter>\n<No name='it'/></Sequence>", "`it` failed (t.xml:3)"),
        ("<Sequence><ForceSuccess><No/></ForceSuccess><Inverter><Yes/></Inverter></Sequence>", "`Inverter` failed"),
        ("<TryCatch><No name='it'/><Yes/></TryCatch>", "`it` failed"),
        ("<RecoveryNode><No name='it'/><Yes/></RecoveryNode>", "`it` failed"),
        ("<Timeout msec='5'><Fallback><No/><Sleep msec='9'/></Fallback></Timeout>", "`Timeout` ran out"),
        ("<Fallback><No/><Yes _failureIf='true'/></Fallback>", "`Yes` failed (t.xml:2): its `_failureIf` holds"),
    ] {
        let mut trial = Trial::new(body, "Yes=success No=failure");
        assert_eq!(trial.finish().0, Failure);
        assert!(trial.run.reason(Failure).starts_with(expected), "{}", trial.run.reason(Failure));
    }
}

#[test]
fn a_diagram_numbers_the_children_and_opens_a_subtree_once() {
    let body = with_subtree("<Fallback><SubTree ID='Sub'/><SubTree ID='Sub'/></Fallback>", "<Sleep msec='5'/>");
    let file = TreeFile::read(&File::in_memory("t.xml", document(&body))).unwrap();
    let mut diagram = ethogram_core::Diagram::default();
    Tree::build(&file, None, StandIns::new(&[], &[]).unwrap().palette(), &[]).unwrap().draw(&mut diagram);
    let shapes: Vec<_> = diagram.shapes.iter().map(|shape| format!("{} {}", shape.title, shape.subtitle)).collect();
    assert_eq!(shapes, ["Main ", "Fallback ", "Sub ", "Sleep msec=5", "Sub "]);
    assert_eq!(diagram.arrows, [(1, 2, "1".into()), (2, 3, String::new()), (1, 4, "2".into())]);
}
