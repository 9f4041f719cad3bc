//! From a series to a forecast: the methods are cross-validated on its past, then blended and given intervals.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::intervals::{Errors, usual_changes};
use super::method::{Method, Methods};

/// The number of past origins in the rolling-origin cross-validation.
const FOLDS: usize = 48;
/// The longest period, and the farthest forecast, in steps.
pub const MAX_STEPS: usize = 100_000;
/// The largest size of a value. Sums of squares of such values stay finite.
pub const MAX_VALUE: f64 = 1e100;

/// What to forecast, and how. Lengths count steps of the series.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The length of the cycle; 1 for none.
    pub period: usize,
    /// How far ahead forecasts are tuned and scored.
    pub horizon: usize,
    /// How the values are forecast.
    pub method: Method,
    /// How many periods the mean and the seasonal figure are taken over.
    pub memory: usize,
    /// Work on the logarithm of each value plus this offset, for what grows by factors.
    pub log_offset: Option<f64>,
}

impl Settings {
    /// The default method, with a memory of 14 periods.
    pub const fn new(period: usize, horizon: usize) -> Self {
        Self { period, horizon, method: Method::Auto, memory: 14, log_offset: None }
    }

    /// The shortest history that can be forecast from: two periods, and at least four values.
    pub fn least_history(&self) -> usize {
        (2 * self.period).max(4)
    }

    /// Whether a series may hold this value.
    pub fn admits(&self, value: f64) -> bool {
        value.abs() <= MAX_VALUE && (self.log_offset.is_none() || value >= 0.0)
    }

    /// A value on the scale that the methods work on.
    pub(super) fn scaled(&self, value: f64) -> f64 {
        self.log_offset.map_or(value, |offset| libm::log1p(value / offset))
    }

    /// The inverse of `scaled`.
    pub(super) fn unscaled(&self, value: f64) -> f64 {
        self.log_offset.map_or(value, |offset| (libm::expm1(value) * offset).max(0.0)).clamp(-MAX_VALUE, MAX_VALUE)
    }
}

/// Why there is no forecast.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ForecastError {
    /// A length is zero or too large.
    #[error("the {0} must be from 1 to {MAX_STEPS} steps")]
    Length(&'static str),
    /// The logarithm's offset is not a positive number.
    #[error("the offset of the logarithm must be from 1e-100 to 1e100")]
    Offset,
    /// The history is too short.
    #[error("the history is too short: it has {have} values, and {need} are needed")]
    TooShort {
        /// How many values there are.
        have: usize,
        /// How many there must be.
        need: usize,
    },
    /// A value is not finite, too large, or negative on a logarithmic scale.
    #[error("{value} cannot be forecast: values must be within ±1e100, and not negative on a logarithmic scale")]
    Value {
        /// Where it is in the series, from 0.
        index: usize,
        /// The value.
        value: f64,
    },
}

/// The forecast for one step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Estimate {
    /// The best guess.
    pub value: f64,
    /// The bounds that hold the true value 80% of the time.
    pub interval_80: [f64; 2],
    /// The bounds that hold it 95% of the time.
    pub interval_95: [f64; 2],
}

/// The steps that follow a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// From one step ahead.
    pub estimates: Vec<Estimate>,
    /// Each blended method with its share. The shares sum to 1.
    pub weights: Vec<(Method, f64)>,
}

/// One fold of the cross-validation: what the methods forecast from a past origin.
#[derive(Clone, Debug)]
struct Fold {
    members: Vec<Vec<f64>>,
    usual_changes: Vec<f64>,
}

/// Forecasts a series. The result depends on the series alone, but work is kept, so one that has only
/// grown since the last call is cheap.
///
/// ```
/// use ethogram_behaviors::forecast::{Forecaster, Settings};
///
/// let tide = [1.0, 5.0, 3.0].repeat(10);
/// let prediction = Forecaster::new(Settings::new(3, 2))?.predict(&tide, 2)?;
/// assert_eq!(prediction.estimates[1].value, 5.0);
/// # Ok::<(), ethogram_behaviors::forecast::ForecastError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Forecaster {
    settings: Settings,
    methods: Methods,
    /// The series of the last call, as given and on the methods' scale.
    given: Vec<f64>,
    series: Vec<f64>,
    any_negative: bool,
    folds: BTreeMap<usize, Fold>,
}

impl Forecaster {
    /// A forecaster, if the settings make sense.
    pub fn new(settings: Settings) -> Result<Self, ForecastError> {
        for (name, steps) in [("period", settings.period), ("horizon", settings.horizon), ("memory", settings.memory)] {
            if !(1..=MAX_STEPS).contains(&steps) {
                return Err(ForecastError::Length(name));
            }
        }
        if settings.log_offset.is_some_and(|offset| !(1.0 / MAX_VALUE..=MAX_VALUE).contains(&offset)) {
            return Err(ForecastError::Offset);
        }
        let methods = Methods::new(settings.period, settings.memory, settings.horizon);
        let (given, series) = (Vec::new(), Vec::new());
        Ok(Self { settings, methods, given, series, any_negative: false, folds: BTreeMap::new() })
    }

