//! The mean and spread of a metric over trials.

use std::fmt;

use serde::Serialize;

use super::{Run, figure};

/// A sample in a few numbers. It displays as `mean ± interval`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The mean. NaN of no values.
    pub mean: f64,
    /// The sample's standard deviation. 0 of one value.
    pub sd: f64,
    /// The least value.
    pub min: f64,
    /// The greatest value.
    pub max: f64,
    /// Half the width of the mean's 95% interval, by Student's t. 0 of one value.
    pub ci95: f64,
    /// How many values there were.
    pub count: usize,
}

impl Statistics {
    /// Of these values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let (count, n) = (values.len(), values.len() as f64);
        let extreme = |pick| values.iter().copied().reduce(pick).unwrap_or(f64::NAN);
        let (min, max) = (extreme(f64::min as fn(f64, f64) -> f64), extreme(f64::max));
        // Equal values have exactly that mean, whatever their sum rounds to.
        let mean = if min == max { min } else { values.iter().sum::<f64>() / n };
        if count < 2 {
            return Self { mean, sd: 0.0, min, max, ci95: 0.0, count };
        }
        let sd = (values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / (n - 1.0)).sqrt();
        Self { mean, sd, min, max, ci95: student_975(count - 1) * sd / n.sqrt(), count }
    }

    /// Of `NODE.METRIC`, in those of `runs` that have it.
    pub fn of_metric(runs: &[Run], name: &str) -> Self {
        Self::of(runs.iter().filter_map(|run| run.metrics.get(name).copied()))
    }
}

/// The 97.5% point of Student's t: tabled, then by the series of Abramowitz and Stegun 26.7.5.
fn student_975(freedom: usize) -> f64 {
    let v = freedom as f64;
    let series = 1.959_964 + 2.372_272 / v + 2.822_499 / (v * v) + 2.555_85 / (v * v * v) + 1.589_5 / (v * v * v * v);
    [12.706, 4.303, 3.182, 2.776].get(freedom - 1).copied().unwrap_or(series)
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            0 => f.write_str("none"),
            _ if self.ci95 == 0.0 => f.write_str(&figure(self.mean, 4)),
            _ => {
                // The mean is shown as finely as the interval's two digits.
                let decimals = (1.0 - self.ci95.log10().floor()).clamp(0.0, 9.0) as usize;
                write!(f, "{:.decimals$} ± {:.decimals$}", self.mean, self.ci95)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_t_table() {
        for (freedom, tabled) in [(1, 12.706), (5, 2.571), (9, 2.262), (19, 2.093), (99, 1.984)] {
            assert!((student_975(freedom) - tabled).abs() < 1e-3, "{freedom}");
        }
        let sample = Statistics::of([2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0]);
        assert!((sample.sd - (32.0f64 / 7.0).sqrt()).abs() < 1e-12);
        assert_eq!(sample.to_string(), "5.0 ± 1.8");
    }
}
