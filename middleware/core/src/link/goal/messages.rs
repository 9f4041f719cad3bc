//! What the two ends of a goal send each other.

use std::fmt;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::files::Diagnostic;
use crate::message::MessageType;

/// The name of every goal's request type. Two of them are told apart by their shape.
pub const REQUEST_TYPE: &str = "GoalRequest";
/// The name of every goal's status type.
pub const STATUS_TYPE: &str = "GoalStatus";

/// What a caller asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    /// A ticket.
    #[default]
    Open,
    /// That the goal starts, if it has not.
    Start,
    /// How the goal stands.
    Poll,
    /// That the goal ends, or never starts.
    Cancel,
    /// Nothing more: the ticket may be forgotten.
    Close,
}

/// How a goal stands. All but the first two are outcomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum State {
    /// It has a ticket, and has not started. No handler is told of this.
    Ready,
    /// It was accepted, and is being worked on.
    Running,
    /// It was reached.
    Succeeded,
    /// Its node gave it up.
    Failed,
    /// Its node did not accept it. It never started.
    Refused,
    /// Its caller cancelled it, or fell silent.
    Cancelled,
    /// A newer goal took its place.
    Preempted,
    /// It took longer than it was allowed.
    TimedOut,
    /// Its node restarted or fell silent. It may have run, wholly or in part.
    Lost,
    /// Its node never answered. It never started.
    Unreachable,
}

impl State {
    /// Whether the goal is over.
    pub fn is_outcome(self) -> bool {
        !matches!(self, Self::Ready | Self::Running)
    }

    /// Its name in JSON, such as `timed_out`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ready => "ready",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Refused => "refused",
            Self::Cancelled => "cancelled",
            Self::Preempted => "preempted",
            Self::TimedOut => "timed_out",
            Self::Lost => "lost",
            Self::Unreachable => "unreachable",
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// From the caller.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub action: Action,
    /// Only a `start` has it.
    pub request: Value,
    pub caller: String,
    /// Names the call.
    pub id: u64,
    /// 0 in an `open`.
    pub ticket: u64,
    /// Counts the call's requests, so that a repeat by the network is no sign of life.
    pub seq: u64,
    /// The silence after which either end gives the other up.
    pub patience: Duration,
}

/// From the node that offers the goal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub state: State,
    pub reason: String,
    /// The latest.
    pub progress: Value,
    pub result: Value,
    pub id: u64,
    pub ticket: u64,
    /// Counts the ticket's statuses.
    pub seq: u64,
    /// The `seq` of the latest request that has arrived.
    pub answers: u64,
}

impl Status {
    pub fn new(id: u64, ticket: u64, state: State, reason: impl Into<String>) -> Self {
        Self {
            state,
            reason: reason.into(),
            progress: Value::Null,
            result: Value::Null,
            id,
            ticket,
            seq: 0,
            answers: 0,
        }
    }
}

/// The type of a [`Request`] for goals that take `request`.
pub(crate) fn request_type(request: &MessageType) -> Result<MessageType, Diagnostic> {
    let number = MessageType::of::<u64>;
    let fields = [
        ("action", MessageType::of::<Action>()),
        ("request", request.optional()),
        ("caller", MessageType::of::<String>()),
        ("id", number()),
        ("ticket", number()),
        ("seq", number()),
        ("patience", MessageType::of::<Duration>()),
    ];
    MessageType::record(REQUEST_TYPE, fields)
}

/// The type of a [`Status`] for goals with this progress and result.
pub(crate) fn status_type(progress: &MessageType, result: &MessageType) -> Result<MessageType, Diagnostic> {
    let number = MessageType::of::<u64>;
    let fields = [
        ("state", MessageType::of::<State>()),
        ("reason", MessageType::of::<String>()),
        ("progress", progress.optional()),
        ("result", result.optional()),
        ("id", number()),
        ("ticket", number()),
        ("seq", number()),
        ("answers", number()),
    ];
    MessageType::record(STATUS_TYPE, fields)
}

/// An error about a request or a status, without the names of their types, which no user wrote.
pub fn in_goal_terms(message: &str) -> String {
    let request =
        message.replace(&format!("this is not a `{REQUEST_TYPE}`: `request`:"), "this request does not fit its goal:");
    request
        .replace(&format!("`{REQUEST_TYPE}`"), "the goal's request")
        .replace(&format!("`{STATUS_TYPE}`"), "the goal's status")
}

/// An id or a ticket, from what makes the occasion unique. It is never 0, and JavaScript reads it exactly.
pub fn call_number(occasion: fmt::Arguments<'_>) -> u64 {
    (xxh3_64(occasion.to_string().as_bytes()) >> 11).max(1)
}
