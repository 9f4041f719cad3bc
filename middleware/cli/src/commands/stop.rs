//! `stop`: engages or releases the emergency stop of a running graph.

use super::RemoteOptions;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Let the robot move again
    #[arg(long)]
    release: bool,
    /// Print each host's answer as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let outcome = if args.release { args.remote.release(None) } else { args.remote.engage() }?;
    match args.json {
        true => print_json(&outcome),
        false => print(outcome.confirmed.iter().map(|line| format!("{line}\n")).collect::<String>()),
    }?;
    if outcome.failures.is_empty() { Ok(()) } else { Err(Failure::Failed(outcome.failures.join("\nerror: "))) }
}
