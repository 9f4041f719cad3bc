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

/// An echo that takes longer is not heard.
const LONGEST_FLIGHT: Duration = Duration::from_millis(38);

/// How a make of module departs from the data sheet.
#[derive(Clone, Copy)]
struct Module {
    delay: Duration,
    no_echo: Duration,
    hangs: bool,
}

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
    module: Module,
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
        let about = "From the trigger's end to the echo pin's rise. Some modules take 12 ms.";
        let delay = setup.param("delay", Duration::from_micros(450), about);
        let about = "How long the echo pin stays high after a miss. By the data sheet it is 38 ms.";
        let no_echo = setup.param("no_echo", Duration::from_millis(180), about);
        setup.check(delay.as_secs() < 1, "delay", "under a second");
        setup.check(no_echo >= LONGEST_FLIGHT && no_echo.as_secs() < 3600, "no_echo", "from 38 ms to under an hour");
        let hangs =
            setup.param("hangs", false, "Whether it stays high after a miss until the module's `power` is cut.");
        let module = Module { delay, no_echo, hangs };
        Some(Self { lookup: DriverLookup::new(setup), faults, module, plugged: None, around: Arc::default() })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        if let Some((board, config)) = self.lookup.find(ctx).filter(|_| self.module.hangs && !fresh.module.hangs) {
            config.sonars.iter().for_each(|sonar| board.state().lines.schedule(*sonar.echo, false, ctx.now()));
        }
        (self.faults, self.module, self.plugged) = (fresh.faults, fresh.module, None);
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        if self.plugged.replace(config.clone()).is_some_and(|plugged| Arc::ptr_eq(&plugged, &config)) {
            return;
        }
        for sonar in config.sonars.iter().cloned() {
            let (around, mut faults, servo_model) = (self.around.clone(), self.faults.fork(), config.servo_model);
            let (trigger, echo, module) = (*sonar.trigger, *sonar.echo, self.module);
            let (mut shaft, mut busy_until) = (Shaft::default(), Duration::ZERO);
            if let Some(power) = &sonar.power {
                let lose_power = move |lines: &mut Lines, _, now| lines.drive(echo, Some(0.0), now);
                board.state().on_pulse.insert(**power, Box::new(lose_power));
            }
            let ping = move |lines: &mut Lines, width, now| {
                let angle =
                    sonar.servo.as_ref().map_or(Angle::ZERO, |pin| shaft.follow(&servo_model, lines, **pin, now));
                let has_power = sonar.power.as_ref().is_none_or(|pin| lines.value(**pin) > 0.5);
                if width < TRIGGER
                    || now < busy_until
                    || lines.value(echo) > 0.5
                    || !has_power
                    || faults.is_unplugged(now)
                {
                    return;
                }
                let distance = nearest(&lock(&around).ranges, sonar.turned(angle)).and_then(|range| range.distance);
                let flight = distance
                    .and_then(|distance| Duration::try_from_secs_f64(2.0 * distance.si() / SPEED_OF_SOUND.si()).ok());
                let flight = if faults.glitches() { Some(TRIGGER) } else { flight.filter(|it| *it <= LONGEST_FLIGHT) };
                let high_for = flight.or(Some(module.no_echo).filter(|_| !module.hangs));
                busy_until = now + module.delay + high_for.unwrap_or_default();
                lines.schedule(echo, true, now + module.delay);
                high_for.into_iter().for_each(|_| lines.schedule(echo, false, busy_until));
            };
            board.state().on_pulse.insert(trigger, Box::new(ping));
        }
    }
}
