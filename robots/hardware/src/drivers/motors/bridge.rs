//! One channel of an H-bridge, and the duty that turns its wheel at a speed.

use ethogram_core::config::Located;
use ethogram_core::units::Frequency;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::board::hal::{Board, DigitalOut, Pwm, set_duty};
use crate::board::{Fault, Pin};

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
    pub(super) fn open(board: &dyn Board, channel: &Channel, frequency: Frequency) -> Result<Self, Fault> {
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
    pub(super) fn set(&mut self, duty: f64) -> Result<(), Fault> {
        match self {
            Self::Enabled { enable, direction, levels } => {
                let wanted = [duty > 0.0, duty < 0.0];
                if std::mem::replace(levels, wanted) != wanted {
                    set_duty(enable, 0.0)?;
                }
                // They are written each time, as the guardian or `safe-stop` may have lowered them.
                direction.iter_mut().zip(wanted).try_for_each(|(pin, high)| pin.set_state(high.into()))?;
                set_duty(enable, duty.abs())
            }
            Self::Direct([forward, backward]) => {
                let (idle, active) = if duty > 0.0 { (backward, forward) } else { (forward, backward) };
                set_duty(idle, 0.0).and(set_duty(active, duty.abs()))
            }
        }
    }
}

/// Turns shares of top speed into duties, in place.
///
/// If one wheel would pass its top speed all are slowed alike, so that the path keeps its shape.
/// A motor stalls below `dead_band`, so the shares are spread over the duties above it.
pub(super) fn to_duties(shares: &mut [f64], dead_band: f64) {
    /// A share so small that it is rounding, and means to stand.
    const STILL: f64 = 1e-4;
    if !shares.iter().all(|share| share.is_finite()) {
        return shares.fill(0.0);
    }
    let excess = shares.iter().fold(1.0, |most, share| share.abs().max(most));
    for share in shares {
        let size = share.abs() / excess;
        *share = if size < STILL { 0.0 } else { (dead_band + (1.0 - dead_band) * size).copysign(*share) };
    }
}

/// The share of top speed that a duty gives.
pub(crate) fn speed_at(duty: f64, dead_band: f64) -> f64 {
    ((duty.abs() - dead_band).max(0.0) / (1.0 - dead_band)).copysign(duty)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn duties(mut shares: [f64; 2], dead_band: f64) -> [f64; 2] {
        to_duties(&mut shares, dead_band);
        shares
    }

    #[test]
    fn duties_skip_the_dead_band_and_keep_the_wheels_ratio_beyond_top_speed() {
        assert_eq!(duties([0.0, -0.5], 0.25), [0.0, -0.625]);
        assert_eq!(duties([4.0, -1.0], 0.0), [1.0, -0.25]);
    }

    #[test]
    fn one_wheel_that_is_not_a_number_stops_both() {
        assert_eq!(duties([0.5, f64::NAN], 0.2), [0.0, 0.0]);
        assert_eq!(duties([f64::INFINITY, 0.5], 0.2), [0.0, 0.0]);
    }
}
