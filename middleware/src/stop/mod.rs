//! The emergency stop's state, which hosts exchange and keep on disk.

mod saved;
mod state;

pub(crate) use saved::{Saved, state_folder};
#[cfg(feature = "zenoh")]
pub(crate) use state::seen_by;
pub(crate) use state::{Engagements, StopState};
