//! The log: its levels, its filter and its JSON form.

use serde_json::Value;

use crate::process::{Finished, Process, command};

/// `chaos` panics once, which is a node's warning. The inlet gets a warning of the simulator's.
const GRAPH: &str = "nodes.t = { kind = 'util.ticker', params = { count = 3, period = '1 s' } }
nodes.chaos = { kind = 'util.chaos', params.panic_every = 3, inputs.in = 't.out' }
nodes.inlet.kind = 'util.inlet'";

fn sim(flags: &[&str], variables: &[(&str, &str)]) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("g.toml"), GRAPH).unwrap();
    let mut command = command(&[&["sim", "g.toml", "--out", "out"], flags].concat());
    command.current_dir(&folder).env_remove("RUST_LOG").envs(variables.iter().copied());
    Process::spawn(&mut command).wait()
}

/// Whether the node's warning, the simulator's warning and a line of the level `INFO` were logged.
fn heard(finished: &Finished) -> [bool; 3] {
    finished.ok();
    ["[3.000 s] chaos: warning: panicked", "warning: the inlet", "wrote out/"].map(|it| finished.stderr.contains(it))
}

#[test]
fn a_filter_chooses_lines_by_level_and_by_target() {
    assert_eq!(heard(&sim(&[], &[])), [true, true, true]);
    assert_eq!(heard(&sim(&["--log-level", "warn"], &[])), [true, true, false]);
    assert_eq!(heard(&sim(&["--log-level", "ethogram::node=off"], &[])), [false, true, true]);
    assert_eq!(heard(&sim(&[], &[("ETHOGRAM_LOG", "error, ethogram::node=warn")])), [true, false, false]);
    assert_eq!(heard(&sim(&[], &[("RUST_LOG", "off")])), [false, false, false]);
    assert_eq!(
        heard(&sim(&["--log-level", "info"], &[("ETHOGRAM_LOG", "off"), ("RUST_LOG", "off")])),
        [true, true, true]
    );
    assert!(sim(&["--log-level", "debgu"], &[]).fails_with(2).contains("`debgu` has no level"));
}

#[test]
fn in_the_json_form_every_line_is_an_object_and_a_nodes_has_its_name_and_time() {
    let lines = |finished: Finished| finished.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let logged: Vec<Value> = lines(sim(&["--log-format", "json"], &[]));
    let of_node = logged.iter().find(|line| line["node"] == "chaos").unwrap();
    assert_eq!((logged.len(), &of_node["level"], &of_node["seconds"]), (3, &"WARN".into(), &3.0.into()));
    let refused: Vec<Value> = lines(sim(&["--set", "t.cont=1"], &[("ETHOGRAM_LOG_FORMAT", "json")]));
    assert!(refused[0]["level"] == "ERROR" && refused[0]["help"] == "did you mean `count`?");
}

#[test]
fn no_filter_hides_why_a_command_failed() {
    assert!(sim(&["--log-level", "off", "--set", "t.cont=1"], &[]).fails_with(2).contains("did you mean `count`?"));
}

#[test]
fn changes_of_behaviour_are_logged_only_at_the_level_debug() {
    let shows =
        |level| crate::process::ethogram(&["sim", "sweeper/random", "--for", "1s", "--log-level", level]).stderr;
    assert!(shows("debug").contains("arbiter: debug: shows `") && !shows("info").contains("shows"));
}
