//! A row of on-off sensors: bump switches, or infrared modules with a digital output.

use std::sync::Arc;
use std::time::Duration;

use embedded_hal::digital::InputPin;
use ethogram_behaviors::messages::Switches;
use ethogram_core::config::Located;
use ethogram_core::{Context, Output, Setup};

use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, DigitalIn, Fault, Pin, Pull};

/// The row's pins.
pub(crate) struct SwitchesConfig {
    /// From the robot's left to its right.
    pub pins: Vec<Pin>,
    /// Whether a low level means active.
    pub active_low: bool,
}

/// A debounced switch: it follows its pin once the level is stable.
#[derive(Clone, Copy, Default)]
struct Debounced {
    active: Option<bool>,
    differs_since: Option<Duration>,
}

impl Debounced {
    fn update(&mut self, seen: bool, now: Duration, hold: Duration) -> bool {
        if self.active.is_none_or(|active| active == seen)
            || now.saturating_sub(*self.differs_since.get_or_insert(now)) >= hold
        {
            *self = Self { active: Some(seen), differs_since: None };
        }
        self.active == Some(true)
    }
}

/// The sensor.
pub(crate) struct SwitchRow {
    config: Arc<SwitchesConfig>,
    pull: Pull,
    period: Duration,
    debounce: Duration,
    out: Output<Switches>,
}

/// The open pins.
pub(crate) struct Pins(Vec<(DigitalIn, Debounced)>);

impl Sensor for SwitchRow {
    const KIND: &str = "driver.switches";
    const ABOUT: &str = "Reads a row of bump switches, or of digital infrared sensors such as a line follower's bar.";
    const BLOCKS: bool = false;

    type Device = Pins;
    type Reading = Vec<bool>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.output("switches", "Which are active. An empty row is no reading.");
        let pins: Option<Vec<Located<Pin>>> = setup.required("pins", "From the robot's left to its right.");
        let active_low = setup.param("active_low", true, "Whether a low pin means active, as with a switch to ground.");
        let pull = setup.optional("pull", "`up`, `down` or `none`. By default a loose wire reads as not active.");
        let period = sensor::period(setup, Duration::from_millis(20), Duration::from_millis(1), "Between readings.");
        let debounce = setup.param("debounce", Duration::ZERO, "How long a change must last to count.");
        let pins = pins.filter(|pins| setup.check(!pins.is_empty(), "pins", "a list of one or more"))?;
        pins.iter().for_each(|pin| wiring::claim(setup, pin));
        let config =
            wiring::share(setup, SwitchesConfig { pins: pins.iter().map(|pin| pin.value).collect(), active_low });
        Some(Self {
            config,
            pull: pull.unwrap_or(if active_low { Pull::Up } else { Pull::Down }),
            period,
            debounce,
            out,
        })
    }

    fn open(&mut self, board: &Board, _: Duration) -> Result<Pins, Fault> {
        let open = |&pin| Ok((board.input(pin, self.pull)?, Debounced::default()));
        self.config.pins.iter().map(open).collect::<Result<_, _>>().map(Pins)
    }

    fn read(&mut self, pins: &mut Pins, now: Duration) -> Result<Option<Vec<bool>>, Fault> {
        let read = |(pin, switch): &mut (DigitalIn, Debounced)| {
            Ok(switch.update(pin.is_low()? == self.config.active_low, now, self.debounce))
        };
        pins.0.iter_mut().map(read).collect::<Result<_, _>>().map(Some)
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, active: Option<Vec<bool>>, ctx: &mut Context) {
        ctx.send(self.out, Switches { active: active.unwrap_or_default() });
    }

    fn describe(&self, active: &Vec<bool>) -> String {
        active.iter().map(|&active| if active { "on" } else { "off" }).collect::<Vec<_>>().join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bounce_is_ignored_and_a_press_that_lasts_counts() {
        let mut switch = Debounced::default();
        let mut read = |(ms, seen)| switch.update(seen == 1, Duration::from_millis(ms), Duration::from_millis(2));
        let read: Vec<_> = (0..).zip([0, 1, 0, 1, 1, 1, 0, 1]).map(|sample| u8::from(read(sample))).collect();
        assert_eq!(read, [0, 0, 0, 0, 0, 1, 1, 1]);
    }
}
