//! What looks on at a run: recordings and their replay, OpenTelemetry traces, and reports.
//!
//! Use it through `ethogram-middleware`. The hidden items serve Ethogram's other crates, and may change.

mod batch_queue;
#[doc(hidden)]
pub mod clock;
#[cfg(feature = "record")]
#[doc(hidden)]
pub mod mcap_chunks;
#[doc(hidden)]
pub mod observers;
pub mod recording;
#[doc(hidden)]
pub mod report;
mod trace;
