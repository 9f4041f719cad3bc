//! Forecasts of a measured quantity that has a cycle, such as sunlight or a pest's numbers.
//!
//! [`Forecaster`] works on a plain series, and [`Backtest`] scores it. In a graph, `forecast.series`
//! sends an [`Outlook`], `forecast.trust` judges it, and `forecast.store` keeps its [`History`].

mod archive;
mod backtest;
mod forecaster;
mod gaps;
mod intervals;
mod method;
mod outlook;
mod series;
mod smoothing;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod timeline;
mod trust;

pub use backtest::Backtest;
use ethogram_core::Registry;
pub use forecaster::{Estimate, ForecastError, Forecaster, MAX_STEPS, MAX_VALUE, Prediction, Settings};
pub use gaps::fill_gaps;
pub use method::Method;
pub use outlook::{Expectation, Outlook};
#[doc(hidden)]
pub use table::{DateOrder, TableOptions};
pub use timeline::History;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<series::Series>();
    registry.add::<store::Store>();
    registry.add::<trust::Trust>();
}
