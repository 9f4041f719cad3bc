//! Finds where other parameters would first have changed what the robot did.
//!
//! The nodes between the sensors and the actuators are simulated twice on the recorded readings,
//! with and without the change. Up to the first action that differs, those readings hold for both.

use std::collections::HashSet;
use std::fmt;

use ethogram_core::Graph;
use ethogram_core::engine::Player;
use ethogram_core::files::{Diagnostic, Diagnostics, SETTING, Source};
use ethogram_core::graph::Setting;
use ethogram_core::message::Nanos;
use ethogram_core::runtime::Sent;
use ethogram_core::topology::PlannedNode;
use serde::Serialize;
use serde_json::Value;

use super::format::{On, Step};
use super::mapping::{Mapping, ORIGIN, is_untrusted};
use super::reader::{Recording, seconds};
use super::text::contrast;

/// What other parameters would have changed.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct WhatIf {
    /// The first message of any node that differs.
    pub first_message: Option<Change>,
    /// The first that differs on its way to a driver, to the world or to another process. In a
    /// graph with none of those, any message counts.
    pub first_action: Option<Change>,
    /// How much of the run was compared.
    pub compared_seconds: f64,
    /// Whether the comparison ended early, since the recording lacks steps or readings after that.
    pub ended_at_gap: bool,
}

/// A message that other parameters change.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its output, as `NODE.PORT`.
    pub port: String,
    /// Its time.
    pub seconds: f64,
    /// What is sent then with the recorded parameters, if anything.
    pub before: Option<Value>,
    /// What is sent then with the new ones, if anything.
    pub after: Option<Value>,
}

impl Recording {
    /// Compares `graph`, which [`graph`](Self::graph) gives, with the same under more `NODE.PARAM=VALUE` settings.
    pub fn what_if(&self, graph: &Graph, settings: &[String]) -> Result<WhatIf, Diagnostics> {
        let graphs = [vec![graph.clone()], self.reloaded_graphs(graph)?].concat();
        let changed = graphs.iter().map(|graph| self.with_settings(graph, settings)).collect::<Result<Vec<_>, _>>()?;
        settings.iter().try_for_each(|setting| self.check_reach(setting))?;
        let (manifest, graphs) = (&self.manifest, [graphs, changed]);
        let mut mappings = [Mapping::new(self, &graphs[0][0].0)?, Mapping::new(self, &graphs[1][0].0)?];
        let behaviours = (0..manifest.nodes.len()).filter(|&node| self.is_behaviour(node));
        let behaviours: HashSet<_> = behaviours.map(|node| &manifest.nodes[node].name).collect();
        let runs = |node: &PlannedNode| behaviours.contains(&node.spec.name);
        if let Some(node) = graphs[0].iter().flat_map(|graph| &graph.0.nodes).find(|it| runs(it) && is_untrusted(it)) {
            let error = Diagnostic::new(format!("nothing can be compared without running `{}`", node.spec.name));
            return Err(error.help("it is Python: name its file or its folder with `--python`").into());
        }
        let mut players = mappings.each_ref().map(|Mapping { graph, nodes, .. }| {
            let nodes = nodes.iter().copied().filter(|&node| runs(&graph.nodes[node]));
            Player::new(graph, nodes.collect(), manifest.seed, false)
        });
        let leaving = manifest.edges.iter().filter(|edge| !self.is_behaviour(edge.node)).map(|edge| edge.output);
        let actions: Vec<_> = leaving.filter(|&output| self.is_behaviour(manifest.outputs[output].node)).collect();
        let mut outside =
            self.in_order().filter(|step| self.is_behaviour(step.node)).filter(|step| self.is_outside(step)).peekable();
        let gap = self.time_before_gap();
        if gap == Some(0) {
            let error = Diagnostic::new(format!("`{}` lacks steps or readings from its start", self.path));
            return Err(error.help("nothing can be compared: use the whole recording").into());
        }
        let end = ORIGIN.saturating_add_signed(gap.unwrap_or(self.duration().as_nanos() as i64));
        let (mut found, mut now) = (WhatIf::default(), ORIGIN);
        let mut going = true;
        while going && found.first_action.is_none() {
            let recorded = outside.peek().map(|step| ORIGIN.saturating_add_signed(step.t));
            let next = players.iter_mut().filter_map(Player::next_due).chain(recorded).min();
            now = next.unwrap_or(Nanos::MAX).max(now);
            if now > end {
                break;
            }
            while let Some(step) = outside.next_if(|step| ORIGIN.saturating_add_signed(step.t) <= now) {
                for ((player, mapping), graphs) in players.iter_mut().zip(&mut mappings).zip(&graphs) {
                    mapping.catch_up(step, player, &graphs[1..], runs)?;
                    match mapping.entry(step)?.filter(|_| !step.after_gap) {
                        Some(entry) => player.disturb(&entry).map_err(Diagnostic::new)?,
                        None => going = false,
                    }
                }
            }
            let sent = players.each_mut().map(|player| {
                going &= player.settle(now);
                player.entries().into_iter().flat_map(|entry| entry.sent).collect::<Vec<_>>()
            });
            for (output, change) in self.changes(&mappings, &sent, seconds((now - ORIGIN) as i64)) {
                found.first_message.get_or_insert_with(|| change.clone());
                if actions.is_empty() || actions.contains(&output) {
                    found.first_action.get_or_insert(change);
                }
            }
        }
        let ended_at_gap = gap.is_some() && found.first_action.is_none();
        Ok(WhatIf { compared_seconds: seconds(now.min(end).saturating_sub(ORIGIN) as i64), ended_at_gap, ..found })
    }

