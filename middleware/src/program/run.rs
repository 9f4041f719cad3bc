//! `run`: runs a graph live.

use super::observe::Subject;
use super::options::{GraphOptions, RunOptions};
use super::{Failure, Program};
use crate::report::Report;
use crate::{Board, Live};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    #[command(flatten)]
    run: RunOptions,
    /// What the drivers are wired to
    #[arg(long, default_value = "pi")]
    board: Board,
}

pub(super) fn run(program: &Program, args: Args) -> Result<(), Failure> {
    let graph = args.graph.load(program, args.board)?;
    args.run.prepare()?;
    let mut live = Live::new(&graph).seed(args.run.seed);
    if let Some(duration) = args.run.duration {
        live = live.duration(duration);
    }
    if args.run.out.is_some() {
        live = live.keep_history();
    }
    live.handles_signals = true;
    let subject = Subject { graph: &graph, name: graph.name(), seed: args.run.seed, live: true, host: None };
    let observers = std::sync::Arc::new(args.run.observe.open(&subject)?);
    live.watcher = Some(observers.clone());
    let mut run = live.run()?;
    observers.close(&mut run);
    args.run.deliver(&Report::new(graph.name(), vec![run], 1, Vec::new()))
}
