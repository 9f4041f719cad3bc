//! Runs a TOML graph of nodes as a robot: in virtual time, live on actix, or across hosts over Zenoh.
//!
//! Implement [`Node`], add it to a [`Registry`], and hand that to a [`Program`], which gives it the
//! whole command line. From Rust, a [`Loader`] checks a [`Graph`], and a [`Simulation`] or a [`Live`]
//! runs it. A [`Harness`] lets a test drive a simulation step by step.

mod blob;
pub mod config;
mod engine;
pub mod files;
mod graph;
mod guardian;
mod live;
mod message;
#[cfg_attr(not(feature = "zenoh"), path = "net/absent.rs")]
mod net;
mod node;
pub mod plot;
#[doc(hidden)]
pub mod program;
mod random;
pub mod recording;
mod registry;
pub mod report;
mod sim;
mod stop;
mod testing;
mod trace;
pub mod units;
mod utility;

pub use blob::Blob;
pub use graph::{Graph, Loader};
pub use live::Live;
pub use message::{Json, Message, field};
#[cfg(feature = "zenoh")]
pub use net::{Remote, Status, Subscription};
pub use node::{
    AnyOutput, Artifacts, Board, Context, Diagram, Feed, Input, Metrics, Node, Output, Sender, Setup, Timer,
};
#[doc(inline)]
pub use program::Program;
pub use random::Rng;
pub use registry::Registry;
pub use sim::{Faults, Harness, Simulation};
pub use utility::Tick;

/// Locks a mutex, also one that a panicking node left poisoned: what it guards here stays valid.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic once the terminal is gone.
pub(crate) fn log(line: std::fmt::Arguments<'_>) {
    use std::io::Write;
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
