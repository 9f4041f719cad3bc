//! The emergency stop's state, which hosts exchange and keep on disk.

mod saved;
mod state;

pub(crate) use saved::{Saved, state_folder};
pub(crate) use state::{Engagements, StopState};
