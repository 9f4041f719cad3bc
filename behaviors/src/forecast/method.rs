//! The point forecasts: seasonal naive, seasonal mean, and decomposition with a model of the remainder.

use augurs::ets::AutoETS;
use augurs::mstl::{MSTLModel, stlrs};
use augurs::prelude::{Fit, Predict};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::smoothing::Smoother;

/// The remainder's model sees at least and at most so many values, however long a period is.
const REMAINDER_VALUES: (usize, usize) = (200, 2000);

/// A way to forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// A blend of `naive`, `mean` and `decomposition`, weighted by their recent errors.
    #[default]
    Auto,
    /// The last period again.
    Naive,
    /// The mean of the recent periods.
    Mean,
    /// The seasonal figure of an STL decomposition, and a damped trend through the remainder.
    Decomposition,
    /// STL and automatic exponential smoothing, as R's `stlf`. Slow, and its last digits depend on the processor.
    Stlf,
}

impl Method {
    /// Every method.
    pub const ALL: [Self; 5] = [Self::Auto, Self::Naive, Self::Mean, Self::Decomposition, Self::Stlf];

    /// Its name in files and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Naive => "naive",
            Self::Mean => "mean",
            Self::Decomposition => "decomposition",
            Self::Stlf => "stlf",
        }
    }

    /// The methods that it blends.
    pub(super) const fn members(self) -> &'static [Self] {
        match self {
            Self::Auto => &[Self::Naive, Self::Mean, Self::Decomposition],
            Self::Naive => &[Self::Naive],
            Self::Mean => &[Self::Mean],
            Self::Decomposition => &[Self::Decomposition],
            Self::Stlf => &[Self::Stlf],
        }
    }
}

/// Makes point forecasts from prefixes of one series, each at least a period long.
#[derive(Clone, Debug)]
pub(super) struct Methods {
    period: usize,
    /// How many periods count as recent.
    memory: usize,
    /// How far ahead the remainder's model is tuned to be right.
    lead: usize,
    /// The seasonal figure, and the length of the prefix that it was made from.
    figure: (usize, Vec<f64>),
}

impl Methods {
    pub(super) fn new(period: usize, memory: usize, horizon: usize) -> Self {
        Self { period, memory, lead: horizon, figure: (0, Vec::new()) }
    }

    /// The next `steps` values by each member of `method`.
    pub(super) fn predict(&mut self, method: Method, series: &[f64], steps: usize) -> Vec<Vec<f64>> {
        let predict = |member: &Method| match member {
            Method::Naive => seasonal_naive(series, self.period, steps),
            Method::Mean => seasonal_mean(self.recent(series), self.period, steps),
            Method::Stlf => self.stlf(series, steps).unwrap_or_else(|| self.decomposition(series, steps)),
            Method::Decomposition | Method::Auto => self.decomposition(series, steps),
        };
        method.members().iter().map(predict).collect()
    }

    /// The last `memory` periods, or as many whole ones as there are.
    fn recent<'a>(&self, series: &'a [f64]) -> &'a [f64] {
        &series[series.len() - (series.len() / self.period).min(self.memory) * self.period..]
    }

    fn decomposition(&mut self, series: &[f64], steps: usize) -> Vec<f64> {
        let (length, period) = (series.len(), self.period);
        // The unfinished period stays out. It would leave a step in the figure just where the forecast starts.
        let whole = length - length % period;
        if self.figure.0 != whole {
            self.figure = (whole, seasonal_figure(self.recent(&series[..whole]), period));
        }
        let figure = &self.figure.1;
        let from =
            length.saturating_sub(self.memory.saturating_mul(period).clamp(REMAINDER_VALUES.0, REMAINDER_VALUES.1));
        let phases = |from: usize| figure.iter().cycle().skip(from % period);
        let remainder: Vec<f64> = series[from..].iter().zip(phases(from)).map(|(value, part)| value - part).collect();
        let trend = Smoother::fit(&remainder, self.lead);
        let mut values: Vec<f64> = trend.zip(phases(length)).take(steps).map(|(trend, part)| trend + part).collect();
        self.keep_constant_phases(series, &mut values);
        values
    }

    /// A phase that has not varied for several periods, such as the sun at midnight, takes no part of the remainder.
    fn keep_constant_phases(&self, series: &[f64], values: &mut [f64]) {
        let recent = self.recent(series);
        if self.period == 1 || recent.len() < 3 * self.period {
            return;
        }
        for (step, value) in values.iter_mut().enumerate() {
            let phase = step % self.period;
            if recent[phase..].iter().step_by(self.period).all(|&past| past == recent[phase]) {
                *value = recent[phase];
            }
        }
    }

    /// `None` when the series is too short or too regular for augurs to fit.
    fn stlf(&self, series: &[f64], steps: usize) -> Option<Vec<f64>> {
        let recent =
            &series[series.len().saturating_sub(self.memory.saturating_mul(self.period).max(REMAINDER_VALUES.0))..];
        let (scaled, centre, size) = standardised(recent)?;
        let model = MSTLModel::new(vec![self.period], AutoETS::non_seasonal().into_trend_model());
        let values = model.fit(&scaled).ok()?.predict(steps, None).ok()?.point;
        values.iter().all(|value| value.is_finite()).then(|| values.iter().map(|value| centre + size * value).collect())
    }
}

