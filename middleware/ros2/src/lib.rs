//! The bridge to ROS 2: topics, services, actions and bags. It needs no ROS installation.

mod transport;

use ethogram_core::Registry;

/// Adds the kinds `ros2.*`.
pub fn register(_registry: &mut Registry) {}
