//! ROS 2 bags: reading one as a graph's sensors or for a map, and writing a recording as one.

mod export;
mod frames;
mod play;
mod read;
mod reports;
#[cfg(test)]
mod samples;
mod scans;
mod types;
mod write;

use ethogram_core::Registry;

pub use self::export::export;
pub use self::reports::{Exported, ExportedTopic, is_bag};
pub use self::scans::Scans;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<play::Player>();
}
