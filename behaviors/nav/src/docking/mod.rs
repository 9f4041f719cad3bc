//! Docking: one node shares the docks out, and one on each robot takes it onto the dock that it is given.

mod docker;
mod docks;

pub(crate) use self::docker::DockerNode;
pub(crate) use self::docks::DocksNode;
