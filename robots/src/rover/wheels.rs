//! Scales the winning behaviour's command, which is how the fuzzy controller acts on every layer.

use ethogram_behaviors::messages::{Drive, Scalar};
use ethogram_middleware::{Context, Metrics, Node, Output, Setup};

pub(super) struct Wheels {
    fallback: f64,
    factor: Option<f64>,
    /// The sum of the factors applied, and their number.
    applied: (f64, f64),
    out: Output<Drive>,
}

impl Node for Wheels {
    const KIND: &str = "rover.wheels";
    const ABOUT: &str = "Multiplies a command's speed and turn by a factor, so the path keeps its shape.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("drive", "The winning command.", Self::scale);
        let on_factor = |node: &mut Self, factor: Scalar, _: &mut Context| {
            node.factor = factor.value.filter(|factor| !factor.is_nan()).map(|factor| factor.clamp(0.0, 1.0));
        };
        setup.input("factor", "From 0 to 1.", on_factor).optional().on_stale(|node, _| node.factor = None);
        let fallback = setup.param("fallback", 1.0, "The factor while none is given.");
        setup.check((0.0..=1.0).contains(&fallback), "fallback", "from 0 to 1");
        Some(Self { fallback, factor: None, applied: (0.0, 0.0), out: setup.output("out", "For the motors.") })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.fallback = fresh.fallback;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("mean_factor", self.applied.0 / self.applied.1);
    }
}

impl Wheels {
    fn scale(&mut self, drive: Drive, ctx: &mut Context) {
        let factor = self.factor.unwrap_or(self.fallback);
        self.applied = (self.applied.0 + factor, self.applied.1 + 1.0);
        ctx.note("factor", factor);
        // Passing a command on must not lengthen its life.
        let lifetime = drive.lifetime.saturating_sub(ctx.now().saturating_sub(ctx.sent_at()));
        let scaled = Drive::new(drive.forward * factor, drive.turn * factor).lasting(lifetime);
        ctx.send(self.out, if scaled.is_finite() { scaled } else { Drive::STOP });
    }
}
