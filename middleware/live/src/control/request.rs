//! The questions that tools put to a running graph.

use std::collections::BTreeMap;

use ethogram_core::stop::Engagements;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::bundle::Bundle;

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "ask", rename_all = "lowercase")]
pub(crate) enum Request {
    Name,
    Describe,
    Status,
    /// The description, with the schemas of the messages and the nodes' diagrams.
    Outline,
    /// The status, with only the changes and log lines that are later than the second given for the process's `run`.
    /// Whoever asks this is also told how the run ends.
    News {
        after: BTreeMap<String, f64>,
    },
    /// The latest message of each output, in pieces of at most `budget` bytes in all.
    Sample {
        ports: BTreeMap<String, Held>,
        budget: usize,
    },
    Port {
        port: String,
    },
    Params {
        node: String,
    },
    Set {
        setting: String,
    },
    Publish {
        port: String,
        message: Value,
    },
    Halt {
        engaged: bool,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        cause: Option<String>,
        /// The engagements that a release is for. Without them, it is for all that the process knows of.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        seen: Option<Engagements>,
    },
    /// How the emergency stop stands.
    Stop,
    /// What differs from the files.
    Tuned,
    /// Keeps the tuned values for the next runs, or forgets those that are kept.
    Keep {
        forget: bool,
    },
    /// The files that `--watch` looks at, each with its hash.
    Watched,
    /// The steps of a [reload](super::transaction).
    Running,
    Prepare(Prepare),
    Commit {
        id: u64,
        accepts: Vec<u64>,
    },
    Abort {
        id: u64,
    },
}

/// Asks a process to check a graph, and to hold it ready.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Prepare {
    /// Names the reload. It is never 0.
    pub id: u64,
    /// Without it, the process reads its own files again.
    pub bundle: Option<Bundle>,
    /// The hosts that are asked.
    pub hosts: Vec<String>,
    pub dry_run: bool,
    /// It is known to come from this user on this machine.
    #[serde(skip)]
    pub is_local: bool,
}

/// What a tool has of an output's latest message.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Held {
    /// Names the message. It is 0 for none.
    pub stamp: u64,
    /// How many bytes of its JSON have come, unless all have.
    pub partly: Option<usize>,
}

#[cfg(feature = "zenoh")]
impl Request {
    /// Refuses all but watching, and engaging the emergency stop.
    pub(crate) fn permit_viewer(&self) -> Result<(), ethogram_core::files::Diagnostic> {
        let action = match self {
            Self::Name | Self::Describe | Self::Status | Self::Port { .. } | Self::Params { .. } => return Ok(()),
            Self::Outline | Self::News { .. } | Self::Sample { .. } | Self::Tuned => return Ok(()),
            Self::Stop | Self::Halt { engaged: true, .. } => return Ok(()),
            Self::Halt { engaged: false, .. } => "release the emergency stop",
            Self::Set { .. } | Self::Keep { .. } => "change a parameter",
            Self::Watched | Self::Running | Self::Prepare(_) | Self::Commit { .. } | Self::Abort { .. } => {
                "reload the graph"
            }
            Self::Publish { .. } => "send a message",
        };
        Err(ethogram_core::files::Diagnostic::new(format!("these are a viewer's credentials, which cannot {action}"))
            .help("a viewer can only watch and engage the stop; give --zenoh-config the operator's credentials"))
    }

    /// What it asks of the emergency stop. All but `halt` only ask how that stands.
    pub(crate) fn into_stop_command(self, reply: super::Reply) -> super::StopCommand {
        use super::StopCommand;
        match self {
            Self::Halt { engaged: true, cause, .. } => StopCommand::Engage(cause.unwrap_or_default(), reply),
            Self::Halt { seen, .. } => StopCommand::Release(seen, reply),
            _ => StopCommand::Report(reply),
        }
    }
}
