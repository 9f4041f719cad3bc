//! A VL53L0X: a ranger that times a laser's light, to 2 m at best.

use std::collections::BTreeMap;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::{self, I2c as _, Operation};
use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Range, Ranges};
use ethogram_core::units::Length;
use ethogram_core::{Context, Metrics, Output, Setup};
use vl53l0x::{Error, VL53L0x};

use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, I2c, I2cAddress};

const INTERRUPT_STATUS: u8 = 0x13;
const SOFT_RESET: u8 = 0xbf;
const PAGE: u8 = 0xff;
/// The first registers of the times that the crate computes with, which it sets and then reads.
const TIMINGS: [u8; 5] = [0x46, 0x50, 0x51, 0x70, 0x71];
const MEASUREMENT: Duration = Duration::from_millis(33);
const TIMEOUT: Duration = Duration::from_millis(500);

fn fault(error: Error<Fault>) -> Fault {
    match error {
        Error::BusError(fault) => fault,
        Error::Timeout => Fault::Silent("the VL53L0X finishes no measurement"),
        Error::InvalidDevice(_) | Error::InvalidAddress(_) => Fault::Malformed("the chip is no VL53L0X".into()),
    }
}

/// Refuses a timing that reads back otherwise than it was set. The crate would divide by a garbled one.
pub(crate) struct CheckedBus {
    bus: I2c,
    written: BTreeMap<u8, u8>,
}

impl i2c::ErrorType for CheckedBus {
    type Error = Fault;
}

impl i2c::I2c for CheckedBus {
    fn transaction(&mut self, address: u8, operations: &mut [Operation<'_>]) -> Result<(), Fault> {
        self.bus.transaction(address, operations)?;
        let is_first_page = self.written.get(&PAGE).is_none_or(|page| *page == 0);
        match &*operations {
            [Operation::Write([first]), Operation::Read(read)] if is_first_page && TIMINGS.contains(first) => {
                let differs = |(at, byte)| self.written.get(&at).is_some_and(|set| set != byte);
                if (*first..).zip(read.iter()).any(differs) {
                    return Err(Fault::Malformed("the VL53L0X's settings read back garbled".into()));
                }
            }
            [Operation::Write([first, values @ ..]), ..] if is_first_page || *first == PAGE => {
                self.written.extend((*first..=u8::MAX).zip(values.iter().copied()));
            }
            _ => {}
        }
        Ok(())
    }
}

/// The open chip.
pub(crate) struct Chip {
    ranger: VL53L0x<CheckedBus>,
    bus: I2c,
    heard_at: Duration,
}

/// The sensor.
pub(crate) struct Vl53l0x {
    at: I2cAddress,
    pose: Pose,
    farthest: Length,
    period: Duration,
    out_of_range: u64,
    out: Output<Ranges>,
}

impl Sensor for Vl53l0x {
    const KIND: &str = "driver.vl53l0x";
    const ABOUT: &str = "Reads a VL53L0X time-of-flight ranger. Each one needs an I2C bus of its own.";
    const HANGS: bool = true;

    type Device = Chip;
    type Reading = Option<Length>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.output("ranges", "Its one range. An empty list is no reading.");
        let at = wiring::i2c(setup, 0x29, 0x29..=0x29);
        let pose = setup.param("at", Pose::default(), "Where it is on the robot, and where it looks.");
        wiring::share(setup, pose);
        let farthest = setup.param("farthest", Length::m(1.2), "What is farther counts as nothing in range.");
        setup.check(farthest > Length::ZERO && farthest <= Length::m(2.0), "farthest", "above zero, and at most 2 m");
        let period = sensor::period(setup, Duration::from_millis(50), MEASUREMENT, "Between readings.");
        Some(Self { at, pose, farthest, period, out_of_range: 0, out })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Chip, Fault> {
        let mut bus = board.i2c(self.at)?;
        // A run that was cut off may have left it measuring, and it cannot be set up then.
        for step in [[PAGE, 0], [SOFT_RESET, 0], [SOFT_RESET, 1]] {
            bus.write(self.at.address, &step)?;
            board.delay().delay_ms(2);
        }
        let checked = CheckedBus { bus: bus.clone(), written: BTreeMap::new() };
        let mut ranger = VL53L0x::with_address(checked, self.at.address).map_err(fault)?;
        ranger.start_continuous(0)?;
        Ok(Chip { ranger, bus, heard_at: now })
    }

    fn read(&mut self, chip: &mut Chip, now: Duration) -> Result<Option<Option<Length>>, Fault> {
        if chip.bus.read_registers::<1>(self.at.address, INTERRUPT_STATUS)?[0] & 7 == 0 {
            let is_silent = now.saturating_sub(chip.heard_at) > self.period + TIMEOUT;
            return if is_silent { Err(fault(Error::Timeout)) } else { Ok(None) };
        }
        chip.heard_at = now;
        // When nothing comes back it says 8,190 mm.
        let millimetres = chip.ranger.read_range_continuous_millimeters_blocking().map_err(fault)?;
        Ok(Some(Some(Length::m(f64::from(millimetres) / 1e3)).filter(|&distance| distance <= self.farthest)))
    }

    fn park(&mut self, chip: &mut Chip) -> Duration {
        // One that is gone by now needs no stopping.
        let _ = chip.ranger.stop_continuous();
        Duration::ZERO
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, reading: Option<Option<Length>>, ctx: &mut Context) {
        self.out_of_range += u64::from(reading == Some(None));
        let ranges = Vec::from_iter(reading.map(|distance| Range { sensor: self.pose, distance }));
        ctx.send(self.out, Ranges { ranges });
    }

    fn describe(&self, distance: &Option<Length>) -> String {
        distance.map_or("nothing in range".into(), |distance| format!("something at {distance:.2}"))
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("out_of_range", self.out_of_range);
    }

    fn inherit(&mut self, earlier: &Self) {
        self.out_of_range = earlier.out_of_range;
    }
}
