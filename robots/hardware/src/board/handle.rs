//! What a driver opens its pins and ports on.

use std::sync::Arc;

use embedded_hal::spi::Mode;
use ethogram_core::units::Frequency;

use super::backend::{Backend, Edges, Pull};
use super::{Delay, DigitalIn, DigitalOut, Fault, I2c, I2cAddress, Pin, Pwm, Serial, SerialPort, Spi};

/// A Raspberry Pi or an emulated one. A driver cannot tell which.
///
/// What it opens has the traits of `embedded-hal` 1.0, so a driver crate takes it as it is. On a Pi, a pin, a chip select
/// or an I2C address that one Ethogram process has open is refused to any other.
#[derive(Clone)]
pub struct Board {
    pub(crate) backend: Arc<dyn Backend>,
    pub(crate) may_move: bool,
}

impl Board {
    pub(crate) fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Arc::new(backend), may_move: true }
    }

    /// Whether a [`Sensor`](crate::Sensor) that is being opened may power a moving part. It may not under the
    /// emergency stop, or for `doctor` without `--move`.
    pub fn may_move(&self) -> bool {
        self.may_move
    }

    /// Opens a digital output. It starts low, and is left low when it is dropped.
    pub fn output(&self, pin: Pin) -> Result<DigitalOut, Fault> {
        self.backend.output(pin, false).map(DigitalOut)
    }

    /// Opens a digital output that starts high, and is left high when it is dropped.
    pub fn output_high(&self, pin: Pin) -> Result<DigitalOut, Fault> {
        self.backend.output(pin, true).map(DigitalOut)
    }

    /// Opens a digital input.
    pub fn input(&self, pin: Pin, pull: Pull) -> Result<DigitalIn, Fault> {
        self.backend.input(pin, pull).map(DigitalIn)
    }

    /// Starts to record an input's edges.
    pub fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        self.backend.edges(pin, pull)
    }

    /// Opens a pulsed output, at no duty. A pin without hardware PWM runs at 1 kHz at most: see [`Pwm::frequency`].
    pub fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<Pwm, Fault> {
        if !(1.0..=1e7).contains(&frequency.si()) {
            return Err(Fault::Setup(format!("PWM runs from 1 Hz to 10 MHz, and not at {frequency}")));
        }
        self.backend.pwm(pin, frequency).map(|(output, frequency)| Pwm { output, frequency })
    }

    /// Opens the chip on the first SPI bus that `select` selects, which is BCM8 or BCM7.
    pub fn spi(&self, select: Pin, clock: Frequency, mode: Mode) -> Result<Spi, Fault> {
        if !Pin::SPI_SELECT.contains(&select) {
            return Err(Fault::Setup(format!("{select} is no chip select: use BCM8 or BCM7")));
        }
        self.backend.spi(select, clock, mode).map(Spi)
    }

    /// Opens the I2C bus of a chip.
    pub fn i2c(&self, at: I2cAddress) -> Result<I2c, Fault> {
        self.backend.i2c(at, true).map(I2c::new)
    }

    /// Opens that bus even while another process has the chip, for [`Node::make_safe`](ethogram_core::Node::make_safe).
    pub fn i2c_to_stop(&self, at: I2cAddress) -> Result<I2c, Fault> {
        self.backend.i2c(at, false).map(I2c::new)
    }

    /// Opens a serial port, for 8 data bits, no parity and 1 stop bit.
    pub fn serial(&self, port: &SerialPort) -> Result<Serial, Fault> {
        self.backend.serial(port).map(|uart| Serial::new(uart, self.delay()))
    }

    /// A way to wait. On the emulated board a wait passes at once, and the driver's parts see that much time go by.
    pub fn delay(&self) -> Delay {
        Delay(self.backend.clone())
    }
}
