//! The nodes that touch hardware, the boards that they run on, and emulated parts to test them against.
//!
//! A driver opens pins and ports on a [`Board`], which is a Raspberry Pi or an emulated one. On the emulated board a
//! [`Part`] stands at the other end of each driver's wires. So parts know drivers, drivers know the board, and the board
//! knows neither.
//!
//! A driver that reads is a [`Sensor`]. Any other is a node that owns a [`BoardLink`]. `docs/drivers.md` shows both.

mod board;
mod drivers;
mod parts;

pub use board::emulated::Wiring;
pub use board::{
    Board, Delay, DigitalIn, DigitalOut, Edge, Edges, Fault, I2c, I2cAddress, Pin, PinError, Pull, Pwm, Serial,
    SerialPort, Spi,
};
pub use drivers::{BoardLink, Polled, Sensor, wiring};
use ethogram_core::Registry;
pub use parts::{Emulated, Part, Pins};
pub use {embedded_hal, embedded_hal_nb, embedded_io};

/// Adds the `emulated.*` and `driver.*` kinds.
pub fn register(registry: &mut Registry) {
    parts::register(registry);
    drivers::register(registry);
}
