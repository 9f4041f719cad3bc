//! What a Pi and the emulated board each provide. [`Board`](super::Board) puts `embedded-hal`'s traits on top.

use std::time::Duration;

use embedded_hal::spi;
use ethogram_behaviors::messages::Frame;
use ethogram_core::units::Frequency;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Capture, Fault, I2cAddress, Pin, SerialPort};

/// The pins and ports of one computer.
pub(crate) trait Backend: Send + Sync {
    /// Opens a digital output at the level `idle`, to which it returns when it is dropped.
    fn output(&self, pin: Pin, idle: bool) -> Result<Box<dyn Output>, Fault>;
    fn input(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Input>, Fault>;
    /// Opens a pulsed output, and says at which frequency it runs.
    fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<(Box<dyn Output>, Frequency), Fault>;
    /// Drives a pin to a level and ends any PWM on it, though another process may have it open.
    fn force(&self, pin: Pin, high: bool) -> Result<(), Fault>;
    /// Switches on the pull-up resistor of a pin that belongs to a bus.
    fn pull_up(&self, pin: Pin) -> Result<(), Fault>;
    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault>;
    fn wait(&self, time: Duration);
    fn spi(&self, select: Pin, clock: Frequency, mode: spi::Mode) -> Result<Box<dyn SpiChip>, Fault>;
    /// Opens a bus. If `exclusive`, no other process may then have the address.
    fn i2c(&self, at: I2cAddress, exclusive: bool) -> Result<Box<dyn I2cBus>, Fault>;
    fn serial(&self, port: &SerialPort) -> Result<Box<dyn Uart>, Fault>;
    /// Reads an attribute of the kernel's DHT11 driver for `pin`. This blocks for up to a second.
    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault>;
    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault>;
    /// Opens the first gamepad whose name contains `name`.
    fn gamepad(&self, name: &str) -> Result<Box<dyn Gamepad>, Fault>;
}

/// Software PWM waits busily for 200 µs before each edge. That is 40% of a core for each pin at this frequency, and
/// all of one from 4 kHz at any duty.
pub(crate) const MAX_SOFTWARE_PWM: Frequency = Frequency::hz(1000.0);

pub(crate) trait Output: Send {
    /// 0 is low, `u16::MAX` is high, and what lies between is a duty cycle.
    fn set(&mut self, duty: u16) -> Result<(), Fault>;
}

pub(crate) trait Input: Send {
    fn is_high(&mut self) -> bool;
}

pub(crate) trait SpiChip: Send {
    /// Selects the chip once, and exchanges each segment's bytes in place. The microseconds are a pause after it.
    fn exchange(&mut self, segments: &mut [(Vec<u8>, u16)]) -> Result<(), Fault>;
}

pub(crate) trait I2cBus: Send {
    /// Writes, and then reads after a repeated start. Either may be empty.
    fn exchange(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> Result<(), Fault>;
}

pub(crate) trait Uart: Send {
    /// Takes bytes that have arrived, and says how many. This never blocks.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault>;
    /// Queues as many bytes as there is room for. This never blocks.
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Fault>;
    fn set_dtr(&mut self, asserted: bool) -> Result<(), Fault>;
}

/// The level of an input that nothing drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Pull {
    /// High.
    Up,
    /// Low.
    Down,
    /// Floating.
    None,
}

/// A change of an input's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// When it happened, on a clock that all of a board's pins share. That is not the run's clock.
    pub at: Duration,
    /// The level after it.
    pub high: bool,
    /// Its number on this pin, from 1. A gap means lost edges.
    pub number: u32,
}

/// How many unread edges a pin keeps.
pub(crate) const EDGE_BACKLOG: usize = 4096;

/// An input whose edges are timed by the kernel, however late they are read. It keeps at least 1,024 unread ones.
pub trait Edges: Send {
    /// The oldest unread edge. This never blocks.
    fn next_edge(&mut self) -> Option<Edge>;
}

/// A running camera.
pub(crate) trait Camera: Send {
    /// The newest frame, if one has come since the last call. This never blocks.
    fn take(&mut self) -> Result<Option<Frame>, Fault>;
}

/// A gamepad as Linux's input layer has it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct GamepadState {
    /// The codes of the buttons that are down.
    pub held: Vec<u16>,
    pub axes: Vec<AxisState>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AxisState {
    pub code: u16,
    pub value: i32,
    /// The values at the left or top, and at the other end.
    pub range: [i32; 2],
}

pub(crate) trait Gamepad: Send {
    fn name(&self) -> String;
    /// This never blocks.
    fn state(&mut self) -> Result<GamepadState, Fault>;
}
