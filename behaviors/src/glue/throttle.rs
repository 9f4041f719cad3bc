//! The node `glue.throttle`.

use std::time::Duration;

use ethogram_core::{AnyOutput, Context, Metrics, Node, Setup};

pub(super) struct Throttle {
    period: Duration,
    /// When the next message may pass.
    opens: Duration,
    held_back: u64,
    out: AnyOutput,
}

impl Node for Throttle {
    const KIND: &str = "glue.throttle";
    const ABOUT: &str = "Limits the rate of messages of any type, and drops the rest.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("in", "The messages.", |node, ctx| {
            if ctx.now() < node.opens {
                node.held_back += 1;
                return;
            }
            node.opens = ctx.now().saturating_add(node.period);
            ctx.forward(node.out);
        });
        Some(Self {
            period: setup.period("period", Duration::from_secs(1), "The shortest time between two messages."),
            opens: Duration::ZERO,
            held_back: 0,
            out: setup.output_like("out", "Those that pass.", "in"),
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        if !self.opens.is_zero() {
            self.opens = self.opens.saturating_sub(self.period).saturating_add(fresh.period);
        }
        self.period = fresh.period;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("held_back", self.held_back);
    }
}
