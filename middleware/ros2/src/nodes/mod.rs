//! The live bridge: the kinds `ros2.*` that talk to running ROS nodes.
//!
//! Each is a driver. So what it hears is recorded, and a replay takes that from the recording. In a simulation nothing
//! is opened, and they hear nothing.

mod action;
mod bridge;
mod client;
mod inbox;
mod lookup;
mod names;
mod outlet;
mod params;
mod publish;
mod ros_node;
mod server;
mod subscribe;
mod tf;
mod tf_tree;
mod watch;

use ethogram_core::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<ros_node::RosNode>().add::<subscribe::Subscribe>().add::<publish::Publish>();
    registry.add::<tf::Broadcast>().add::<lookup::Lookup>();
    registry.add::<client::Client>().add::<server::Server>();
}
