//! An INA219, as its registers.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::Battery;
use ethogram_core::Setup;

use super::part::{Emulated, Part};
use super::registers::{read_word, write_word};
use crate::board::emulated::Wiring;
use crate::drivers::gauge::Cells;
use crate::drivers::ina219::Ina219Config;

const AT_RESET: u16 = 0x399f;

pub(super) struct Ina219 {
    wiring: Option<Arc<Ina219Config>>,
    battery: Battery,
    pointer: u8,
    config: u16,
    calibration: u16,
    /// When the flag for a finished conversion is set again.
    ready_at: Duration,
}

impl Ina219 {
    /// Of the shunt's voltage and the bus's.
    fn conversion_time(&self) -> Duration {
        let micros =
            |bits: u16| if bits & 8 == 0 { [84, 148, 276, 532][usize::from(bits & 3)] } else { 532 << (bits & 7) };
        Duration::from_micros(micros(self.config >> 3 & 15) + micros(self.config >> 7 & 15))
    }
}

impl Part for Ina219 {
    const KIND: &str = "emulated.ina219";
    const ABOUT: &str = "The chip of a `driver.ina219`, with its shunt in the battery's positive lead.";
    const DRIVER: &str = "driver.ina219";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "battery", "A world's battery.", |chip: &mut Self, battery| chip.battery = battery);
        let battery = Battery::default();
        Some(Self { wiring: None, battery, pointer: 0, config: AT_RESET, calibration: 0, ready_at: Duration::ZERO })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.wiring = driver.config();
        Ok(())
    }

    fn reset(&mut self, now: Duration) {
        (self.config, self.calibration) = (AT_RESET, 0);
        self.ready_at = now + self.conversion_time();
    }

    fn write(&mut self, bytes: &[u8], now: Duration) {
        match (write_word(&mut self.pointer, bytes), self.pointer) {
            (Some(0x8000..), 0) => self.reset(now),
            (Some(config), 0) => {
                self.config = config;
                self.ready_at = now + self.conversion_time();
            }
            (Some(calibration), 5) => self.calibration = calibration & !1,
            _ => {}
        }
    }

    fn read(&mut self, bytes: &mut [u8], now: Duration) {
        let volts = Cells::voltage(self.wiring.as_ref().map(|it| it.cells), &self.battery);
        let ohms = self.wiring.as_ref().map_or(0.1, |it| it.shunt_ohms);
        let across = self.battery.current.unwrap_or_default().si() * ohms;
        // In steps of 10 µV and of 4 mV.
        let most = f64::from(4000 << (self.config >> 11 & 3));
        let shunt = (across * 1e5).round().clamp(-most, most) as i32;
        let bus = ((volts.unwrap_or_default().si() - across) * 250.0).round().clamp(0.0, 8000.0) as i32;
        let current = shunt * i32::from(self.calibration) / 4096;
        let is_ready = now >= self.ready_at && self.config & 7 != 0 && volts.is_some();
        let word = match self.pointer {
            0 => self.config,
            1 => shunt as u16,
            2 => (bus as u16) << 3 | u16::from(is_ready) << 1 | u16::from(i16::try_from(current).is_err()),
            3 => (i64::from(current.abs()) * i64::from(bus) / 5000) as u16,
            4 => current as u16,
            _ => self.calibration,
        };
        // Reading the power clears the flag.
        if self.pointer == 3 && is_ready {
            self.ready_at = now + self.conversion_time();
        }
        read_word(word, bytes);
    }
}
