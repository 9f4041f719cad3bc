//! How fast the rule engine is beside CLIPS, on programs of the Manners and Waltz kinds.

use std::process::Command;

use ethogram_behaviors::rules::{Engine, Limits, Program};
use ethogram_middleware::files::Source;
use ethogram_middleware::program::Failure;

use super::{Bench, Row, seconds};

const SEATING: &str = include_str!("seating.clp");
const LABELLING: &str = include_str!("labelling.clp");
/// Prints what the program in its argument prints, then its firings and the seconds that CLIPS took to load and run it.
const CLIPS_TIMER: &str = include_str!("clips_timer.py");
/// Where `.ci/clips` installs CLIPS, and then wherever the user has.
const PYTHONS: [&str; 2] = ["target/clips-venv/bin/python", "python3"];

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    Ok(vec![
        compare(bench, "Manners: seating 128 guests", &format!("{SEATING}(defglobal ?*guests* = 128)"))?,
        compare(bench, "Waltz: labelling 200 figures", &format!("{LABELLING}(defglobal ?*figures* = 200)"))?,
    ])
}

fn compare(bench: &Bench, name: &str, program: &str) -> Result<Row, Failure> {
    let [ours, theirs] = bench.rounds(|_| {
        let mut result = Ok(String::new());
        let ours = seconds(|| result = run(program));
        let result = result?;
        match PYTHONS.iter().find_map(|python| run_in_clips(python, program)) {
            Some((theirs, _)) if theirs != result => {
                Err(Failure::Failed(format!("{name}: CLIPS printed another result, or fired another number of rules")))
            }
            theirs => Ok([ours, theirs.map_or(f64::NAN, |(_, seconds)| seconds)]),
        }
    })?;
    Ok(match theirs.iter().all(|seconds| seconds.is_finite()) {
        true => Row::new(&format!("Rules, {name}"), "s", &ours).beside("CLIPS 6.4", &theirs).at_most(1.0),
        false => Row::new(&format!("Rules, {name} (`pip install clipspy` to compare with CLIPS)"), "s", &ours),
    })
}

/// What a program prints, and then the number of its firings.
fn run(program: &str) -> Result<String, Failure> {
    let program = Program::compile(&[Source::new("benchmark.clp", program)])?;
    let (mut engine, mut printed) = (Engine::new(program.into(), Limits::PROGRAM), String::new());
    engine.start(&mut printed)?;
    Ok(format!("{printed}{}", engine.firings()))
}

/// As [`run`], with the seconds that it took. `None` if this Python has no CLIPS.
fn run_in_clips(python: &str, program: &str) -> Option<(String, f64)> {
    let output = Command::new(python).args(["-I", "-c", CLIPS_TIMER, program]).output().ok()?;
    let printed = String::from_utf8(output.stdout).ok()?;
    let (result, seconds) = printed.trim_end().rsplit_once(' ')?;
    Some((result.to_owned(), seconds.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A staircase of `n` steps shows `3n` convex lines, `n - 1` concave ones and `2n + 4` that occlude. A block behind it
    /// adds one convex line and four that occlude, and cuts another of those in four.
    #[test]
    fn every_line_of_the_staircases_gets_the_label_that_their_shape_gives_it() {
        let Ok(printed) = run(&format!("{LABELLING}(defglobal ?*figures* = 4)")) else { panic!("it does not run") };
        let count = |label: &str| printed.lines().filter(|line| line.ends_with(label)).count();
        let steps = 1 + 2 + 3 + 4;
        assert_eq!(count(" convex"), 3 * steps + 1);
        assert_eq!(count(" concave"), steps - 4);
        assert_eq!(count(" in") + count(" out"), 2 * steps + 4 * 4 + 4 + 3);
        assert_eq!(count(" unknown"), 0);
    }
}
