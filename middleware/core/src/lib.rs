//! All that it takes to write a node, check a graph and simulate it.
//!
//! Implement [`Node`], and add it to a [`Registry`]. A [`Loader`] checks a TOML [`Graph`] of such nodes, a
//! [`Simulation`] runs it in virtual time, and a [`Harness`] lets a test drive it step by step.
//!
//! This crate starts no thread, opens no socket and reads no clock. Its log lines are
//! [`tracing`](https://docs.rs/tracing) events. `ethogram-middleware` adds live runs, recordings and the command line.

// Each module uses only those before it. The hidden ones serve Ethogram's other crates, and may change.
#[doc(hidden)]
pub mod log;
#[doc(hidden)]
pub mod panic;
#[doc(hidden)]
pub mod sync;

mod blob;
pub mod files;
mod metrics;
mod random;
#[doc(hidden)]
pub mod stop;
pub mod units;

pub mod config;

#[doc(hidden)]
pub mod message;

#[doc(hidden)]
pub mod topology;

#[doc(hidden)]
pub mod link;
#[doc(hidden)]
pub mod runtime;

#[doc(hidden)]
pub mod node;

pub mod goal;
mod utility;

mod registry;

#[doc(hidden)]
pub mod graph;

#[doc(hidden)]
pub mod reload;

#[doc(hidden)]
pub mod engine;

pub mod report;

#[doc(hidden)]
pub mod sim;

pub use blob::Blob;
pub use ethogram_derive::message;
#[doc(inline)]
pub use graph::{Graph, Loader};
#[doc(inline)]
pub use message::{DynamicMessage, Json, Message, MessageType, field};
pub use metrics::Metrics;
#[doc(inline)]
pub use node::{
    AnyOutput, Artifacts, Context, Diagram, DynamicNode, Feed, HandlerResult, Input, Node, Output, Sender, Setup, Timer,
};
pub use random::Rng;
pub use registry::Registry;
#[doc(inline)]
pub use sim::{Faults, Harness, Simulation};
#[doc(inline)]
pub use topology::Board;
pub use utility::Tick;
#[doc(hidden)]
pub use {registry::looks_like_graph, schemars, serde};
