//! What a driver may ask of a board: `embedded-hal`'s traits, and ours where it has none.

use std::path::Path;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::pwm::SetDutyCycle;
use embedded_hal::spi::SpiDevice;
use ethogram_behaviors::messages::Frame;
use ethogram_core::units::Frequency;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fault, Pin};

/// A pin that is driven high or low.
pub(crate) type DigitalOut = Box<dyn OutputPin<Error = Fault> + Send>;
/// A pin that is read.
pub(crate) type DigitalIn = Box<dyn InputPin<Error = Fault> + Send>;
/// A pin that gives pulses.
pub(crate) type Pwm = Box<dyn SetDutyCycle<Error = Fault> + Send>;
/// A chip on the SPI bus.
pub(crate) type Spi = Box<dyn SpiDevice<Error = Fault> + Send>;

/// The pins and ports of one computer. Outputs open low, and are left low when they are dropped.
/// A pin that is open cannot be opened again, by any process.
pub(crate) trait Board: Send + Sync {
    /// Opens a digital output.
    fn output(&self, pin: Pin) -> Result<DigitalOut, Fault>;
    /// Opens a digital input.
    fn input(&self, pin: Pin, pull: Pull) -> Result<DigitalIn, Fault>;
    /// Opens a pulsed output.
    fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<Pwm, Fault>;
    /// Drives a pin low and ends any PWM on it, though another process may have it open.
    fn lower(&self, pin: Pin) -> Result<(), Fault>;
    /// Starts to record an input's edges.
    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault>;
    /// A way to wait for some microseconds.
    fn delay(&self) -> Box<dyn DelayNs + Send>;
    /// Opens the chip that `select` selects.
    fn spi(&self, select: Pin) -> Result<Spi, Fault>;
    /// Opens a serial port, for 8 data bits, no parity and 1 stop bit.
    fn serial(&self, port: &Path, baud: u32) -> Result<Box<dyn Serial>, Fault>;
    /// Reads an attribute of the kernel's DHT11 driver for `pin`. This blocks for up to a second.
    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault>;
    /// Starts a camera.
    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault>;
}

/// The level of an input that nothing drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Pull {
    /// High.
    Up,
    /// Low.
    Down,
    /// Floating.
    None,
}

/// A change of an input's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    /// When it happened, on a clock that all of a board's pins share.
    pub at: Duration,
    /// The level after it.
    pub high: bool,
    /// Its number on this pin, from 1. A gap means lost edges.
    pub number: u32,
}

/// How many unread edges a pin keeps.
pub(crate) const EDGE_BACKLOG: usize = 4096;

/// An input whose edges are timed by the kernel, however late they are read.
pub(crate) trait Edges: Send {
    /// The oldest unread edge. This never blocks.
    fn next_edge(&mut self) -> Option<Edge>;
}

/// The receiving side of a serial port.
pub(crate) trait Serial: Send {
    /// Takes bytes that have arrived, and says how many. This never blocks.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault>;
}

/// Which camera to start, and what to ask of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Capture {
    /// A V4L2 device. `None` means the Pi's own camera.
    pub device: Option<String>,
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// From one frame to the next.
    pub period: Duration,
    /// More arguments for `rpicam-vid`.
    pub arguments: Vec<String>,
}

/// A running camera.
pub(crate) trait Camera: Send {
    /// The newest frame, if one has come since the last call. This never blocks.
    fn take(&mut self) -> Result<Option<Frame>, Fault>;
}

/// Sets a duty cycle from 0 to 1. NaN counts as 0.
pub(crate) fn set_duty(pwm: &mut Pwm, duty: f64) -> Result<(), Fault> {
    let full = f64::from(pwm.max_duty_cycle());
    pwm.set_duty_cycle((duty.clamp(0.0, 1.0) * full).round() as u16)
}
