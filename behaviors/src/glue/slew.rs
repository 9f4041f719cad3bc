//! The node `glue.slew`.

use std::time::Duration;

use ethogram_core::Setup;

use super::amount::Amount;
use super::number::{Operation, OperationNode};

pub(super) struct Slew {
    per_second: f64,
    start: Option<f64>,
    /// The last result, and its time.
    state: Option<(f64, Duration)>,
}

impl Operation for Slew {
    const KIND: &str = "glue.slew";
    const ABOUT: &str = "Limits how fast a number changes.";

    fn build(setup: &mut Setup<OperationNode<Self>>) -> Option<Self> {
        let per_second = setup.param("per_second", Amount(1.0), "The most that it changes in a second.").0;
        let about = "Where it starts, also after a gap in the readings. By default, at the first reading.";
        let start = setup.optional::<Amount>("start", about).map(|amount| amount.0);
        setup.check(per_second > 0.0, "per_second", "above zero").then_some(Self { per_second, start, state: None })
    }

    fn apply(&mut self, number: f64, now: Duration) -> f64 {
        let (last, then) = self.state.unwrap_or((self.start.unwrap_or(number), now));
        let most = self.per_second * now.saturating_sub(then).as_secs_f64();
        self.state.insert((number.max(last - most).min(last + most), now)).0
    }

    fn inherit(&mut self, earlier: Self) {
        self.state = earlier.state;
    }

    fn interrupt(&mut self) {
        // The time of a gap is not saved up for one jump.
        self.state = None;
    }
}
