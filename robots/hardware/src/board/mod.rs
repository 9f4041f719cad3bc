//! The boards that drivers run on: a Raspberry Pi, and an emulated one that is wired to a world.

pub(crate) mod backend;
pub(crate) mod capture;
mod digital;
pub(crate) mod emulated;
mod fault;
mod handle;
mod i2c;
#[cfg(target_os = "linux")]
mod pi;
mod pin;
pub(crate) mod pixels;
mod serial;
mod spi;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use backend::{Edge, Edges, Pull};
pub(crate) use capture::Capture;
pub use digital::{Delay, DigitalIn, DigitalOut, Pwm};
pub use fault::Fault;
pub use handle::Board;
pub use i2c::{I2c, I2cAddress};
pub use pin::{Pin, PinError};
pub use serial::{Serial, SerialPort};
pub use spi::Spi;

/// The board that this program runs on, if the system is one that a Pi can have.
pub(crate) fn real() -> Option<Board> {
    #[cfg(target_os = "linux")]
    return Some(Board::new(pi::Pi));
    #[cfg(not(target_os = "linux"))]
    None
}

/// Locks a mutex, also after a panic: motors must still be stopped then.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