    /// A setting for a node that only another of the recording's graphs has is left to that one.
    fn with_settings(&self, graph: &Graph, settings: &[String]) -> Result<Graph, Diagnostics> {
        let is_for_another = |setting: &&String| {
            Setting::parse(&Source::new(SETTING, setting)).is_ok_and(|setting| {
                self.manifest.nodes.iter().any(|node| setting.names(&node.name))
                    && !graph.0.nodes.iter().any(|node| setting.names(&node.spec.name))
            })
        };
        settings.iter().filter(|it| !is_for_another(it)).try_fold(graph.clone(), |graph, setting| graph.with(setting))
    }

    /// The last time up to which the recording has all that the simulated nodes were given, if it ever lacks some.
    fn time_before_gap(&self) -> Option<i64> {
        let lacks_reading = |step: &Step| {
            self.is_outside(step) && step.input().is_some_and(|it| it.instead.is_none() && self.handled(it).is_none())
        };
        if self.later_piece().is_some() {
            return Some(0);
        }
        let (mut whole, mut latest) = (0, 0);
        for step in self.in_order().filter(|step| self.is_behaviour(step.node)) {
            // The gap may have begun within the instant of the step before it.
            if step.after_gap || lacks_reading(step) {
                return Some(whole);
            }
            if step.t > latest {
                (whole, latest) = (latest, step.t);
            }
        }
        self.steps.is_empty().then_some(0)
    }

    /// Whether the node is between the sensors and the actuators.
    fn is_behaviour(&self, node: usize) -> bool {
        !self.manifest.nodes[node].driver && !self.manifest.nodes[node].physics && self.manifest.has_run(node)
    }

    /// Whether a step came about through something that is not simulated.
    fn is_outside(&self, step: &Step) -> bool {
        match &step.on {
            On::Input(input) => step.after_gap || !self.is_behaviour(self.manifest.source(input.edge)),
            On::Start | On::Crash | On::Set(_) | On::Halt(_) | On::Inject => true,
            On::Reload(_) | On::Retire | On::Remove => true,
            On::Stale(_) | On::Lost { .. } | On::Timer(_) | On::Feed(_) | On::Stop => step.after_gap,
        }
    }

    /// A setting that reaches no simulated node would seem to change nothing.
    fn check_reach(&self, setting: &str) -> Result<(), Diagnostic> {
        let source = Source::new(SETTING, setting);
        let setting = Setting::parse(&source)?;
        let nodes = self.manifest.nodes.iter().enumerate();
        if nodes.filter(|(_, node)| setting.names(&node.name)).any(|(node, _)| self.is_behaviour(node)) {
            return Ok(());
        }
        let error = setting.place.error(format!("a replay takes what `{}` did from the recording", setting.node));
        Err(error.help("drivers, the world and other processes cannot be changed here; use `sim --set`"))
    }

    /// The first difference on each output at one instant, in the order of sending.
    fn changes(&self, mappings: &[Mapping; 2], sent: &[Vec<Sent>; 2], seconds: f64) -> Vec<(usize, Change)> {
        let recorded = |side: usize| {
            let outputs = &mappings[side].outputs;
            sent[side].iter().filter_map(|sent| outputs.iter().position(|&output| output == sent.output))
        };
        let outputs: indexmap::IndexSet<_> = recorded(1).chain(recorded(0)).collect();
        let change = |output: usize| {
            let [mut before, mut after] =
                [0, 1].map(|side| sent[side].iter().filter(move |sent| sent.output == mappings[side].outputs[output]));
            let (before, after) = std::iter::repeat_with(|| (before.next(), after.next()))
                .find(|(before, after)| before.zip(*after).is_none_or(|(before, after)| before.bytes != after.bytes))?;
            let (before, after) = (before.map(|sent| mappings[0].json(sent)), after.map(|sent| mappings[1].json(sent)));
            let port = self.manifest.outputs[output].name.clone();
            (before.is_some() || after.is_some()).then_some((output, Change { port, seconds, before, after }))
        };
        outputs.into_iter().filter(|&output| !self.manifest.outputs[output].view).filter_map(change).collect()
    }
}

impl fmt::Display for WhatIf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = self.first_message.as_ref().filter(|_| self.first_message != self.first_action);
        for (what, change) in [("a message", message), ("the robot's action", self.first_action.as_ref())] {
            if let Some(Change { port, seconds, before, after }) = change {
                writeln!(f, "{what} first differs at {seconds:.3} s, on {port}")?;
                f.write_str(&contrast([("as recorded", before), ("with --set", after)]))?;
            }
        }
        match self.first_action {
            None if self.ended_at_gap => writeln!(
                f,
                "the robot's action stays the same for the first {:.3} s, after which the recording has a gap",
                self.compared_seconds
            ),
            None => writeln!(f, "the robot's action stays the same for all {:.3} s", self.compared_seconds),
            Some(_) => Ok(()),
        }
    }
}
