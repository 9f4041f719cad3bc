//! What holds for every machine, tried on random ones.

use std::fmt::Write;

use ethogram_core::Rng;

use super::{Event, Outcome, Progress, Trial, load};

const MACHINES: u64 = 300;

/// Up to four machines, `m0` outermost. State `sIJ` is state J of machine I. Only `f0` to `f2` are used.
fn random_text(rng: &mut Rng) -> String {
    let (mut text, machines) = (String::new(), 1 + rng.below(4));
    for machine in 0..machines {
        let states = 1 + rng.below(4);
        let condition = |rng: &mut Rng| format!("'{}f{}'", ["", "", "not "][rng.below(3)], rng.below(3));
        // Arcs that can be taken at once only lead onward, so that no loop takes no time.
        let target = |rng: &mut Rng, from: usize| match from + rng.below(states - from + 1) {
            state if state < states => format!("'s{machine}{state}'"),
            _ => format!("'{}'", Outcome::ALL[rng.below(3)]),
        };
        let limits = |rng: &mut Rng, from: usize| {
            let keys = [
                format!("pre = {}", condition(rng)),
                format!("post = {}", condition(rng)),
                format!("within = '{} s'", 1 + rng.below(8)),
                format!(
                    "guards = [{{ when = {}, to = {} }}, {{ when = {}, to = {} }}]",
                    condition(rng),
                    target(rng, from),
                    condition(rng),
                    target(rng, from)
                ),
            ];
            keys.into_iter()
                .zip([0.1, 0.15, 0.3, 0.4])
                .filter(|(_, p)| rng.chance(*p))
                .map(|(key, _)| key + "\n")
                .collect::<String>()
        };
        write!(text, "[machines.m{machine}]\n{}", limits(rng, 0)).unwrap();
        for state in 0..states {
            let inner = machine + 1 + rng.below(2);
            let (run, back) =
                if inner < machines && rng.chance(0.6) { (format!("m{inner}"), state + 1) } else { ("act".into(), 0) };
            let next = if state + 1 < states { format!("'s{machine}{}'", state + 1) } else { target(rng, back) };
            writeln!(
                text,
                "[machines.m{machine}.states.s{machine}{state}]\nrun = '{run}'\nfor = '{} s'",
                1 + rng.below(12)
            )
            .unwrap();
            writeln!(text, "retries = {}\nrepeat = {}\n{}", rng.below(3), 1 + rng.below(2), limits(rng, state + 1))
                .unwrap();
            writeln!(text, "on.success = [{{ when = {}, to = {} }}, {next}]", condition(rng), target(rng, back))
                .unwrap();
            writeln!(text, "on.failure = {}\non.timeout = {}", target(rng, state + 1), target(rng, back)).unwrap();
        }
    }
    text
}

/// Calls `check` with random machines inside `outer`, which runs `m0`.
fn for_random_machines(outer: &str, mut check: impl FnMut(Trial, &mut Rng, &str)) {
    for seed in 0..MACHINES {
        let mut rng = Rng::new(seed, "machines");
        let text = format!("{outer}\n{}", random_text(&mut rng));
        check(Trial::new(load(&text).unwrap_or_else(|errors| panic!("{errors}"))), &mut rng, &text);
    }
}

fn flip_a_fact(trial: &mut Trial, rng: &mut Rng) {
    trial.log.facts[rng.below(3)] ^= rng.chance(0.3);
}

#[test]
fn every_entered_state_exits_once_innermost_first_and_before_the_next_enters() {
    let (mut deepest, mut entered) = (0, 0);
    for_random_machines("", |mut trial, rng, text| {
        trial.log.changes = (0..40).map(|_| (rng.below(400), rng.below(3), rng.chance(0.5))).collect();
        for _ in 0..20 + rng.below(80) {
            flip_a_fact(&mut trial, rng);
            if trial.tick_at_random(rng) != Progress::Waiting || rng.chance(0.03) {
                trial.restart();
            }
        }
        trial.with(|runner, log| runner.stop(log));
        let mut active: Vec<&str> = Vec::new();
        for event in &trial.log.events {
            match event {
                Event::Enter(name, _) => {
                    // A state may only enter inside a state of an outer machine, never beside its sibling.
                    assert!(active.last().is_none_or(|outer| outer[..2] < name[..2]), "{name} in {active:?}\n{text}");
                    active.push(name);
                    (deepest, entered) = (deepest.max(active.len()), entered + 1);
                }
                Event::Exit(name) => assert_eq!(active.pop(), Some(name.as_str()), "{text}"),
            }
        }
        assert_eq!(active, [""; 0], "{text}");
    });
    assert!(deepest == 4 && entered > 10_000, "the machines were too simple: {deepest}, {entered}");
}

/// Runs `m0` over and over, until `f3` sends it to `safe`, which lasts 3 s.
const GUARDED: &str = "[machines.outer]
    guards = [{ when = 'f3', to = 'safe' }]
    on = { success = 'rest', failure = 'rest', timeout = 'rest' }
    states.work = { run = 'm0', for = '1 h' }
    states.rest = { run = 'wait', for = '1 s', on.success = 'work' }
    states.safe = { run = 'wait', for = '3 s' }";

#[test]
fn a_preemption_during_a_transition_is_not_lost() {
    let mut tried = 0;
    for_random_machines(GUARDED, |mut trial, rng, text| {
        // The guard is true only from one entry or exit to the next.
        let pulse = 1 + rng.below(12);
        trial.log.changes = vec![(pulse, 3, true), (pulse + 1, 3, false)];
        for _ in 0..200 {
            flip_a_fact(&mut trial, rng);
            trial.tick_at_random(rng);
            if trial.log.events.len() >= pulse {
                let entries = trial.log.events[pulse..].iter().filter(|event| matches!(event, Event::Enter(..)));
                assert_eq!(entries.collect::<Vec<_>>(), [&Event::Enter("safe".into(), vec![])], "{text}");
                tried += 1;
                break;
            }
        }
    });
    assert!(tried > MACHINES * 9 / 10, "{tried}");
}

#[test]
fn a_guard_that_stays_true_does_not_restart_its_state() {
    for_random_machines(GUARDED, |mut trial, rng, text| {
        for rise in 1..=2 {
            for (holds, ticks) in [(false, 1 + rng.below(10)), (true, 20)] {
                trial.log.facts[3] = holds;
                for _ in 0..ticks {
                    flip_a_fact(&mut trial, rng);
                    trial.tick_at_random(rng);
                }
            }
            assert_eq!(trial.entries("safe"), rise, "{text}");
        }
    });
}

#[test]
fn a_reentered_machine_does_just_what_a_new_one_does() {
    for_random_machines(GUARDED, |mut used, rng, text| {
        for _ in 0..rng.below(40) {
            flip_a_fact(&mut used, rng);
            used.tick_at_random(rng);
        }
        used.log.facts[3] = true;
        (0..4).for_each(|_| assert_eq!(used.tick(None), Progress::Waiting));
        assert_eq!(used.path(), "rest");
        let mut new = Trial::new(used.machines.clone());
        let [used, new] = [&mut used, &mut new].map(|trial| {
            let (mut rng, before) = (rng.clone(), trial.log.events.len());
            trial.log.facts = [true, false, true, false];
            for _ in 0..40 {
                trial.tick_at_random(&mut rng);
                flip_a_fact(trial, &mut rng);
            }
            trial.log.events.split_off(before)
        });
        assert_eq!(used[0], Event::Exit("rest".into()));
        assert_eq!(used[1..], new, "{text}");
    });
}
