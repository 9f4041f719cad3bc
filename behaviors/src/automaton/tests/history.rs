//! The history state.

use super::*;

/// `f0` interrupts the job, and `f1` interrupts anything.
const JOB: &str = "[machines.top]
    guards = [{ when = 'f1', to = 'dodge' }, { when = 'f0', to = 'charge' }]
    on.failure = 'failure'
    states.first = { run = 'act', on.success = 'job' }
    states.job = { with.by = '7 m', within = '20 s', on = { success = 'success', timeout = 'timeout' } }
    states.charge = { run = 'wait', until = 'not f0', on.success = 'history' }
    states.dodge = { run = 'wait', until = 'not f1', on.success = 'history' }
    [machines.job]
    params.by = '1 m'
    on.failure = 'failure'
    states.step = { run = 'act', with.by = '$by', repeat = 3, on.success = 'rest' }
    states.rest = { run = 'wait', for = '5 s', on.success = 'success' }";

fn trial(text: &str, successes: usize) -> Trial {
    let mut trial = Trial::new(load(text).unwrap());
    trial.tick(None);
    (0..successes).for_each(|_| _ = trial.tick(Some(Outcome::Success)));
    trial
}

fn set(trial: &mut Trial, fact: usize, value: bool) -> String {
    trial.log.facts[fact] = value;
    trial.tick(None);
    trial.path()
}

#[test]
fn an_interrupted_job_resumes_in_its_innermost_state_with_its_arguments_and_counts() {
    for (text, resumed, left) in [(JOB.to_owned(), "job/step", 1), (JOB.replace("'history'", "'job'"), "job/step", 3)] {
        let mut trial = trial(&text, 3);
        assert_eq!([set(&mut trial, 0, true), set(&mut trial, 0, false)], ["charge", resumed]);
        assert_eq!(trial.log.events.last(), Some(&Event::Enter("step".into(), vec![Term::Number(7.0)])));
        let steps = (1..9).find(|_| {
            trial.tick(Some(Outcome::Success));
            trial.path() == "job/rest"
        });
        assert_eq!(steps, Some(left));
    }
}

#[test]
fn timers_stand_still_during_an_interruption() {
    let mut trial = trial(JOB, 4);
    trial.tick(None);
    assert_eq!(set(&mut trial, 0, true), "charge");
    (0..100).for_each(|_| _ = trial.tick(None));
    assert_eq!(set(&mut trial, 0, false), "job/rest");
    // Two of its five seconds had passed.
    let ticks = [(); 3].map(|()| trial.tick(None));
    assert_eq!(ticks, [Progress::Waiting, Progress::Waiting, Progress::Ended(Outcome::Success)]);
}

#[test]
fn interruptions_nest_and_every_entry_has_its_exit() {
    let mut trial = trial(JOB, 4);
    let paths = [(0, true), (1, true), (1, false), (0, false)].map(|(fact, value)| set(&mut trial, fact, value));
    assert_eq!(paths, ["charge", "dodge", "charge", "job/rest"]);
    trial.with(|runner, log| runner.stop(log));
    assert_eq!(2 * trial.log.events.iter().filter(|it| matches!(it, Event::Exit(_))).count(), trial.log.events.len());
}

#[test]
fn a_machine_that_is_interrupted_as_it_starts_resumes_at_its_start() {
    let mut trial = Trial::new(load(JOB).unwrap());
    assert_eq!([set(&mut trial, 0, true), set(&mut trial, 0, false)], ["charge", "first"]);
}

#[test]
fn a_state_named_history_stays_a_state_and_a_history_needs_a_guard_of_the_machine() {
    let own = "machines.m.states = { a = { run = 'wait', for = '1 s', on.success = 'history' }, history.run = 'wait' }";
    assert_eq!(trial(own, 1).path(), "history");
    let errors = load(&own.replace("history.run = 'wait'", "")).unwrap_err().to_string();
    assert!(errors.contains("`m` has no history"), "{errors}");
}
