//! `why`: prints the chain of causes of a recorded message.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::units::parse_duration;
use ethogram_observe::recording::{Recordings, Why};

use super::App;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
#[command(override_usage = "why [OPTIONS] <FILE.mcap>... <NODE.PORT>")]
pub(crate) struct Args {
    /// A file that --record wrote. Its other pieces and those of other hosts may follow, in any order
    #[arg(value_name = "FILE.mcap")]
    file: PathBuf,
    /// Last, an output or an input; or a node, for the behaviour that it showed
    // Clap can tell a list from a last argument after it only if no flag stands among them, so this list
    // holds the further files and then the subject.
    #[arg(value_name = "NODE.PORT", required = true)]
    rest: Vec<PathBuf>,
    /// Explain the last message by this time, such as 12.5s, in the recording of the subject's host [default: the end]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    at: Option<Duration>,
    /// Look for the subject in this one of the files [default: the latest of the subject's host]
    #[arg(long = "in", value_name = "FILE.mcap")]
    asked: Option<PathBuf>,
    /// Print the chain as JSON, with its messages in full
    #[arg(long)]
    json: bool,
}

pub(super) fn run(_program: &App, mut args: Args) -> Result<(), Failure> {
    let subject = args.rest.pop().unwrap_or_default().display().to_string();
    if subject.ends_with(".mcap") && Path::new(&subject).is_file() {
        let error = Diagnostic::new(format!("the last argument, `{subject}`, is a file"));
        return Err(error.help("name a node or a port after the files, as in `why a.mcap b.mcap motors.drive`").into());
    }
    let mut recordings = Recordings::open(std::iter::once(args.file).chain(args.rest))?.with_warnings();
    if let Some(asked) = args.asked {
        recordings = recordings.asking(asked)?;
    }
    let end = recordings.recording_at(&subject, args.at.unwrap_or(Duration::MAX)).duration();
    let why = recordings.why(&subject, args.at.unwrap_or(end))?;
    if args.at.is_some_and(|at| at > end) {
        ethogram_core::log!(INFO, "note: the recording ends at {:.3} s", end.as_secs_f64());
    }
    why.remarks.iter().for_each(|remark| ethogram_core::log!(INFO, "note: {remark}"));
    if let Some(host) = &why.missing_host {
        ethogram_core::log!(INFO, "note: to go further, it needs a recording of the host `{host}` that has this step");
    }
    if !args.json {
        return print(why);
    }
    let Why { chain, goals, clock, missing_host, remarks, .. } = why;
    print_json(
        &serde_json::json!({ "format": 1, "chain": chain, "goals": goals, "clock": clock, "missing_host": missing_host, "remarks": remarks }),
    )
}
