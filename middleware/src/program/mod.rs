//! The command line that every Ethogram program shares.

mod check;
mod doctor;
mod draw;
#[cfg(feature = "zenoh")]
mod echo;
#[cfg(feature = "zenoh")]
mod inspect;
mod nodes;
mod observe;
mod options;
mod replay;
mod run;
mod safe_stop;
mod schema;
mod sim;
#[cfg(feature = "zenoh")]
mod stop;
mod test;
#[cfg(feature = "zenoh")]
mod top;
mod why;

use std::io::Write;
use std::process::ExitCode;

use clap::{FromArgMatches, Subcommand};

#[cfg(feature = "zenoh")]
pub use self::inspect::RemoteOptions;
use crate::Registry;
use crate::engine::guarded;
use crate::files::{Diagnostic, Diagnostics};
#[cfg(feature = "zenoh")]
pub use crate::net::StopOutcome;

/// Turns a registry into a program with `check`, `sim`, `run`, `test`, `replay` and the rest.
///
/// ```no_run
/// use ethogram_middleware::{Program, Registry};
///
/// fn main() -> std::process::ExitCode {
///     Program::new("my-robot", Registry::new()).default_graph("robot.toml").main()
/// }
/// ```
pub struct Program {
    name: &'static str,
    registry: Registry,
    default_graph: Option<&'static str>,
}

/// Why a command did not succeed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// What the user gave was wrong. The exit status is 2.
    #[error("{0}")]
    BadInput(Diagnostics),
    /// The run or an expectation failed. The exit status is 1.
    #[error("error: {0}")]
    Failed(String),
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Self {
        Self::BadInput(errors)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::BadInput(error.into())
    }
}

/// Writes a result to stdout. A reader that has left, as `head` does, is no failure.
pub fn print(text: impl std::fmt::Display) -> Result<(), Failure> {
    print_while_read(text).map(drop)
}

/// Returns whether stdout still has a reader.
fn print_while_read(text: impl std::fmt::Display) -> Result<bool, Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::Failed(format!("cannot write the result: {error}"))),
    }
}

/// Writes a result to stdout as one JSON document.
pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(serde_json::to_string_pretty(value).map_err(|error| Failure::Failed(error.to_string()))? + "\n")
}

#[derive(Subcommand)]
enum Command {
    /// Check a graph, and list all of its mistakes
    Check(check::Args),
    /// Draw a graph as SVG, Mermaid or DOT
    Graph(draw::Args),
    /// List the kinds of node, or describe one
    Nodes(nodes::Args),
    /// Run a graph in virtual time
    Sim(sim::Args),
    /// Run a graph live
    Run(run::Args),
    /// Engage the emergency stop of a running graph, or release it
    #[cfg(feature = "zenoh")]
    Stop(stop::Args),
    /// Simulate graphs, and check their expectations
    Test(test::Args),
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
    /// Read or change a parameter of a running graph
    #[cfg(feature = "zenoh")]
    Param(inspect::ParamArgs),
    /// Print a JSON Schema of graph files, for editors
    Schema(schema::Args),
    /// Check this machine, and a graph's sensors
    Doctor(doctor::Args),
    /// Put a graph's pins in their safe state
    SafeStop(options::DriverOptions),
}

#[derive(Subcommand)]
enum NoMore {}

impl Program {
    /// A program of this name, with these kinds of node.
    pub fn new(name: &'static str, registry: Registry) -> Self {
        Self { name, registry, default_graph: None }
    }

    /// The graph to use when none is named. With no command either, it is simulated.
    #[must_use]
    pub fn default_graph(self, graph: &'static str) -> Self {
        Self { default_graph: Some(graph), ..self }
    }

    /// The program's kinds and built-in graphs.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// Does what the process's arguments say.
    ///
    /// A run with actuators starts this program a second time, with no arguments, as its guardian. So `main` should do
    /// little but fill the registry before it calls this.
    pub fn main(&self) -> ExitCode {
        self.main_with(|more: NoMore| match more {})
    }

    /// The command line's definition, with the commands of `More` added.
    #[doc(hidden)]
    pub fn command<More: Subcommand>(&self) -> clap::Command {
        let command = clap::Command::new(self.name)
            .version(env!("CARGO_PKG_VERSION"))
            .subcommand_required(true)
            .arg_required_else_help(true);
        More::augment_subcommands(Command::augment_subcommands(command).next_display_order(100))
            .about("Runs a TOML graph as a robot: in virtual time, live, or across machines")
            .long_about(None)
            .after_help("GRAPH is a path, or a built-in name; `check --list` shows those.\nExit status: 0 success, 1 the run or an expectation failed, 2 bad input.")
    }

    /// As [`main`](Self::main), with more commands, which `more` carries out.
    #[doc(hidden)]
    pub fn main_with<More: Subcommand>(&self, more: impl FnOnce(More) -> Result<(), Failure>) -> ExitCode {
        crate::guardian::serve_if_asked(&self.registry);
        let mut arguments: Vec<_> = std::env::args_os().collect();
        let first = arguments.get(1).and_then(|first| first.to_str());
        if self.default_graph.is_some()
            && first.is_none_or(|first| first.starts_with("--") && !["--help", "--version"].contains(&first))
        {
            arguments.insert(arguments.len().min(1), "sim".into());
        }
        let matches = self.command::<More>().get_matches_from(arguments);
        let result = guarded(|| match matches.subcommand_name().is_some_and(Command::has_subcommand) {
            true => self.carry_out(Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())),
            false => more(More::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())),
        });
        let Err(failure) =
            result.unwrap_or_else(|panic| Err(Failure::Failed(format!("a fault in {} itself: {panic}", self.name))))
        else {
            return ExitCode::SUCCESS;
        };
        crate::log(format_args!("{failure}"));
        ExitCode::from(if matches!(failure, Failure::BadInput(_)) { 2 } else { 1 })
    }

    fn carry_out(&self, command: Command) -> Result<(), Failure> {
        match command {
            Command::Check(args) => check::run(self, args),
            Command::Graph(args) => draw::run(self, args),
            #[cfg(feature = "zenoh")]
            Command::Top(args) => top::run(args),
            #[cfg(feature = "zenoh")]
            Command::Echo(args) => echo::run(args),
            #[cfg(feature = "zenoh")]
            Command::Pub(args) => inspect::publish(args),
            #[cfg(feature = "zenoh")]
            Command::Param(args) => inspect::param(args),
            #[cfg(feature = "zenoh")]
            Command::Stop(args) => stop::run(args),
            Command::Nodes(args) => nodes::run(self, args),
            Command::Sim(args) => sim::run(self, args),
            Command::Run(args) => run::run(self, args),
            Command::Test(args) => test::run(self, args),
            Command::Replay(args) => replay::run(self, args),
            Command::Why(args) => why::run(self, args),
            Command::Schema(args) => schema::run(self, args),
            Command::Doctor(args) => doctor::run(self, args),
            Command::SafeStop(args) => safe_stop::run(self, &args),
        }
    }
}
