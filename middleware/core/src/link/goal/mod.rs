//! The protocol between a caller and the node that offers a goal, as two state machines that do no I/O.
//!
//! The caller asks for a ticket, and starts the goal with it. A node starts only a goal whose ticket it has issued and
//! still holds unused, so neither a repeat nor a restart can run one twice. The caller repeats each request until it
//! is answered, and polls a running goal, so either side notices when the other is gone.

mod client;
mod messages;
mod server;
#[cfg(test)]
mod tests;

pub use client::{Client, DEFAULT_PATIENCE, PATIENCE_RANGE};
pub use messages::{Action, REQUEST_TYPE, Request, STATUS_TYPE, State, Status, call_number, in_goal_terms};
pub(crate) use messages::{request_type, status_type};
pub(crate) use server::{Demand, Server};

/// The most goals that one port may have under way, at either end.
const MAX_GOALS: usize = 1024;
