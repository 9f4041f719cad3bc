//! An ADS1115: four analogue inputs of 16 bits on the I2C bus. They are converted one after the other.

use std::time::Duration;

use ads1x1x::{Ads1x1x, FullScaleRange, TargetAddr, channel, ic, mode};
use embedded_hal_nb::nb;
use ethogram_core::units::Voltage;
use ethogram_core::{Context, Metrics, Setup};

use super::analogue::{AnalogueInputs, Converter};
use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, I2c, I2cAddress};

/// A conversion takes 7.8 ms, by a clock that may be 10% slow.
const CONVERSION: Duration = Duration::from_millis(9);
const TIMEOUT: Duration = Duration::from_millis(200);
/// Its ranges in volts, in the order of their codes.
const RANGES: [(f64, FullScaleRange); 6] = [
    (6.144, FullScaleRange::Within6_144V),
    (4.096, FullScaleRange::Within4_096V),
    (2.048, FullScaleRange::Within2_048V),
    (1.024, FullScaleRange::Within1_024V),
    (0.512, FullScaleRange::Within0_512V),
    (0.256, FullScaleRange::Within0_256V),
];

fn fault(error: ads1x1x::Error<Fault>) -> Fault {
    match error {
        ads1x1x::Error::I2C(fault) => fault,
        ads1x1x::Error::InvalidInputData => Fault::Impossible("the ADS1115 has no such setting"),
    }
}

/// The open chip.
pub(crate) struct Chip {
    adc: Ads1x1x<I2c, ic::Ads1115, ic::Resolution16Bit, mode::OneShot>,
    bus: I2c,
    /// Of the inputs so far.
    volts: Vec<f64>,
    deadline: Option<Duration>,
}

impl Chip {
    /// Starts a conversion, or fetches its result.
    fn convert(&mut self, channel: u8) -> Result<Option<i16>, Fault> {
        let read = match channel {
            0 => self.adc.read(channel::SingleA0),
            1 => self.adc.read(channel::SingleA1),
            2 => self.adc.read(channel::SingleA2),
            _ => self.adc.read(channel::SingleA3),
        };
        match read {
            Ok(code) => Ok(Some(code)),
            Err(nb::Error::WouldBlock) => Ok(None),
            Err(nb::Error::Other(error)) => Err(fault(error)),
        }
    }
}

/// The sensor.
pub(crate) struct Ads1115 {
    at: I2cAddress,
    inputs: AnalogueInputs,
    /// Its place in `RANGES`.
    range: usize,
    period: Duration,
    pause: Duration,
}

impl Ads1115 {
    fn step(&self) -> f64 {
        RANGES[self.range].0 / 32768.0
    }
}

impl Sensor for Ads1115 {
    const KIND: &str = "driver.ads1115";
    const ABOUT: &str = "Reads analogue sensors through an ADS1115. Each of `sensors` gets an output of its name.";
    const HANGS: bool = true;

    type Device = Chip;
    /// The voltage at each input.
    type Reading = Vec<f64>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let at = wiring::i2c(setup, 0x48, 0x48..=0x4b);
        let about = "The highest voltage to measure. The chip takes the least of its ranges that holds it.";
        let reference = setup.param("reference", Voltage::volts(3.3), about);
        setup.check((0.001..=5.5).contains(&reference.si()), "reference", "from 1 mV to 5.5 V");
        let range = RANGES.iter().rposition(|(volts, _)| *volts >= reference.si()).unwrap_or(0);
        let about = "Between readings, or longer if the inputs need it: each takes 9 ms.";
        let period = sensor::period(setup, Duration::from_millis(50), CONVERSION, about);
        let chip = Converter { model: "an ADS1115", name: format!("the ADS1115 at {at}"), channels: 4, reference };
        Some(Self { at, inputs: AnalogueInputs::read(setup, &chip)?, range, period, pause: period })
    }

    fn open(&mut self, board: &Board, _: Duration) -> Result<Chip, Fault> {
        self.pause = self.period;
        let strap =
            [TargetAddr::Gnd, TargetAddr::Vdd, TargetAddr::Sda, TargetAddr::Scl][usize::from(self.at.address & 3)];
        let bus = board.i2c(self.at)?;
        let mut adc = Ads1x1x::new_ads1115(bus.clone(), strap);
        adc.set_full_scale_range(RANGES[self.range].1).map_err(fault)?;
        Ok(Chip { adc, bus, volts: Vec::new(), deadline: None })
    }

    fn read(&mut self, chip: &mut Chip, now: Duration) -> Result<Option<Vec<f64>>, Fault> {
        let (inputs, mut volts) = (&self.inputs.config.inputs, std::mem::take(&mut chip.volts));
        let deadline = chip.deadline.take().unwrap_or(now + TIMEOUT);
        self.pause = self.period.saturating_sub(CONVERSION * inputs.len() as u32).max(Duration::from_millis(1));
        while let Some(input) = inputs.get(volts.len()) {
            let Some(code) = chip.convert(input.channel)? else {
                if now > deadline {
                    return Err(Fault::Silent("the ADS1115 finishes no conversion"));
                }
                (chip.volts, chip.deadline, self.pause) = (volts, Some(deadline), CONVERSION);
                return Ok(None);
            };
            // A chip that has lost its power meanwhile has other settings, and would seem to have measured 0 V.
            let [settings, _] = chip.bus.read_registers(self.at.address, 1)?;
            if settings & 0x7e != (4 + input.channel) << 4 | (self.range as u8) << 1 {
                return Err(Fault::Malformed("the ADS1115 has lost its settings".into()));
            }
            // An input at ground reads a few steps either way.
            volts.push(f64::from(code.max(0)) * self.step());
        }
        Ok(Some(volts))
    }

    fn pause(&self) -> Duration {
        self.pause
    }

    fn publish(&mut self, volts: Option<Vec<f64>>, ctx: &mut Context) {
        self.inputs.publish(volts, self.step(), ctx);
    }

    fn describe(&self, volts: &Vec<f64>) -> String {
        self.inputs.describe(volts)
    }

    fn inherit(&mut self, earlier: &Self) {
        self.inputs.out_of_range = earlier.inputs.out_of_range;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("out_of_range", self.inputs.out_of_range);
    }
}
