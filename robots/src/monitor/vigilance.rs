//! The terms of the monitor behaviour: the paper's equations 3 to 5.

use std::collections::VecDeque;
use std::time::Duration;

use ethogram_behaviors::arbiter::activation::{Terms, Winner};
use ethogram_behaviors::forecast::{Expectation, Outlook};
use ethogram_behaviors::messages::Scalar;
use ethogram_middleware::{Context, Node, Output, Setup, Timer};

use super::{ALWAYS_RELEASED, constants};

const MINUTE: Duration = Duration::from_secs(60);

/// When the robot has monitored.
#[derive(Debug, Default)]
struct MonitoringPeriods {
    /// The starts and ends of those that are still within the window.
    past: VecDeque<(Duration, Duration)>,
    began: Option<Duration>,
    last_ended: Duration,
    /// How long before the run the last one ended, until there is another.
    head_start: Duration,
}

impl MonitoringPeriods {
    fn set(&mut self, monitoring: bool, now: Duration, window: Duration) {
        if monitoring {
            self.began.get_or_insert(now);
        } else if let Some(began) = self.began.take() {
            self.past.retain(|&(_, ended)| now.saturating_sub(ended) < window);
            self.past.push_back((began, now));
            (self.last_ended, self.head_start) = (now, Duration::ZERO);
        }
    }

    /// Equation 3.
    fn motivation(&self, [k1, k2]: [f64; 2], now: Duration, window: Duration) -> f64 {
        let motivation = match self.began {
            None => k1 * (now.saturating_sub(self.last_ended) + self.head_start).div_duration_f64(MINUTE),
            Some(began) => {
                let within = |(from, to): (Duration, Duration)| to.saturating_sub(from.max(now.saturating_sub(window)));
                let spent: Duration = self.past.iter().copied().chain([(began, now)]).map(within).sum();
                100.0 - k2 * spent.div_duration_f64(MINUTE)
            }
        };
        motivation.clamp(0.0, 100.0)
    }
}

struct Constants {
    k: [f64; 4],
    window: Duration,
    period: Duration,
    idle_period: Duration,
    behaviour: String,
}

pub(super) struct Vigilance {
    constants: Constants,
    outings: MonitoringPeriods,
    measured: Option<f64>,
    /// When the winner last changed.
    answered_at: Option<Duration>,
    expectation: Expectation,
    out: Output<Terms>,
    tick: Timer,
}

impl Node for Vigilance {
    const KIND: &str = "monitor.vigilance";
    const ABOUT: &str = "The urge to monitor: from the time since the last outing, and from the pests expected.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("winner", "Which behaviour is in control.", Self::on_winner);
        s.input("level", "The measured pest level.", |node, level: Scalar, _| {
            node.measured = level.value.filter(|level| level.is_finite()).or(node.measured);
        });
        s.input("forecast", "The forecast pest level.", |node, outlook: Outlook, ctx| {
            node.expectation.update(outlook, ctx.sent_at())
        });
        let k = constants(
            s,
            [
                ("k1", "Motivation gained for each minute since the last outing."),
                ("k2", "Motivation lost for each minute of monitoring within the window."),
                ("k3", "Releaser for each pest a square metre between measurement and forecast."),
                ("k4", "Circadian term for each forecast pest a square metre."),
            ],
        );
        let constants = Constants {
            k,
            window: s.period("window", 720 * MINUTE, "How long monitoring goes on tiring the motivation."),
            period: s.period("period", MINUTE, "How often the terms are sent while monitoring."),
            idle_period: s.period("idle_period", 10 * MINUTE, "How often they are sent otherwise."),
            behaviour: s.param("behaviour", "monitor".to_owned(), "The winner's name while the robot monitors."),
        };
        s.fixed(&["rested"], "it defines the start");
        Some(Self {
            constants,
            outings: MonitoringPeriods {
                head_start: s.param(
                    "rested",
                    Duration::ZERO,
                    "How long before the start the last outing is taken to have ended.",
                ),
                ..MonitoringPeriods::default()
            },
            measured: None,
            answered_at: None,
            expectation: Expectation::default(),
            out: s.output("out", "The terms."),
            tick: s.timer("tick", Self::publish),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.publish(ctx);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.constants = fresh.constants;
        self.publish(ctx);
    }
}

impl Vigilance {
    fn on_winner(&mut self, winner: Winner, ctx: &mut Context) {
        let monitoring = *winner.name == self.constants.behaviour;
        if monitoring != self.outings.began.is_some() {
            self.outings.set(monitoring, ctx.now(), self.constants.window);
            // The terms may change the winner again. Answering that at once too could go on for ever.
            if self.answered_at.replace(ctx.now()) == Some(ctx.now()) {
                ctx.after(self.tick, self.constants.period);
            } else {
                self.publish(ctx);
            }
        }
    }

    fn publish(&mut self, ctx: &mut Context) {
        let Constants { k: [k1, k2, k3, k4], window, period, idle_period, .. } = self.constants;
        let expected = self.expectation.value_at(ctx.now());
        let surprise = self.measured.zip(expected).map_or(0.0, |(measured, expected)| (measured - expected).abs());
        let terms = Terms {
            motivation: self.outings.motivation([k1, k2], ctx.now(), window),
            releaser: k3 * surprise + ALWAYS_RELEASED,
            circadian: k4 * expected.unwrap_or(0.0),
        };
        ctx.send(self.out, terms);
        ctx.after(self.tick, if self.outings.began.is_some() { period } else { idle_period });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn motivation_rises_at_rest_and_falls_with_the_monitoring_within_the_window() {
        let (mut outings, window) = (MonitoringPeriods::default(), 720 * MINUTE);
        let motivation =
            |outings: &MonitoringPeriods, minute: u32| outings.motivation([0.5, 2.0], minute * MINUTE, window);
        assert_eq!((motivation(&outings, 40), motivation(&outings, 9999)), (20.0, 100.0));
        outings.set(true, 100 * MINUTE, window);
        assert_eq!((motivation(&outings, 110), motivation(&outings, 200)), (80.0, 0.0));
        outings.set(false, 130 * MINUTE, window);
        assert_eq!(motivation(&outings, 140), 5.0);
        outings.set(true, 835 * MINUTE, window);
        // The window starts at minute 120: 10 minutes of the first outing, and 5 of this one.
        assert_eq!(motivation(&outings, 840), 70.0);
    }
}
