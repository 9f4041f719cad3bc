//! Starts the guardian for a run's drivers, if it has any that need one.

use std::ffi::OsString;
use std::sync::mpsc;

use ethogram_core::Board;
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;

use crate::control::Event;
use crate::guardian::{self, Guardian};

/// How a run starts its guardian process.
#[derive(Clone)]
pub(super) enum Guarding {
    None,
    /// The program's `main` is a `Program`, which becomes one whatever its arguments. It gets these.
    Program(Vec<OsString>),
    /// The program gets its own arguments again, and becomes one when they lead it to a run.
    SameArguments,
}

pub(super) struct Guard {
    pub guarding: Guarding,
    pub host: Option<String>,
    pub events: mpsc::Sender<Event>,
}

impl Guard {
    /// `graph` is as it was loaded, since the guardian loads it too.
    pub(super) fn start(&self, graph: &Plan) -> Result<Option<Guardian>, Diagnostic> {
        let (host, events) = (self.host.as_ref().map(|host| graph.host_named(host)).transpose()?, self.events.clone());
        let warn = move |line| _ = events.send(Event::Warning(line));
        let arguments = match &self.guarding {
            _ if !guardian::is_needed(graph, host) => return Ok(None),
            Guarding::Program(arguments) => arguments.clone(),
            Guarding::SameArguments => std::env::args_os().skip(1).collect(),
            Guarding::None => {
                if graph.loader.board == Board::Pi {
                    warn(
                        "this run has no guardian, so a kill would leave the motors running: see `Live::guarded`"
                            .into(),
                    );
                }
                return Ok(None);
            }
        };
        let started = Guardian::start(graph, host, arguments, warn);
        started.map(Some).map_err(|error| Diagnostic::new(format!("cannot start the guardian: {error}")))
    }
}
