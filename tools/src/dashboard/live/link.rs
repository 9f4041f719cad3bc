//! One connection to a run, and what does not change while that lasts.

use std::collections::BTreeMap;

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{NO_ANSWER, RemoteOptions};
use ethogram_middleware::{Remote, Status};
use serde_json::Value;

pub(super) struct Link {
    pub remote: Remote,
    pub outline: Value,
    /// The robot runs the first release, which has no types, log lines or samples to give.
    pub is_old: bool,
    /// The status when it was opened.
    pub first: Status,
    /// The [`reloads`] that the outline is known to include.
    pub reloads: u64,
}

/// How often the processes have been reloaded, all told.
pub(super) fn reloads(status: &Status) -> u64 {
    status.processes().iter().filter_map(|process| process["reloads"].as_u64()).sum()
}

impl Link {
    pub(super) fn open(options: &RemoteOptions) -> Result<Self, Diagnostic> {
        let remote = options.connect()?;
        let reloads = reloads(&remote.status()?);
        let (mut outline, is_old) = match remote.outline() {
            Err(refusal) if !refusal.has_tag(NO_ANSWER) => (remote.describe()?, true),
            outline => (outline?, false),
        };
        outline["name"] = remote.name().into();
        let mut link = Self { remote, outline, is_old, first: Status::default(), reloads };
        link.first = link.news(BTreeMap::new())?;
        Ok(link)
    }

    pub(super) fn news(&self, after: BTreeMap<String, f64>) -> Result<Status, Diagnostic> {
        match self.is_old {
            true => self.remote.status(),
            // One host of several may be of the first release.
            false => {
                self.remote.news(after).or_else(|it| if it.has_tag(NO_ANSWER) { Err(it) } else { self.remote.status() })
            }
        }
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = &Value> {
        self.outline["nodes"].as_array().into_iter().flatten()
    }

    /// Each output, after its node.
    pub(super) fn outputs(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.nodes().flat_map(|node| node["outputs"].as_array().into_iter().flatten().map(move |output| (node, output)))
    }

    /// An output's node and its description.
    pub(super) fn output(&self, port: &str) -> Result<(&Value, &Value), Diagnostic> {
        let names = || self.outputs().filter_map(|(_, output)| output["name"].as_str());
        let unknown = || Diagnostic::new(format!("there is no output `{port}`")).suggest(port, names());
        self.outputs().find(|(_, output)| output["name"] == port).ok_or_else(unknown)
    }
}
