//! Counts and times what arrives.

use std::time::Duration;

use hdrhistogram::Histogram;

use super::Tick;
use crate::message::nanos;
use crate::metrics::Metrics;
use crate::node::{Context, Node, Setup};

pub(crate) struct Probe {
    received: u64,
    /// How many numbers were passed over.
    gaps: u64,
    out_of_order: u64,
    /// For each source, the number that should come next.
    expected: Vec<u64>,
    /// In nanoseconds, to three digits. It takes room only once something arrives.
    latency: Option<Histogram<u64>>,
    /// When the first and the latest message came.
    span: Option<(Duration, Duration)>,
    until: Option<u64>,
}

impl Probe {
    fn receive(&mut self, ctx: &mut Context) {
        let seq = ctx.peek::<Tick>().map_or(ctx.seq(), |tick| tick.seq);
        let expected = &mut self.expected[ctx.source()];
        self.received += 1;
        self.span = Some((self.span.map_or(ctx.now(), |(first, _)| first), ctx.now()));
        if seq < *expected {
            self.out_of_order += 1;
        } else {
            self.gaps = self.gaps.saturating_add(seq - *expected);
        }
        // A source that starts again from 0 is followed from there.
        if seq >= *expected || seq == 0 {
            *expected = seq.saturating_add(1);
        }
        if self.latency.is_none() {
            self.latency = Histogram::new(3).ok();
        }
        if let Some(latency) = &mut self.latency {
            let _ = latency.record(nanos(ctx.age()));
        }
        if self.until == Some(self.received) {
            ctx.finish();
        }
    }
}

impl Node for Probe {
    const KIND: &str = "util.probe";
    const ABOUT: &str =
        "Counts messages of any type, and measures their order, their rate, and their latency since the chain began.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("in", "What to measure.", Self::receive);
        let until = setup.optional("until", "End the run after so many messages.");
        Some(Self {
            received: 0,
            gaps: 0,
            out_of_order: 0,
            expected: vec![0; setup.sources("in").len()],
            latency: None,
            span: None,
            until,
        })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.until = fresh.until;
        if self.until.is_some_and(|until| until <= self.received) {
            ctx.finish();
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("received", self.received);
        metrics.count("gaps", self.gaps);
        metrics.count("out_of_order", self.out_of_order);
        let seconds = self.span.filter(|(first, last)| last > first).map(|(first, last)| (last - first).as_secs_f64());
        metrics.set("rate_hz", seconds.map_or(f64::NAN, |seconds| (self.received - 1) as f64 / seconds));
        for (name, quantile) in [("latency_p50_us", 0.5), ("latency_p99_us", 0.99), ("latency_max_us", 1.0)] {
            let nanos = self.latency.as_ref().map(|all| all.median_equivalent(all.value_at_quantile(quantile)));
            metrics.set(name, nanos.map_or(f64::NAN, |nanos| nanos as f64 / 1e3));
        }
    }
}
