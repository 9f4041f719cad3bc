//! A serial port.

use std::collections::VecDeque;
use std::path::PathBuf;

use embedded_hal::delay::DelayNs;
use embedded_hal_nb::{nb, serial};

use super::backend::Uart;
use super::{Delay, Fault};

/// How many milliseconds a blocking read or write waits.
const PATIENCE_MS: usize = 1000;

/// Which serial port, and how fast. [`wiring::serial`](crate::wiring::serial) reads it from a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SerialPort {
    /// Its device.
    pub path: PathBuf,
    /// Its bits a second.
    pub baud: u32,
}

/// An open serial port, with the traits of `embedded-io` and `embedded-hal-nb`. A blocking call fails after a second.
pub struct Serial {
    uart: Box<dyn Uart>,
    delay: Delay,
    unread: VecDeque<u8>,
}

impl Serial {
    pub(super) fn new(uart: Box<dyn Uart>, delay: Delay) -> Self {
        Self { uart, delay, unread: VecDeque::new() }
    }

    /// Takes the bytes that have arrived, up to 64 kB. This never blocks.
    pub fn receive(&mut self) -> Result<Vec<u8>, Fault> {
        while self.unread.len() < 1 << 16 && self.fetch()? {}
        Ok(std::mem::take(&mut self.unread).into())
    }

    /// Sets the DTR line of a USB adapter. Opening a port asserts it.
    pub fn set_dtr(&mut self, asserted: bool) -> Result<(), Fault> {
        self.uart.set_dtr(asserted)
    }

    /// Whether more bytes had arrived.
    fn fetch(&mut self) -> Result<bool, Fault> {
        let mut buffer = [0; 1024];
        let count = self.uart.read(&mut buffer)?;
        self.unread.extend(&buffer[..count]);
        Ok(count > 0)
    }

    fn has_bytes(&mut self) -> Result<bool, Fault> {
        Ok(!self.unread.is_empty() || self.fetch()?)
    }

    /// Tries until some bytes have moved.
    fn block(&mut self, mut attempt: impl FnMut(&mut Self) -> Result<usize, Fault>) -> Result<usize, Fault> {
        for _ in 0..PATIENCE_MS {
            match attempt(self)? {
                0 => self.delay.delay_ms(1),
                count => return Ok(count),
            }
        }
        Err(Fault::Silent("the serial port moved no byte for a second"))
    }
}

impl embedded_io::ErrorType for Serial {
    type Error = Fault;
}

impl embedded_io::Read for Serial {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.block(|port| port.has_bytes().map(|_| std::io::Read::read(&mut port.unread, buffer).unwrap_or(0)))
    }
}

impl embedded_io::ReadReady for Serial {
    fn read_ready(&mut self) -> Result<bool, Fault> {
        self.has_bytes()
    }
}

impl embedded_io::Write for Serial {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Fault> {
        if bytes.is_empty() { Ok(0) } else { self.block(|port| port.uart.write(bytes)) }
    }

    /// What was written is with the kernel, which sends it.
    fn flush(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}

impl serial::ErrorType for Serial {
    type Error = Fault;
}

impl serial::Read for Serial {
    fn read(&mut self) -> nb::Result<u8, Fault> {
        if !self.has_bytes()? {
            // A caller that spins here would otherwise never see an emulated part's time go by.
            self.delay.delay_ms(1);
        }
        self.unread.pop_front().ok_or(nb::Error::WouldBlock)
    }
}

impl serial::Write for Serial {
    fn write(&mut self, byte: u8) -> nb::Result<(), Fault> {
        if self.uart.write(&[byte])? == 0 { Err(nb::Error::WouldBlock) } else { Ok(()) }
    }

    fn flush(&mut self) -> nb::Result<(), Fault> {
        Ok(())
    }
}
