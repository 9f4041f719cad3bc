//! Rules in a graph.

use std::time::Duration;

use ethogram_behaviors::messages::{Drive, Scalar};
use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::units::Speed;
use ethogram_middleware::{Graph, Loader, Simulation};

const GRAPH: &str = r#"
    format = 1
    nodes.sensor.kind = "util.inlet"
    nodes.mind = { kind = "rules.engine", params.programs = ["mind.clp"], inputs.light = "sensor.out" }
"#;
const WHEELS: &str = r#"nodes.wheels = { kind = "arbiter.subsumption", inputs.layers = ["mind.drive"] }"#;

fn load(rules: &str, more: &str) -> Result<Graph, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mind.clp"), format!("(deftemplate light (slot value))\n{rules}")).unwrap();
    std::fs::write(folder.path().join("graph.toml"), format!("{GRAPH}{more}")).unwrap();
    Loader::new(&ethogram_robots::registry()).load(folder.path().join("graph.toml").to_str().unwrap())
}

#[test]
fn messages_and_time_become_facts_and_actions_send_messages() {
    let rules = "(deftemplate drive (slot forward) (slot turn))
        (defrule flee (light (value ?v&~nil&:(> ?v 10))) => (emit (drive (forward (/ ?v 100)))))
        (defrule tire (time ?t&:(>= ?t 3)) (not (tired)) => (assert (tired)) (emit (drive (forward \"-5 cm/s\"))))";
    let mut robot = Simulation::new(&load(rules, WHEELS).unwrap()).start();
    robot.watch("mind.drive").unwrap();
    for value in [Some(5.0), None, Some(20.0), Some(20.0)] {
        robot.feed("sensor.out", Scalar { value }).unwrap();
        robot.advance(Duration::from_millis(500));
    }
    assert_eq!(robot.shown("mind").unwrap(), "flee");
    robot.advance(Duration::from_secs(5));
    let sent = robot.take::<Drive>("mind.drive").unwrap();
    let sent: Vec<_> = sent.iter().map(|(at, drive)| (at.as_millis(), drive.forward)).collect();
    assert_eq!(sent, [(1000, 0.2), (1500, 0.2), (3000, -0.05)].map(|(at, speed)| (at, Speed::m_per_s(speed))));
    // The time, the latest light, and `tired`.
    assert_eq!(robot.metric("mind.facts").unwrap(), 3.0);
}

#[test]
fn a_runaway_fails_the_run_with_the_name_of_its_rule() {
    let graph = load("(defrule spin (time 2.0) ?f <- (n ?x) => (retract ?f) (assert (n ?x))) (deffacts d (n 1))", "");
    let run = Simulation::new(&graph.unwrap()).duration(Duration::from_secs(10)).run();
    assert!(run.error.as_ref().is_some_and(|error| error.contains("rule `spin`")), "{:?}", run.error);
}

#[test]
fn a_mistake_in_the_rules_is_found_by_the_check() {
    let errors = load("(defrule r (light (valu ?v)) =>)", "").err().unwrap().to_string();
    assert!(errors.contains("mind.clp:2:") && errors.contains("did you mean `value`?"), "{errors}");
}

#[test]
fn an_unsupported_call_is_found_by_the_check_before_it_is_reached() {
    let errors = load("(defrule r (never) => (system \"ls\"))", "").err().unwrap().to_string();
    assert!(errors.contains("mind.clp:2:") && errors.contains("`system` is not supported"), "{errors}");
}
