//! Action selection by activation levels, after O'Brien and Arkin's "An Artificial Circadian System for
//! a Slow and Persistent Robot": each behaviour weighs its [`Terms`] into a level, and the highest wins.

mod level;
mod winner;

use ethogram_core::Registry;
pub use level::Terms;
pub use winner::Winner;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<level::Activation>();
    registry.add::<winner::WinnerTakesAll>();
}
