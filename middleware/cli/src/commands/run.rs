//! `run`: runs a graph live.

use std::path::PathBuf;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::units::parse_duration;
use ethogram_core::{Board, Graph};
use ethogram_live::Live;
use ethogram_observe::observers::Observation;
use ethogram_observe::report::Report;

use super::App;
use super::options::{GraphOptions, RunOptions};
use super::recording_options::{BlackBoxOptions, black_box_is_default};
use super::watch::Watcher;
use crate::output::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    #[command(flatten)]
    run: RunOptions,
    #[command(flatten)]
    black_box: BlackBoxOptions,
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
    /// Let ROS 2 nodes on other machines reach the ros2.* nodes over DDS, with no credentials
    #[arg(long)]
    ros_network: bool,
    /// Reload the graph whenever it, or a file that it names, is saved
    #[arg(long)]
    watch: bool,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let graph = args.graph.load(app, args.board)?;
    args.host.as_deref().map(|host| graph.0.host_named(host)).transpose()?;
    args.run.prepare()?;
    let is_simulated = graph.0.nodes.iter().any(|node| node.declared.physics) && !graph.0.is_for_hardware();
    if is_simulated && args.board == Board::Pi {
        tracing::info!("{}", simulation_notice(app, args.graph.name(app)?));
    }
    let mut live = Live::new(&graph).seed(args.run.seed).wait(args.wait).observed(observation(&args, &graph)?);
    live = live.foreground().discoverable().saved_stop().guarded_by_program(crate::logging::guardian_arguments());
    live = args.listen.iter().fold(live, |live, endpoint| live.listen(endpoint));
    live = args.connect.iter().fold(live, |live, endpoint| live.connect(endpoint));
    live = args.name.iter().fold(live, |live, name| live.name(name));
    live = args.host.iter().fold(live, |live, host| live.host(host));
    live = args.zenoh_config.iter().fold(live, Live::zenoh_config);
    live = args.run.duration.into_iter().fold(live, Live::duration);
    live = if args.insecure { live.insecure() } else { live };
    live = if args.ros_network { live.ros_network() } else { live };
    if args.watch {
        let team = args.host.map(|_| (args.name.unwrap_or_else(|| graph.name().into()), app.registry.clone()));
        watch(&graph, Watcher { run: live.handle(), team })?;
    }
    let run = if args.run.out.is_some() { live.keep_history() } else { live }.run()?;
    args.run.deliver(&Report::new(graph.name(), vec![run], 1, Vec::new()))
}

fn observation(args: &Args, graph: &Graph) -> Result<Observation, Diagnostic> {
    let (name, host) = (args.name.as_deref().unwrap_or(graph.name()), args.host.as_deref());
    let black_box_is_optional = black_box_is_default()?;
    let black_box = match black_box_is_optional {
        true => args.black_box.of(name, host).inspect_err(|error| tracing::warn!("{}", error.message())).ok(),
        false => args.black_box.wanted(name, host)?,
    };
    Ok(Observation { black_box, black_box_is_optional, ..args.run.observation() })
}

fn watch(graph: &Graph, watcher: Watcher) -> Result<(), Diagnostic> {
    if graph.files().iter().all(|file| file.path().is_none()) {
        let error = Diagnostic::new(format!("`{}` is built in, so there is no file to watch", graph.file().name()));
        return Err(error.help("make a copy that you can edit, with `ethogram new DIR --from GRAPH`"));
    }
    let thread = std::thread::Builder::new().name("watch".into()).stack_size(ethogram_core::engine::NODE_STACK);
    thread
        .spawn(|| watcher.watch())
        .map(drop)
        .map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))
}

/// For someone who expects the robot to move. It names the built-in graphs of the same robot that have drivers.
fn simulation_notice(app: &App, graph: &str) -> String {
    let prefix = format!("{}/pi", graph.split('/').next().unwrap_or(graph));
    let on_pins: Vec<_> = app.registry.graphs().into_iter().filter(|name| name.starts_with(&prefix)).collect();
    let advice = match &on_pins[..] {
        [] => "run a graph with `driver.*` nodes".to_owned(),
        [first] => format!("use `{} run {first}`", app.name),
        [first, others @ ..] => format!("use `{} run {first}`, or one of {}", app.name, others.join(", ")),
    };
    format!("`{graph}` simulates its robot, and drives no pin. To drive the pins of a Pi, {advice}")
}
