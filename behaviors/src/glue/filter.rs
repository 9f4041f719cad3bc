//! The node `glue.filter`.

use std::collections::VecDeque;
use std::time::Duration;

use ethogram_core::Setup;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::number::{Operation, OperationNode};

const LARGEST_WINDOW: usize = 10_000;

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Method {
    LowPass,
    Mean,
    Median,
}

pub(super) struct Filter {
    method: Method,
    time: Duration,
    window: usize,
    recent: VecDeque<f64>,
    /// The low pass's last result, and its time.
    state: Option<(f64, Duration)>,
}

impl Operation for Filter {
    const KIND: &str = "glue.filter";
    const ABOUT: &str = "Smooths a number: a first-order low pass, or the mean or median of the last readings.";

    fn build(setup: &mut Setup<OperationNode<Self>>) -> Option<Self> {
        let method = setup.param("method", Method::LowPass, "A median also rejects spikes.");
        let time = setup.period("time", Duration::from_millis(500), "The low pass's time constant.");
        let window = setup.param("window", 5, "How many readings the mean or the median takes.");
        let fits = setup.check((1..=LARGEST_WINDOW).contains(&window), "window", "from 1 to 10,000");
        fits.then_some(Self { method, time, window, recent: VecDeque::new(), state: None })
    }

    fn inherit(&mut self, earlier: Self) {
        (self.recent, self.state) =
            (earlier.recent, earlier.state.filter(|_| matches!(earlier.method, Method::LowPass)));
        self.recent.drain(..self.recent.len().saturating_sub(self.window));
    }

    fn apply(&mut self, number: f64, now: Duration) -> f64 {
        if self.recent.len() == self.window {
            self.recent.pop_front();
        }
        self.recent.push_back(number);
        match self.method {
            Method::LowPass => {
                let (last, then) = self.state.unwrap_or((number, now));
                let kept = libm::exp(-now.saturating_sub(then).div_duration_f64(self.time));
                self.state.insert((last * kept + number * (1.0 - kept), now)).0
            }
            Method::Mean => self.recent.iter().sum::<f64>() / self.recent.len() as f64,
            Method::Median => {
                let mut sorted = Vec::from_iter(self.recent.iter().copied());
                sorted.sort_by(f64::total_cmp);
                sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
            }
        }
    }
}
