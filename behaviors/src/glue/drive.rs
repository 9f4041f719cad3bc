//! The node `glue.drive`: a whole behaviour in a few lines of TOML.

use std::time::Duration;

use ethogram_core::units::{Speed, TurnRate};
use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};

use super::gate::Conditions;
use crate::arbiter::priority::RELEASE;
use crate::messages::{Drive, Scalar};

const FACTORS: [(&str, &str); 3] = [
    ("forward", "A factor on the parameter `forward`."),
    ("sideways", "A factor on the parameter `sideways`."),
    ("turn", "A factor on the parameter `turn`."),
];

pub(super) struct DriveBehaviour {
    command: Drive,
    period: Duration,
    hold: Duration,
    conditions: Conditions,
    /// In the order of [`FACTORS`]. One that is not wired is 1.
    factors: [Option<f64>; 3],
    /// Whether the conditions were met when they were last looked at.
    met: bool,
    held_until: Duration,
    active: bool,
    activations: u64,
    out: Output<Drive>,
    repeat: Timer,
}

impl Node for DriveBehaviour {
    const KIND: &str = "glue.drive";
    const ABOUT: &str = "Asks for one motion while its conditions are met, and otherwise gives up control.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let conditions = Conditions::declare(setup, |node| &mut node.conditions, Self::reconsider);
        let mut factors = [None; 3];
        for (index, (name, about)) in FACTORS.into_iter().enumerate() {
            let hear = move |node: &mut Self, factor: Scalar, ctx: &mut Context| {
                node.factors[index] = factor.value;
                node.speak(ctx);
            };
            setup.input(name, about, hear).optional().on_stale(move |node, ctx| hear(node, Scalar::default(), ctx));
            factors[index] = setup.sources(name).is_empty().then_some(1.0);
        }
        let command = Drive {
            forward: setup.param("forward", Speed::ZERO, "Ahead is positive."),
            sideways: setup.param("sideways", Speed::ZERO, "Left is positive."),
            turn: setup.param("turn", TurnRate::ZERO, "Left is positive."),
            lifetime: setup.period("lifetime", Drive::LIFETIME, "How long each command holds."),
        };
        let period = setup.period("period", Duration::from_millis(100), "How often the command is repeated.");
        setup.check(period < command.lifetime, "period", "shorter than `lifetime`");
        Some(Self {
            command,
            period,
            hold: setup.param("hold", Duration::ZERO, "How long it goes on after its conditions stop being met."),
            conditions,
            factors,
            met: false,
            held_until: Duration::ZERO,
            active: false,
            activations: 0,
            out: setup.output("out", "The commands."),
            repeat: setup.timer("repeat", Self::speak),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.speak(ctx);
    }

    /// What it has heard still stands: a source may speak only when it changes.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        if ctx.now() < self.held_until {
            self.held_until = self.held_until.saturating_sub(self.hold).saturating_add(fresh.hold);
        }
        (self.command, self.period, self.hold) = (fresh.command, fresh.period, fresh.hold);
        self.speak(ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("activations", self.activations);
    }
}

impl DriveBehaviour {
    fn reconsider(&mut self, ctx: &mut Context) {
        if self.conditions.are_met() != self.met {
            self.speak(ctx);
        }
    }

    fn speak(&mut self, ctx: &mut Context) {
        let met = self.conditions.are_met();
        if std::mem::replace(&mut self.met, met) && !met {
            self.held_until = ctx.now().saturating_add(self.hold);
        }
        let command = self.scaled().filter(|_| met || ctx.now() < self.held_until);
        let was_active = std::mem::replace(&mut self.active, command.is_some());
        match command {
            Some(command) => {
                self.activations += u64::from(!was_active);
                ctx.note("state", if met { "conditions met" } else { "holding on" });
                ctx.send(self.out, command);
                ctx.after(self.repeat, if met { self.period } else { self.period.min(self.held_until - ctx.now()) });
            }
            None if was_active => ctx.send(self.out, RELEASE),
            None => {}
        }
    }

    fn scaled(&self) -> Option<Drive> {
        let ([forward, sideways, turn], command) = (self.factors, self.command);
        let (forward, sideways, turn) =
            (command.forward * forward?, command.sideways * sideways?, command.turn * turn?);
        Some(Drive { forward, sideways, turn, ..command }).filter(Drive::is_finite)
    }
}
