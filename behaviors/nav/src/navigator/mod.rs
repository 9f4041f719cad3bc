//! Going somewhere: the node that joins the planner to the controller.

mod journey;
mod manoeuvre;
mod node;
mod requests;
mod senses;
mod settings;

pub(crate) use self::node::NavigatorNode;
pub(crate) use self::requests::{Destination, TripProgress};
pub(crate) use self::settings::{PointOrPose, unknown};
