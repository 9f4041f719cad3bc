//! The node `arbiter.lock`: the last gate before the motors.

use std::time::Duration;

use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::aged;
use crate::messages::Drive;

/// Holds a robot still, or lets it go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Lock {
    /// Whether the robot must stand still.
    pub locked: bool,
}

pub(super) struct LockGate {
    /// For each source of `locks`.
    locked: Vec<bool>,
    sources: Vec<String>,
    /// When the last command lapses.
    fresh_until: Duration,
    /// When the timer will fire.
    timer_due: Duration,
    period: Duration,
    refused: u64,
    out: Output<Drive>,
    watch: Timer,
}

impl Node for LockGate {
    const KIND: &str = "arbiter.lock";
    const ABOUT: &str = "Passes commands on, but sends stops while a lock is shut or the last command has lapsed.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("in", "The commands.", Self::on_command).on_stale(|node, ctx| {
            node.fresh_until = Duration::ZERO;
            node.watch(ctx);
        });
        setup
            .input(
                "locks",
                "Any one stops the robot. So does one that misses its `deadline`.",
                |node, lock: Lock, ctx| {
                    node.set(lock.locked, ctx);
                },
            )
            .optional()
            .on_stale(|node, ctx| node.set(true, ctx));
        let sources = setup.sources("locks");
        let shut = setup.param("start_locked", false, "Whether each lock is shut until its source first opens it.");
        setup.fixed(&["start_locked"], "it defines the start");
        Some(Self {
            locked: vec![shut; sources.len().max(1)],
            sources,
            fresh_until: Duration::ZERO,
            timer_due: Duration::ZERO,
            period: setup.period("period", Duration::from_millis(200), "How often a stop is repeated."),
            refused: 0,
            out: setup.output("out", "The commands, or stops."),
            watch: setup.timer("watch", Self::watch),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.wake_in(self.period, ctx);
    }

    /// A new period must not open a shut lock.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.period = fresh.period;
        if self.timer_due > ctx.now().saturating_add(self.period) {
            self.wake_in(self.period, ctx);
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("refused", self.refused);
    }
}

impl LockGate {
    fn on_command(&mut self, command: Drive, ctx: &mut Context) {
        let command = aged(command, ctx);
        if self.locked.contains(&true) {
            self.refused += 1;
            return;
        }
        self.fresh_until = ctx.now().saturating_add(command.lifetime);
        if command.lifetime.is_zero() {
            return self.watch(ctx);
        }
        ctx.show("");
        ctx.send(self.out, command);
        if self.fresh_until < self.timer_due {
            self.wake_in(command.lifetime, ctx);
        }
    }

    fn set(&mut self, locked: bool, ctx: &mut Context) {
        let source = ctx.source().min(self.locked.len() - 1);
        if !std::mem::replace(&mut self.locked[source], locked) && locked {
            self.fresh_until = Duration::ZERO;
            self.watch(ctx);
        }
    }

    fn watch(&mut self, ctx: &mut Context) {
        if ctx.now() < self.fresh_until {
            return self.wake_in(self.fresh_until - ctx.now(), ctx);
        }
        let shut = self.locked.iter().position(|locked| *locked);
        let cause = if shut.is_some() { "locked" } else { "stale" };
        ctx.show(cause);
        ctx.note("winner", cause);
        shut.and_then(|lock| self.sources.get(lock)).inspect(|source| ctx.note("locked by", source));
        ctx.send(self.out, Drive::STOP.lasting(self.period.saturating_mul(2)));
        self.wake_in(self.period, ctx);
    }

    fn wake_in(&mut self, delay: Duration, ctx: &mut Context) {
        self.timer_due = ctx.now().saturating_add(delay);
        ctx.after(self.watch, delay);
    }
}
