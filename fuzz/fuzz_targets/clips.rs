//! A CLIPS program gives output or an error, within a node's budget.

#![no_main]

use ethogram_behaviors::rules::{Engine, Limits, Program};
use ethogram_middleware::files::Source;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Program::compile(&[Source::new("fuzz.clp", text)]) {
        Ok(program) => {
            let mut limits = Limits::REACTION;
            limits.steps = 20_000;
            let (mut engine, mut printed) = (Engine::new(program.into(), limits), String::new());
            let outcome = engine.start(&mut printed).and_then(|()| engine.assert("(n 1)", &mut printed));
            drop(outcome.and_then(|()| engine.run(&mut printed)).map_err(|error| error.to_string()));
        }
        Err(errors) => drop(errors.to_string()),
    }
});
