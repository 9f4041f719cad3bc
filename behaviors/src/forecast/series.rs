//! The forecasting node: samples in, an [`Outlook`] out.

use std::time::Duration;

use ethogram_core::{Context, Feed, Metrics, Node, Output, Setup, Timer};

use super::forecaster::{Estimate, ForecastError, Forecaster, MAX_STEPS, Settings};
use super::method::Method;
use super::outlook::Outlook;
use super::timeline::{History, Timeline};
use crate::messages::Scalar;

const HOUR: Duration = Duration::from_secs(3600);
/// The most values that are kept.
pub(super) const MAX_HISTORY: usize = 1_000_000;
/// A history is never trimmed to fewer values.
pub(super) const MIN_KEPT: usize = 256;

/// What a refit hands back.
struct Refit {
    forecaster: Box<Forecaster>,
    estimates: Result<Vec<Estimate>, ForecastError>,
    asked_at: Duration,
    lead_in: Duration,
}

pub(super) struct Series {
    settings: Settings,
    step: Duration,
    /// In steps.
    refit_every: usize,
    ahead: Duration,
    threshold: Option<f64>,
    timeline: Timeline,
    /// `None` while a refit runs.
    forecaster: Option<Box<Forecaster>>,
    /// The timeline's end at the last refit, and when last published.
    fitted_to: Option<i128>,
    published_to: Option<i128>,
    steps_since_refit: usize,
    /// The newest forecast, and when it was sent.
    outlook: (Outlook, Duration),
    counts: Counts,
    ports: Ports,
}

#[derive(Default)]
struct Counts {
    refits: u64,
    rejected: u64,
}

struct Ports {
    forecast: Output<Outlook>,
    history: Output<History>,
    value: Output<Scalar>,
    crossing: Output<Scalar>,
    step_ends: Timer,
    refitted: Feed<Refit>,
}

