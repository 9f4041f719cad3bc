//! One output pin, for a lamp, a buzzer or a relay.

use std::error::Error;
use std::time::Duration;

use embedded_hal::digital::OutputPin;
use ethogram_behaviors::messages::Scalar;
use ethogram_core::units::Frequency;
use ethogram_core::{Artifacts, Context, Metrics, Node, Setup, Timer};

use super::link::{AutoReopen, BoardLink, REFRESH};
use super::wiring;
use crate::board::{DigitalOut, Fault, Pin, Pwm};

/// How the pin is driven.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct OutputConfig {
    pin: Pin,
    pub active_low: bool,
    frequency: Option<Frequency>,
}

enum OpenPin {
    Steady(DigitalOut),
    Pulsed(Pwm),
}

/// The node.
pub(crate) struct PinOutput {
    config: OutputConfig,
    lifetime: Option<Duration>,
    obeys_stop: bool,
    pin: AutoReopen<OpenPin>,
    link: BoardLink,
    /// The last command from 0 to 1, and when it was sent.
    command: (f64, Duration),
    refresh: Timer,
    lapse: Timer,
    commands: u64,
}

impl PinOutput {
    fn set(&mut self, level: f64, now: Duration) -> Result<(), Fault> {
        let (link, OutputConfig { pin, active_low, frequency }) = (&self.link, self.config);
        let open = || match frequency {
            Some(frequency) => link.board()?.pwm(pin, frequency).map(OpenPin::Pulsed),
            None if active_low => link.board()?.output_high(pin).map(OpenPin::Steady),
            None => link.board()?.output(pin).map(OpenPin::Steady),
        };
        let written = match self.pin.get(now, open)? {
            OpenPin::Steady(pin) => pin.set_state(((level > 0.0) != active_low).into()),
            OpenPin::Pulsed(pin) => pin.set_duty(level),
        };
        written.inspect_err(|fault| self.pin.close(fault, now))
    }

    fn on_command(&mut self, Scalar { value }: Scalar, ctx: &mut Context) {
        self.commands += 1;
        let value = value.filter(|value| value.is_finite()).unwrap_or(0.0);
        let level = if self.config.frequency.is_some() { value.clamp(0.0, 1.0) } else { f64::from(value != 0.0) };
        self.command = (level, ctx.sent_at());
        self.follow(ctx);
    }

    fn follow(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        let (level, sent_at) = self.command;
        let left = self.lifetime.map(|lifetime| lifetime.saturating_sub(ctx.now().saturating_sub(sent_at)));
        let is_off = left == Some(Duration::ZERO) || self.obeys_stop && ctx.is_halted();
        if let Some(left) = left.filter(|left| !left.is_zero()) {
            ctx.after(self.lapse, left);
        }
        match self.set(if is_off { 0.0 } else { level }, ctx.now()) {
            Ok(()) => self.link.worked(ctx),
            Err(fault) => self.link.failed(&fault, ctx),
        }
    }
}

impl Node for PinOutput {
    const KIND: &str = "driver.output";
    const ABOUT: &str =
        "Switches a pin for a lamp, a buzzer or a relay, or dims it. It is off when the run ends or dies.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let link = BoardLink::new(setup);
        // So that a behaviour that hangs cannot keep it on.
        setup.own_thread();
        setup.input(
            "on",
            "Any value but 0 is on, and no value is off. With `frequency`, a duty from 0 to 1.",
            Self::on_command,
        );
        let (refresh, lapse) = (setup.timer("refresh", Self::follow), setup.timer("lapse", Self::follow));
        let pin = wiring::pin(setup, "pin", "The pin.");
        let active_low = setup.param("active_low", false, "Whether low is on, as with most relay modules.");
        let frequency: Option<Frequency> = setup.optional("frequency", "Of a PWM that dims it.");
        setup.fixed(&["active_low"], "the guardian must know which level is off");
        setup.check(frequency.is_none_or(|hz| (1.0..=50e3).contains(&hz.si())), "frequency", "from 1 Hz to 50 kHz");
        setup.check(frequency.is_none() || !active_low, "frequency", "left out with `active_low`, as PWM ends low");
        let lifetime: Option<Duration> =
            setup.optional("lifetime", "It goes off when no command has come for this long.");
        setup.check(lifetime != Some(Duration::ZERO), "lifetime", "above zero");
        let obeys_stop = setup.param("obeys_stop", true, "Whether it is off while the emergency stop holds.");
        let config = *wiring::share(setup, OutputConfig { pin: pin?, active_low, frequency });
        frequency.into_iter().for_each(|frequency| wiring::check_pwm(config.pin, &setup.place("frequency"), frequency));
        let (pin, command) = (AutoReopen::CLOSED, (0.0, Duration::ZERO));
        Some(Self { config, lifetime, obeys_stop, pin, link, command, refresh, lapse, commands: 0 })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        self.follow(ctx);
        if self.link.is_real() {
            ctx.every(self.refresh, REFRESH);
        }
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        if fresh.config != self.config {
            drop(self.pin.take());
        }
        (self.config, self.lifetime, self.obeys_stop) = (fresh.config, fresh.lifetime, fresh.obeys_stop);
        self.follow(ctx);
    }

    fn on_halt(&mut self, _: bool, ctx: &mut Context) {
        self.follow(ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        drop(self.pin.take());
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("commands", self.commands);
        metrics.count("faults", self.link.faults());
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        self.link.artifacts(artifacts);
    }

    fn make_safe(&mut self) -> Result<Vec<String>, Box<dyn Error>> {
        if self.config.active_low {
            self.link.make_high([self.config.pin])
        } else {
            self.link.make_low([self.config.pin])
        }
    }

    fn examine(&mut self, may_move: bool) -> Option<Result<String, Box<dyn Error>>> {
        let found = self.set(may_move.into(), Duration::ZERO).map(|()| match may_move {
            true => {
                std::thread::sleep(Duration::from_millis(400));
                "it was switched on for a moment".into()
            }
            false => "its pin opens, and is off".into(),
        });
        Some(found.map_err(Into::into))
    }
}
