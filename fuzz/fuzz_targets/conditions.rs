//! An automaton's condition is refused, or can be evaluated.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use ethogram_middleware::{Loader, Registry, Simulation};

const MACHINE: &str = r#"
    facts.seq = { from = "ticks.seq", kind = "number" }
    [machines.main]
    params = { to = 3, near = "12 cm", patience = "2 s", turn = "90 deg", name = "left", sure = true }
    [machines.main.states.listen]
    run = "wait"
    on.success = "success"
    until = "#;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|condition: &str| {
    let (path, mut registry) = (FOLDER.path().join("machine.toml"), Registry::new());
    ethogram_behaviors::register(&mut registry);
    let escaped: String = condition.chars().map(|letter| format!("\\U{:08x}", u32::from(letter))).collect();
    std::fs::write(&path, format!("{MACHINE}\"{escaped}\"")).unwrap();
    let graph = Loader::new(&registry).parse(&format!(
        "nodes.clock = {{ kind = 'util.ticker', params.period = '100 ms' }}
         nodes.mind = {{ kind = 'automaton.machine', params = {{ file = {path:?}, machine = 'main' }}, inputs.ticks = 'clock.out' }}"
    ));
    match graph {
        Ok(graph) => assert_eq!(Simulation::new(&graph).duration(Duration::from_millis(300)).run().panic, None),
        // A sound condition must load, or else this target tests nothing.
        Err(errors) => assert!(condition != "seq > $to" && !errors.to_string().is_empty(), "{errors}"),
    }
});
