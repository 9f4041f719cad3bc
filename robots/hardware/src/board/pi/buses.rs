//! The Pi's I2C and SPI buses and its serial ports, through rppal.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use embedded_hal::spi::{MODE_0, MODE_1, MODE_2, Mode};
use ethogram_core::units::Frequency;
use rppal::system::DeviceInfo;
use rppal::{i2c, spi, uart};
use rustix::io::Errno;

use super::claim::Claim;
use crate::board::backend::{I2cBus, SpiChip, Uart};
use crate::board::{Fault, I2cAddress, Pin, SerialPort};

/// The kernel would wait a second for a stuck bus, and a motor's stop behind it. This allows 100 bytes at 10 kHz.
const I2C_TIMEOUT_MS: u32 = 100;

/// The fault for a bus that is missing, and the line in `config.txt` that turns it on.
fn turned_off(what: &str, line: &str) -> Fault {
    match DeviceInfo::new() {
        Ok(_) => Fault::Setup(format!("{what} is off: add `{line}` to /boot/firmware/config.txt, and reboot")),
        Err(_) => Fault::not_a_pi(),
    }
}

pub(super) struct PiI2c {
    i2c: i2c::I2c,
    bus: u8,
    _claim: Option<Claim>,
}

impl PiI2c {
    pub(super) fn open(at: I2cAddress, exclusive: bool) -> Result<Self, Fault> {
        let i2c = i2c::I2c::with_bus(at.bus).map_err(|error| match error {
            i2c::Error::Io(error) if error.kind() != ErrorKind::NotFound => {
                Fault::reaching(&format!("/dev/i2c-{}", at.bus), "i2c", &error)
            }
            _ if at.bus == 1 => turned_off("the I2C bus", "dtparam=i2c_arm=on"),
            _ => turned_off(&format!("I2C bus {}", at.bus), &format!("dtoverlay=i2c-gpio,bus={}", at.bus)),
        })?;
        // rppal takes an address even from a driver of the kernel.
        if exclusive && Path::new(&format!("/sys/bus/i2c/devices/{}-{:04x}/driver", at.bus, at.address)).exists() {
            return Err(Fault::Setup(format!("{at} is in use by a driver of the kernel: remove its overlay")));
        }
        let _claim = exclusive.then(|| Claim::new(&at.to_string())).transpose()?;
        // An adapter that has no time-out of its own works without.
        let _ = i2c.set_timeout(I2C_TIMEOUT_MS);
        Ok(Self { i2c, bus: at.bus, _claim })
    }
}

/// The kernel's codes are in its `Documentation/i2c/fault-codes.rst`. A Pi's controllers give `EREMOTEIO` for no answer.
fn i2c_fault(at: I2cAddress, error: &io::Error) -> Fault {
    match Errno::from_io_error(error) {
        Some(Errno::NXIO | Errno::REMOTEIO | Errno::IO) => Fault::no_answer(at),
        Some(Errno::TIMEDOUT | Errno::AGAIN) => Fault::stuck_bus(),
        _ => Fault::Unplugged(format!("{at}: {error}").into()),
    }
}

