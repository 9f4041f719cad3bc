//! The node `automaton.machine`, alone and in a team, on the examples of the manual.

use std::time::Duration;

use ethogram_behaviors::automaton::{Call, Done, Outcome, Term};
use ethogram_behaviors::messages::{Drive, Range, Ranges};
use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::units::{Length, Speed, TurnRate};
use ethogram_middleware::{Faults, Graph, Harness, Json, Loader, Simulation};

const SECOND: Duration = Duration::from_secs(1);

/// Saves a page's TOML blocks under the names in their first lines, edits them, and loads `robot.toml`.
fn example(page: &str, edits: &[(&str, &str)]) -> Result<Graph, Diagnostics> {
    let (page, folder) = (std::fs::read_to_string(crate::repository(page)).unwrap(), tempfile::tempdir().unwrap());
    for block in page.split("```").filter_map(|block| block.strip_prefix("toml\n# ")) {
        let (name, text) = block.split_once('\n').unwrap();
        let text = edits.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Loader::new(&ethogram_robots::registry()).load(folder.path().join("robot.toml").to_str().unwrap())
}

fn see(run: &mut Harness, cm: f64) {
    let ranges = vec![Range { sensor: Default::default(), distance: Some(Length::cm(cm)) }];
    run.feed("sonar.out", serde_json::to_value(Ranges { ranges }).map(Json).unwrap()).unwrap();
    run.advance(Duration::ZERO);
}

/// The first example, with motors that give its output a type.
fn wary() -> Harness {
    let motors = "[nodes.motors]\nkind = 'arbiter.subsumption'\ninputs.layers = ['mind.drive']\n[nodes.mind]";
    let graph = example("docs/automata.md", &[("[nodes.mind]", motors)]).unwrap_or_else(|errors| panic!("{errors}"));
    let mut run = Simulation::new(&graph).start();
    run.watch("mind.drive").unwrap();
    run
}

fn speeds(run: &mut Harness) -> Vec<f64> {
    run.take::<Drive>("mind.drive").unwrap().iter().map(|(_, drive)| drive.forward.si()).collect()
}

#[test]
fn a_followed_node_drives_only_while_its_state_is_active() {
    let mut run = wary();
    let ahead = serde_json::to_value(Drive::new(Speed::m_per_s(0.5), TurnRate::ZERO)).unwrap();
    for (cm, path, expected) in
        [(30.0, "cruise", vec![0.5]), (24.0, "back_off/reverse", vec![-0.1]), (60.0, "back_off/rest", vec![0.0])]
    {
        see(&mut run, cm);
        run.feed("planner.out", Json(ahead.clone())).unwrap();
        run.advance(Duration::from_millis(10));
        assert_eq!((run.shown("mind").unwrap().to_owned(), speeds(&mut run)), (path.to_owned(), expected));
    }
    run.advance(SECOND);
    assert_eq!(run.shown("mind").unwrap(), "cruise");
}

#[test]
fn a_watchdog_and_one_retry_give_up_after_twice_its_time_with_the_motors_stopped() {
    let mut run = wary();
    run.watch("mind.done").unwrap();
    see(&mut run, 10.0);
    run.advance(10 * SECOND);
    let failed = Done { id: 0, machine: "wary".into(), outcome: Some(Outcome::Failure) };
    assert_eq!(run.take("mind.done").unwrap(), [(6 * SECOND, failed)]);
    assert_eq!(speeds(&mut run).last(), Some(&0.0));
    assert_eq!(["mind.seconds_in_reverse", "mind.seconds_in_wary"].map(|name| run.metric(name).unwrap()), [6.0; 2]);
}

#[test]
fn check_finds_mistakes_in_facts_behaviours_and_arguments() {
    let ticker = ("nodes.sonar.kind = \"util.inlet\"", "nodes.sonar.kind = 'util.ticker'");
    for (edit, expected) in [
        (ticker, "`ranges`"),
        (("\"$speed\"", "'$sped'"), "did you mean `speed`?"),
        (("args.near", "args.naer"), "did you mean `near`?"),
        (("\"25 cm\"", "'25 s'"), "a length is needed"),
        (("\"100 ms\"", "'0 s'"), "above zero"),
        (("follow.drive", "follow.done"), "cannot name a port"),
        (("range = {", "not = {"), "already has a meaning"),
    ] {
        let errors = example("docs/automata.md", &[edit]).map(drop).unwrap_err().to_string();
        assert!(errors.contains(expected), "{errors}");
    }
}

/// The machine of the first format, which says twice the number that it hears once it has counted `to` seconds.
fn counter(more: &str) -> Harness {
    let file = crate::repository("tests/formats/machines-1.toml");
    let graph = crate::parse(&format!(
        "nodes.ticker = {{ kind = 'util.ticker', params.period = '1 s' }}
         nodes.probe = {{ kind = 'util.probe', inputs.in = 'mind.out' }}
         nodes.caller.kind = 'util.inlet'
         nodes.mind = {{ kind = 'automaton.machine', params.file = {file:?}, inputs.ticks = 'ticker.out' {more} }}"
    ));
    let mut run = Simulation::new(&graph).start();
    ["mind.out", "mind.done"].into_iter().for_each(|port| run.watch(port).unwrap());
    run
}

#[test]
fn a_file_of_the_first_format_still_runs() {
    let mut run = counter(", params.args.to = 2");
    run.advance(10 * SECOND);
    assert_eq!(run.take::<Json>("mind.out").unwrap()[0].1.0["seq"], 2);
    assert_eq!(run.metric("mind.successes").unwrap(), 1.0);
}

#[test]
fn a_call_preempts_and_a_repeated_call_is_only_answered_again() {
    let mut run = counter(", inputs.call = 'caller.out'");
    let call = |id, machine: &str, to: Term| Call { id, machine: machine.into(), args: [("to".into(), to)].into() };
    let mut answers = |call: Call| {
        run.feed("caller.out", call).unwrap();
        run.advance(3 * SECOND);
        run.take::<Done>("mind.done").unwrap().into_iter().map(|(_, done)| (done.id, done.outcome)).collect::<Vec<_>>()
    };
    assert_eq!(answers(call(1, "count", 100.0.into())), []);
    assert_eq!(answers(call(2, "count", 1.0.into())), [(1, None), (2, Some(Outcome::Success))]);
    assert_eq!(answers(call(2, "count", 1.0.into())), [(2, Some(Outcome::Success))]);
    assert_eq!(answers(call(3, "cuont", 1.0.into())), [(3, Some(Outcome::Failure))]);
    assert_eq!(answers(call(4, "count", true.into())), [(4, Some(Outcome::Failure))]);
    assert_eq!(run.take::<Json>("mind.out").unwrap().len(), 2);
}

#[test]
fn the_closer_member_leads_and_neither_goes_on_before_it_is_ready_over_a_bad_link() {
    let graph = example("docs/teams.md", &[]).unwrap_or_else(|errors| panic!("{errors}"));
    let faults =
        "fault = [{ kind = 'loss', target = 'a', rate = 0.5 }, { kind = 'duplicate', target = 'a', rate = 0.5 },
                           { kind = 'reorder', target = 'a', rate = 0.5, by = '1 s' }]";
    for seed in 1..=20 {
        let mut run = Simulation::new(&graph).seed(seed).faults(&Faults::parse(faults, &graph).unwrap()).start();
        let metrics = |run: &Harness, name: &str| ["a", "b"].map(|node| run.metric(&format!("{node}.{name}")).unwrap());
        run.advance(5 * SECOND);
        assert_eq!(metrics(&run, "successes"), [0.0, 0.0]);
        run.advance(15 * SECOND);
        assert_eq!((metrics(&run, "leader"), metrics(&run, "successes")), ([0.0, 1.0], [1.0, 1.0]), "seed {seed}");
    }
}
