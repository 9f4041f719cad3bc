//! `doctor`: checks a machine, a graph's devices and its peers, and says how to fix each fault.

mod devices;
mod machine;
#[cfg(feature = "zenoh")]
mod peers;

use ethogram_core::Board;
use serde::Serialize;

use super::App;
use super::options::DriverOptions;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    drivers: DriverOptions,
    /// Also turn each motor and servo briefly. Lift the wheels first
    #[arg(long = "move")]
    may_move: bool,
    #[cfg(feature = "zenoh")]
    #[command(flatten)]
    peers: peers::Options,
    /// Check nothing, and print as JSON what the graph needs: its hosts and its files
    #[arg(long, conflicts_with = "may_move")]
    needs: bool,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    /// It matters only to a robot that needs the thing.
    Note,
    Fail,
}

#[derive(Debug, Serialize)]
struct Finding {
    check: String,
    status: Status,
    found: String,
    fix: Option<String>,
}

impl Finding {
    fn ok(check: &str, found: impl Into<String>) -> Self {
        Self { check: check.into(), status: Status::Ok, found: found.into(), fix: None }
    }

    fn note(check: &str, found: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { status: Status::Note, fix: Some(fix.into()), ..Self::ok(check, found) }
    }

    fn fail(check: &str, found: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { status: Status::Fail, ..Self::note(check, found, fix) }
    }

    fn text(&self) -> String {
        let status = match self.status {
            Status::Ok => "ok",
            Status::Note => "note",
            Status::Fail => "FAIL",
        };
        let fix = self.fix.as_ref().map(|fix| format!("{:19}fix: {fix}\n", "")).unwrap_or_default();
        format!("{status:5} {:12} {}\n{fix}", self.check, self.found)
    }
}

/// This is how `deploy` learns of a graph whose kinds only this program knows.
fn print_needs(app: &App, args: &DriverOptions) -> Result<(), Failure> {
    // `check` reads the files of both boards. Both loads fill one list.
    let (loader, name) = (args.graph.loader(app, Board::Sim), args.graph.name(app)?);
    let (sim, pi) = (loader.load(name)?, loader.board(Board::Pi).load(name)?);
    let graph = if args.board == Board::Pi { pi } else { sim };
    let others = graph.files().into_iter().filter(|file| file.name() != graph.file().name());
    let files: Vec<_> = [graph.file().clone()].into_iter().chain(others).map(|file| file.name().to_owned()).collect();
    print_json(&serde_json::json!({ "format": 1, "graph": graph.name(), "hosts": graph.hosts(), "files": files }))
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    if args.needs {
        return print_needs(app, &args.drivers);
    }
    // A robot's own graph is its simulation, which has no devices: only a named graph is tried.
    let DriverOptions { graph: named, host: host_name, board } = &args.drivers;
    let wants_graph = named.graph.is_some() || args.may_move || host_name.is_some() || !named.set.is_empty();
    let (graph, host) = wants_graph.then(|| args.drivers.load(app)).transpose()?.unzip();
    let host = host.flatten();
    if let Some(graph) = graph.as_ref().filter(|_| args.may_move && *board == Board::Pi) {
        devices::check_not_stopped(graph, host_name.as_deref())?;
    }

    let mut findings = Vec::new();
    // A sensor takes seconds and a motor is watched, so each finding is shown as it comes.
    let mut report = |finding: Finding| {
        let shown = if args.json { Ok(()) } else { print(finding.text()) };
        findings.push(finding);
        shown
    };
    let machine = machine::Machine::this();
    machine.findings().into_iter().try_for_each(&mut report)?;
    // On another computer that bus leads to a display or to its memory, which are left alone.
    if *board == Board::Pi
        && (machine.model().is_some() || graph.as_ref().is_some_and(|it| devices::uses_i2c(it, host)))
    {
        devices::survey(&app.registry).try_for_each(&mut report)?;
    }
    #[cfg(feature = "zenoh")]
    report(args.peers.finding(graph.as_ref(), host_name.as_deref()))?;
    match (&graph, board) {
        (Some(graph), Board::Pi) => devices::examine(graph, host, args.may_move).try_for_each(&mut report)?,
        (Some(graph), _) => devices::emulate(graph, host).into_iter().try_for_each(&mut report)?,
        (None, _) => {}
    }

    let failed = findings.iter().filter(|finding| finding.status == Status::Fail).count();
    if args.json {
        print_json(&serde_json::json!({ "format": 1, "ok": failed == 0, "findings": findings }))?;
    }
    if failed == 0 { Ok(()) } else { Err(Failure::Failed(format!("{failed} of {} checks failed", findings.len()))) }
}
