//! The activation function: one behaviour's motivation, releaser and circadian term, weighed into a level.

use std::time::Duration;

use ethogram_core::{Context, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::messages::Scalar;

/// What speaks for a behaviour. By convention each term runs from 0 to about 100.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Terms {
    /// From the robot's own state, such as its battery.
    pub motivation: f64,
    /// From what it senses now. At 0 or below, the behaviour cannot run.
    pub releaser: f64,
    /// From what it expects.
    pub circadian: f64,
}

/// How the terms are weighed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Weights {
    /// The motivation's share, from 0 to 1.
    pub wm: f64,
    /// The circadian term's share of the rest, from 0 to 1. The releaser gets what remains.
    pub wc: f64,
    /// Multiplies the level.
    pub gain: f64,
}

impl Weights {
    /// The activation level, which is 0 unless the behaviour is released and the level is a number.
    ///
    /// With a `trust` of 1 this is the paper's equation 2. With less, so much of the circadian share goes to the motivation.
    pub(super) fn level(&self, terms: Terms, trust: f64) -> f64 {
        let expected = trust * terms.circadian + (1.0 - trust) * terms.motivation;
        let outside = self.wc * expected + (1.0 - self.wc) * terms.releaser;
        let level = self.gain * (self.wm * terms.motivation + (1.0 - self.wm) * outside);
        if terms.releaser > 0.0 && level.is_finite() { level } else { 0.0 }
    }
}

pub(super) struct Activation {
    weights: Weights,
    /// The value of all three terms, and how often the level is repeated.
    constant: Option<(f64, Duration)>,
    trust: f64,
    /// The latest that came.
    terms: Option<Terms>,
    out: Output<Scalar>,
    tick: Timer,
}

impl Node for Activation {
    const KIND: &str = "arbiter.activation";
    const ABOUT: &str = "Weighs a behaviour's motivation, releaser and circadian term into an activation level.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        let weights = Weights {
            wm: s.param("wm", 0.5, "The motivation's share."),
            wc: s.param("wc", 0.5, "The circadian term's share of the rest. The releaser gets what remains."),
            gain: s.param("gain", 1.0, "Multiplies the level."),
        };
        s.check((0.0..=1.0).contains(&weights.wm), "wm", "from 0 to 1");
        s.check((0.0..=1.0).contains(&weights.wc), "wc", "from 0 to 1");
        s.check(weights.gain >= 0.0 && weights.gain.is_finite(), "gain", "zero or more");
        let constant: Option<f64> = s.optional("constant", "Stands for all three terms, in place of `terms`.");
        let period = s.period("period", Duration::from_secs(1), "How often a constant level is repeated.");
        s.check(constant.is_none() || s.sources("terms").is_empty(), "constant", "left out when `terms` is wired");
        let terms = s.input("terms", "The behaviour's terms.", |node, terms: Terms, ctx| {
            node.terms = Some(terms);
            node.weigh(terms, ctx);
        });
        if constant.is_some() {
            terms.optional();
        }
        let about = "From 0 to 1. What is not trusted of the circadian share goes to the motivation.";
        let trust = s.input("trust", about, |node, trust: Scalar, _| {
            node.trust = trust.value.filter(|trust| trust.is_finite()).map_or(0.0, |trust| trust.clamp(0.0, 1.0));
        });
        trust.optional().on_stale(|node, _| node.trust = 0.0);
        Some(Self {
            weights,
            constant: constant.map(|value| (value, period)),
            trust: if s.sources("trust").is_empty() { 1.0 } else { 0.0 },
            terms: None,
            out: s.latched_output("out", "The level, for `arbiter.winner`."),
            tick: s.timer("tick", |node, ctx| node.repeat(ctx)),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        match self.constant {
            Some((_, period)) => ctx.every(self.tick, period),
            None => ctx.cancel(self.tick),
        }
        self.repeat(ctx);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        (self.weights, self.constant) = (fresh.weights, fresh.constant);
        self.start(ctx);
        self.terms.inspect(|terms| self.weigh(*terms, ctx));
    }
}

impl Activation {
    fn repeat(&self, ctx: &mut Context) {
        if let Some((value, _)) = self.constant {
            self.weigh(Terms { motivation: value, releaser: value, circadian: value }, ctx);
        }
    }

    fn weigh(&self, terms: Terms, ctx: &mut Context) {
        ctx.note("trust", self.trust);
        ctx.send(self.out, Scalar { value: Some(self.weights.level(terms, self.trust)) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WEIGHTS: Weights = Weights { wm: 0.4, wc: 0.9, gain: 2.0 };
    const TERMS: Terms = Terms { motivation: 1.0, releaser: 100.0, circadian: 10_000.0 };

    #[test]
    fn the_papers_weights_give_shares_of_40_6_and_54_percent() {
        assert!((WEIGHTS.level(TERMS, 1.0) - 2.0 * (0.40 + 6.0 + 5400.0)).abs() < 1e-9);
    }

    #[test]
    fn without_trust_the_circadian_share_goes_to_the_motivation() {
        assert!((WEIGHTS.level(TERMS, 0.0) - 2.0 * (0.94 + 6.0)).abs() < 1e-9);
    }

    #[test]
    fn a_behaviour_that_is_not_released_or_not_a_number_has_no_activation() {
        assert_eq!(WEIGHTS.level(Terms { releaser: 0.0, ..TERMS }, 1.0), 0.0);
        assert_eq!(WEIGHTS.level(Terms { circadian: f64::NAN, ..TERMS }, 1.0), 0.0);
    }
}
