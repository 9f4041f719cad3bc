//! Hardware PWM, through the kernel's files.
//!
//! rppal waits a second each time that a user other than root opens a channel, for a mode that Raspberry Pi OS never
//! gives those files. Here a write is tried again only for as long as it is really refused.

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use ethogram_core::units::Frequency;

use super::claim::Claim;
use crate::board::Fault;
use crate::board::backend::Output;

/// How long udev may take to give a new channel's files to the group `gpio`.
const UDEV_TIMEOUT: Duration = Duration::from_secs(1);

/// One channel of a PWM chip.
pub(super) struct Channel {
    chip: PathBuf,
    number: u8,
}

fn fault(error: io::Error) -> Fault {
    Fault::reaching("/sys/class/pwm", "gpio", &error)
}

impl Channel {
    pub(super) fn new(chip: PathBuf, number: u8) -> Self {
        Self { chip, number }
    }

    pub(super) fn claim(&self) -> Result<Claim, Fault> {
        Claim::new(&format!("PWM channel {}", self.number))
    }

    fn folder(&self) -> PathBuf {
        self.chip.join(format!("pwm{}", self.number))
    }

    fn write(path: PathBuf, value: impl ToString) -> io::Result<()> {
        std::fs::File::options().write(true).truncate(true).open(path)?.write_all(value.to_string().as_bytes())
    }

    fn set(&self, attribute: &str, value: impl ToString) -> io::Result<()> {
        Self::write(self.folder().join(attribute), value)
    }

    /// Ends the pulses, and leaves the period as its user set it. It never waits.
    pub(super) fn silence(&self) -> io::Result<()> {
        match self.set("duty_cycle", 0) {
            // A channel that was never exported, or never given a period, does not run.
            Err(error) if [ErrorKind::NotFound, ErrorKind::InvalidInput].contains(&error.kind()) => Ok(()),
            written => written,
        }
    }

    /// Runs the channel at no duty, which is certain to be low.
    pub(super) fn open(self, frequency: Frequency, claims: Vec<Claim>) -> Result<HardwarePwm, Fault> {
        let (is_new, began) = (!self.folder().exists(), Instant::now());
        if is_new {
            Self::write(self.chip.join("export"), self.number).map_err(fault)?;
        }
        let period = (1e9 / frequency.si()).round() as u64;
        let start = || {
            self.silence()?;
            self.set("period", period)?;
            self.set("polarity", "normal")?;
            self.set("enable", 1)
        };
        while let Err(error) = start() {
            if !(is_new && error.kind() == ErrorKind::PermissionDenied && began.elapsed() < UDEV_TIMEOUT) {
                return Err(fault(error));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(HardwarePwm { channel: self, period, _claims: claims })
    }
}

/// A running channel. Dropping it ends the pulses.
pub(super) struct HardwarePwm {
    channel: Channel,
    /// In nanoseconds.
    period: u64,
    _claims: Vec<Claim>,
}

impl Drop for HardwarePwm {
    fn drop(&mut self) {
        let _ = self.channel.silence();
    }
}

impl Output for HardwarePwm {
    fn set(&mut self, duty: u16) -> Result<(), Fault> {
        self.channel.set("duty_cycle", self.period * u64::from(duty) / u64::from(u16::MAX)).map_err(fault)
    }
}
