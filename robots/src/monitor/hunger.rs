//! The terms of the charge behaviour: the paper's equations 6 to 9.

use std::time::Duration;

use ethogram_behaviors::arbiter::activation::Terms;
use ethogram_behaviors::forecast::{Expectation, Outlook};
use ethogram_behaviors::messages::{Battery, Scalar};
use ethogram_middleware::{Context, Node, Output, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ALWAYS_RELEASED, constants};

/// Which present light is compared with the light to come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Present {
    /// What the sensor reads, as the paper's text says.
    Measured,
    /// What was forecast for now, as its equation 8 is printed.
    Forecast,
}

#[derive(Clone, Copy, Debug)]
struct Constants {
    k: [f64; 4],
    present: Present,
    look_ahead: Duration,
    smoothing: Duration,
}

impl Constants {
    /// `expected` is the light forecast for now, and its mean over the look-ahead.
    fn terms(&self, charge: f64, light: f64, expected: Option<(f64, f64)>) -> Terms {
        let [k5, k6, k7, k8] = self.k;
        let fading = |(now, coming): (f64, f64)| if self.present == Present::Measured { light } else { now } - coming;
        Terms {
            motivation: k5 * libm::exp10(1.0 - charge) - k6,
            releaser: k7 * light + ALWAYS_RELEASED,
            circadian: k8 * expected.map_or(0.0, fading).max(0.0),
        }
    }
}

pub(super) struct Hunger {
    constants: Constants,
    /// The smoothed light, and when it was last read.
    light: Option<(f64, Duration)>,
    expectation: Expectation,
    out: Output<Terms>,
}

impl Node for Hunger {
    const KIND: &str = "monitor.hunger";
    const ABOUT: &str = "The urge to charge: from the battery, the light, and how the light is expected to fade.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("battery", "Each reading gives new terms. One with no charge counts as empty.", Self::on_battery);
        s.input("light", "Sunlight, in W/m².", Self::on_light);
        s.input("forecast", "Its forecast.", |node, outlook: Outlook, ctx| {
            node.expectation.update(outlook, ctx.sent_at())
        });
        let k = constants(
            s,
            [
                ("k5", "Motivation is this times 10 to the empty share of the battery, less `k6`."),
                ("k6", "Taken off the motivation."),
                ("k7", "Releaser for each W/m²."),
                ("k8", "Circadian term for each W/m² by which the present light exceeds that to come."),
            ],
        );
        let constants = Constants {
            k,
            present: s.param("present", Present::Forecast, "Which present light the circadian term uses."),
            look_ahead: s.period(
                "look_ahead",
                Duration::from_secs(90 * 60),
                "The light to come is the mean over this time.",
            ),
            smoothing: s.period(
                "smoothing",
                Duration::from_secs(10 * 60),
                "The time constant of the light's running mean.",
            ),
        };
        Some(Self { constants, light: None, expectation: Expectation::default(), out: s.output("out", "The terms.") })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.constants = fresh.constants;
    }
}

impl Hunger {
    fn on_light(&mut self, light: Scalar, ctx: &mut Context) {
        let Some(value) = light.value.filter(|value| value.is_finite()).map(|value| value.max(0.0)) else { return };
        let (mean, since) = self.light.unwrap_or((value, ctx.now()));
        let kept = libm::exp(-ctx.now().saturating_sub(since).div_duration_f64(self.constants.smoothing));
        self.light = Some((value + (mean - value) * kept, ctx.now()));
    }

    fn on_battery(&mut self, battery: Battery, ctx: &mut Context) {
        // Waiting in the sun is the safe thing to do when the gauge has failed.
        let charge = battery.charge.filter(|charge| charge.is_finite()).map_or(0.0, |charge| charge.clamp(0.0, 1.0));
        let expected =
            self.expectation.value_at(ctx.now()).zip(self.expectation.mean_over(ctx.now(), self.constants.look_ahead));
        ctx.send(self.out, self.constants.terms(charge, self.light.map_or(0.0, |(mean, _)| mean), expected));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONSTANTS: Constants = Constants {
        k: [2.0, 3.0, 0.5, 4.0],
        present: Present::Measured,
        look_ahead: Duration::ZERO,
        smoothing: Duration::ZERO,
    };

    #[test]
    fn motivation_grows_tenfold_as_the_battery_empties_and_the_dark_still_releases() {
        assert_eq!(CONSTANTS.terms(1.0, 0.0, None), Terms { motivation: -1.0, releaser: 0.1, circadian: 0.0 });
        assert_eq!(CONSTANTS.terms(0.0, 8.0, None), Terms { motivation: 17.0, releaser: 4.1, circadian: 0.0 });
    }

    #[test]
    fn only_light_that_is_about_to_fade_counts() {
        let circadian =
            |present, coming| Constants { present, ..CONSTANTS }.terms(1.0, 10.0, Some((8.0, coming))).circadian;
        assert_eq!((circadian(Present::Measured, 7.0), circadian(Present::Forecast, 7.0)), (12.0, 4.0));
        assert_eq!(circadian(Present::Measured, 11.0), 0.0);
    }
}
