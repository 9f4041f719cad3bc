//! Forecasts of a measured quantity that has a cycle, such as sunlight or a pest's numbers.
//!
//! [`Forecaster`] works on a plain series, and [`Backtest`] scores it.

mod backtest;
mod forecaster;
mod gaps;
mod intervals;
mod method;
mod outlook;
mod smoothing;
#[cfg(test)]
mod tests;
mod timeline;

pub use backtest::Backtest;
use ethogram_middleware::Registry;
pub use forecaster::{Estimate, ForecastError, Forecaster, MAX_STEPS, MAX_VALUE, Prediction, Settings};
pub use gaps::fill_gaps;
pub use method::Method;
pub use outlook::Outlook;
pub use timeline::History;

pub(crate) fn register(_registry: &mut Registry) {}
