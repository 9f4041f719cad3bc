//! The MCP3008 and the ADS1115 with their sensors: values become voltages, and each chip answers its bus.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::{Ranges, Scalar};
use ethogram_core::Setup;

use super::hc_sr04::nearest;
use super::part::{Emulated, Part};
use super::registers::{read_word, write_word};
use crate::board::emulated::Wiring;
use crate::drivers::analogue::{AnalogueConfig, InputRole};
use crate::drivers::mcp3008::STEPS;

/// What is wired to a converter's channels.
#[derive(Default)]
struct Sensors {
    config: Option<Arc<AnalogueConfig>>,
    values: BTreeMap<String, Option<f64>>,
    around: Ranges,
}

impl Sensors {
    fn declare<P: Part>(setup: &mut Setup<Emulated<P>>, of: fn(&mut P) -> &mut Self) -> Self {
        let about = "A world's ranges, for the rangers.";
        Emulated::input(setup, "ranges", about, move |part, ranges| of(part).around = ranges).optional();
        let mut values = BTreeMap::new();
        for name in setup.wired_inputs().into_iter().filter(|name| name != "ranges") {
            values.insert(name.clone(), None);
            Emulated::input(
                setup,
                &name.clone(),
                "What the sensor of this name is exposed to.",
                move |part, Scalar { value }| {
                    of(part).values.insert(name.clone(), value);
                },
            );
        }
        Self { values, ..Self::default() }
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.config = driver.config();
        let Some(config) = &self.config else { return Ok(()) };
        let is_known =
            |name: &&String| config.inputs.iter().any(|input| input.role == InputRole::Named((*name).clone()));
        match self.values.keys().find(|name| !is_known(name)) {
            Some(name) => Err(format!("its driver has no sensor `{name}`: name each input after one of `sensors`")),
            None => Ok(()),
        }
    }

    /// A sensor with no value gives 0 V, and one beyond its curve saturates. For a driver that is not ours, the inputs
    /// are the volts on the channels, in the order of their names.
    fn volts(&self, channel: usize) -> f64 {
        let Some(config) = &self.config else {
            return self.values.values().nth(channel).copied().flatten().unwrap_or(0.0);
        };
        let volts = config.inputs.iter().find(|input| usize::from(input.channel) == channel).and_then(|input| {
            let value = match &input.role {
                InputRole::Named(name) => (*self.values.get(name)?)?,
                InputRole::Ranger(pose) => nearest(&self.around.ranges, *pose)?.distance?.si(),
            };
            let curve = input.curve.inverse();
            let (least, most) = curve.span();
            let out_of_sight = value > most && matches!(input.role, InputRole::Ranger(_));
            curve.at(value.clamp(least, most)).filter(|_| !out_of_sight)
        });
        volts.unwrap_or(0.0)
    }
}

pub(super) struct Mcp3008(Sensors);

impl Part for Mcp3008 {
    const KIND: &str = "emulated.mcp3008";
    const ABOUT: &str =
        "The chip and sensors of a `driver.mcp3008`. It takes a `Scalar` input for each of that driver's `sensors`.";
    const DRIVER: &str = "driver.mcp3008";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Some(Self(Sensors::declare(setup, |chip| &mut chip.0)))
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.0.connect(driver)
    }

    /// As figure 5-2 of its data sheet draws it.
    fn transfer(&mut self, sent: &[u8], reply: &mut [u8], _: Duration) {
        let asked = |bit: usize| sent.get(bit / 8).is_some_and(|byte| byte & (0x80 >> (bit % 8)) != 0);
        let Some(start) = (0..8 * sent.len()).find(|&bit| asked(bit)) else { return };
        let channel = (2..5).fold(0, |channel, bit| 2 * channel + usize::from(asked(start + bit)));
        let volts = self.0.volts(channel) - if asked(start + 1) { 0.0 } else { self.0.volts(channel ^ 1) };
        let code = (volts / self.0.config.as_ref().map_or(3.3, |it| it.reference.si()) * STEPS).min(STEPS - 1.0) as u16;
        // One clock to sample, a null bit, bits 9 down to 0, bits 1 up to 9, then zeros.
        let bits = (0..=10).rev().chain(1..=9).map(|bit| code >> bit & 1 == 1).chain(std::iter::repeat(false));
        for (bit, high) in (start + 6..8 * reply.len()).zip(bits) {
            let mask = 0x80 >> (bit % 8);
            reply[bit / 8] = if high { reply[bit / 8] | mask } else { reply[bit / 8] & !mask };
        }
    }
}

pub(super) struct Ads1115 {
    sensors: Sensors,
    pointer: u8,
    /// The result, the settings, and the two thresholds.
    registers: [u16; 4],
    /// When the conversion that is under way ends.
    due: Option<Duration>,
}

impl Ads1115 {
    /// Set to start a conversion, and read as set while none is under way.
    const IDLE: u16 = 0x8000;
    const SINGLE_SHOT: u16 = 0x0100;

    fn convert(&mut self, now: Duration) {
        let config = self.registers[1];
        if self.due.is_none_or(|due| now < due) {
            return;
        }
        self.due = self.due.filter(|_| config & Self::SINGLE_SHOT == 0);
        let volts = |channel| self.sensors.volts(channel);
        let measured = match usize::from(config >> 12 & 7) {
            0 => volts(0) - volts(1),
            pair @ 1..=3 => volts(pair - 1) - volts(3),
            single => volts(single - 4),
        };
        let range = [6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256][usize::from(config >> 9 & 7)];
        self.registers[0] = (measured / range * 32768.0).floor() as i16 as u16;
    }
}

impl Part for Ads1115 {
    const KIND: &str = "emulated.ads1115";
    const ABOUT: &str =
        "The chip and sensors of a `driver.ads1115`. It takes a `Scalar` input for each of that driver's `sensors`.";
    const DRIVER: &str = "driver.ads1115";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Some(Self {
            sensors: Sensors::declare(setup, |chip| &mut chip.sensors),
            pointer: 0,
            registers: [0; 4],
            due: None,
        })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.sensors.connect(driver)
    }

    fn reset(&mut self, _: Duration) {
        (self.pointer, self.registers, self.due) = (0, [0, 0x0583, 0x8000, 0x7fff], None);
    }

    fn write(&mut self, bytes: &[u8], now: Duration) {
        self.convert(now);
        match (write_word(&mut self.pointer, bytes), usize::from(self.pointer & 3)) {
            (Some(config), 1) => {
                self.registers[1] = config & !Self::IDLE;
                let rate = [8, 16, 32, 64, 128, 250, 475, 860][usize::from(config >> 5 & 7)];
                let starts = config & Self::IDLE != 0 || config & Self::SINGLE_SHOT == 0;
                self.due = starts.then_some(now + Duration::from_secs(1) / rate);
            }
            (Some(threshold), register @ 2..) => self.registers[register] = threshold,
            _ => {}
        }
    }

    fn read(&mut self, bytes: &mut [u8], now: Duration) {
        self.convert(now);
        let register = usize::from(self.pointer & 3);
        read_word(self.registers[register] | if register == 1 && self.due.is_none() { Self::IDLE } else { 0 }, bytes);
    }
}
