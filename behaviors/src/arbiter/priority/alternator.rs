//! The node `arbiter.alternator`: behaviours take turns by the clock.

use std::time::Duration;

use ethogram_core::config::Located;
use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::aged;
use crate::messages::Drive;

/// Whose turn it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Phase {
    /// As the alternator's `phases` name it.
    pub name: String,
}

#[derive(Deserialize, JsonSchema)]
struct Turn {
    name: Located<String>,
    #[serde(rename = "for")]
    time: Located<Duration>,
}

pub(super) struct Alternator {
    turns: Vec<Turn>,
    current: usize,
    /// When the phase began.
    began: Duration,
    /// Whether a command of this phase has been passed on.
    driving: bool,
    cut_short: u64,
    out: Output<Drive>,
    phase: Output<Phase>,
    next: Timer,
}

impl Node for Alternator {
    const KIND: &str = "arbiter.alternator";
    const ABOUT: &str = "Goes round timed phases, says which is on, and passes on that phase's commands. \
        Each phase has two optional inputs: NAME takes its commands, and any message on end_NAME ends it early.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let out = setup.output("out", "The commands of the phase that is on.");
        let phase = setup.latched_output("phase", "The phase that is on.");
        let next = setup.timer("next", Self::advance);
        let turns: Vec<Turn> = setup.required("phases", "In order, each as `{ name = \"bold\", for = \"2 min\" }`.")?;
        let mut inputs = Vec::new();
        for (index, Turn { name, time }) in turns.iter().enumerate() {
            if time.is_zero() {
                setup.error(time.error(format!("the phase `{}` takes no time", name.value)).help("give it some"));
            }
            let ports = [name.value.clone(), format!("end_{}", name.value)];
            let plain = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
            if !plain || ports.iter().any(|port| inputs.contains(port)) {
                let help = "give each phase a name of its own, of letters, digits, `_` and `-`";
                setup.error(name.error(format!("`{}` cannot name this phase", name.value)).help(help));
                continue;
            }
            let pass = move |node: &mut Self, command, ctx: &mut Context| {
                if node.current == index {
                    node.driving = true;
                    ctx.note("winner", &node.turns[index].name.value);
                    ctx.send(node.out, aged(command, ctx));
                }
            };
            let end = move |node: &mut Self, ctx: &mut Context| {
                if node.current == index {
                    node.cut_short += 1;
                    node.advance(ctx);
                }
            };
            setup
                .input(&ports[0], "This phase's commands.", pass)
                .optional()
                .on_stale(move |node, ctx| pass(node, Drive::STOP, ctx));
            setup.any_input(&ports[1], "Any message ends this phase, if it is on.", end).optional();
            inputs.extend(ports);
        }
        let any = setup.check(!turns.is_empty(), "phases", "a list of at least one phase");
        any.then_some(Self { turns, current: 0, began: Duration::ZERO, driving: false, cut_short: 0, out, phase, next })
    }

    fn start(&mut self, ctx: &mut Context) {
        let Turn { name, time } = &self.turns[self.current];
        self.began = ctx.now();
        ctx.show(name);
        ctx.note("winner", &name.value);
        ctx.send(self.phase, Phase { name: name.value.clone() });
        ctx.after(self.next, time.value);
    }

    /// The phase that is on lasts for its new time, from when it began.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.turns = fresh.turns;
        ctx.after(self.next, self.began.saturating_add(self.turns[self.current].time.value).saturating_sub(ctx.now()));
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("cut_short", self.cut_short);
    }
}

impl Alternator {
    fn advance(&mut self, ctx: &mut Context) {
        self.current = (self.current + 1) % self.turns.len();
        self.start(ctx);
        // The last phase's command must not outlast its phase.
        if std::mem::take(&mut self.driving) {
            ctx.send(self.out, Drive::STOP);
        }
    }
}
