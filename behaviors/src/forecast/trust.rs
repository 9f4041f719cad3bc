//! How far a forecast deserves to be acted on, judged by the measurements that follow it.

use std::time::Duration;

use ethogram_core::{Artifacts, Context, Metrics, Node, Output, Setup, Timer};
use ethogram_plot::Plot;

use super::outlook::{Expectation, Outlook};
use crate::messages::Scalar;

/// The picture shows so many measurements, from the first.
const MAX_PLOTTED: usize = 5000;

/// What counts as a right forecast, and how fast trust follows.
#[derive(Clone, Copy, Debug)]
struct TrustRule {
    absolute: f64,
    relative: f64,
    fall: f64,
    rise: f64,
}

impl TrustRule {
    /// 1 within the tolerance, falling to 0 at twice the tolerance.
    fn verdict(&self, expected: f64, measured: f64) -> f64 {
        let tolerance = self.absolute + self.relative * expected.abs().min(measured.abs());
        let miss = (measured - expected).abs();
        if miss <= tolerance { 1.0 } else { (2.0 - miss / tolerance).max(0.0) }
    }

    fn update(&self, trust: f64, verdict: f64) -> f64 {
        trust + (verdict - trust) * if verdict < trust { self.fall } else { self.rise }
    }
}

pub(super) struct Trust {
    judge: TrustRule,
    period: Duration,
    expectation: Expectation,
    trust: f64,
    /// The sum and the number of the verdicts.
    verdicts: (f64, u64),
    /// For `--out`: the picture's name, and each measurement's day, value and forecast.
    record: Option<(String, Vec<[f64; 3]>)>,
    out: Output<Scalar>,
    tick: Timer,
}

impl Node for Trust {
    const KIND: &str = "forecast.trust";
    const ABOUT: &str = "Compares measurements with their forecast, and says from 0 to 1 how far to trust it.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("forecast", "The forecast to judge.", |node, outlook: Outlook, ctx| {
            node.expectation.update(outlook, ctx.sent_at());
            node.publish(ctx);
        });
        s.input("measured", "Measurements of the same quantity.", Self::on_measured);
        let judge = TrustRule {
            absolute: s.param("absolute", 0.0, "A forecast is right within this, plus the relative part."),
            relative: s.param("relative", 0.5, "A share of the smaller of the forecast and the measurement."),
            fall: s.param("fall", 0.5, "How much of the way trust moves towards a worse verdict."),
            rise: s.param("rise", 0.25, "How much of the way it moves towards a better one."),
        };
        for (name, value) in [("absolute", judge.absolute), ("relative", judge.relative)] {
            s.check(value >= 0.0 && value.is_finite(), name, "zero or more");
        }
        for (name, value) in [("fall", judge.fall), ("rise", judge.rise)] {
            s.check((0.0..=1.0).contains(&value), name, "from 0 to 1");
        }
        Some(Self {
            judge,
            period: s.period("period", Duration::from_secs(60), "How often the trust is repeated."),
            expectation: Expectation::default(),
            trust: 1.0,
            verdicts: (0.0, 0),
            record: s.keeps_history().then(|| (s.name().replace('/', "-"), Vec::new())),
            out: s.latched_output("out", "The trust. It is 0 while no forecast covers the present."),
            tick: s.timer("tick", |node, ctx| node.publish(ctx)),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.tick, self.period);
        self.publish(ctx);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        (self.judge, self.period) = (fresh.judge, fresh.period);
        self.start(ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("right", self.verdicts.0 / self.verdicts.1 as f64);
        metrics.set("level", self.trust);
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        let Some((name, record)) = self.record.as_ref().filter(|(_, record)| !record.is_empty()) else { return };
        let plot = Plot::new("Measurements, and what was forecast for them", "day", "value")
            .dots("measured", record.iter().map(|&[day, measured, _]| (day, measured)))
            .dots("forecast", record.iter().map(|&[day, _, expected]| (day, expected)));
        artifacts.file(&format!("{name}.svg"), plot.svg());
    }
}

impl Trust {
    fn on_measured(&mut self, measured: Scalar, ctx: &mut Context) {
        let measured = measured.value.filter(|value| value.is_finite());
        let Some((measured, expected)) = measured.zip(self.expectation.value_at(ctx.sent_at())) else { return };
        let verdict = self.judge.verdict(expected, measured);
        self.verdicts = (self.verdicts.0 + verdict, self.verdicts.1 + 1);
        self.trust = self.judge.update(self.trust, verdict);
        if let Some((_, record)) = self.record.as_mut().filter(|(_, record)| record.len() < MAX_PLOTTED) {
            record.push([ctx.now().as_secs_f64() / 86_400.0, measured, expected]);
        }
        ctx.note("verdict", format_args!("{verdict:.2}: measured {measured:.3}, expected {expected:.3}"));
        self.publish(ctx);
    }

    fn publish(&self, ctx: &mut Context) {
        let trust = if self.expectation.value_at(ctx.now()).is_some() { self.trust } else { 0.0 };
        ctx.show(if trust >= 0.5 { "trusted" } else { "doubted" });
        ctx.send(self.out, Scalar { value: Some(trust) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const JUDGE: TrustRule = TrustRule { absolute: 1.0, relative: 0.5, fall: 0.5, rise: 0.25 };

    #[test]
    fn a_verdict_falls_from_one_tolerance_to_two_either_way() {
        assert_eq!([16.0, 19.0, 22.0, 1e9].map(|measured| JUDGE.verdict(10.0, measured)), [1.0, 0.5, 0.0, 0.0]);
        assert_eq!(JUDGE.verdict(19.0, 10.0), 0.5);
        assert_eq!([0.0, 1.0].map(|measured| TrustRule { absolute: 0.0, ..JUDGE }.verdict(0.0, measured)), [1.0, 0.0]);
    }

    #[test]
    fn trust_is_lost_and_regained_at_its_own_rates() {
        assert_eq!((JUDGE.update(1.0, 0.0), JUDGE.update(0.0, 1.0)), (0.5, 0.25));
    }
}
