//! The node `arbiter.subsumption`.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::config::Located;
use ethogram_core::files::Place;
use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::Deserialize;

use super::layers::{Layers, RELEASE};
use crate::messages::Drive;

/// Layers that any message on one input silences.
#[derive(Deserialize, JsonSchema)]
struct Inhibition {
    layers: Vec<Located<String>>,
    #[serde(rename = "for")]
    time: Duration,
}

pub(super) struct Subsumption {
    layers: Layers,
    names: Vec<String>,
    winner: Option<usize>,
    /// Whether the last command sent was a layer's own, and not a stop in its place.
    driving: bool,
    /// When the timer will fire.
    timer_due: Option<Duration>,
    switches: u64,
    out: Output<Drive>,
    lapse: Timer,
}

impl Node for Subsumption {
    const KIND: &str = "arbiter.subsumption";
    const ABOUT: &str = "Passes on the command of the highest active layer, or a stop when none is active.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let about = "Highest priority first. A command without a lifetime gives up control.";
        setup
            .input("layers", about, |node, command, ctx| node.offer(command, ctx))
            .on_stale(|node, ctx| node.offer(RELEASE, ctx));
        let names = layer_names(&setup.sources("layers"));
        let about = "By layer: how long its command suppresses lower layers. By default, for the command's lifetime.";
        let given: BTreeMap<String, Located<Duration>> = setup.optional("hold", about).unwrap_or_default();
        let mut holds = vec![None; names.len()];
        for (name, hold) in given {
            setup.check(!hold.is_zero(), "hold", "above zero");
            find(setup, &names, &name, &hold.place).inspect(|layer| holds[*layer] = Some(hold.value));
        }
        let about = "More inputs, by name, each as `{ layers = [\"cruise\"], for = \"2 s\" }`.";
        let inhibitions: BTreeMap<String, Inhibition> = setup.optional("inhibit", about).unwrap_or_default();
        for (input, Inhibition { layers, time }) in inhibitions {
            setup.check(input != "layers", "inhibit", "free of the name `layers`");
            let layers: Vec<_> = layers.iter().filter_map(|name| find(setup, &names, name, &name.place)).collect();
            setup.any_input(&input, "Any message inhibits this input's layers.", move |node, ctx| {
                layers.iter().for_each(|layer| node.layers.inhibit(*layer, ctx.now().saturating_add(time)));
                node.decide(None, ctx);
            });
        }
        let lapse = setup.timer("lapse", |node, ctx| {
            node.timer_due = None;
            node.decide(None, ctx);
        });
        let out = setup.output("out", "The winner's command.");
        Some(Self {
            layers: Layers::new(holds),
            names,
            winner: None,
            driving: false,
            timer_due: None,
            switches: 0,
            out,
            lapse,
        })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.layers.take_holds(&fresh.layers);
        self.decide(None, ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("switches", self.switches);
    }
}

impl Subsumption {
    #[inline]
    fn offer(&mut self, command: Drive, ctx: &mut Context) {
        self.layers.offer(ctx.source(), command, ctx.sent_at());
        self.decide(Some(ctx.source()), ctx);
    }

    /// Sends if the outcome has changed, or if the layer that has just spoken is the winner.
    fn decide(&mut self, speaker: Option<usize>, ctx: &mut Context) {
        let now = ctx.now();
        let (winner, command) = (self.layers.winner(now), self.layers.command(now));
        let changed = std::mem::replace(&mut self.winner, winner) != winner;
        let name = winner.map_or("", |layer| &self.names[layer]);
        if changed {
            self.switches += 1;
            ctx.show(name);
        }
        if ctx.takes_notes() {
            ctx.note("winner", if winner.is_some() { name } else { "none" });
            let lists = [self.list(self.layers.suppressed(now)), self.list(self.layers.inhibited(now))];
            let notes = ["suppressed", "inhibited"].into_iter().zip(lists).filter(|(_, list)| !list.is_empty());
            notes.for_each(|(key, list)| ctx.note(key, list));
        }
        if changed || (speaker.is_some() && speaker == winner) || (self.driving && command.is_stop()) {
            self.driving = !command.is_stop();
            ctx.send(self.out, command);
        }
        // A timer that fires early costs less than setting it again for each command.
        if let Some(next) =
            self.layers.next_change(now).filter(|next| self.timer_due.is_none_or(|timer_due| *next < timer_due))
        {
            self.timer_due = Some(next);
            ctx.after(self.lapse, next - now);
        }
    }

    fn list(&self, layers: impl Iterator<Item = usize>) -> String {
        layers.map(|layer| self.names[layer].as_str()).collect::<Vec<_>>().join(", ")
    }
}

/// A layer goes by its node's name within its group, or by more of `GROUP/NODE.PORT` where that is shared.
fn layer_names(sources: &[String]) -> Vec<String> {
    let local = |source: &str| source.rsplit('/').next().unwrap_or(source).to_owned();
    let node = |source: &str| local(source.rsplit_once('.').map_or(source, |(node, _)| node));
    let unique = |shorten: &dyn Fn(&str) -> String, source: &str| {
        Some(shorten(source)).filter(|name| sources.iter().filter(|other| shorten(other) == *name).count() == 1)
    };
    sources.iter().map(|source| unique(&node, source).or(unique(&local, source)).unwrap_or(source.clone())).collect()
}

fn find(setup: &mut Setup<Subsumption>, names: &[String], name: &str, place: &Place) -> Option<usize> {
    let layer = names.iter().position(|known| known == name);
    if layer.is_none() {
        setup.error(place.error(format!("`{}` has no layer `{name}`", setup.name())).suggest(name, names));
    }
    layer
}
