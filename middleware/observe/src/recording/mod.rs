//! Recordings: MCAP files that hold a run's graph, its messages, and each step of each node.
//!
//! ```no_run
//! use ethogram_observe::recording::Recording;
//! use std::time::Duration;
//!
//! let recording = Recording::open("run.mcap")?;
//! for message in recording.messages("arbiter.out", Duration::ZERO..Duration::from_secs(1))? {
//!     println!("{}", message?.value);
//! }
//! println!("{}", recording.why("arbiter.out", Duration::from_millis(12_500))?);
//! # Ok::<(), ethogram_core::files::Diagnostic>(())
//! ```

#![cfg_attr(not(feature = "record"), allow(dead_code))]

mod assemble;
mod black_box;
mod carry;
mod channels;
mod chunks;
#[cfg_attr(not(feature = "record"), path = "no_container.rs")]
mod container;
mod format;
mod index;
mod long_notes;
mod mapping;
mod numbering;
mod numbers;
mod pieces;
mod reader;
mod recorder;
mod reloads;
mod rotation;
mod schema;
mod segment;
mod series;
mod store;
mod text;
mod timeline;
mod verify;
mod what_if;
mod why;
mod writer_thread;

pub use black_box::BlackBox;
pub use format::{Manifest, RecordedEdge, RecordedNode, RecordedOutput};
pub use reader::{Recording, Sample};
pub(crate) use recorder::Recorder;
pub use rotation::Rotation;
#[doc(hidden)]
pub use series::parse_size;
#[doc(hidden)]
pub use timeline::{Line, Timeline};
pub use verify::{Difference, Replayed};
pub use what_if::{Change, WhatIf};
pub use why::{Held, Link, Recorded, Recordings, Why};
