//! Navigation on the walled field: localisation, path planning and obstacle avoidance.

mod area;
mod locator;
mod navigator;
mod planner;

pub(crate) use area::Area;
pub(crate) use locator::{Locator, Situation};
pub(crate) use navigator::Navigator;
