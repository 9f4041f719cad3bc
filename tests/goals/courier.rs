//! The example that takes orders: it resumes after charging, also over a link that loses half of its messages.

use super::simulation;
use crate::process::ethogram;

/// The office's graph, with the courier's mind as an automaton and as a tree.
const GRAPHS: [&str; 2] = ["examples/courier-office", "examples/courier-tree-office"];
const LOSS: &str = "kind = 'loss', target = 'base', rate = 0.5";

#[test]
fn with_half_of_the_messages_lost_an_order_runs_once_and_resumes_after_charging() {
    for name in GRAPHS {
        for seed in 1001..1006 {
            let run = simulation(&crate::graph(name, &[]), &[LOSS]).seed(seed).run();
            let expected = [("office.robot_succeeded", 1.0), ("mind.deliver_started", 1.0), ("body.arrivals", 3.0)];
            assert_eq!(expected.map(|(metric, _)| (metric, run.metrics[metric])), expected, "{name}, seed {seed}");
            // With the turn back and the way home it is 10 m. A second visit to the counter would add 4 m.
            assert!((8.0..12.0).contains(&run.metrics["body.distance_m"]), "{}", run.metrics["body.distance_m"]);
            let edge = run.edge_to("office.robot").unwrap();
            assert!(edge.dropped * 3 > edge.sent, "{edge:?}");
        }
    }
}

#[test]
fn no_fault_schedule_starts_an_order_twice_or_leaves_it_without_an_outcome() {
    for name in GRAPHS {
        assert!(ethogram(&["test", name, "--explore", "40"]).ok().contains("survives 40"));
    }
}

#[cfg(feature = "record")]
#[test]
fn a_run_replays_and_why_leads_from_the_motors_to_the_office_and_from_the_outcome_to_the_robot() {
    use ethogram_middleware::recording::{Link, Recording};

    for name in GRAPHS {
        let (folder, graph) = (tempfile::tempdir().unwrap(), crate::graph(name, &[]));
        let path = folder.path().join("run.mcap");
        simulation(&graph, &[LOSS]).duration(super::seconds(50.0)).record(&path).unwrap();
        let recording = Recording::open(&path).unwrap();
        let replayed = recording.replay(&graph).unwrap();
        assert!(replayed.difference.is_none() && replayed.skipped_steps == 0, "{replayed:?}");
        let has_note = |link: &Link, key: &str| link.notes.iter().any(|note| note.0 == key);

        let why = recording.why("body.drive", super::seconds(5.0)).unwrap();
        let chains = || why.goals.iter().map(|goal| &goal.chain);
        let call = chains().flatten().find(|link| link.node == "office").unwrap_or_else(|| panic!("{why}"));
        assert!(has_note(call, "calls") && call.trigger == "its start", "{why}");

        let why = recording.why("office.done", super::seconds(50.0)).unwrap();
        assert!(why.chain[1].node == "mind" && has_note(&why.chain[1], "ends"), "{why}");
        assert!(why.chain[2].node == "pilot" && has_note(&why.chain[2], "ends"), "{why}");
    }
}
