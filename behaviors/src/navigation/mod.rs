//! Getting about a walled floor: knowing where one is, planning a route, and keeping clear of what moves.

mod area;
mod locator;
mod navigator;
mod planner;

pub use area::Area;
use ethogram_middleware::Registry;
pub use locator::{Locator, Situation};
pub use navigator::Navigator;

/// Navigation has no node of its own: it needs the map of the robot that uses it.
pub(crate) fn register(_registry: &mut Registry) {}
