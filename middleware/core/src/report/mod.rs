//! What a run reports, and statistics over several.

mod mark;
mod run;
mod statistics;
mod text;

#[doc(hidden)]
pub use mark::{Mark, MarkKind};
pub use run::{EdgeCounts, Run, STOP_TRACK, spans};
pub use statistics::{Share, Statistics};
pub use text::{columns, figure, plain};
