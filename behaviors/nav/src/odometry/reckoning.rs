//! Dead reckoning that takes distances from the wheels and turns from a gyroscope.
//!
//! The gyroscope's bias is learnt only while the wheels stand. Their own errors of heading are systematic, so a bias that
//! was learnt from them on the way would copy those.

use std::time::Duration;

use crate::plane::{Frame, Vector};

/// After a longer silence of the gyroscope, the wheels give the turn.
const MAX_GAP: Duration = Duration::from_millis(250);
/// The bias is measured over each rest of this length.
const REST: Duration = Duration::from_millis(500);
/// Standard deviations in rad/s: of the bias at first, of its measurement over one rest, and of its wandering in a second.
const FIRST_BIAS: f64 = 0.03;
const REST_NOISE: f64 = 5e-4;
const WANDERING: f64 = 2e-5;

#[derive(Clone, Debug)]
pub(super) struct Reckoning {
    position: Vector,
    /// As of the gyroscope's last reading.
    heading: f64,
    /// What the wheels have turned since.
    turned_since: f64,
    /// The heading that was last given out.
    shown: f64,
    wheels: Option<(Duration, Frame)>,
    gyroscope: Option<Duration>,
    /// In rad/s, with its variance.
    bias: (f64, f64),
    /// Since the wheels last moved: the seconds that the gyroscope has covered, and the radians that it has read.
    rest: (f64, f64),
}

impl Default for Reckoning {
    fn default() -> Self {
        let (position, heading, turned_since, shown, wheels, gyroscope, rest) = Default::default();
        Self { position, heading, turned_since, shown, wheels, gyroscope, bias: (0.0, FIRST_BIAS * FIRST_BIAS), rest }
    }
}

impl Reckoning {
    /// The gyroscope's bias, in rad/s.
    pub(super) fn bias(&self) -> f64 {
        self.bias.0
    }

    /// Takes the mean `rate` of turning since the reading before, in rad/s.
    pub(super) fn turn(&mut self, time: Duration, rate: f64) {
        let gap = self.gyroscope.replace(time).and_then(|last| time.checked_sub(last)).filter(|gap| *gap <= MAX_GAP);
        let by_wheels = std::mem::take(&mut self.turned_since);
        let Some(seconds) = gap.map(|gap| gap.as_secs_f64()) else {
            self.heading += by_wheels;
            return;
        };
        self.heading += (rate - self.bias.0) * seconds;
        self.bias.1 += WANDERING * WANDERING * seconds;
        self.rest = (self.rest.0 + seconds, self.rest.1 + rate * seconds);
    }

    /// Takes the wheels' odometry, and returns the fused pose. That begins where the wheels' does.
    pub(super) fn roll(&mut self, time: Duration, wheels: Frame) -> Frame {
        let Some((then, before)) = self.wheels.replace((time, wheels)) else {
            (self.position, self.heading, self.shown, self.rest) =
                (wheels.at, wheels.heading(), wheels.heading(), (0.0, 0.0));
            return wheels;
        };
        let step = before.step_to(&wheels);
        let unread = time.saturating_sub(self.gyroscope.unwrap_or(then).max(then));
        self.turned_since += step.heading() * if time > then { unread.div_duration_f64(time - then) } else { 0.0 };
        if wheels != before {
            self.rest = (0.0, 0.0);
        } else if self.rest.0 >= REST.as_secs_f64() {
            self.learn_bias();
        }
        let heading = self.heading + self.turned_since;
        // The chord of an arc points half way through its turn.
        let chord = Frame::new(0.0, 0.0, (self.shown + heading - step.heading()) / 2.0).rotate(step.at);
        (self.position, self.shown) = (self.position + chord, heading);
        Frame::new(self.position.x, self.position.y, heading)
    }

    fn learn_bias(&mut self) {
        let ((seconds, angle), (bias, variance)) = (std::mem::take(&mut self.rest), self.bias);
        let (surprise, expected) = (angle / seconds - bias, variance + REST_NOISE * REST_NOISE);
        if surprise * surprise <= 16.0 * expected {
            self.bias = (bias + surprise * variance / expected, variance * (1.0 - variance / expected));
            self.heading -= surprise * seconds;
        } else {
            // The robot is turned by hand, or the bias has changed. If it lasts, this lets it be learnt.
            self.bias.1 = (1.2 * variance + 1e-9).min(FIRST_BIAS * FIRST_BIAS);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The heading after standing for `rest` seconds and then turning by 1 rad in 10 s, of which the wheels read 1.2 rad. The
    /// gyroscope is biased by 0.02 rad/s, and reads `until` so many seconds.
    fn heading(rest: f64, until: f64) -> f64 {
        let (mut reckoning, mut pose) = (Reckoning::default(), Frame::ORIGIN);
        for tick in 0..=((rest + 10.0) * 100.0) as u64 {
            let (time, seconds) = (Duration::from_millis(10 * tick), tick as f64 / 100.0);
            if seconds <= until && tick % 5 == 0 {
                reckoning.turn(time, if seconds > rest { 0.12 } else { 0.02 });
            }
            if tick % 2 == 0 {
                pose = reckoning.roll(time, Frame::new(0.0, 0.0, 0.12 * (seconds - rest).max(0.0)));
            }
        }
        pose.heading()
    }

    #[test]
    fn the_gyroscope_gives_the_turn_less_the_bias_that_a_rest_has_shown_and_the_wheels_stand_in_for_it() {
        assert!((heading(3.0, 99.0) - 1.0).abs() < 0.003, "{}", heading(3.0, 99.0));
        assert!((heading(0.0, 99.0) - 1.2).abs() < 0.003, "no rest");
        assert!((heading(3.0, 8.0) - 1.1).abs() < 0.003, "silent for the second half");
        assert!((heading(3.0, -1.0) - 1.2).abs() < 1e-9, "no gyroscope");
    }
}
