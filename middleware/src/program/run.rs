//! `run`: runs a graph live.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::observe::Subject;
use super::options::{GraphOptions, RunOptions};
use super::{Failure, Program};
use crate::live::{Guarding, Links};
use crate::report::Report;
use crate::units::parse_duration;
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
    /// Run only this host's nodes [default: all]
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// Let other hosts connect here, as in tcp/127.0.0.1:7447
    #[arg(long, value_name = "ENDPOINT")]
    listen: Vec<String>,
    /// Connect to a host that listens, or to a Zenoh router
    #[arg(long, value_name = "ENDPOINT")]
    connect: Vec<String>,
    /// This robot's name in Zenoh keys [default: the graph's]
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// How long to wait for the other hosts
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_duration)]
    wait: Duration,
    /// A Zenoh configuration, for TLS or passwords
    #[arg(long, value_name = "FILE")]
    zenoh_config: Option<PathBuf>,
    /// Listen beyond loopback with no credentials
    #[arg(long)]
    insecure: bool,
}

pub(super) fn run(program: &Program, args: Args) -> Result<(), Failure> {
    let graph = args.graph.load(program, args.board)?;
    args.host.as_deref().map(|host| graph.0.host_named(host)).transpose()?;
    args.run.prepare()?;
    let name = args.name.as_deref().unwrap_or(graph.name());
    let subject = Subject { graph: &graph, name, seed: args.run.seed, live: true, host: args.host.as_deref() };
    let observers = Arc::new(args.run.observe.open(&subject)?);
    let mut live = Live::new(&graph).seed(args.run.seed);
    let Args { name, listen, connect, zenoh_config, insecure, .. } = args;
    live.links = Links { name, listen, connect, zenoh_config, insecure, discoverable: true };
    (live.host, live.wait, live.duration) = (args.host, args.wait, args.run.duration);
    (live.keeps_history, live.owns_process) = (args.run.out.is_some(), true);
    (live.guarding, live.state_folder) = (Guarding::Program, crate::stop::state_folder());
    live.watcher = Some(observers.clone());
    let mut run = live.run()?;
    observers.close(&mut run);
    args.run.deliver(&Report::new(graph.name(), vec![run], 1, Vec::new()))
}
