//! A lamp or a relay on a pin.

use std::time::Duration;

use ethogram_behaviors::messages::Scalar;
use ethogram_core::{Context, Output, Setup};

use super::part::{Emulated, Part, Pins};
use crate::board::emulated::Wiring;
use crate::drivers::output::OutputConfig;
use crate::drivers::period;

pub(super) struct Load {
    active_low: bool,
    period: Duration,
    sent: Option<f64>,
    out: Output<Scalar>,
}

impl Part for Load {
    const KIND: &str = "emulated.output";
    const ABOUT: &str = "The lamp or relay of a `driver.output`.";
    const DRIVER: &str = "driver.output";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        let out = setup.latched_output("on", "How far it is on, from 0 to 1, when that changes.");
        let period = period(setup, Duration::from_millis(20), Duration::from_millis(1), "Between looks at the pin.");
        Some(Self { active_low: false, period, sent: None, out })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.active_low = driver.config::<OutputConfig>().is_some_and(|config| config.active_low);
        Ok(())
    }

    fn period(&self) -> Option<Duration> {
        Some(self.period)
    }

    fn update(&mut self, pins: &mut Pins, ctx: &mut Context) {
        let value = Some(pins.level("pin").map_or(0.0, |level| if self.active_low { 1.0 - level } else { level }));
        if std::mem::replace(&mut self.sent, value) != value {
            ctx.send(self.out, Scalar { value });
        }
    }
}
