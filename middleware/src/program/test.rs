//! `test`: simulates graphs and checks their expectations.

use super::options::{progress, run_count};
use super::{Failure, Program, print};
use crate::report::Statistics;
use crate::{Loader, Simulation};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Graph files or built-in names
    paths: Vec<String>,
    /// Run so many seeds
    #[arg(long, value_name = "N", default_value = "1", value_parser = run_count)]
    trials: usize,
}

pub(super) fn run(program: &Program, args: Args) -> Result<(), Failure> {
    let mut failed = 0;
    for path in &args.paths {
        let graph = Loader::new(&program.registry).load(path)?;
        let _bar = progress(args.trials);
        let runs = Simulation::new(&graph).trials(args.trials);
        for expectation in &graph.0.expectations {
            let sample = Statistics::of_metric(&runs, &expectation.metric);
            let holds = expectation.each.hold(sample.min)
                && expectation.each.hold(sample.max)
                && expectation.mean.hold(sample.mean);
            failed += usize::from(!holds);
            print(format_args!(
                "{} {path}: {} is {sample}\n",
                if holds { "ok  " } else { "FAIL" },
                expectation.metric.value
            ))?;
        }
    }
    if failed == 0 { Ok(()) } else { Err(Failure::Failed(format!("{failed} expectations failed"))) }
}
