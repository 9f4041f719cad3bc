//! Scoring a method on the end of a series, with each horizon hidden from it in turn.

use serde::Serialize;

use super::forecaster::{Estimate, ForecastError, Forecaster, Settings};
use super::gaps::fill_gaps;
use super::method::seasonal_naive;

/// How forecasts compared with what came. Only values that were measured are scored.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Backtest {
    /// How many values were scored.
    pub scored: usize,
    /// The mean absolute error.
    pub mae: f64,
    /// The same for the seasonal naive forecast.
    pub naive_mae: f64,
    /// The share of values within the 80% interval.
    pub coverage_80: f64,
    /// The share within the 95% interval.
    pub coverage_95: f64,
    /// `coverage_80` over the values that are not 0, if there are any.
    pub coverage_80_nonzero: Option<f64>,
    /// The forecast of each held-out step. The last one belongs to the last step of the series.
    #[serde(skip)]
    pub estimates: Vec<Estimate>,
}

impl Backtest {
    /// Forecasts each of the last `rounds` horizons from what came before it. `None` if all of them are gaps.
    pub fn run(series: &[Option<f64>], settings: Settings, rounds: usize) -> Result<Option<Self>, ForecastError> {
        let mut forecaster = Forecaster::new(settings)?;
        let held_out = rounds.saturating_mul(settings.horizon);
        let need = held_out.saturating_add(settings.least_history());
        if series.len() < need {
            return Err(ForecastError::TooShort { have: series.len(), need });
        }
        let first = series.len() - held_out;
        let (mut estimates, mut naive) = (Vec::new(), Vec::new());
        let mut past = Vec::new();
        for origin in (first..series.len()).step_by(settings.horizon) {
            // A gap that is open at the origin stays open: filling it would look into what is held out.
            fill_gaps(&mut past, &series[..origin], &settings);
            let open = origin - past.len();
            let steps = open + settings.horizon;
            estimates.extend(forecaster.predict(&past, steps)?.estimates.drain(open..));
            naive.extend(seasonal_naive(&past, settings.period, steps).drain(open..));
        }
        let rows = || series[first..].iter().zip(&estimates).zip(&naive).filter_map(|((y, e), n)| Some(((*y)?, e, *n)));
        let within = |[low, high]: [f64; 2], truth: f64| f64::from(u8::from(low <= truth && truth <= high));
        let nonzero = rows().filter(|(truth, ..)| *truth != 0.0);
        let scores = || {
            Some(Self {
                scored: rows().count(),
                mae: mean(rows().map(|(truth, estimate, _)| (truth - estimate.value).abs()))?,
                naive_mae: mean(rows().map(|(truth, _, naive)| (truth - naive).abs()))?,
                coverage_80: mean(rows().map(|(truth, estimate, _)| within(estimate.interval_80, truth)))?,
                coverage_95: mean(rows().map(|(truth, estimate, _)| within(estimate.interval_95, truth)))?,
                coverage_80_nonzero: mean(nonzero.map(|(truth, estimate, _)| within(estimate.interval_80, truth))),
                estimates: estimates.clone(),
            })
        };
        Ok(scores())
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
