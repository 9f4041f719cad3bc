//! The Arduino that measures the battery, as the bytes that it sends.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::Battery;
use ethogram_core::{Context, Setup};

use super::part::{Emulated, Part, Pins};
use crate::board::emulated::Wiring;
use crate::drivers::gauge::Cells;
use crate::drivers::period;

pub(super) struct Arduino {
    cells: Option<Arc<Cells>>,
    period: Duration,
    battery: Battery,
    line: String,
}

impl Part for Arduino {
    const KIND: &str = "emulated.power";
    const ABOUT: &str = "The Arduino of a `driver.power`: prints the battery's current and voltage on its serial port.";
    const DRIVER: &str = "driver.power";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "battery", "A world's battery.", |arduino: &mut Self, battery| {
            arduino.battery = battery
        });
        let period = period(setup, Duration::from_millis(200), Duration::from_millis(1), "Between lines.");
        Some(Self { cells: None, period, battery: Battery::default(), line: String::new() })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.cells = driver.config();
        Ok(())
    }

    fn period(&self) -> Option<Duration> {
        Some(self.period)
    }

    fn update(&mut self, _: &mut Pins, _: &mut Context) {
        if let Some(voltage) = Cells::voltage(self.cells.as_deref().copied(), &self.battery) {
            let amperes = self.battery.current.unwrap_or_default().si();
            self.line = format!("Amps = {amperes:.3}\t Voltage = {:.3}\r\n", voltage.si() * 1000.0);
        }
    }

    fn transmit(&mut self, bytes: &mut Vec<u8>, _: Duration) {
        bytes.extend(std::mem::take(&mut self.line).bytes());
    }
}
