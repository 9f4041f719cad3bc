//! Holt's exponential smoothing with a damped trend: the model of what the seasonal figure leaves over.
//!
//! The usual fit minimises the error one step ahead, which on hourly sunlight carries a passing cloud
//! through all of the next day. This one minimises it across the horizon. It uses arithmetic alone, so
//! every processor gets the same bits.

/// How far the level moves towards each value.
const LEVEL_GAINS: [f64; 6] = [0.01, 0.04, 0.12, 0.3, 0.6, 1.0];
/// How far the slope moves towards each change of the level, and how much of it is left a step later.
const TRENDS: [(f64, f64); 5] = [(0.0, 0.0), (0.02, 1.0), (0.15, 1.0), (0.2, 0.9), (0.6, 0.95)];

/// A fitted model. As an iterator it yields the forecasts, from one step ahead.
#[derive(Clone, Copy, Debug)]
pub(super) struct Smoother {
    level: f64,
    slope: f64,
    damping: f64,
}

impl Smoother {
    /// The model with the least absolute error, up to `horizon` steps ahead, on a series that is not empty.
    pub(super) fn fit(series: &[f64], horizon: usize) -> Self {
        let far = horizon.min(series.len() / 4).max(1);
        let mut best = (f64::INFINITY, Self { level: series[series.len() - 1], slope: 0.0, damping: 0.0 });
        for (slope_gain, damping) in TRENDS {
            for level_gain in LEVEL_GAINS {
                let start = Self { level: series[0], slope: 0.0, damping };
                best = start.run(series, level_gain, slope_gain, far, best.0).unwrap_or(best);
            }
        }
        best.1
    }

    /// The summed error and the final state, unless the error reaches `to_beat`.
    fn run(
        mut self,
        series: &[f64],
        level_gain: f64,
        slope_gain: f64,
        far: usize,
        to_beat: f64,
    ) -> Option<(f64, Self)> {
        let near = far.div_ceil(3);
        let reach = |steps: usize| Self { level: 0.0, slope: 1.0, ..self }.nth(steps - 1).unwrap_or(0.0);
        let (near_reach, far_reach) = (reach(near), reach(far));
        let mut error = 0.0;
        for (at, value) in series.iter().enumerate() {
            let expected = self.level + self.damping * self.slope;
            let change = level_gain * (value - expected);
            self.level = expected + change;
            self.slope = self.damping * self.slope + slope_gain * change;
            if at + far < series.len() {
                error += (series[at + near] - self.level - near_reach * self.slope).abs();
                error += (series[at + far] - self.level - far_reach * self.slope).abs();
                if error >= to_beat {
                    return None;
                }
            }
        }
        Some((error, self))
    }
}

impl Iterator for Smoother {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        self.slope *= self.damping;
        self.level += self.slope;
        Some(self.level)
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::Rng;

    use super::*;

    #[test]
    fn a_last_outlier_in_noise_is_not_carried_forward() {
        let mut rng = Rng::new(1, "noise");
        let mut series: Vec<f64> = (0..400).map(|_| rng.normal(10.0, 1.0)).collect();
        series.push(15.0);
        assert!(Smoother::fit(&series, 12).take(12).all(|value| (value - 10.0).abs() < 0.8));
    }
}