    /// What it was made with.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// The `steps` values after `series`. A series without negative values is given no negative forecast.
    pub fn predict(&mut self, series: &[f64], steps: usize) -> Result<Prediction, ForecastError> {
        let Settings { period, memory, method, .. } = self.settings;
        if !(1..=MAX_STEPS).contains(&steps) {
            return Err(ForecastError::Length("horizon"));
        }
        self.adopt(series)?;
        self.cross_validate();
        let weights = self.weights();
        let mut errors = Errors::default();
        for (&origin, past_fold) in &self.folds {
            for (step, (truth, &usual)) in self.series[origin..].iter().zip(&past_fold.usual_changes).enumerate() {
                errors.add(step + 1, truth - self.blend(&past_fold.members, &weights, step), usual);
            }
        }
        let members = self.methods.predict(method, &self.series, steps);
        let half_widths = errors.half_widths(&usual_changes(&self.series, period, memory, steps));
        let estimate = |(step, [narrow, wide]): (usize, [f64; 2])| {
            let value = self.blend(&members, &weights, step);
            let at = |offset: f64| self.settings.unscaled(self.floored(value + offset));
            Estimate { value: at(0.0), interval_80: [at(-narrow), at(narrow)], interval_95: [at(-wide), at(wide)] }
        };
        let estimates = half_widths.into_iter().enumerate().map(estimate).collect();
        Ok(Prediction { estimates, weights: method.members().iter().copied().zip(weights).collect() })
    }

    fn adopt(&mut self, series: &[f64]) -> Result<(), ForecastError> {
        let need = self.settings.least_history();
        if series.len() < need {
            return Err(ForecastError::TooShort { have: series.len(), need });
        }
        if !series.starts_with(&self.given) {
            *self = Self::new(self.settings)?;
        }
        for (index, &value) in series.iter().enumerate().skip(self.given.len()) {
            if !self.settings.admits(value) {
                return Err(ForecastError::Value { index, value });
            }
            self.given.push(value);
            self.series.push(self.settings.scaled(value));
            self.any_negative |= value < 0.0;
        }
        Ok(())
    }

    /// Brings the folds up to date. Their origins lie a horizon apart, or closer in a short series.
    fn cross_validate(&mut self) {
        let Settings { period, horizon, memory, method, .. } = self.settings;
        let length = self.series.len();
        // A forecast from a single period is much worse than later ones, so it is used only for want of others.
        let first = if length >= 3 * period { 2 * period } else { period }.max(2);
        let mut stride = horizon;
        while stride > 1 && (length - first) / stride < FOLDS / 4 {
            stride /= 2;
        }
        let last = (length - 1) / stride * stride;
        let origins = (first..=last).rev().step_by(stride).take(FOLDS);
        let mut known = std::mem::take(&mut self.folds);
        for origin in origins {
            let past_fold = known.remove(&origin).unwrap_or_else(|| {
                let past = &self.series[..origin];
                let members = self.methods.predict(method, past, horizon);
                Fold { members, usual_changes: usual_changes(past, period, memory, horizon) }
            });
            self.folds.insert(origin, past_fold);
        }
    }

    /// Shares in inverse proportion to the square of each member's mean squared error: members that are
    /// about as good are averaged, and one that is clearly best is picked.
    fn weights(&self) -> Vec<f64> {
        let members = self.settings.method.members().len();
        if members == 1 {
            return vec![1.0];
        }
        let mut squares = vec![0.0; members];
        for (&origin, past_fold) in &self.folds {
            for (sum, values) in squares.iter_mut().zip(&past_fold.members) {
                let errors =
                    self.series[origin..].iter().zip(values).map(|(truth, &value)| truth - self.floored(value));
                *sum += errors.map(|error| error * error).sum::<f64>();
            }
        }
        let least = squares.iter().copied().fold(f64::INFINITY, f64::min);
        let merit = |&sum: &f64| if sum == least { 1.0 } else { (least / sum) * (least / sum) };
        let total: f64 = squares.iter().map(merit).sum();
        squares.iter().map(|sum| merit(sum) / total).collect()
    }

    fn blend(&self, members: &[Vec<f64>], weights: &[f64], step: usize) -> f64 {
        // As departures from one member, so that members that agree give their value exactly.
        let base = self.floored(members[0][step]);
        base + members
            .iter()
            .zip(weights)
            .map(|(values, weight)| weight * (self.floored(values[step]) - base))
            .sum::<f64>()
    }

    fn floored(&self, value: f64) -> f64 {
        if self.any_negative { value } else { value.max(0.0) }
    }
}
