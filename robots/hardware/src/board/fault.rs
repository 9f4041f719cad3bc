//! What can go wrong with a device.

use std::borrow::Cow;
use std::io;

use embedded_hal::{digital, i2c, pwm, spi};
use embedded_hal_nb::serial;

use super::I2cAddress;

/// Why a device gave no reading, or took no command.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The machine is not set up for it, and trying again will not help. The text says what to do.
    #[error("{0}")]
    Setup(String),
    /// The device is not there. It may come back.
    #[error("{0}")]
    Unplugged(Cow<'static, str>),
    /// The device did not answer in time.
    #[error("{0}")]
    Silent(&'static str),
    /// The answer was garbled: a bad checksum, a broken line, a lost edge.
    #[error("{0}")]
    Malformed(Cow<'static, str>),
    /// The answer was well formed, and outside what the device can measure.
    #[error("{0}")]
    Impossible(&'static str),
}

impl Fault {
    /// The fault for a failure to reach `device`, which members of `group` may use.
    pub(crate) fn reaching(device: &str, group: &str, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::PermissionDenied => Self::forbidden(device, group),
            _ => Self::Unplugged(format!("{device}: {error}").into()),
        }
    }

    /// The fault for a user who is not in `group`.
    pub(crate) fn forbidden(device: &str, group: &str) -> Self {
        Self::Setup(format!("no permission to use {device}: run `sudo usermod -aG {group} $USER`, and log in again"))
    }

    /// The fault for a machine that has no header.
    pub(crate) fn not_a_pi() -> Self {
        Self::Setup("this machine is not a Raspberry Pi: add `--board sim` to run on the emulated board".into())
    }

    pub(crate) fn no_answer(at: I2cAddress) -> Self {
        Self::Unplugged(format!("nothing answers at {at}: check its power and wires").into())
    }

    pub(super) fn stuck_bus() -> Self {
        Self::Silent("the I2C bus is stuck: a part holds a line low until its power is cut")
    }

    pub(crate) fn no_port() -> Self {
        Self::Unplugged("the serial port is unplugged".into())
    }

    pub(super) fn no_gamepad(name: &str) -> Self {
        let named = if name.is_empty() { String::new() } else { format!(" with {name:?} in its name") };
        Self::Unplugged(format!("no gamepad{named} is connected").into())
    }
}

impl digital::Error for Fault {
    fn kind(&self) -> digital::ErrorKind {
        digital::ErrorKind::Other
    }
}

impl pwm::Error for Fault {
    fn kind(&self) -> pwm::ErrorKind {
        pwm::ErrorKind::Other
    }
}

impl spi::Error for Fault {
    fn kind(&self) -> spi::ErrorKind {
        spi::ErrorKind::Other
    }
}

impl i2c::Error for Fault {
    fn kind(&self) -> i2c::ErrorKind {
        match self {
            Self::Unplugged(_) => i2c::ErrorKind::NoAcknowledge(i2c::NoAcknowledgeSource::Unknown),
            Self::Silent(_) => i2c::ErrorKind::Bus,
            _ => i2c::ErrorKind::Other,
        }
    }
}

impl serial::Error for Fault {
    fn kind(&self) -> serial::ErrorKind {
        serial::ErrorKind::Other
    }
}

impl embedded_io::Error for Fault {
    fn kind(&self) -> embedded_io::ErrorKind {
        match self {
            Self::Unplugged(_) => embedded_io::ErrorKind::NotConnected,
            Self::Silent(_) => embedded_io::ErrorKind::TimedOut,
            _ => embedded_io::ErrorKind::Other,
        }
    }
}
