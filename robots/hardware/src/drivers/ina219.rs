//! An INA219, which measures the battery's voltage, and its current across a shunt.

use std::time::Duration;

use ethogram_core::units::{Current, Voltage};
use ethogram_core::{Context, Metrics, Setup};
use ina219::SyncIna219;
use ina219::address::Address;
use ina219::calibration::UnCalibrated;
use ina219::configuration::{Configuration, Resolution};
use ina219::errors::{InitializationErrorReason, MeasurementError};

use super::gauge::{BatteryReading, Cells, Gauge};
use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, I2c, I2cAddress};

/// The means of 128 samples of each voltage take 136 ms, and even out the motors' PWM.
const CONVERSION: Duration = Duration::from_millis(150);
const TIMEOUT: Duration = Duration::from_secs(1);
/// Across the shunt, in microvolts.
const FULL_SCALE: i32 = 320_000;

/// The battery and the shunt.
pub(crate) struct Ina219Config {
    pub cells: Cells,
    pub shunt_ohms: f64,
}

/// The sensor.
pub(crate) struct Ina219 {
    at: I2cAddress,
    gauge: Gauge,
    shunt_ohms: f64,
    period: Duration,
}

impl Sensor for Ina219 {
    const KIND: &str = "driver.ina219";
    const ABOUT: &str = "Reads the battery's current and voltage from an INA219, and estimates its charge.";
    const HANGS: bool = true;

    /// The chip, and when it last had a result.
    type Device = (SyncIna219<I2c, UnCalibrated>, Duration);
    type Reading = BatteryReading;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let at = wiring::i2c(setup, 0x40, 0x40..=0x4f);
        let shunt_ohms =
            setup.param("shunt_ohms", 0.1, "Its shunt. With 0.1 ohms, marked R100, it measures up to 3.2 A.");
        setup.check((1e-5..=100.0).contains(&shunt_ohms), "shunt_ohms", "from 0.00001 to 100");
        let period = sensor::period(setup, Duration::from_millis(200), CONVERSION, "Between readings.");
        let gauge = Gauge::read(setup, period + TIMEOUT * 4)?;
        setup.check(
            gauge.cells.full <= Voltage::volts(26.0),
            "full",
            "at most 26 V, which is all that an INA219 bears",
        );
        wiring::share(setup, Ina219Config { cells: gauge.cells, shunt_ohms });
        Some(Self { at, gauge, shunt_ohms, period })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Self::Device, Fault> {
        let address =
            Address::from_byte(self.at.address).map_err(|_| Fault::Impossible("no INA219 has that address"))?;
        let mut chip = SyncIna219::new(board.i2c(self.at)?, address).map_err(|error| match error.reason {
            InitializationErrorReason::I2cError(fault) => fault,
            _ => Fault::Malformed(format!("the chip at {} is no INA219", self.at).into()),
        })?;
        let (bus_resolution, shunt_resolution) = (Resolution::Avg128, Resolution::Avg128);
        chip.set_configuration(Configuration { bus_resolution, shunt_resolution, ..Configuration::default() })?;
        Ok((chip, now))
    }

    fn read(&mut self, (chip, heard_at): &mut Self::Device, now: Duration) -> Result<Option<BatteryReading>, Fault> {
        let measured = chip.next_measurement().map_err(|error| match error {
            MeasurementError::I2cError(fault) => fault,
            _ => Fault::Impossible("the INA219 measures beyond its range"),
        })?;
        let Some(measured) = measured else {
            let is_silent = now.saturating_sub(*heard_at) > self.period + TIMEOUT;
            return if is_silent { Err(Fault::Silent("the INA219 finishes no conversion")) } else { Ok(None) };
        };
        *heard_at = now;
        let microvolts = measured.shunt_voltage.shunt_voltage_uv();
        if microvolts.abs() >= FULL_SCALE {
            return Err(Fault::Impossible("the current is beyond the INA219's range: it needs a smaller shunt"));
        }
        // It measures the voltage on the load's side of the shunt.
        let (shunt, load) = (f64::from(microvolts) / 1e6, f64::from(measured.bus_voltage.voltage_mv()) / 1e3);
        self.gauge.measure(Current::amperes(shunt / self.shunt_ohms), Voltage::volts(load + shunt), now).map(Some)
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, reading: Option<BatteryReading>, ctx: &mut Context) {
        self.gauge.publish(reading, ctx);
    }

    fn describe(&self, reading: &BatteryReading) -> String {
        Gauge::describe(reading)
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.gauge.metrics(metrics);
    }

    fn inherit(&mut self, earlier: &Self) {
        self.gauge.inherit(&earlier.gauge);
    }
}
