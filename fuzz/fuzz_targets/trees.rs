//! A behaviour tree is refused, or can be ticked and halted.

#![no_main]

use std::time::Duration;

use ethogram_behaviors::tree::{Run, StandIns, Tree, TreeFile};
use ethogram_middleware::files::{Diagnostics, File};

fn run(text: &str) -> Result<(), Diagnostics> {
    let file = TreeFile::read(&File::in_memory("builtin:fuzz.xml", text))?;
    let given = ["*=running,success".parse().unwrap()];
    let mut leaves = StandIns::new(&given, &file.declared().collect::<Vec<_>>())?;
    let mut run = Run::new(Tree::build(&file, None, leaves.palette(), &[])?.into());
    for second in 0..5 {
        let status = run.tick(Duration::from_secs(second), &mut leaves)?;
        drop((run.path(), run.reason(status)));
    }
    Ok(run.halt(Duration::from_secs(5), &mut leaves)?)
}

libfuzzer_sys::fuzz_target!(|text: &str| drop(run(text).map_err(|errors| errors.to_string())));
