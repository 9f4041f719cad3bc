//! What the routes ask of a running graph and of a recording alike. Times are seconds on the dashboard's time axis.

use std::collections::BTreeMap;

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::recording::Why;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::released::View;
use super::time::{Point, Timeline};

pub(super) trait Source: Send + Sync {
    /// Differs for another recording or another graph, so that a page never mixes two.
    fn id(&self) -> String;
    /// The graph with its types and diagrams, and what may be done with it.
    fn outline(&self) -> Value;
    /// Hands `read` the behaviours, marks and log lines, and the time at which they end.
    fn timeline(&self, read: &dyn Fn(&Timeline, f64) -> Value) -> Value;
    /// The `end` of time, the `nodes`, the `edges` with their rates, the `notices`, and the state of the stop.
    fn status(&self, at: Option<f64>) -> Value;
    /// The last message by `at`, or the latest. Its value is left out if its stamp is the `known` one.
    fn message(&self, port: &str, at: Option<f64>, known: u64) -> Result<Option<Message>, Diagnostic>;
    /// A field's values between two times and one to either side, and whether more are yet to be read.
    fn points(&self, port: &str, field: &str, span: [f64; 2]) -> Result<(Vec<Point>, bool), Diagnostic>;
    /// See [`Trail::since`](super::time::Trail::since).
    fn trail(&self, port: &str, edition: u64, after: f64) -> Result<Value, Diagnostic>;
    /// Why a node changed to a behaviour at a time.
    fn why(&self, node: &str, behaviour: &str, at: f64) -> Result<Why, Diagnostic>;
    /// The known causes of the emergency stop that held between two times.
    fn stop_causes(&self, span: [f64; 2]) -> Vec<String>;
    fn act(&self, action: Action) -> Result<Value, Diagnostic>;
    /// The answer of `/graph`.
    fn graph(&self) -> Value;
    /// The answer of `/state`.
    fn state(&self, view: &View) -> Result<Value, Diagnostic>;
}

#[derive(Serialize)]
pub(super) struct Message {
    /// Tells it from its output's other messages. It is never 0.
    pub stamp: u64,
    /// Its time and the message itself.
    #[serde(flatten)]
    pub content: Option<Content>,
}

#[derive(Serialize)]
pub(super) struct Content {
    pub at: f64,
    pub value: Value,
}

/// What stays at the top of the page while it holds.
#[derive(Serialize)]
pub(super) struct Notice {
    /// `info`, `warn` or `error`.
    pub level: &'static str,
    pub text: String,
    /// The time that it is about.
    pub at: Option<f64>,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "lowercase")]
pub(super) enum Action {
    Params {
        node: String,
        /// The time in a recording.
        at: Option<f64>,
    },
    Set {
        setting: String,
    },
    Halt {
        engaged: bool,
        /// The engagements that the page showed, for a release.
        seen: Option<BTreeMap<String, u64>>,
    },
    Why {
        node: String,
        at: f64,
    },
    /// Feeds an inlet.
    Send {
        port: String,
        message: Value,
    },
    /// Feeds an inlet a command that soon lapses. Without a velocity it gives up control.
    Drive {
        port: String,
        /// Forward in m/s, and left in rad/s.
        velocity: Option<[f64; 2]>,
        /// The latest time that the page has shown.
        seen: f64,
    },
    Call {
        goal: String,
        request: Value,
    },
    Cancel {
        call: u64,
    },
}
