//! The node `glue.threshold`.

use ethogram_core::{Context, Metrics, Node, Output, Setup};

use super::amount::Amount;
use super::number;
use crate::arbiter::priority::Lock;
use crate::messages::Scalar;

pub(super) struct Threshold {
    above: f64,
    below: f64,
    margin: f64,
    holds: bool,
    rises: u64,
    out: Output<Scalar>,
    lock: Output<Lock>,
}

impl Node for Threshold {
    const KIND: &str = "glue.threshold";
    const ABOUT: &str = "Turns a number into a condition: whether it is above one amount, below another, or between.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        number::input(setup, Self::compare);
        let above = setup.optional::<Amount>("above", "It holds above this.");
        let below = setup.optional::<Amount>("below", "It holds below this.");
        let margin = setup.param("margin", Amount(0.0), "Once it holds, it goes on holding so far past a limit.").0;
        let out = setup.output("out", "1 while it holds, 0 while not, and no reading if there was none.");
        let lock = setup.output("lock", "For `arbiter.lock`: shut while it holds, and when there is no reading.");
        let above = above.map_or(f64::NEG_INFINITY, |amount| amount.0);
        let below = below.map_or(f64::INFINITY, |amount| amount.0);
        if above.is_infinite() && below.is_infinite() {
            let error = setup.place("above").error(format!("`{}` has no limit", setup.name()));
            setup.error(error.help("give it `params.above`, `params.below`, or both"));
        }
        setup.check(above < below, "below", "more than `above`");
        setup.check(margin >= 0.0, "margin", "zero or more");
        Some(Self { above, below, margin, holds: false, rises: 0, out, lock })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        *self = Self { holds: self.holds, rises: self.rises, ..fresh };
        // A latched source may never speak again, so its last value is judged by the new limits.
        ctx.repeat_latched();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("rises", self.rises);
    }
}

impl Threshold {
    fn compare(&mut self, number: Option<f64>, ctx: &mut Context) {
        let slack = if self.holds { self.margin } else { 0.0 };
        let holds = number.map(|number| number > self.above - slack && number < self.below + slack);
        if let Some(holds) = holds {
            self.rises += u64::from(holds && !self.holds);
            self.holds = holds;
        }
        ctx.note("state", holds.map_or("no reading", |holds| if holds { "holds" } else { "does not hold" }));
        ctx.send(self.out, Scalar { value: holds.map(f64::from) });
        ctx.send(self.lock, Lock { locked: holds.unwrap_or(true) });
    }
}
