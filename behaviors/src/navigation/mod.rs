//! Navigation on a walled floor: localisation, path planning and obstacle avoidance.

mod area;
mod locator;
mod navigator;
mod planner;

pub use area::Area;
pub use locator::{Locator, Situation};
pub use navigator::Navigator;
