//! A whole program: its arguments, its log, and its exit status.

use std::process::ExitCode;

use clap::{Args, FromArgMatches, Subcommand};
use ethogram_core::Registry;
use ethogram_core::panic::guarded;
use ethogram_live::guardian;

use crate::commands::{self, App, Command};
use crate::logging::LogOptions;
use crate::output::Failure;

/// Turns a registry into a program with `check`, `sim`, `run`, `test`, `replay` and the rest.
///
/// ```no_run
/// # use {ethogram_cli::Program, ethogram_core::Registry};
/// fn main() -> std::process::ExitCode {
///     Program::new("my-robot", Registry::new()).default_graph("robot.toml").main()
/// }
/// ```
pub struct Program(App);

#[derive(Subcommand)]
enum NoMore {}

impl Program {
    /// A program of this name, with these kinds of node.
    pub fn new(name: &'static str, registry: Registry) -> Self {
        Self(App { name, registry, default_graph: None })
    }

    /// The graph to use when none is named. With no command either, it is simulated.
    #[must_use]
    pub fn default_graph(self, graph: &'static str) -> Self {
        Self(App { default_graph: Some(graph), ..self.0 })
    }

    /// The program's kinds and built-in graphs.
    pub fn registry(&self) -> &Registry {
        &self.0.registry
    }

    /// A JSON Schema of graph files with this program's kinds.
    pub fn schema(&self) -> serde_json::Value {
        commands::graph_schema(&self.0)
    }

    /// Does what the process's arguments say.
    ///
    /// A run with actuators starts this program a second time, as its guardian. So `main` should do
    /// little but fill the registry before it calls this.
    pub fn main(&self) -> ExitCode {
        self.main_with(|more: NoMore| match more {})
    }

    /// The command line's definition, with the commands of `More` added.
    #[doc(hidden)]
    pub fn command<More: Subcommand>(&self) -> clap::Command {
        let command = clap::Command::new(self.0.name)
            .version(env!("CARGO_PKG_VERSION"))
            .subcommand_required(true)
            .arg_required_else_help(true);
        let command = LogOptions::augment_args(command);
        More::augment_subcommands(Command::augment_subcommands(command).next_display_order(100))
            .about("Runs a TOML graph as a robot: in virtual time, live, or across machines")
            .long_about(None)
            .after_help("GRAPH is a path, or a built-in name; `check --list` shows those.\nExit status: 0 success, 1 the run or an expectation failed, 2 bad input.")
    }

    /// As [`main`](Self::main), with more commands, which `more` carries out.
    #[doc(hidden)]
    pub fn main_with<More: Subcommand>(&self, more: impl FnOnce(More) -> Result<(), Failure>) -> ExitCode {
        if guardian::is_asked() {
            LogOptions::of_guardian().install();
            guardian::serve_if_asked(&self.0.registry);
        }
        let mut arguments: Vec<_> = std::env::args_os().collect();
        let first = arguments.get(1).and_then(|first| first.to_str());
        if self.0.default_graph.is_some()
            && first.is_none_or(|first| first.starts_with("--") && !["--help", "--version"].contains(&first))
        {
            arguments.insert(arguments.len().min(1), "sim".into());
        }
        let matches = self.command::<More>().get_matches_from(arguments);
        let log = LogOptions::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        log.install();
        let result = guarded(|| match matches.subcommand_name().is_some_and(Command::has_subcommand) {
            true => Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).run(&self.0),
            false => more(More::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())),
        });
        let Err(failure) =
            result.unwrap_or_else(|panic| Err(Failure::Failed(format!("a fault in {} itself: {panic}", self.0.name))))
        else {
            return ExitCode::SUCCESS;
        };
        log.report(&failure);
        ExitCode::from(match failure {
            Failure::Failed(_) => 1,
            Failure::BadInput(_) => 2,
            Failure::WithStatus(status, _) => status,
        })
    }
}
