//! The commands, a file each.

#[cfg(feature = "zenoh")]
mod call;
mod check;
mod dataclasses;
mod doctor;
mod draw;
#[cfg(feature = "zenoh")]
mod echo;
#[cfg(feature = "zenoh")]
mod inspect;
mod nodes;
mod options;
#[cfg(feature = "zenoh")]
mod outage;
#[cfg(feature = "zenoh")]
mod param;
mod recording_options;
#[cfg(feature = "zenoh")]
mod reload;
mod replay;
mod run;
mod safe_stop;
mod schema;
mod serve;
mod sim;
#[cfg(feature = "zenoh")]
mod stop;
mod test;
#[cfg(feature = "zenoh")]
mod top;
mod tune;
#[cfg(feature = "zenoh")]
mod tuned;
mod types;
mod watch;
mod why;

use clap::Subcommand;
use ethogram_core::Registry;
#[cfg(feature = "zenoh")]
pub use inspect::RemoteOptions;
pub(crate) use schema::graph_schema;

use crate::output::Failure;

/// The program that a command runs in.
pub(crate) struct App {
    pub name: &'static str,
    pub registry: Registry,
    /// The graph to use when none is named.
    pub default_graph: Option<&'static str>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Check a graph, and list all of its mistakes
    Check(check::Args),
    /// Draw a graph as SVG, Mermaid or DOT
    Graph(draw::Args),
    /// List the kinds of node, or describe one
    Nodes(nodes::Args),
    /// List the message types, or describe the fields and units of one
    Types(types::Args),
    /// Run a graph in virtual time
    Sim(sim::Args),
    /// Run a graph live
    Run(run::Args),
    /// Engage the emergency stop of a running graph, or release it
    #[cfg(feature = "zenoh")]
    Stop(stop::Args),
    /// Simulate graphs, and check their expectations
    Test(test::Args),
    /// Search parameters for the best value of a metric
    Tune(tune::Args),
    /// Feed a recording's inputs to the nodes again
    Replay(replay::Args),
    /// Print the chain of causes of a recorded message
    Why(why::Args),
    /// Show a running graph's rates, queues and active behaviours
    #[cfg(feature = "zenoh")]
    Top(top::Args),
    /// Print the messages of a running graph's output, or list its outputs
    #[cfg(feature = "zenoh")]
    Echo(echo::Args),
    /// Send a message into a running graph
    #[cfg(feature = "zenoh")]
    Pub(inspect::PubArgs),
    /// Send a goal to a running graph, and wait for its outcome
    #[cfg(feature = "zenoh")]
    Call(call::Args),
    /// Read or change a parameter of a running graph, or list and save those that were changed
    #[cfg(feature = "zenoh")]
    Param(param::Args),
    /// Apply an edited graph to the running robot
    #[cfg(feature = "zenoh")]
    Reload(reload::Args),
    /// Print a JSON Schema of graph files, for editors
    Schema(schema::Args),
    /// Check this machine, and a graph's sensors
    Doctor(doctor::Args),
    /// Put a graph's pins in their safe state
    SafeStop(options::DriverOptions),
    /// Answer the Python package
    #[command(hide = true)]
    Serve(serve::Args),
}

impl Command {
    pub(crate) fn run(self, app: &App) -> Result<(), Failure> {
        match self {
            Self::Check(args) => check::run(app, args),
            Self::Graph(args) => draw::run(app, args),
            #[cfg(feature = "zenoh")]
            Self::Top(args) => top::run(args),
            #[cfg(feature = "zenoh")]
            Self::Echo(args) => echo::run(args),
            #[cfg(feature = "zenoh")]
            Self::Pub(args) => inspect::publish(args),
            #[cfg(feature = "zenoh")]
            Self::Call(args) => call::run(args),
            #[cfg(feature = "zenoh")]
            Self::Param(args) => param::run(app, args),
            #[cfg(feature = "zenoh")]
            Self::Reload(args) => reload::run(app, args),
            #[cfg(feature = "zenoh")]
            Self::Stop(args) => stop::run(args),
            Self::Nodes(args) => nodes::run(app, args),
            Self::Types(args) => types::run(app, args),
            Self::Sim(args) => sim::run(app, args),
            Self::Run(args) => run::run(app, args),
            Self::Test(args) => test::run(app, args),
            Self::Tune(args) => tune::run(app, args),
            Self::Replay(args) => replay::run(app, args),
            Self::Why(args) => why::run(app, args),
            Self::Schema(args) => schema::run(app, args),
            Self::Doctor(args) => doctor::run(app, args),
            Self::Serve(args) => serve::run(app, &args),
            Self::SafeStop(args) => safe_stop::run(app, &args),
        }
    }
}
