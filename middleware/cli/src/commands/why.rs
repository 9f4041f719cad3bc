//! `why`: prints the chain of causes of a recorded message.

use std::path::PathBuf;
use std::time::Duration;

use ethogram_core::units::parse_duration;
use ethogram_observe::recording::Recording;

use super::App;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file that --record wrote
    #[arg(value_name = "FILE.mcap")]
    file: PathBuf,
    /// An output or an input; or a node, for the behaviour that it showed
    #[arg(value_name = "NODE.PORT")]
    subject: String,
    /// Explain the last message by this time, such as 12.5s [default: the end]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    at: Option<Duration>,
    /// Print the chain as JSON, with its messages in full
    #[arg(long)]
    json: bool,
}

pub(super) fn run(_program: &App, args: Args) -> Result<(), Failure> {
    let recording = Recording::open(&args.file)?.with_warnings();
    let end = recording.duration();
    let why = recording.why(&args.subject, args.at.unwrap_or(end))?;
    if args.at.is_some_and(|at| at > end) {
        ethogram_core::log!(INFO, "note: the recording ends at {:.3} s", end.as_secs_f64());
    }
    if args.json { print_json(&serde_json::json!({ "format": 1, "chain": why.chain })) } else { print(why) }
}
