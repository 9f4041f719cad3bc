//! What can go wrong with a device.

use std::borrow::Cow;
use std::io;

use embedded_hal::{digital, pwm, spi};

/// Why a device gave no reading, or took no command.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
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

    /// The fault for an SPI transaction that neither board offers.
    pub(super) fn one_transfer() -> Self {
        Self::Setup("an SPI transaction must be one transfer".into())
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
