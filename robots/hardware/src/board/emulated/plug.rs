//! The board's view of a part that is on a bus or a port.

use std::path::PathBuf;
use std::time::Duration;

use crate::board::{Fault, I2cAddress, Pin};

/// Where a part is plugged in.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Connection {
    I2c(I2cAddress),
    /// By its chip select.
    Spi(Pin),
    Serial(PathBuf),
}

/// The board is not locked while one of these runs.
pub(crate) trait Plug: Send + Sync {
    /// Whether it holds its bus's data line low.
    fn is_stuck(&self, now: Duration) -> bool;
    /// An I2C write and read. Returns whether it answered.
    fn exchange(&self, write: &[u8], read: &mut [u8], now: Duration) -> bool;
    /// An SPI transfer. `reply` holds the level of the idle line.
    fn transfer(&self, sent: &[u8], reply: &mut [u8], now: Duration);
    fn open_port(&self, now: Duration) -> Result<(), Fault>;
    fn read_port(&self, buffer: &mut [u8], baud: u32, now: Duration) -> Result<usize, Fault>;
    fn write_port(&self, bytes: &[u8], baud: u32, now: Duration) -> Result<(), Fault>;
    fn set_dtr(&self, asserted: bool, now: Duration) -> Result<(), Fault>;
}
