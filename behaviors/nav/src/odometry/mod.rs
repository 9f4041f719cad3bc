//! Odometry from wheels and a gyroscope, and its place on the map from position fixes.

mod fix_filter;
mod node;
mod reckoning;

pub(crate) use node::OdometryNode;
