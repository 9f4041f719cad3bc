//! The nodes that touch hardware, the boards that they run on, and emulated parts to test them against.
//!
//! A driver opens pins on a board, which is a Raspberry Pi or an emulated one. On the emulated board a part stands at
//! the other end of each driver's wires. So parts know drivers, drivers know the board, and the board knows neither.

mod board;
mod drivers;
mod parts;

use ethogram_core::Registry;

/// Adds the `emulated.*` and `driver.*` kinds.
pub fn register(registry: &mut Registry) {
    parts::register(registry);
    drivers::register(registry);
}
