//! Runs a TOML graph of nodes as a robot: in virtual time, live on actix, or across hosts over Zenoh.
//!
//! Implement [`Node`], add it to a [`Registry`], and hand that to a [`Program`], which gives it the
//! whole command line. From Rust, a [`Loader`] checks a [`Graph`], and a [`Simulation`] or a [`Live`]
//! runs it. A [`Harness`] lets a test drive a simulation step by step.
//!
//! This crate gathers Ethogram's layers under one name. To write and simulate nodes, `ethogram-core` is enough.

mod simulation;

pub use ethogram_cli::Program;
pub use ethogram_core::{
    AnyOutput, Artifacts, Blob, Board, Context, Diagram, DynamicMessage, DynamicNode, Faults, Feed, Graph,
    HandlerResult, Harness, Input, Json, Loader, Message, MessageType, Metrics, Node, Output, Registry, Rng, Sender,
    Setup, Tick, Timer, config, field, files, goal, report, units,
};
#[doc(hidden)]
pub use ethogram_core::{log, schemars, serde};
pub use ethogram_derive::middleware_message as message;
pub use ethogram_live::{Live, LiveHandle};
#[cfg(feature = "zenoh")]
pub use ethogram_live::{Remote, Status, Subscription};
pub use ethogram_observe::recording;
#[doc(inline)]
pub use ethogram_plot as plot;
pub use simulation::Simulation;

#[doc(hidden)]
pub mod program {
    #[cfg(feature = "zenoh")]
    pub use ethogram_cli::RemoteOptions;
    pub use ethogram_cli::{Failure, Program, print, print_json};
    #[cfg(feature = "zenoh")]
    pub use ethogram_live::control::Held;
    #[cfg(feature = "zenoh")]
    pub use ethogram_live::net::{NO_ANSWER, Outage, StopOutcome};
}

/// Compiles and runs the manual's examples.
#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/goals.md")]
struct Goals;
