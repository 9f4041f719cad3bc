//! The drivers' side of the emulated board.

use std::path::{Path, PathBuf};
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::Operation;
use embedded_hal::{digital, pwm, spi};
use ethogram_behaviors::messages::Frame;
use ethogram_core::units::Frequency;

use super::{BoardState, EmulatedBoard};
use crate::board::hal::{Board, Camera, Capture, DigitalIn, DigitalOut, Edge, Edges, Pull, Pwm, Serial, Spi};
use crate::board::{Fault, Pin};

impl Board for EmulatedBoard {
    fn output(&self, pin: Pin) -> Result<DigitalOut, Fault> {
        Ok(Box::new(EmulatedOutput::new(self, pin)))
    }

    fn input(&self, pin: Pin, pull: Pull) -> Result<DigitalIn, Fault> {
        self.state().lines.pull(pin, pull);
        Ok(Box::new(EmulatedInput(self.clone(), pin)))
    }

    fn pwm(&self, pin: Pin, _: Frequency) -> Result<Pwm, Fault> {
        Ok(Box::new(EmulatedOutput::new(self, pin)))
    }

    fn lower(&self, pin: Pin) -> Result<(), Fault> {
        self.output(pin).map(drop)
    }

    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        let mut state = self.state();
        state.lines.pull(pin, pull);
        state.lines.record_edges(pin);
        Ok(Box::new(EmulatedInput(self.clone(), pin)))
    }

    fn delay(&self) -> Box<dyn DelayNs + Send> {
        Box::new(self.clone())
    }

    fn spi(&self, select: Pin) -> Result<Spi, Fault> {
        Ok(Box::new(EmulatedInput(self.clone(), select)))
    }

    fn serial(&self, port: &Path, _: u32) -> Result<Box<dyn Serial>, Fault> {
        Ok(Box::new(EmulatedSerial(self.clone(), port.into())))
    }

    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault> {
        let BoardState { dht11, now, .. } = &mut *self.state();
        dht11.get_mut(&pin).map_or(Err(Fault::Silent("the DHT11 did not answer")), |read| read(attribute, *now))
    }

    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault> {
        Ok(Box::new(EmulatedCamera(self.clone(), capture.device.clone())))
    }
}

impl DelayNs for EmulatedBoard {
    fn delay_ns(&mut self, ns: u32) {
        let until = self.state().now + Duration::from_nanos(ns.into());
        self.reach(until);
        while self.state().now < until {
            std::hint::spin_loop();
        }
    }
}

/// An output.
struct EmulatedOutput(EmulatedBoard, Pin);

impl EmulatedOutput {
    fn new(board: &EmulatedBoard, pin: Pin) -> Self {
        let driver = Self(board.clone(), pin);
        driver.set(0.0);
        driver
    }

    fn set(&self, value: f64) {
        let BoardState { lines, on_pulse, now, .. } = &mut *self.0.state();
        let pulse = (lines.value(self.1) == 1.0 && value == 0.0).then(|| now.saturating_sub(lines.since(self.1)));
        lines.drive(self.1, Some(value), *now);
        if let Some((width, answer)) = pulse.zip(on_pulse.get_mut(&self.1)) {
            answer(lines, width, *now);
        }
    }
}

impl Drop for EmulatedOutput {
    fn drop(&mut self) {
        self.set(0.0);
    }
}

impl digital::ErrorType for EmulatedOutput {
    type Error = Fault;
}

impl digital::OutputPin for EmulatedOutput {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.set(0.0);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.set(1.0);
        Ok(())
    }
}

impl pwm::ErrorType for EmulatedOutput {
    type Error = Fault;
}

impl pwm::SetDutyCycle for EmulatedOutput {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Fault> {
        self.set(f64::from(duty) / f64::from(u16::MAX));
        Ok(())
    }
}

/// An input, or a chip select.
struct EmulatedInput(EmulatedBoard, Pin);

impl digital::ErrorType for EmulatedInput {
    type Error = Fault;
}

impl digital::InputPin for EmulatedInput {
    fn is_high(&mut self) -> Result<bool, Fault> {
        Ok(self.0.state().lines.value(self.1) > 0.5)
    }

    fn is_low(&mut self) -> Result<bool, Fault> {
        self.is_high().map(|high| !high)
    }
}

impl Edges for EmulatedInput {
    fn next_edge(&mut self) -> Option<Edge> {
        self.0.state().lines.next_edge(self.1)
    }
}

impl spi::ErrorType for EmulatedInput {
    type Error = Fault;
}

impl spi::SpiDevice for EmulatedInput {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Fault> {
        let [Operation::Transfer(read, write)] = operations else { return Err(Fault::one_transfer()) };
        // Where no chip drives the data line, its pull-up resistor does.
        read.fill(0xff);
        let BoardState { chips, now, .. } = &mut *self.0.state();
        if let Some(answer) = chips.get_mut(&self.1) {
            answer(write, read, *now);
        }
        Ok(())
    }
}

struct EmulatedSerial(EmulatedBoard, PathBuf);

impl Serial for EmulatedSerial {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        let mut state = self.0.state();
        let bytes = state.serial.get_mut(&self.1).ok_or(Fault::Unplugged("the serial port is unplugged".into()))?;
        Ok(std::io::Read::read(bytes, buffer).unwrap_or(0))
    }
}

struct EmulatedCamera(EmulatedBoard, Option<String>);

impl Camera for EmulatedCamera {
    fn take(&mut self) -> Result<Option<Frame>, Fault> {
        let mut state = self.0.state();
        state.cameras.get_mut(&self.1).ok_or(Fault::Unplugged("the camera is unplugged".into()))?.take().transpose()
    }
}
