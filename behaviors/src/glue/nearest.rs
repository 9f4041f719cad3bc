//! The node `glue.nearest`.

use ethogram_core::units::{Angle, Length};
use ethogram_core::{Context, Metrics, Node, Output, Setup};

use super::number::SentStats;
use crate::messages::{Ranges, Scalar};

pub(super) struct Nearest {
    towards: Angle,
    within: Angle,
    farthest: Length,
    sent: SentStats,
    out: Output<Scalar>,
}

impl Node for Nearest {
    const KIND: &str = "glue.nearest";
    const ABOUT: &str = "Gives the shortest range in a sector, however many sensors look that way.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup
            .input("in", "The readings.", |node, ranges: Ranges, ctx| {
                let value = node.shortest(&ranges);
                value.inspect(|value| node.sent.add(*value));
                ctx.send(node.out, Scalar { value });
            })
            .on_stale(|node, ctx| ctx.send(node.out, Scalar { value: None }));
        let towards = setup.param("towards", Angle::ZERO, "The middle of the sector. Left is positive.");
        let within = setup.param("within", Angle::deg(30.0), "From its middle to its edge.");
        let farthest = setup.param("farthest", Length::m(4.0), "What a sensor that sees nothing counts as.");
        setup.check(within >= Angle::ZERO, "within", "zero or more");
        setup.check(farthest > Length::ZERO, "farthest", "above zero");
        let out = setup.output("out", "In metres. No reading if no sensor looks that way.");
        Some(Self { towards, within, farthest, sent: SentStats::default(), out })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        *self = Self { sent: std::mem::take(&mut self.sent), ..fresh };
        ctx.repeat_latched();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.sent.report(metrics);
    }
}

impl Nearest {
    fn shortest(&self, ranges: &Ranges) -> Option<f64> {
        // A sensor on the very edge is inside, whatever the rounding.
        let edge = self.within + Angle::rad(1e-9);
        let inside = ranges.ranges.iter().filter(|range| (range.sensor.heading - self.towards).wrapped().abs() <= edge);
        let distances = inside.map(|range| range.distance.unwrap_or(self.farthest).si());
        distances.filter(|distance| distance.is_finite()).reduce(f64::min)
    }
}
