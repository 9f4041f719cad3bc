//! Holds each wheel at its speed: a PI correction to the open-loop duty, from what the encoders have counted.

use std::time::Duration;

use crate::drivers::base::PerWheel;

/// The correction for an error of speed, as a share of it.
const PROPORTIONAL: f64 = 0.4;
/// The share of an error that is added to the correction in a second.
const INTEGRAL: f64 = 5.0;
/// About how long motors and encoders take to follow a command. So much lag is no error.
const RESPONSE: Duration = Duration::from_millis(100);
/// The greatest correction, as a share of top speed. It bounds what a blocked wheel or a dead encoder can do.
const LIMIT: f64 = 0.35;
/// Without a measurement for this long, the control is open-loop.
const STALE: Duration = Duration::from_millis(300);
/// A wheel that has not turned for this long, though it should have gone as far as in 50 ms at top speed, is blocked or has
/// a dead encoder. More duty would only heat its motor, or speed the robot up unseen.
const UNHEARD: (Duration, f64) = (Duration::from_millis(300), 0.05);

#[derive(Clone, Copy, Default)]
struct Wheel {
    /// The speed that a sound motor would show by now.
    expected: f64,
    /// The sum of the errors, in the direction of `target`.
    sum: f64,
    error: f64,
    target: f64,
    /// For how long it has been driven without turning, and how far it should have gone.
    unheard: (Duration, f64),
}

impl Wheel {
    fn is_unheard(&self) -> bool {
        self.unheard.0 >= UNHEARD.0 && self.unheard.1 >= UNHEARD.1
    }
}

/// All speeds are shares of top speed.
#[derive(Default)]
pub(super) struct SpeedControl {
    wheels: [Wheel; 4],
    measured_at: Option<Duration>,
}

impl SpeedControl {
    /// Takes the mean speeds over the time `elapsed`, up to `now`.
    pub(super) fn measure(&mut self, speeds: &[f64], elapsed: Duration, now: Duration) {
        if elapsed > STALE || !speeds.iter().all(|speed| speed.is_finite()) {
            return;
        }
        self.measured_at = Some(now);
        for (wheel, speed) in self.wheels.iter_mut().zip(speeds) {
            wheel.expected += (wheel.target - wheel.expected) * elapsed.div_duration_f64(RESPONSE + elapsed);
            wheel.error = wheel.expected - speed;
            if speed.abs() > 1e-6 {
                wheel.unheard = Default::default();
            } else if wheel.target != 0.0 {
                wheel.unheard =
                    (wheel.unheard.0 + elapsed, wheel.unheard.1 + wheel.target.abs() * elapsed.as_secs_f64());
            }
            if wheel.target != 0.0 {
                let step = INTEGRAL * wheel.error * wheel.target.signum() * elapsed.as_secs_f64();
                // A wheel at full duty has no more to give.
                wheel.sum = (wheel.sum + step).clamp(-LIMIT, LIMIT).min(1.0 - wheel.target.abs().min(1.0));
            }
        }
    }

    /// Whether measurements are coming.
    pub(super) fn is_closed(&self, now: Duration) -> bool {
        self.measured_at.is_some_and(|at| now.saturating_sub(at) <= STALE)
    }

    /// Whether a wheel is left open-loop because its encoder counts nothing.
    pub(super) fn misses_a_wheel(&self) -> bool {
        self.wheels.iter().any(Wheel::is_unheard)
    }

    /// Corrects the wanted speeds. A wheel that is to stand gets nothing, and none is driven the other way.
    pub(super) fn correct(&mut self, shares: &mut PerWheel, now: Duration) {
        let is_measured = self.is_closed(now);
        for (wheel, share) in self.wheels.iter_mut().zip(shares) {
            let is_closed = is_measured && !wheel.is_unheard();
            if !is_closed || wheel.target * *share <= 0.0 {
                wheel.sum = 0.0;
            }
            wheel.target = *share;
            if is_closed && *share != 0.0 {
                let correction = (wheel.sum + PROPORTIONAL * wheel.error * share.signum()).clamp(-LIMIT, LIMIT);
                *share = (share.abs() + correction).clamp(0.0, 1.0).copysign(*share);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use smallvec::smallvec;

    use super::*;

    const STEP: Duration = Duration::from_millis(20);

    /// The output for `target` after each step, on a wheel that turns at `gain` times its output.
    fn outputs(control: &mut SpeedControl, target: f64, gain: f64) -> Vec<f64> {
        let step = |count| {
            let mut shares = smallvec![target];
            control.correct(&mut shares, STEP * count);
            control.measure(&[shares[0] * gain], STEP, STEP * (count + 1));
            shares[0]
        };
        (0..150).map(step).collect()
    }

    #[test]
    fn a_weak_wheel_gets_what_it_needs_and_the_correction_ends_with_the_measurements() {
        let mut control = SpeedControl::default();
        assert!((outputs(&mut control, -0.4, 0.8)[149] + 0.5).abs() < 1e-3);
        let mut shares = smallvec![-0.4];
        control.correct(&mut shares, STEP * 150 + STALE * 2);
        assert_eq!(shares[0], -0.4);
    }

    #[test]
    fn a_wheel_whose_encoder_counts_nothing_runs_open_loop_until_it_counts_again() {
        let mut control = SpeedControl::default();
        assert!(outputs(&mut control, 0.4, 0.0)[16..].iter().all(|output| *output == 0.4) && control.misses_a_wheel());
        assert!((outputs(&mut control, 0.4, 0.8)[149] - 0.5).abs() < 1e-3 && !control.misses_a_wheel());
    }

    #[test]
    fn a_dead_or_reversed_encoder_adds_a_bounded_share_and_never_moves_a_wheel_that_is_to_stand() {
        for gain in [0.0, -1.0] {
            let mut control = SpeedControl::default();
            assert!(outputs(&mut control, 0.2, gain).iter().all(|output| (0.2..=0.2 + LIMIT).contains(output)));
            assert!(outputs(&mut control, 0.0, gain).iter().all(|output| *output == 0.0));
        }
    }
}
