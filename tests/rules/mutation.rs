//! Programs damaged at random must give output or an error, on an ordinary thread's stack.

use ethogram_behaviors::rules::Limits;
use ethogram_middleware::Rng;

#[rustfmt::skip]
const SPLINTERS: [&str; 30] = [
    "(", ")", "\"", "?", "$?", "?x", "$?m", "&", "|", "~", ":", "=", "<-", "=>", "()", "-1", "1e999", "é", "\\", ";",
    "9223372036854775807", "-9223372036854775808", "(reset)", "(run)", "(retract *)", "(return)", "(break)",
    "(create$)", "(assert (row))", "?*count*",
];

/// Damages each written program `count` times, and says how many of the results still ran.
fn survivors(count: usize) -> usize {
    let mut limits = Limits::REACTION;
    limits.steps = 20_000;
    let (mut rng, mut ran) = (Rng::new(1, "mutation"), 0);
    for path in super::written_programs() {
        let text = std::fs::read_to_string(path).unwrap().replace('(', " ( ").replace(')', " ) ");
        let original: Vec<&str> = text.split(' ').filter(|word| !word.is_empty()).collect();
        for _ in 0..count {
            let mut words = original.clone();
            for _ in 0..=rng.below(3) {
                let (at, other) = (rng.below(words.len()), rng.below(words.len()));
                match rng.below(5) {
                    0 => words[at] = SPLINTERS[rng.below(SPLINTERS.len())],
                    1 => words.insert(at, SPLINTERS[rng.below(SPLINTERS.len())]),
                    2 => drop(words.remove(at)),
                    // The rest leave the parentheses alone, so that more programs get to run.
                    _ if [at, other].iter().any(|&at| "()".contains(words[at])) => {}
                    3 => words[at] = words[other],
                    _ => words.swap(at, other),
                }
            }
            let damaged = words.join(" ");
            let outcome = std::panic::catch_unwind(|| super::run(&damaged, limits));
            ran += usize::from(outcome.unwrap_or_else(|_| panic!("it panicked on:\n{damaged}")).is_ok());
        }
    }
    ran
}

#[test]
fn damaged_programs_never_panic() {
    assert!(survivors(400) > 100);
}

#[test]
#[ignore = "slow: CI runs it"]
fn many_damaged_programs_never_panic() {
    assert!(survivors(10_000) > 2500);
}
