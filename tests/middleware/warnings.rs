//! What a simulation or a test says when it has left something out, or has tested nothing.

use super::testing::{project, test_in};
use crate::process::{Finished, Process, command};

const PAIR: &str = "duration = '5 s'
nodes.ticker = { kind = 'util.ticker', host = 'a', params.period = '100 ms' }
nodes.probe = { kind = 'util.probe', host = 'b', inputs.in = 'ticker.out' }
nodes.spare = { kind = 'util.ticker', host = 'c' }
";

fn sim(files: &[(&str, &str)], arguments: &[&str]) -> Finished {
    let folder = project(files);
    Process::spawn(command(&["sim", "g.toml"]).args(arguments).current_dir(&folder)).wait()
}

#[test]
fn a_fault_that_can_strike_nothing_is_warned_of_and_one_that_can_is_not() {
    let one_host = PAIR.replace("'b'", "'a'").replace("'c'", "'a'");
    for (graph, fault, cause) in [
        (PAIR, "kind = 'loss', target = 'a', rate = 0.5", None),
        (PAIR, "kind = 'stuck', target = 'ticker.out'", None),
        (&one_host, "kind = 'loss', target = 'a', rate = 0.5", Some("has one host")),
        (PAIR, "kind = 'partition', target = ['a', 'c']", Some("no message crosses")),
        (PAIR, "kind = 'loss', target = 'a', rate = 0.0", Some("`rate` is 0")),
        (PAIR, "kind = 'crash', target = 'a', at = '6 s'", Some("the run is over")),
        (PAIR, "kind = 'stuck', target = 'spare.out'", Some("no input is wired")),
    ] {
        let files = [("g.toml", graph), ("f.toml", &format!("fault = [{{ {fault} }}]"))];
        let arguments = ["g.toml", "--faults", "f.toml"];
        for finished in [sim(&files, &arguments[1..]), test_in(project(&files).path(), &arguments)] {
            finished.ok();
            assert_eq!(finished.stderr.contains("strikes nothing"), cause.is_some(), "{fault}: {finished:?}");
            assert!(cause.is_none_or(|cause| finished.stderr.contains(cause)), "{fault}: {finished:?}");
        }
    }
}

#[test]
fn an_inlet_that_is_never_fed_and_an_invariant_that_never_applies_are_warned_of() {
    let warnings = |graph: &str| {
        let finished = test_in(project(&[("g.toml", graph)]).path(), &["g.toml"]);
        finished.ok();
        finished.stderr
    };
    assert!(!warnings(PAIR).contains("warning"));
    let inlet =
        format!("{PAIR}nodes.hand.kind = 'util.inlet'\nnodes.p = {{ kind = 'util.probe', inputs.in = 'hand.out' }}");
    assert!(warnings(&inlet).contains("the inlet `hand` is never fed"));
    let idle =
        format!("{PAIR}invariant = [{{ value = 'probe.received', max = 0, silent = 'probe.in', within = '1 s' }}]");
    assert!(warnings(&idle).contains("is not tested"));
}

#[test]
fn log_lines_that_are_left_out_are_counted_and_can_be_asked_for() {
    let files = [
        ("g.toml", "nodes.mind = { kind = 'rules.engine', params.programs = ['count.clp'] }"),
        ("count.clp", "(defrule count => (loop-for-count (?n 25) (println line- ?n)))"),
    ];
    let (few, all) = (sim(&files, &[]).stderr, sim(&files, &["--log-lines", "25"]).stderr);
    assert!(few.matches("line-").count() == 10 && few.contains("15 more log lines of `mind`"), "{few}");
    assert!(all.matches("line-").count() == 25 && !all.contains("left out"), "{all}");
}

#[test]
fn a_count_goes_on_through_its_nodes_restarts() {
    let crashes = "fault = [{ kind = 'crash', target = 'probe', at = '1.05 s', for = '1 s' },
        { kind = 'crash', target = 'probe', at = '4.55 s' }]";
    let report = sim(&[("g.toml", PAIR), ("f.toml", crashes)], &["--faults", "f.toml", "--json"]).json();
    // The ticks from 0.1 to 1.0 s, and from 2.1 to 4.5 s.
    assert_eq!(report["runs"][0]["metrics"]["probe.received"], 35);
}

#[test]
fn a_report_plots_each_metric_that_changes_or_names_it() {
    let probes = (0..70).map(|n| format!("nodes.p{n} = {{ kind = 'util.probe', inputs.in = 'spare.out' }}\n"));
    let (graph, out) = (PAIR.to_owned() + &probes.collect::<String>(), tempfile::tempdir().unwrap());
    sim(&[("g.toml", &graph)], &["--out", out.path().to_str().unwrap()]).ok();
    let page = std::fs::read_to_string(out.path().join("report.html")).unwrap();
    let left_out = page.split_once("are left out here").unwrap().1.split_once("</details>").unwrap().0;
    for metric in (0..70).map(|n| format!("p{n}.received")) {
        let is_plotted = out.path().join(format!("plots/{metric}.time.svg")).exists();
        assert_ne!(is_plotted, left_out.contains(&metric), "{metric}");
    }
}

#[test]
fn a_patrols_misspelt_place_and_what_is_off_its_floor_are_named_in_the_log() {
    let graph = "include = ['builtin:patrol/showcase.toml']
        nodes.mind.params = { machine = 'visit', args.place = 'kitchn' }
        nodes.navigator.params.places.lab = ['40 m', '0 m']
        nodes.navigator.params.keep_out.rug = { at = ['30 m', '0 m'], radius = '1 m' }
        nodes.navigator.params.keep_out.mat = { at = ['6 m', '-3 m'], radius = '30 cm' }";
    let log = sim(&[("g.toml", graph)], &["--for", "2s"]).stderr;
    let named = [
        "no place `kitchn`; did you mean",
        "`lab` is not on the floor",
        "`rug` covers no floor",
        "`store` is in a keep",
    ];
    assert!(
        named.iter().all(|line| log.contains(line)) && !log.contains("`mat`") && !log.contains("`office`"),
        "{log}"
    );
}

#[test]
fn a_dock_that_cannot_be_reached_is_named_in_the_log_and_one_without_a_heading_is_refused() {
    let graph = "include = ['builtin:patrol/showcase.toml']\nnodes.mind.params.machine = 'charge'";
    let log =
        |pose: &str| sim(&[("g.toml", graph)], &["--for", "1min", "--set", &format!("docks.docks.home={pose}")]).stderr;
    assert!(log("['40 m', '0 m', '0 deg']").contains("it did not reach the pose in front of the dock `home`"));
    assert!(log("['-5.2 m', '-5.2 m']").contains("a dock needs a heading"));
}
