//! One channel of an H-bridge on the Pi's own pins.

use embedded_hal::digital::OutputPin;
use ethogram_core::config::Located;
use ethogram_core::units::Frequency;
use schemars::JsonSchema;
use serde::Deserialize;

use super::watchdog::Bridges;
use crate::board::{Board, DigitalOut, Fault, Pin, Pwm};

/// How one motor is wired.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub(crate) struct Channel {
    /// Takes the PWM, as on an L298N or TB6612. Without it `in1` and `in2` do, as on a DRV8833.
    pub enable: Option<Located<Pin>>,
    /// High to turn forward.
    pub in1: Located<Pin>,
    /// High to turn backward.
    pub in2: Located<Pin>,
    /// Added to this wheel's share of speed: -0.05 slows a motor that runs 5% fast.
    #[serde(default)]
    pub trim: f64,
}

impl Channel {
    /// Its pins, the enable pin first.
    pub(crate) fn pins(&self) -> impl Iterator<Item = &Located<Pin>> {
        self.enable.iter().chain([&self.in1, &self.in2])
    }

    /// Those that take the PWM.
    pub(super) fn pwm_pins(&self) -> impl Iterator<Item = &Located<Pin>> {
        self.pins().take(if self.enable.is_some() { 1 } else { 2 })
    }
}

/// An open channel. Dropping it stops the motor.
pub(super) enum Bridge {
    /// PWM on the enable pin.
    Enabled {
        /// Declared first, so that it is dropped first.
        enable: Pwm,
        /// `in1` and `in2`.
        direction: [DigitalOut; 2],
        /// Their levels.
        levels: [bool; 2],
    },
    /// PWM on `in1` and `in2`.
    Direct([Pwm; 2]),
}

impl Bridge {
    /// Opens the pins, all low.
    pub(super) fn open(board: &Board, channel: &Channel, frequency: Frequency) -> Result<Self, Fault> {
        let (in1, in2) = (*channel.in1, *channel.in2);
        Ok(match &channel.enable {
            Some(enable) => Self::Enabled {
                enable: board.pwm(**enable, frequency)?,
                direction: [board.output(in1)?, board.output(in2)?],
                levels: [false; 2],
            },
            None => Self::Direct([board.pwm(in1, frequency)?, board.pwm(in2, frequency)?]),
        })
    }

    /// Drives at a duty from -1 to 1. At 0 every pin is low.
    fn set(&mut self, duty: f64) -> Result<(), Fault> {
        match self {
            Self::Enabled { enable, direction, levels } => {
                let wanted = [duty > 0.0, duty < 0.0];
                if std::mem::replace(levels, wanted) != wanted {
                    enable.set_duty(0.0)?;
                }
                // They are written each time, as the guardian or `safe-stop` may have lowered them.
                direction.iter_mut().zip(wanted).try_for_each(|(pin, high)| pin.set_state(high.into()))?;
                enable.set_duty(duty.abs())
            }
            Self::Direct([forward, backward]) => {
                let (idle, active) = if duty > 0.0 { (backward, forward) } else { (forward, backward) };
                idle.set_duty(0.0).and(active.set_duty(duty.abs()))
            }
        }
    }
}

impl Bridges for Vec<Bridge> {
    fn set(&mut self, duties: &[f64]) -> Result<(), Fault> {
        self.iter_mut().zip(duties).try_for_each(|(bridge, &duty)| bridge.set(duty))
    }
}
