//! The bridge to ROS 2: topics, services, actions and bags. It needs no ROS installation.

#[cfg_attr(not(feature = "record"), path = "bag/absent.rs")]
#[doc(hidden)]
pub mod bag;
mod cdr;
mod convert;
#[doc(hidden)]
pub mod fuzz;
mod interface;
mod nodes;
mod transforms;
mod transport;

use ethogram_core::Registry;

/// Adds the kinds `ros2.*`.
pub fn register(registry: &mut Registry) {
    registry.add_message::<convert::Joy>();
    bag::register(registry);
    nodes::register(registry);
}
