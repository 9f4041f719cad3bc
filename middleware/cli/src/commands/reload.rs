//! `reload`: applies an edited graph to the running robot.

use ethogram_live::control::{Refusal, Reloaded};
use serde_json::json;

use super::{App, RemoteOptions};
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A graph file, which is sent to every host with the files that it names [default: each host reads its own again]
    graph: Option<String>,
    /// Only check the graph, and print what would change
    #[arg(long)]
    dry_run: bool,
    /// Print the changes as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let (remote, graph) = (args.remote.connect()?, args.graph.as_deref().map(|graph| (graph, &app.registry)));
    let reloaded = remote.reload(graph, args.dry_run).map_err(|refusal| {
        Failure::WithStatus(if matches!(refusal, Refusal::Bad(_)) { 2 } else { 1 }, refusal.to_string())
    })?;
    let Reloaded { changes, dropped, absent, failures, .. } = &reloaded;
    if args.json {
        let applied = !args.dry_run;
        print_json(&json!({
            "format": 1, "applied": applied, "changes": changes, "dropped": dropped, "absent": absent, "failures": failures,
        }))?;
    } else {
        changes.iter().try_for_each(|change| print(format_args!("{}\n", reloaded.line(change))))?;
        print(match (args.dry_run, changes.is_empty()) {
            (_, true) => format!("no node changes: `{}` already runs what `{}` says\n", remote.name(), reloaded.source),
            (true, false) => "this was a dry run, so nothing has changed\n".into(),
            (false, false) if absent.is_empty() => format!("reloaded `{}`\n", remote.name()),
            (false, false) => format!("reloaded `{}`, except on `{}`\n", remote.name(), absent.join("`, `")),
        })?;
    }
    dropped.iter().for_each(|warning| ethogram_core::log!(WARN, "{warning}"));
    let failures: Vec<_> = failures.iter().cloned().chain(reloaded.absences()).collect();
    if failures.is_empty() { Ok(()) } else { Err(Failure::Failed(failures.join("\nerror: "))) }
}