impl I2cBus for PiI2c {
    fn exchange(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> Result<(), Fault> {
        let done = self.i2c.set_slave_address(address.into()).and_then(|()| match (write, &*read) {
            (_, []) => self.i2c.write(write).map(drop),
            ([], _) => self.i2c.read(read).map(drop),
            _ => self.i2c.write_read(write, read),
        });
        done.map_err(|error| match error {
            i2c::Error::Io(error) => i2c_fault(I2cAddress { bus: self.bus, address }, &error),
            other => Fault::Setup(other.to_string()),
        })
    }
}

pub(super) struct PiSpi {
    spi: spi::Spi,
    _claim: Claim,
}

impl PiSpi {
    pub(super) fn open(select: Pin, clock: Frequency, mode: Mode) -> Result<Self, Fault> {
        DeviceInfo::new().map_err(|_| Fault::not_a_pi())?;
        let _claim = Claim::new(&format!("pin {select}"))?;
        let select = if select == Pin::SPI_SELECT[0] { spi::SlaveSelect::Ss0 } else { spi::SlaveSelect::Ss1 };
        let mode = match mode {
            MODE_0 => spi::Mode::Mode0,
            MODE_1 => spi::Mode::Mode1,
            MODE_2 => spi::Mode::Mode2,
            _ => spi::Mode::Mode3,
        };
        match spi::Spi::new(spi::Bus::Spi0, select, clock.si() as u32, mode) {
            Ok(spi) => Ok(Self { spi, _claim }),
            Err(spi::Error::Io(error)) if error.kind() == ErrorKind::NotFound => {
                Err(turned_off("the SPI bus", "dtparam=spi=on"))
            }
            Err(spi::Error::Io(error)) => Err(Fault::reaching("the SPI bus", "spi", &error)),
            Err(other) => Err(Fault::Setup(format!("the SPI bus refuses its settings: {other}"))),
        }
    }
}

impl SpiChip for PiSpi {
    fn exchange(&mut self, segments: &mut [(Vec<u8>, u16)]) -> Result<(), Fault> {
        let sent = segments.to_vec();
        let transfers = segments.iter_mut().zip(&sent).map(|((read, pause), (write, _))| {
            let mut segment = spi::Segment::new(read, write);
            segment.set_delay(*pause);
            segment
        });
        self.spi
            .transfer_segments(&Vec::from_iter(transfers))
            .map_err(|error| Fault::Unplugged(error.to_string().into()))
    }
}

pub(super) struct PiUart {
    uart: uart::Uart,
    path: PathBuf,
}

/// The device that `path` means. `serial0` is the port on the header, but a Pi 5 links it to its debug connector.
fn device(path: &Path) -> PathBuf {
    let is_debug = path.ends_with("serial0") && path.read_link().is_ok_and(|link| link.ends_with("ttyAMA10"));
    if is_debug { path.with_file_name("ttyAMA0") } else { path.into() }
}

fn uart_fault(port: &Path, error: uart::Error) -> Fault {
    match error {
        uart::Error::Io(error) => Fault::reaching(&port.display().to_string(), "dialout", &error),
        other => Fault::Setup(format!("{} refuses its settings ({other}): check `baud`", port.display())),
    }
}

impl PiUart {
    pub(super) fn open(port: &SerialPort) -> Result<Self, Fault> {
        let path = device(&port.path);
        if path.ends_with("serial0") && !path.exists() {
            return Err(turned_off("the header's serial port", "enable_uart=1"));
        } else if path != port.path && !path.exists() {
            return Err(turned_off("the header's serial port", "dtparam=uart0=on"));
        }
        let uart = uart::Uart::with_path(&path, port.baud, uart::Parity::None, 8, 1);
        Ok(Self { uart: uart.map_err(|error| uart_fault(&path, error))?, path })
    }
}

impl Uart for PiUart {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        // A port that was pulled out reads as empty for ever. Asking for its backlog fails.
        self.uart.input_len().and_then(|_| self.uart.read(buffer)).map_err(|error| uart_fault(&self.path, error))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, Fault> {
        self.uart.write(bytes).map_err(|error| uart_fault(&self.path, error))
    }

    fn set_dtr(&mut self, asserted: bool) -> Result<(), Fault> {
        self.uart.set_dtr(asserted).map_err(|error| uart_fault(&self.path, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn serial0_means_the_header_on_a_pi_5_too() {
        for (link, meant) in [("ttyS0", "serial0"), ("ttyAMA10", "ttyAMA0")] {
            let dev = tempfile::tempdir().unwrap();
            std::os::unix::fs::symlink(link, dev.path().join("serial0")).unwrap();
            assert_eq!(device(&dev.path().join("serial0")), dev.path().join(meant));
            assert_eq!(device(&dev.path().join("ttyAMA10")), dev.path().join("ttyAMA10"));
        }
    }
}
