//! The command line, as scripts rely on it.

use serde_json::{Value, json};

use crate::process::{Process, Signal, ethogram};

fn digests(report: &Value) -> Vec<&str> {
    report["runs"].as_array().unwrap().iter().map(|run| run["digest"].as_str().unwrap()).collect()
}

#[test]
fn five_mistakes_get_five_messages_and_status_2() {
    let file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    let text = "nmae = 'x'\nnodes.a.kind = 'util.tiker'\nnodes.b = { kind = 'util.ticker', params.period = 5 }\n\
                nodes.c = { kind = 'util.relay', inputs.in = 'b.ot' }\nnodes.d.kind = 'util.probe'";
    std::fs::write(&file, text).unwrap();
    for command in ["check", "sim", "run", "graph", "test"] {
        let finished = ethogram(&[command, file.path().to_str().unwrap()]);
        let errors = finished.fails_with(2);
        assert_eq!((errors.matches("error: ").count(), errors.matches("help: ").count()), (5, 5), "{errors}");
        assert!(
            (1..=5).all(|line| errors.contains(&format!("{}:{line}:", file.path().display())))
                && finished.stdout.is_empty()
        );
    }
}

#[test]
fn a_seed_gives_its_digest_on_any_number_of_threads_and_another_seed_another() {
    let sim = |more: &[&str]| ethogram(&[&["sim", "sweeper/random", "--for", "1min", "--json"], more].concat()).json();
    let (one, two) = (sim(&["--trials", "4", "--threads", "1"]), sim(&["--trials", "4", "--threads", "3"]));
    assert_eq!((digests(&one), &one["summary"]), (digests(&two), &two["summary"]));
    assert_eq!(digests(&one).into_iter().collect::<std::collections::BTreeSet<_>>().len(), 4);
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(digests(&sim(&["--seed", "3", "--out", folder.path().to_str().unwrap()])), [digests(&one)[2]]);
}

#[test]
fn sweeps_are_crossed_or_zipped_and_leave_a_table_and_plots() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |more: &[&str]| {
        let arguments =
            ["sim", "examples/two-hosts", "--sweep", "ticker.count=3,1", "--sweep", "ticker.period=1 s,2 s", "--json"];
        let report = ethogram(&[&arguments, more].concat()).json();
        report["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run["sim_seconds"].as_f64().unwrap() as u32)
            .collect::<Vec<_>>()
    };
    assert_eq!(sweep(&["--out", folder.path().to_str().unwrap()]), [3, 6, 1, 2]);
    assert_eq!(sweep(&["--zip"]), [3, 2]);
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(
        read("runs.csv").starts_with("seed,ticker.count,ticker.period,probe.gaps")
            && read("runs.csv").lines().count() == 5
    );
    assert!(
        read("plots/probe.received.sweep.svg").contains("ticker.period=2 s")
            && read("plots/probe.received.time.svg").contains("time (s)")
    );
    assert!(!read("report.html").contains("http"));
}

#[test]
fn the_report_has_the_designed_shape() {
    let report = ethogram(&["sim", "examples/two-hosts", "--json"]).json();
    let run = &report["runs"][0];
    assert_eq!(
        (&report["format"], &report["graph"], &run["seed"], &run["set"], &run["events"]),
        (&json!(1), &json!("two-hosts"), &json!(1), &json!({}), &json!(2000))
    );
    assert_eq!(run["restarts"], json!({ "ticker": 0, "probe": 0 }));
    let edge = json!({ "from": "ticker.out", "to": "probe.in", "sent": 1000, "delivered": 1000, "dropped": 0, "queued": 0, "missed_deadlines": 0 });
    assert_eq!(run["edges"], json!([edge]));
    assert_eq!(
        report["summary"][0]["metrics"]["probe.received"],
        json!({ "mean": 1000.0, "sd": 0.0, "min": 1000.0, "max": 1000.0, "ci95": 0.0, "count": 1 })
    );
}

#[test]
fn each_signal_stops_a_live_run_in_good_order() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mut process = Process::start(&["run", "sweeper/random", "--json"]);
        process.wait_for("running");
        process.signal(signal);
        let report = process.wait().json();
        assert!(
            report["runs"][0]["metrics"]["world.coverage"].is_number() && report["runs"][0].get("digest").is_none()
        );
    }
}

#[test]
fn a_node_that_hangs_is_named_and_cannot_keep_the_process_alive() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "nodes.t.kind = 'util.ticker'\nnodes.sleeper = { kind = 'util.chaos', params.block = '1 h', inputs.in = 't.out' }").unwrap();
    let mut process = Process::start(&["run", file.path().to_str().unwrap()]);
    process.wait_for("`sleeper` hangs");
    assert!(process.stop().fails_with(1).contains("error: `sleeper` hangs"));
}

#[test]
fn a_graph_is_drawn_in_three_languages_and_kinds_show_their_units() {
    for (format, mark) in [("svg", "<svg"), ("dot", "digraph"), ("mermaid", "flowchart")] {
        let drawn = ethogram(&["graph", "examples/two-hosts", "--format", format]);
        assert!(
            drawn.ok().starts_with(mark)
                && ["util.ticker", "probe", "host b"].iter().all(|part| drawn.ok().contains(part))
        );
    }
    assert!(ethogram(&["nodes", "util.ticker"]).ok().contains("\"100 ms\""));
    assert!(ethogram(&["sim", "sweeper/randon"]).fails_with(2).contains("did you mean `sweeper/random`?"));
}

#[test]
fn the_manuals_list_of_kinds_is_current() {
    let page = std::fs::read_to_string(crate::repository("docs/nodes.md")).unwrap();
    assert!(page == ethogram(&["nodes", "--markdown"]).ok(), "run `ethogram nodes --markdown > docs/nodes.md`");
}
