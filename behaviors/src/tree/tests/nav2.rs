use super::*;

fn assert_ticks(body: &str, leaves: &str, expected: &[&str]) {
    let mut trial = Trial::new(body, leaves);
    assert_eq!(expected.iter().map(|_| trial.tick()).collect::<Vec<_>>(), expected, "{body}");
}

#[test]
fn a_recovery_node_retries_after_each_recovery_until_either_gives_out() {
    let body = "<RecoveryNode number_of_retries='2'><A/><R/></RecoveryNode>";
    assert_ticks(body, "A=failure R=success", &["A:failure R:success A:failure R:success A:failure failure"]);
    assert_ticks(body, "A=failure R=failure", &["A:failure R:failure failure"]);
    assert_ticks(
        body,
        "A=failure,success R=running,success",
        &["A:failure R:running running", "R:success A:success success"],
    );
}

#[test]
fn a_pipeline_ticks_earlier_children_again_and_is_not_held_up_by_them() {
    let expected = ["A:running running", "A:success B:running running", "A:success B:success success"];
    let body = "<PipelineSequence><ForceSuccess><A/></ForceSuccess><B/></PipelineSequence>";
    assert_ticks(body, "A=running,success,success B=running,success", &expected);
    let expected =
        ["A:success B:running running", "A:running B:running running", "A:running B:success A:halted success"];
    assert_ticks(body, "A=success,running,running B=running,running,success", &expected);
}

#[test]
fn a_round_robin_goes_on_from_the_child_after_its_last_success() {
    let (body, leaves) = ("<RoundRobin wrap_around='true'><A/><B/><C/></RoundRobin>", "A=success B=failure C=success");
    assert_ticks(body, leaves, &["A:success success", "B:failure C:success success", "A:success success"]);
    assert_ticks(body, "A=failure B=failure C=failure", &["A:failure B:failure C:failure failure"]);
    let expected = ["A:success success", "B:failure C:success failure", "A:success success"];
    assert_ticks(&body.replace("true", "false"), leaves, &expected);
}

#[test]
fn a_rate_controller_replans_at_its_rate_while_the_path_is_followed() {
    let body =
        "<PipelineSequence><RateController hz='4'><Plan/></RateController><Sleep msec='1100'/></PipelineSequence>";
    let mut trial = Trial::new(body, "Plan=success");
    assert_eq!(trial.finish(), (Status::Success, 1100));
    assert_eq!(trial.events(), "Plan:success ".repeat(5));
}

#[test]
fn the_other_sequences_and_the_single_trigger_do_as_their_names_say() {
    let body = "<NonblockingSequence><A/><B/></NonblockingSequence>";
    assert_ticks(body, "A=running,success B=success", &["A:running B:success running", "A:success success"]);
    let body = "<Sequence><Script code='at := 1'/>
        <PersistentSequence current_child_idx='{at}'><A/><B/></PersistentSequence><ScriptCondition code='at == 0'/>
        </Sequence>";
    assert_ticks(body, "A=failure B=success", &["B:success success"]);
    let body = "<PipelineSequence><SingleTrigger><A/></SingleTrigger><B/></PipelineSequence>";
    assert_ticks(body, "A=success B=running", &["A:success B:running running", "B:halted failure"]);
}
