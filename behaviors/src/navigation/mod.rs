//! Getting about a walled floor: knowing where one is, planning a route, and keeping clear of what moves.

mod area;
mod locator;
mod navigator;
mod planner;

pub use area::Area;
use ethogram_middleware::Registry;
pub use locator::{Locator, Situation};
pub use navigator::Navigator;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<locator::Locate>();
}
