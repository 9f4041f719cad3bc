//! `ethogram tree`, and `ethogram graph` on a tree.

use super::*;
use crate::process::{Finished, ethogram_in};

fn run(files: &Files, arguments: &str) -> Finished {
    ethogram_in(files.0.path(), &arguments.split(' ').collect::<Vec<_>>())
}

#[test]
fn a_tree_runs_alone_in_virtual_time_and_exits_with_its_status() {
    let files = Files::of_tree("<Sequence><Sleep msec='{wait}'/><Go/><Script code='n := wait / 2'/></Sequence>", "");
    let report = run(&files, "tree trees.xml --set wait=7200000 --leaf Go=1h,success --json").json();
    assert_eq!(
        [&report["status"], &report["seconds"], &report["blackboard"]["n"]],
        [&json!("success"), &json!(10800.0), &json!(3.6e6)]
    );
    for (more, reason) in
        [("Go=failure", "`Go` failed (trees.xml:2)"), ("Go=running --for 1s", "`Go` is still running after 1 s")]
    {
        let failed = run(&files, &format!("tree trees.xml --json --set wait=0 --leaf {more}"));
        let report: Value = serde_json::from_str(&failed.stdout).unwrap();
        assert_eq!((failed.status, &report["status"], &report["reason"]), (Some(1), &json!("failure"), &json!(reason)));
    }
    assert!(run(&files, "tree trees.xml --set wait=0").fails_with(2).contains("--leaf Go=success"));
    assert!(
        run(&files, "tree trees.xml --set wait=0 --leaf Go=success --leaf No=failure").fails_with(2).contains("`No`")
    );
}

#[test]
fn the_model_of_the_bound_leaves_is_enough_to_check_a_tree() {
    let files = Files::new(TREES, BINDINGS, "");
    let model = run(&files, "tree --model --bindings bindings.toml");
    for part in [
        "<Condition ID=\"Charged\">",
        "<input_port name=\"least\" type=\"double\" default=\"20\">",
        "<output_port name=\"load\">",
    ] {
        assert!(model.ok().contains(part), "{}", model.stdout);
    }
    files.write("model.xml", model.ok());
    run(&files, "tree trees.xml --tree Visit --declared model.xml --set floor=2 --leaf *=success").ok();
}

#[test]
fn graph_draws_the_tree() {
    let drawn = run(&Files::new(TREES, BINDINGS, ""), "graph g.toml --node mind --format dot");
    assert!(
        ["ReactiveSequence", "power", "Travel", "Ride"].iter().all(|part| drawn.ok().contains(part)),
        "{}",
        drawn.stdout
    );
}

#[test]
fn the_example_of_the_manual_checks_and_runs_alone() {
    let (manual, files) = (include_str!("../../docs/trees.md"), Files(tempfile::tempdir().unwrap()));
    let blocks: Vec<_> = manual.split("```").skip(1).step_by(2).map(|it| it.split_once('\n').unwrap().1).collect();
    files.write("wary.xml", blocks[0]).write("leaves.toml", blocks[1]).write("robot.toml", blocks[2]);
    run(&files, "check robot.toml").ok();
    let command = blocks[3].lines().next().unwrap().strip_prefix("ethogram ").unwrap().replace('\'', "");
    assert!(run(&files, &command).ok().starts_with("success after 2 s"));
}
