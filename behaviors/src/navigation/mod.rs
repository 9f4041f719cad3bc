//! Getting about a walled floor: knowing where one is, planning a route, and keeping clear of what moves.

mod area;
mod locator;
mod navigator;
mod planner;

pub use area::Area;
pub use locator::{Locator, Situation};
pub use navigator::Navigator;
