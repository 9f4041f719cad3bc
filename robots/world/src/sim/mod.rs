//! The general world, which is set up in TOML: the node `sim.world`, and its parts `sim.robot` and the sensors.
//!
//! All of them share one [`Arena`](arena::Arena), and run on one thread. Only readings, the fixed map, a
//! rough start and errands are sent, so the true state reaches no input.

mod arena;
mod battery;
mod claims;
mod doors;
mod judge;
mod layout;
mod markings;
mod motors;
mod navigation;
mod objects;
mod people;
mod robot;
mod robot_node;
mod sensors;
mod world_node;
mod written;

use ethogram_core::{Node, Registry};

/// Adds the `sim.*` kinds.
pub fn register(registry: &mut Registry) {
    registry.add::<world_node::WorldNode>().add_part::<robot_node::RobotNode>(world_node::WorldNode::KIND);
    sensors::register(registry, robot_node::RobotNode::KIND);
    navigation::register(registry, world_node::WorldNode::KIND, robot_node::RobotNode::KIND);
}
