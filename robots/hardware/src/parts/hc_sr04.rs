//! HC-SR04s: after a trigger pulse, the echo pin is high for the time of flight.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Range, Ranges};
use ethogram_core::units::Angle;
use ethogram_core::{Context, Node, Setup};

use super::lookup::{DriverLookup, InjectedFaults};
use super::servo::Shaft;
use crate::board::emulated::Lines;
use crate::board::lock;
use crate::drivers::hc_sr04::{SPEED_OF_SOUND, SonarsConfig, TRIGGER};

/// From the trigger's end to the echo pin's rise: eight cycles at 40 kHz, and the module's own delay.
const BURST: Duration = Duration::from_micros(450);
/// How long the echo pin stays high when nothing comes back.
const NO_ECHO: Duration = Duration::from_millis(38);

/// Of `ranges`, the one that was taken most nearly from `pose`. A metre counts as a radian.
pub(super) fn nearest(ranges: &[Range], pose: Pose) -> Option<&Range> {
    let off = |range: &Range| {
        (range.sensor.position() - pose.position()).length().si()
            + (range.sensor.heading - pose.heading).wrapped().abs().si()
    };
    ranges.iter().map(|range| (off(range), range)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, range)| range)
}

/// The node.
pub(super) struct Sonars {
    lookup: DriverLookup<SonarsConfig>,
    faults: InjectedFaults,
    /// The configuration by which the board answers triggers.
    plugged: Option<Arc<SonarsConfig>>,
    around: Arc<Mutex<Ranges>>,
}

impl Sonars {
    fn on_ranges(&mut self, ranges: Ranges, ctx: &mut Context) {
        *lock(&self.around) = ranges;
        self.start(ctx);
    }
}

impl Node for Sonars {
    const KIND: &str = "emulated.sonar";
    const ABOUT: &str = "The HC-SR04s and servos of a `driver.sonar`: answers each trigger with an echo pulse.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let about = "A world's ranges in every direction that is scanned. A ping gets the nearest to where it looks.";
        setup.input("ranges", about, Self::on_ranges);
        let faults = InjectedFaults::read(setup, Some("The share of pings whose echo is a short spike."));
        Some(Self { lookup: DriverLookup::new(setup), faults, plugged: None, around: Arc::default() })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        (self.faults, self.plugged) = (fresh.faults, None);
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        if self.plugged.replace(config.clone()).is_some_and(|plugged| Arc::ptr_eq(&plugged, &config)) {
            return;
        }
        for sonar in config.sonars.iter().cloned() {
            let (around, mut faults, servo_model) = (self.around.clone(), self.faults.fork(), config.servo_model);
            let (trigger, mut shaft, mut busy_until) = (*sonar.trigger, Shaft::default(), Duration::ZERO);
            let ping = move |lines: &mut Lines, width, now| {
                let angle =
                    sonar.servo.as_ref().map_or(Angle::ZERO, |pin| shaft.follow(&servo_model, lines, **pin, now));
                if width < TRIGGER || now < busy_until || faults.is_unplugged(now) {
                    return;
                }
                let distance = nearest(&lock(&around).ranges, sonar.turned(angle)).and_then(|range| range.distance);
                let flight = distance
                    .and_then(|distance| Duration::try_from_secs_f64(2.0 * distance.si() / SPEED_OF_SOUND.si()).ok());
                let flight = if faults.glitches() { TRIGGER } else { flight.unwrap_or(NO_ECHO).min(NO_ECHO) };
                busy_until = now + BURST + flight;
                lines.schedule(*sonar.echo, true, now + BURST);
                lines.schedule(*sonar.echo, false, busy_until);
            };
            board.state().on_pulse.insert(trigger, Box::new(ping));
        }
    }
}
