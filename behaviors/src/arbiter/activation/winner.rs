//! Winner takes all: the behaviour with the highest activation drives the robot.

use std::sync::Arc;
use std::time::Duration;

use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::messages::{Drive, Scalar};

/// Which behaviour is in control.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Winner {
    /// The name of the node that gives its activation, without its group. Empty while none is released.
    pub name: Arc<str>,
}

/// The index of the highest level above 0, the first of equals. The `holder` stays unless it is beaten by more
/// than `hysteresis`, or falls to 0.
pub(super) fn choose(levels: &[f64], holder: Option<usize>, hysteresis: f64) -> Option<usize> {
    let mut best =
        holder.and_then(|index| Some((index, levels.get(index).filter(|&&level| level > 0.0)? + hysteresis)));
    for (index, &level) in levels.iter().enumerate() {
        if level > best.map_or(0.0, |(_, to_beat)| to_beat) {
            best = Some((index, level));
        }
    }
    best.map(|(index, _)| index)
}

struct Contender {
    name: Arc<str>,
    /// Its newest command, and when the reading behind that was taken.
    command: Option<(Drive, Duration)>,
    in_control: Duration,
}

pub(super) struct WinnerTakesAll {
    hysteresis: f64,
    period: Duration,
    contenders: Vec<Contender>,
    levels: Vec<f64>,
    holder: Option<usize>,
    /// The time up to which `in_control` is counted.
    counted_to: Duration,
    switches: u64,
    out: Output<Drive>,
    winner: Output<Winner>,
    tick: Timer,
}

impl Node for WinnerTakesAll {
    const KIND: &str = "arbiter.winner";
    const ABOUT: &str = "Passes on the commands of the behaviour with the highest activation, with hysteresis.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        let about = "A level for each behaviour. One that misses its deadline counts as 0.";
        s.input("activations", about, |node, level: Scalar, ctx| node.on_level(level.value, ctx))
            .on_stale(|node, ctx| node.on_level(None, ctx));
        let about = "Their commands, in the same order. Behaviours past the end of this list stand still.";
        s.input("commands", about, Self::on_command).optional();
        let hysteresis: f64 = s.param("hysteresis", 0.0, "By how much a challenger must beat the holder.");
        s.check(hysteresis >= 0.0 && hysteresis.is_finite(), "hysteresis", "zero or more");
        let sources = s.sources("activations");
        if s.sources("commands").len() > sources.len() {
            let error = s.place("commands").error(format!("`{}` has more `commands` than `activations`", s.name()));
            s.error(error.help("list one command for each activation, in the same order"));
        }
        let contender = |source: &String| {
            let node = source.rsplit_once('.').map_or(source.as_str(), |(node, _)| node);
            Contender {
                name: node.rsplit('/').next().unwrap_or(node).into(),
                command: None,
                in_control: Duration::ZERO,
            }
        };
        Some(Self {
            hysteresis,
            period: s.period("period", Duration::from_secs(1), "How often `winner` is repeated, in case one is lost."),
            contenders: sources.iter().map(contender).collect(),
            levels: vec![0.0; sources.len()],
            holder: None,
            counted_to: Duration::ZERO,
            switches: 0,
            out: s.output("out", "The winner's commands."),
            winner: s.latched_output("winner", "The winner's name."),
            tick: s.timer("tick", Self::announce),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.tick, self.period);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        (self.hysteresis, self.period) = (fresh.hysteresis, fresh.period);
        self.start(ctx);
        self.decide(ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.count_time(ctx.now());
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("switches", self.switches);
        for contender in &self.contenders {
            metrics.total(&format!("{}_s", contender.name), contender.in_control.as_secs_f64());
        }
    }
}

impl WinnerTakesAll {
    fn on_level(&mut self, level: Option<f64>, ctx: &mut Context) {
        let Some(slot) = self.levels.get_mut(ctx.source()) else { return };
        *slot = level.filter(|level| level.is_finite()).unwrap_or(0.0);
        self.decide(ctx);
    }

    fn decide(&mut self, ctx: &mut Context) {
        let chosen = choose(&self.levels, self.holder, self.hysteresis);
        if chosen == self.holder {
            return;
        }
        self.count_time(ctx.now());
        self.switches += u64::from(self.holder.is_some());
        self.holder = chosen;
        self.announce(ctx);
        // The loser's last command must not run on, so something is always sent.
        self.pass_on(ctx);
    }

    fn on_command(&mut self, command: Drive, ctx: &mut Context) {
        let Some(contender) = self.contenders.get_mut(ctx.source()) else { return };
        contender.command = Some((command, ctx.now().saturating_sub(ctx.age())));
        if self.holder == Some(ctx.source()) {
            self.explain(ctx);
            self.pass_on(ctx);
        }
    }

    /// Sends the holder's command for what is left of its lifetime, or else a stop.
    fn pass_on(&self, ctx: &mut Context) {
        let command = self.holder.and_then(|holder| self.contenders[holder].command);
        let left = command
            .and_then(|(drive, sent)| Some(drive.lasting(drive.lifetime.checked_sub(ctx.now().saturating_sub(sent))?)));
        ctx.send(self.out, left.filter(Drive::is_finite).unwrap_or(Drive::STOP));
    }

    fn announce(&mut self, ctx: &mut Context) {
        self.count_time(ctx.now());
        let name = self.holder.map(|holder| self.contenders[holder].name.clone()).unwrap_or_default();
        ctx.show(&name);
        self.explain(ctx);
        ctx.send(self.winner, Winner { name });
    }

    fn explain(&self, ctx: &mut Context) {
        if ctx.takes_notes() {
            ctx.note("winner", self.holder.map_or("none", |holder| &self.contenders[holder].name));
            let levels =
                self.contenders.iter().zip(&self.levels).map(|(one, level)| format!("{} {level:.1}", one.name));
            ctx.note("levels", levels.collect::<Vec<_>>().join(", "));
        }
    }

    fn count_time(&mut self, now: Duration) {
        let elapsed = now.saturating_sub(std::mem::replace(&mut self.counted_to, now));
        if let Some(holder) = self.holder {
            self.contenders[holder].in_control += elapsed;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_highest_level_wins_and_the_first_of_equals() {
        assert_eq!(choose(&[3.0, 7.0, 7.0], None, 5.0), Some(1));
        assert_eq!(choose(&[0.0, -1.0, f64::NAN], Some(0), 5.0), None);
    }

    #[test]
    fn a_holder_stays_until_beaten_by_more_than_the_hysteresis() {
        assert_eq!(choose(&[15.0, 10.0], Some(1), 5.0), Some(1));
        assert_eq!(choose(&[15.1, 10.0], Some(1), 5.0), Some(0));
    }

    #[test]
    fn hysteresis_does_not_keep_a_holder_that_is_no_longer_released() {
        assert_eq!(choose(&[1.0, 0.0], Some(1), 5.0), Some(0));
    }
}
