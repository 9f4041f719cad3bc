//! The meaning of each key, on small machines.

use super::Outcome::{Failure, Success, Timeout};
use super::{Event, Progress, Term, Trial, load};

fn trial(text: &str) -> Trial {
    let passed_up = "on = { success = 'success', failure = 'failure', timeout = 'timeout' }";
    Trial::new(load(&format!("[machines.m]\n{passed_up}\n{text}")).unwrap_or_else(|errors| panic!("{errors}")))
}

#[test]
fn two_retries_make_three_attempts_each_with_its_own_watchdog() {
    let mut trial = trial("states.a = { run = 'wait', within = '2 s', retries = 2 }");
    let ticks = std::iter::repeat_with(|| trial.tick(None)).position(|progress| progress == Progress::Ended(Timeout));
    assert_eq!((ticks, trial.entries("a")), (Some(6), 3));
}

#[test]
fn a_state_is_repeated_so_many_times() {
    let mut trial = trial("params.n = 4\nstates.act.repeat = '$n'");
    let ticks = std::iter::repeat_with(|| trial.tick(Some(Success))).position(|it| it == Progress::Ended(Success));
    assert_eq!((ticks, trial.entries("act")), (Some(3), 4));
}

#[test]
fn an_unmet_precondition_fails_without_entering_and_an_unmet_postcondition_after() {
    for (key, entries) in
        [("states.act.pre", 0), ("states.act.post", 1), ("states.act = {}\npre", 0), ("states.act = {}\npost", 1)]
    {
        let mut trial = trial(&format!("{key} = 'f0'"));
        assert_eq!((trial.tick(Some(Success)), trial.entries("act")), (Progress::Ended(Failure), entries), "{key}");
        trial.log.facts[0] = true;
        trial.restart();
        assert_eq!(trial.tick(Some(Success)), Progress::Ended(Success), "{key}");
    }
}

#[test]
fn one_machine_serves_two_states_with_their_own_arguments() {
    let mut trial = trial(
        "states.a = { run = 'go', with.far = '25 cm', on.success = 'b' }\nstates.b.run = 'go'
         [machines.go]\nparams.far = '2 m'\nstates.act = { with.by = '$far', on = { success = 'success', failure = 'failure' } }",
    );
    trial.tick(Some(Success));
    let acts: Vec<_> =
        trial.log.events.iter().filter(|event| matches!(event, Event::Enter(name, _) if name == "act")).collect();
    assert_eq!(acts, [0.25, 2.0].map(|by| Event::Enter("act".into(), vec![Term::Number(by)])).each_ref());
    assert_eq!(trial.path(), "b/act");
}

#[test]
fn a_transition_takes_its_first_branch_that_holds() {
    for (facts, expected) in [([true, true], "a"), ([false, true], "b"), ([false, false], "wait")] {
        let mut trial = trial(
            "states.act.on.success = [{ when = 'f0', to = 'a' }, { when = 'f1', to = 'b' }, 'wait']
             states.a.run = 'wait'\nstates.b.run = 'wait'\nstates.wait = {}",
        );
        trial.log.facts[..2].copy_from_slice(&facts);
        trial.tick(Some(Success));
        assert_eq!(trial.path(), expected);
    }
}

#[test]
fn a_lesser_guard_waits_for_a_more_urgent_guards_state_to_end() {
    let mut trial = trial(
        "guards = [{ when = 'f0', to = 'act' }, { when = 'f1', to = 'lesser' }]
         states.wait = {}\nstates.act.on.success = 'wait'\nstates.lesser.run = 'wait'",
    );
    trial.log.facts = [true; 4];
    trial.tick(None);
    trial.tick(None);
    assert_eq!(trial.path(), "act");
    trial.tick(Some(Success));
    assert_eq!(trial.path(), "lesser");
}

#[test]
fn a_loop_that_takes_no_time_is_stopped() {
    assert_eq!(trial("states.wait = { until = 'true', on.success = 'wait' }").tick(None), Progress::Spinning);
}
