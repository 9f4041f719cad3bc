//! Runs each node again on its recorded steps, and compares what it sends.

use std::collections::{HashMap, HashSet};
use std::fmt;

use ethogram_core::Graph;
use ethogram_core::engine::Player;
use ethogram_core::files::Diagnostic;
use ethogram_core::runtime::{Entry, Sent, Trigger};
use ethogram_core::topology::PlannedNode;
use indexmap::IndexSet;
use serde::Serialize;
use serde_json::Value;

use super::mapping::{Mapping, is_untrusted};
use super::reader::{Recording, seconds};
use super::text::contrast;

/// What a replay came to.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Replayed {
    /// How many nodes were run again. Drivers are not.
    pub nodes: usize,
    /// The Python nodes that were not, because their files were not named.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub not_run: Vec<String>,
    /// How many steps were repeated exactly.
    pub steps: u64,
    /// How many messages were the same, bit for bit.
    pub messages: u64,
    /// How many steps could not be repeated, because an earlier one or an input is not in the file.
    pub skipped_steps: u64,
    /// The first step that went otherwise. The replay ends there.
    pub difference: Option<Difference>,
}

/// A step that did not go as it was recorded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// Its node.
    pub node: String,
    /// Its time.
    pub seconds: f64,
    /// What the node was reacting to.
    pub trigger: String,
    /// The output that differs, as `NODE.PORT`, if one does.
    pub port: Option<String>,
    /// What the recording has on that output, if anything.
    pub recorded: Option<Value>,
    /// What the node now sent, if anything.
    pub replayed: Option<Value>,
    /// What went otherwise, in words.
    pub cause: String,
}

impl Recording {
    /// Replays into `graph`, which [`graph`](Self::graph) gives. Each node gets the inputs that it
    /// had, so a difference is in the node that is named, and not in one before it.
    pub fn replay(&self, graph: &Graph) -> Result<Replayed, Diagnostic> {
        let (mut mapping, later) =
            (Mapping::new(self, &graph.0)?, self.reloaded_graphs(graph).map_err(|errors| errors[0].clone())?);
        let by_name: HashMap<_, _> = self.manifest.nodes.iter().map(|node| (&node.name, node)).collect();
        let is_wanted = |node: &PlannedNode| {
            let recorded = by_name.get(&node.spec.name);
            // A kind may have become a driver since, or have ceased to be one.
            let is_driver =
                recorded.is_none_or(|it| if it.kind == node.kind { it.driver } else { node.declared.driver });
            !is_driver && self.manifest.host.as_ref().is_none_or(|host| *host == node.spec.host)
        };
        let runs = |node: &PlannedNode| is_wanted(node) && !is_untrusted(node);
        let names = |are_run: bool| {
            let nodes = [graph].into_iter().chain(&later).flat_map(|graph| &graph.0.nodes).filter(|it| is_wanted(it));
            IndexSet::<_>::from_iter(nodes.filter(|node| is_untrusted(node) != are_run).map(|it| it.spec.name.clone()))
        };
        let mut replayed =
            Replayed { nodes: names(true).len(), not_run: Vec::from_iter(names(false)), ..Replayed::default() };
        let nodes = mapping.nodes.iter().copied().filter(|&node| runs(&graph.0.nodes[node])).collect();
        let mut player = Player::new(&graph.0, nodes, self.manifest.seed, self.manifest.live).unwired();
        let mut astray = HashSet::new();
        for step in self.in_order() {
            mapping.catch_up(step, &mut player, &later, runs)?;
            let (manifest, node) = (self.manifest_of(step), mapping.nodes[step.node]);
            if !player.runs(node) {
                continue;
            }
            // The parts of a world share its state, so a step that one lacks sets them all astray.
            let whole = mapping.graph.whole_of(node);
            let lacks_past = astray.contains(&whole) || step.after_gap || self.later_piece().is_some();
            let recorded = if lacks_past { None } else { mapping.entry(step)? };
            let Some(recorded) = recorded else {
                astray.insert(whole);
                replayed.skipped_steps += 1;
                continue;
            };
            if recorded.trigger == Trigger::Inject {
                continue;
            }
            // What it sends is the engine's doing, and depends on messages from outside.
            if recorded.trigger == Trigger::Remove {
                let _ = (player.repeat(&recorded), player.entries());
                continue;
            }
            let differs = |cause: String| Difference {
                node: manifest.nodes[step.node].name.clone(),
                seconds: seconds(step.t),
                trigger: manifest.describe(step),
                port: None,
                recorded: None,
                replayed: None,
                cause,
            };
            replayed.difference = match player.repeat(&recorded).map(|()| player.entries().into_iter().next()) {
                Ok(Some(again)) => compare(&mapping, &recorded, &again, differs),
                Ok(None) => Some(differs("it cannot be built".into())),
                Err(cause) => Some(differs(cause)),
            };
            if replayed.difference.is_some() {
                break;
            }
            replayed.steps += 1;
            replayed.messages += recorded.sent.iter().filter(|sent| !sent.altered).count() as u64;
        }
        Ok(replayed)
    }
}

fn compare(mapping: &Mapping, then: &Entry, now: &Entry, differs: impl Fn(String) -> Difference) -> Option<Difference> {
    match (&then.panic, &now.panic) {
        (None, Some(panic)) => return Some(differs(format!("it now panics: {panic}"))),
        (Some(panic), None) => return Some(differs(format!("it no longer panics: {panic}"))),
        _ => {}
    }
    let counts = |sent: &&Sent| !mapping.graph.outputs[sent.output].view && mapping.outputs.contains(&sent.output);
    let (mut then, mut now) = (then.sent.iter(), now.sent.iter().filter(counts));
    let same = |a: &Sent, b: &Sent| a.output == b.output && (a.altered || a.bytes == b.bytes);
    let (then, now) = std::iter::repeat_with(|| (then.next(), now.next()))
        .find(|(then, now)| !then.zip(*now).is_some_and(|(then, now)| same(then, now)))?;
    let output = then.or(now)?.output;
    let port = mapping.graph.outputs[output].name.clone();
    let cause = match (then, now.filter(|now| now.output == output)) {
        (Some(then), Some(_)) => format!("{port} #{} differs", then.header.seq),
        (Some(then), None) => format!("{port} #{} is no longer sent", then.header.seq),
        (None, _) => format!("{port} now sends a message that the recording does not have"),
    };
    let [recorded, replayed] = [then, now].map(|sent| sent.filter(|s| s.output == output).map(|s| mapping.json(s)));
    Some(Difference { port: Some(port), recorded, replayed, ..differs(cause) })
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "at {:.3} s, {} on {}: {}", self.seconds, self.node, self.trigger, self.cause)?;
        if self.port.is_some() {
            f.write_str(&contrast([("recorded", &self.recorded), ("replayed", &self.replayed)]))?;
        }
        Ok(())
    }
}