impl Node for Series {
    const KIND: &str = "forecast.series";
    const ABOUT: &str = "Forecasts a quantity that has a cycle, from samples that come at any times.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("in", "Samples of the quantity.", Self::on_sample);
        s.input("history", "Its past, from `forecast.store` or another record.", Self::on_history).optional();
        let ports = Ports {
            forecast: s.latched_output("forecast", "The forecast, after each refit."),
            history: s.output("history", "The series so far, whenever it has grown."),
            value: s.output("value", "The best guess for `ahead` from now, once a step."),
            crossing: s.output("crossing", "Seconds until the best guess is at or above `threshold`, once a step."),
            step_ends: s.timer("step", Self::on_step),
            refitted: s.feed("refitted", Self::on_refit),
        };
        let step = s.period("step", HOUR, "Samples are averaged over steps of this length.");
        let mut steps = |name: &str, default: Duration, about| {
            let time = s.period(name, default, about).as_nanos();
            let count = time.div_ceil(step.as_nanos());
            s.check(count <= MAX_STEPS as u128, name, "at most 100,000 steps");
            s.check(name != "period" || time.is_multiple_of(step.as_nanos()), name, "a whole number of steps");
            count.min(MAX_STEPS as u128) as usize
        };
        let period = steps("period", 24 * HOUR, "The length of the cycle.");
        let horizon = steps("horizon", 24 * HOUR, "How far ahead the forecast always reaches.");
        let refit_every = steps("refit", Duration::from_secs(1), "The least time between refits, rounded up to steps.");
        let mut settings = Settings::new(period, horizon);
        settings.method = s.param("method", Method::Auto, "How to forecast.");
        settings.memory = s.param("memory", settings.memory, "How many periods the cycle's shape is learnt from.");
        settings.log_offset = s.optional("log_offset", "Forecast the logarithm of the value plus this.");
        let ahead = s.param("ahead", Duration::ZERO, "How far ahead `value` looks.");
        let threshold: Option<f64> = s.optional("threshold", "The level that `crossing` looks for.");
        s.check(ahead <= step.saturating_mul(horizon as u32), "ahead", "within the horizon");
        s.check(step >= Duration::from_millis(1), "step", "at least 1 ms").then_some(())?;
        s.check((1..=1000).contains(&settings.memory), "memory", "from 1 to 1,000").then_some(())?;
        let forecaster = Forecaster::new(settings).ok().map(Box::new);
        s.check(forecaster.is_some(), "log_offset", "from 1e-100 to 1e100").then_some(())?;
        // Beyond its memory, a forecaster needs only the stretch that it cross-validates on.
        let keep = ((settings.memory + 2) * period + 48 * horizon).clamp(MIN_KEPT, MAX_HISTORY * 3 / 4);
        Some(Self {
            settings,
            step,
            refit_every,
            ahead,
            threshold,
            timeline: Timeline::new(settings, step, keep),
            forecaster,
            fitted_to: None,
            published_to: None,
            steps_since_refit: 0,
            outlook: Default::default(),
            counts: Counts::default(),
            ports,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.on_step(ctx);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        let old = std::mem::replace(self, fresh);
        self.counts = old.counts;
        self.restore(old.timeline.history(ctx.now()), ctx.now(), ctx);
        self.on_step(ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("values", self.timeline.values().len() as f64);
        metrics.count("refits", self.counts.refits);
        metrics.count("rejected", self.counts.rejected);
    }
}

impl Series {
    fn on_sample(&mut self, sample: Scalar, ctx: &mut Context) {
        match sample.value {
            Some(value) if self.settings.admits(value) => self.timeline.sample(ctx.now(), value),
            Some(_) => self.counts.rejected += 1,
            None => {}
        }
    }

    fn on_history(&mut self, history: History, ctx: &mut Context) {
        if self.restore(history, ctx.sent_at(), ctx) {
            self.on_step(ctx);
        }
    }

    fn restore(&mut self, history: History, sent: Duration, ctx: &mut Context) -> bool {
        if let Some(value) = history.values.iter().find(|&&value| !self.settings.admits(value)) {
            ctx.log(format_args!("ignored a history: {}", ForecastError::Value { index: 0, value: *value }));
            return false;
        }
        let history = history.resampled(self.step, MAX_HISTORY);
        let any = !history.values.is_empty();
        if any {
            self.timeline.restore(history, sent, ctx.now());
            (self.fitted_to, self.published_to) = (None, None);
        }
        any
    }

    fn on_step(&mut self, ctx: &mut Context) {
        self.timeline.advance(ctx.now());
        ctx.after(self.ports.step_ends, self.timeline.within_step(ctx.now()).1);
        self.steps_since_refit += 1;
        let end = Some(self.timeline.end());
        if !self.timeline.values().is_empty() && std::mem::replace(&mut self.published_to, end) != end {
            ctx.send(self.ports.history, self.timeline.history(ctx.now()));
        }
        if !self.refit_if_due(ctx) {
            self.answer(ctx);
        }
    }

    /// Starts a refit if there are new values, or if the forecast would not reach the horizon until the next step.
    fn refit_if_due(&mut self, ctx: &mut Context) -> bool {
        let reach = self.step.saturating_mul(self.settings.horizon as u32 + 1);
        let runs_short = self.outlook.0.at(self.since_sent(ctx).saturating_add(reach)).is_none();
        let news =
            self.fitted_to.is_none_or(|end| end != self.timeline.end() && self.steps_since_refit >= self.refit_every);
        if !(news || runs_short) || self.timeline.values().len() < self.settings.least_history() {
            return false;
        }
        let Some(mut forecaster) = self.forecaster.take() else { return false };
        (self.fitted_to, self.steps_since_refit) = (Some(self.timeline.end()), 0);
        let (values, gap) = (self.timeline.values().to_vec(), self.timeline.gap());
        // Twice the horizon spares most refits while nothing is measured.
        let steps = (gap + 2 * self.settings.horizon + self.refit_every + 1).min(MAX_STEPS);
        let (asked_at, lead_in) = (ctx.now(), self.timeline.within_step(ctx.now()).0 + self.step);
        ctx.compute(self.ports.refitted, move || {
            // The step before the open one goes first, so that the line to the open one has a start.
            let value = values[values.len() - 1];
            let last = Estimate { value, interval_80: [value; 2], interval_95: [value; 2] };
            let estimates = forecaster.predict(&values, steps).map(|prediction| prediction.estimates);
            let estimates = estimates.map(|estimates| std::iter::once(last).chain(estimates).skip(gap).collect());
            Refit { forecaster, estimates, asked_at, lead_in }
        });
        true
    }

    fn on_refit(&mut self, refit: Refit, ctx: &mut Context) {
        // One that was begun before the parameters changed finds a forecaster in its place.
        if self.forecaster.is_some() || refit.forecaster.settings() != self.settings {
            return;
        }
        self.forecaster = Some(refit.forecaster);
        self.counts.refits += 1;
        match refit.estimates {
            Ok(estimates) => {
                let lead_in = refit.lead_in + ctx.now().saturating_sub(refit.asked_at);
                self.outlook = (Outlook { step: self.step, lead_in, estimates: estimates.into() }, ctx.now());
                ctx.note("values", self.timeline.values().len());
                ctx.send(self.ports.forecast, self.outlook.0.clone());
            }
            Err(error) => ctx.log(error),
        }
        self.answer(ctx);
        if self.fitted_to.is_none() {
            self.refit_if_due(ctx);
        }
    }

    fn answer(&self, ctx: &mut Context) {
        let (outlook, now) = (&self.outlook.0, self.since_sent(ctx));
        ctx.send(self.ports.value, Scalar { value: outlook.value_at(now.saturating_add(self.ahead)) });
        if let Some(threshold) = self.threshold {
            let wait = outlook.rises_to(threshold, now).map(|time| (time - now).as_secs_f64());
            ctx.send(self.ports.crossing, Scalar { value: wait });
        }
    }

    fn since_sent(&self, ctx: &Context) -> Duration {
        ctx.now().saturating_sub(self.outlook.1)
    }
}
