//! Arbiters: the nodes that decide which behaviour drives the robot.

pub mod activation;
pub mod priority;
pub mod schemas;

use ethogram_core::Registry;

pub(crate) fn register(registry: &mut Registry) {
    activation::register(registry);
    priority::register(registry);
    schemas::register(registry);
}
