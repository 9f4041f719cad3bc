//! The drivers' side of the emulated board.

use std::path::{Path, PathBuf};
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::Operation;
use embedded_hal::{digital, pwm, spi};
use ethogram_behaviors::messages::Frame;
use ethogram_middleware::units::Frequency;

use super::{Bench, Emulated};
use crate::board::hal::{Board, Camera, Capture, DigitalIn, DigitalOut, Edge, Edges, Pull, Pwm, Serial, Spi};
use crate::board::{Fault, Pin};

impl Board for Emulated {
    fn output(&self, pin: Pin) -> Result<DigitalOut, Fault> {
        Ok(Box::new(Driver::new(self, pin)))
    }

    fn input(&self, pin: Pin, pull: Pull) -> Result<DigitalIn, Fault> {
        self.bench().lines.pull(pin, pull);
        Ok(Box::new(Wire(self.clone(), pin)))
    }

    fn pwm(&self, pin: Pin, _: Frequency) -> Result<Pwm, Fault> {
        Ok(Box::new(Driver::new(self, pin)))
    }

    fn lower(&self, pin: Pin) -> Result<(), Fault> {
        self.output(pin).map(drop)
    }

    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        let mut bench = self.bench();
        bench.lines.pull(pin, pull);
        bench.lines.record_edges(pin);
        Ok(Box::new(Wire(self.clone(), pin)))
    }

    fn delay(&self) -> Box<dyn DelayNs + Send> {
        Box::new(self.clone())
    }

    fn spi(&self, select: Pin) -> Result<Spi, Fault> {
        Ok(Box::new(Wire(self.clone(), select)))
    }

    fn serial(&self, port: &Path, _: u32) -> Result<Box<dyn Serial>, Fault> {
        Ok(Box::new(Port(self.clone(), port.into())))
    }

    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault> {
        let Bench { dht11, now, .. } = &mut *self.bench();
        dht11.get_mut(&pin).map_or(Err(Fault::Silent("the DHT11 did not answer")), |read| read(attribute, *now))
    }

    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault> {
        Ok(Box::new(Cable(self.clone(), capture.device.clone())))
    }
}

impl DelayNs for Emulated {
    fn delay_ns(&mut self, ns: u32) {
        let until = self.bench().now + Duration::from_nanos(ns.into());
        self.reach(until);
        while self.bench().now < until {
            std::hint::spin_loop();
        }
    }
}

/// An output.
struct Driver(Emulated, Pin);

impl Driver {
    fn new(board: &Emulated, pin: Pin) -> Self {
        let driver = Self(board.clone(), pin);
        driver.set(0.0);
        driver
    }

    fn set(&self, value: f64) {
        let Bench { lines, on_pulse, now, .. } = &mut *self.0.bench();
        let pulse = (lines.value(self.1) == 1.0 && value == 0.0).then(|| now.saturating_sub(lines.since(self.1)));
        lines.drive(self.1, Some(value), *now);
        if let Some((width, answer)) = pulse.zip(on_pulse.get_mut(&self.1)) {
            answer(lines, width, *now);
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.set(0.0);
    }
}

impl digital::ErrorType for Driver {
    type Error = Fault;
}

impl digital::OutputPin for Driver {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.set(0.0);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.set(1.0);
        Ok(())
    }
}

impl pwm::ErrorType for Driver {
    type Error = Fault;
}

impl pwm::SetDutyCycle for Driver {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Fault> {
        self.set(f64::from(duty) / f64::from(u16::MAX));
        Ok(())
    }
}

/// An input, or a chip select.
struct Wire(Emulated, Pin);

impl digital::ErrorType for Wire {
    type Error = Fault;
}

impl digital::InputPin for Wire {
    fn is_high(&mut self) -> Result<bool, Fault> {
        Ok(self.0.bench().lines.value(self.1) > 0.5)
    }

    fn is_low(&mut self) -> Result<bool, Fault> {
        self.is_high().map(|high| !high)
    }
}

impl Edges for Wire {
    fn next_edge(&mut self) -> Option<Edge> {
        self.0.bench().lines.next_edge(self.1)
    }
}

impl spi::ErrorType for Wire {
    type Error = Fault;
}

impl spi::SpiDevice for Wire {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Fault> {
        let [Operation::Transfer(read, write)] = operations else { return Err(Fault::one_transfer()) };
        // Where no chip drives the data line, its pull-up resistor does.
        read.fill(0xff);
        let Bench { chips, now, .. } = &mut *self.0.bench();
        if let Some(answer) = chips.get_mut(&self.1) {
            answer(write, read, *now);
        }
        Ok(())
    }
}

struct Port(Emulated, PathBuf);

impl Serial for Port {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        let mut bench = self.0.bench();
        let bytes = bench.serial.get_mut(&self.1).ok_or(Fault::Unplugged("the serial port is unplugged".into()))?;
        Ok(std::io::Read::read(bytes, buffer).unwrap_or(0))
    }
}

struct Cable(Emulated, Option<String>);

impl Camera for Cable {
    fn take(&mut self) -> Result<Option<Frame>, Fault> {
        let mut bench = self.0.bench();
        bench.cameras.get_mut(&self.1).ok_or(Fault::Unplugged("the camera is unplugged".into()))?.take().transpose()
    }
}
