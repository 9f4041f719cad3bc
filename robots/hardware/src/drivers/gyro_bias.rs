//! Finds a gyroscope's bias: its mean over a time in which nothing moved.

use std::time::Duration;

/// The MPU-6050's data sheet allows a bias of 20 deg/s. A greater mean is a turn.
const MOST_BIAS: f64 = 20.0_f64.to_radians();
/// At rest, each axis varies by less. That is some five times the noise, in rad/s and m/s².
const STILL: [f64; 2] = [0.3_f64.to_radians(), 0.25];
const FEWEST_SAMPLES: f64 = 5.0;
/// The bias is the mean of about so many of the latest rests, as it follows the temperature.
const MEMORY: u64 = 20;

#[derive(Clone, Copy, Default)]
struct Window {
    began: Duration,
    count: f64,
    sums: [f64; 6],
    squares: [f64; 6],
}

#[derive(Clone, Copy, Default)]
pub(super) struct GyroBias {
    /// In rad/s, once it is known.
    pub bias: Option<[f64; 3]>,
    pub rests: u64,
    window: Option<Window>,
}

impl GyroBias {
    /// The robot is known to move.
    pub(super) fn interrupt(&mut self) {
        self.window = None;
    }

    /// Takes three rates of turning and three accelerations. A rest must last for `length`.
    pub(super) fn add(&mut self, reading: [f64; 6], now: Duration, length: Duration) {
        let window = self.window.get_or_insert(Window { began: now, ..Window::default() });
        window.count += 1.0;
        for (axis, value) in reading.into_iter().enumerate() {
            window.sums[axis] += value;
            window.squares[axis] += value * value;
        }
        let Some(Window { count, sums, squares, .. }) =
            self.window.take_if(|window| now >= window.began + length && window.count >= FEWEST_SAMPLES)
        else {
            return;
        };
        let means = sums.map(|sum| sum / count);
        let is_still =
            |axis: usize| squares[axis] / count - means[axis] * means[axis] < STILL[axis / 3] * STILL[axis / 3];
        if (0..6).all(is_still) && means[..3].iter().all(|mean| mean.abs() <= MOST_BIAS) {
            self.rests += 1;
            let (old, weight) = (self.bias.unwrap_or_default(), self.rests.min(MEMORY) as f64);
            self.bias = Some([0, 1, 2].map(|axis| old[axis] + (means[axis] - old[axis]) / weight));
        }
    }
}