/// The last period, repeated.
pub(super) fn seasonal_naive(series: &[f64], period: usize, steps: usize) -> Vec<f64> {
    series[series.len() - period..].iter().copied().cycle().take(steps).collect()
}

/// The mean of some whole periods, repeated.
fn seasonal_mean(periods: &[f64], period: usize, steps: usize) -> Vec<f64> {
    let count = (periods.len() / period) as f64;
    // Summing the departures from the first value keeps a constant phase exact.
    let mean =
        |at: usize| periods[at] + periods[at..].iter().step_by(period).map(|v| v - periods[at]).sum::<f64>() / count;
    let figure: Vec<f64> = (0..period.min(steps)).map(mean).collect();
    figure.into_iter().cycle().take(steps).collect()
}

/// What each phase adds, by STL over some whole periods. One period alone is its own figure.
fn seasonal_figure(periods: &[f64], period: usize) -> Vec<f64> {
    let by_stl = || {
        let (scaled, _, size) = standardised(periods)?;
        // With the usual two passes, some of a steep trend is left in the last period's figure.
        let mut params = stlrs::MstlParams::new();
        params.stl_params(stlrs::params().inner_loops(5).clone());
        let model = MSTLModel::naive(vec![period]).mstl_params(params).fit(&scaled).ok()?;
        let seasonal = model.fit().seasonal().first()?;
        Some(seasonal[seasonal.len() - period..].iter().map(|&part| size * f64::from(part)).collect())
    };
    if period == 1 { vec![0.0] } else { by_stl().unwrap_or_else(|| seasonal_mean(periods, period, period)) }
}

/// The series within -1 and 1, with its centre and size, since augurs decomposes in `f32`. `None` if it is constant.
fn standardised(series: &[f64]) -> Option<(Vec<f64>, f64, f64)> {
    let (low, high) = series.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
    let (centre, size) = ((low + high) / 2.0, (high - low) / 2.0);
    (size > 0.0).then(|| (series.iter().map(|value| (value - centre) / size).collect(), centre, size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn naive_repeats_the_last_period_and_mean_averages_each_phase() {
        let series = [9.0, 1.0, 10.0, 3.0, 20.0];
        let members = Methods::new(2, 14, 3).predict(Method::Auto, &series, 3);
        assert_eq!(members[0], [3.0, 20.0, 3.0]);
        assert_eq!(members[1], [2.0, 15.0, 2.0]);
    }

    #[test]
    fn both_decompositions_continue_a_line_with_a_cycle_on_it() {
        // The offset is far beyond what an `f32` could hold the cycle on.
        let truth = |at: usize| 1e9 + 0.5 * at as f64 + [4.0, -1.0, 0.0, -3.0][at % 4];
        let series: Vec<f64> = (0..83).map(truth).collect();
        for method in [Method::Decomposition, Method::Stlf] {
            let values = Methods::new(4, 14, 6).predict(method, &series, 6).remove(0);
            for (step, value) in values.iter().enumerate() {
                assert!((value - truth(83 + step)).abs() < 0.1, "{method:?} at {step}: {value}");
            }
        }
    }
}
