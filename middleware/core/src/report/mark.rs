//! What happened to a run from outside its behaviours, as a time line marks it.

use serde::{Deserialize, Serialize};

/// An event, or a span of time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    /// What sort of thing happened.
    pub kind: MarkKind,
    /// Such as `dropout of lidar.scan`.
    pub text: String,
    /// In seconds since the start of the run.
    pub from: f64,
    /// The same as `from` for an event. `None` if it lasts to the end.
    pub to: Option<f64>,
}

/// What a [`Mark`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MarkKind {
    /// A fault that a simulation injected.
    Fault,
    /// A node panicked, failed or was killed.
    Crash,
    /// A node, or a whole process, was started afresh.
    Restart,
    /// Nothing is known of this time.
    Gap,
    /// A parameter was changed.
    Setting,
    /// The graph was reloaded.
    Reload,
}

impl Mark {
    /// One that takes no time.
    pub fn event(kind: MarkKind, text: String, at: f64) -> Self {
        Self { kind, text, from: at, to: Some(at) }
    }

    /// That of a reload, with what it changed.
    pub fn reload(summary: &str, at: f64) -> Self {
        Self::event(MarkKind::Reload, format!("reload: {summary}"), at)
    }

    /// That of a node's restart.
    pub fn restart(node: &str, at: f64) -> Self {
        Self::event(MarkKind::Restart, format!("restart of {node}"), at)
    }
}
