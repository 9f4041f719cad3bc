//! The `util.*` nodes, which every registry has: for trying out, measuring and testing a graph.

mod chaos;
mod inlet;
mod probe;
mod relay;
mod ticker;

pub(crate) use chaos::Chaos;
pub(crate) use inlet::Inlet;
pub(crate) use probe::Probe;
pub(crate) use relay::Relay;
pub use ticker::Tick;
pub(crate) use ticker::Ticker;
