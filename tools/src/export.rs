//! `export`: writes a recording as a ROS 2 bag.

use std::fmt::Write;
use std::path::PathBuf;

use ethogram_middleware::log;
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::recording::Recording;
use ethogram_ros2::bag::{Exported, export};
use serde_json::json;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A recording, as --record writes it
    recording: PathBuf,
    /// The bag's folder. It must be new or empty, or hold an earlier export
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let (recording, name) = (Recording::open(&args.recording)?.with_warnings(), args.recording.display());
    if recording.is_cut_off() && recording.ending().is_none() {
        log!(WARN, "`{name}` is cut off, and is exported as far as it goes");
    }
    if recording.lost_steps() > 0 {
        log!(
            WARN,
            "`{name}` lacks the messages of {} steps, for which the recorder had no room",
            recording.lost_steps()
        );
    }
    let Exported { topics, silent, notes, .. } = export(&recording, &args.out)?;
    notes.iter().for_each(|note| log!(INFO, "note: {note}"));
    if args.json {
        return print_json(&json!({ "format": 1, "topics": topics, "silent": silent, "notes": notes }));
    }
    let names = topics.iter().map(|topic| topic.name.len()).max().unwrap_or_default();
    let types = topics.iter().map(|topic| topic.type_name.len()).max().unwrap_or_default();
    let mut text = String::new();
    for topic in &topics {
        let latched = if topic.latched { "  latched" } else { "" };
        _ = writeln!(text, "{:names$}  {:types$}  {:7}{latched}", topic.name, topic.type_name, topic.messages);
    }
    if !silent.is_empty() {
        _ = writeln!(text, "these sent nothing: {}", silent.join(", "));
    }
    let count: u64 = topics.iter().map(|topic| topic.messages).sum();
    print(format!("{text}a bag of {count} messages on {} topics is in {}\n", topics.len(), args.out.display()))
}
