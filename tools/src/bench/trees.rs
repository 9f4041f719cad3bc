//! A tick of a large behaviour tree, beside BehaviorTree.CPP. The trees have only built-in nodes, so no Python runs
//! inside the library's tick, and every tick visits every node.

use std::process::Command;
use std::rc::Rc;
use std::time::Duration;

use ethogram_behaviors::tree::{Run, StandIns, Status, Tree, TreeFile};
use ethogram_middleware::files::File;
use ethogram_middleware::program::Failure;

use super::{Bench, Row, seconds};

const TIMER: &str = include_str!("trees_timer.py");
/// Where `.ci/trees` installs the library, and then wherever the user has.
const PYTHONS: [&str; 2] = ["target/trees-venv/bin/python", "python3"];
const TICKS: u32 = 1000;
/// Each is nine nodes, and succeeds.
const PLAIN: &str = "<ReactiveSequence><Fallback><AlwaysFailure/><Inverter><AlwaysFailure/></Inverter></Fallback>\
    <Parallel><AlwaysSuccess/><ForceSuccess><AlwaysFailure/></ForceSuccess></Parallel></ReactiveSequence>";
const SCRIPTED: &str = "<ReactiveSequence><Script code='a := 2; b := a * 3'/><Fallback><ScriptCondition code='a > b'/>\
    <Inverter><AlwaysFailure _onFailure='b += 1'/></Inverter></Fallback>\
    <Parallel><AlwaysSuccess _skipIf='a == 0'/><ScriptCondition code='b == 7'/></Parallel></ReactiveSequence>";

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let row = |(measure, branch): (&str, &str)| {
        let xml = format!(
            "<root BTCPP_format='4'><BehaviorTree ID='Main'><Sequence>{}</Sequence></BehaviorTree></root>",
            branch.repeat(111)
        );
        let [ours, theirs] = bench.rounds(|_| {
            let theirs = PYTHONS.iter().find_map(|python| library(python, &xml));
            Ok([ours(&xml)?, theirs.unwrap_or(f64::NAN)].map(|seconds| seconds * 1e6 / f64::from(TICKS)))
        })?;
        Ok(match theirs.iter().all(|micros| micros.is_finite()) {
            true => Row::new(measure, "µs", &ours).beside("BehaviorTree.CPP 4.8", &theirs).at_most(1.0),
            false => Row::new(&format!("{measure} (`pip install behaviortreepy` to compare)"), "µs", &ours),
        })
    };
    let trees =
        [("A tick of a tree of 1,000 nodes", PLAIN), ("A tick of a tree of 1,000 nodes, with scripts", SCRIPTED)];
    trees.into_iter().map(row).collect()
}

fn ours(xml: &str) -> Result<f64, Failure> {
    let (file, mut leaves) = (TreeFile::read(&File::in_memory("bench.xml", xml))?, StandIns::new(&[], &[])?);
    let mut run = Run::new(Rc::new(Tree::build(&file, None, leaves.palette(), &[])?));
    let mut succeeds =
        |tick: u32| matches!(run.tick(Duration::from_millis(tick.into()), &mut leaves), Ok(Status::Success));
    let mut all_succeed = succeeds(0);
    let seconds = seconds(|| all_succeed &= (1..=TICKS).all(succeeds));
    if all_succeed { Ok(seconds) } else { Err(Failure::Failed("the measured tree did not succeed".into())) }
}

fn library(python: &str, xml: &str) -> Option<f64> {
    let output = Command::new(python).args(["-I", "-c", TIMER, xml, &TICKS.to_string()]).output().ok()?;
    String::from_utf8(output.stdout).ok()?.trim_end().strip_prefix("success ")?.parse().ok()
}
