//! Fits a recording to a graph that was built again. They are matched by name, so that a node may
//! since have gained an output or a timer.

use std::sync::Arc;

use bytes::Bytes;
use ethogram_core::Graph;
use ethogram_core::engine::Player;
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::message::{Header, Lineage, Nanos};
use ethogram_core::runtime::{Entry, Sent, Trigger};
use ethogram_core::topology::PlannedNode;

use super::format::{On, Step};
use super::index::MAX_TIME;
use super::reader::{Recording, Stored};

/// The executor's clock at the start of a replay. A message from another process may be older than the run.
pub(super) const ORIGIN: Nanos = MAX_TIME as Nanos;

pub(super) struct Mapping<'a> {
    recording: &'a Recording,
    pub graph: Arc<Plan>,
    /// For each of the recording's nodes, outputs and edges, the graph's.
    pub nodes: Vec<usize>,
    pub outputs: Vec<usize>,
    edges: Vec<usize>,
}

impl<'a> Mapping<'a> {
    /// For the graph that the run began with.
    pub(super) fn new(recording: &'a Recording, graph: &Arc<Plan>) -> Result<Self, Diagnostic> {
        let (nodes, outputs, edges) = Default::default();
        let mut mapping = Self { recording, graph: graph.clone(), nodes, outputs, edges };
        mapping.follow(graph).map(|()| mapping)
    }

    /// Goes on with the graph after a reload. What that has removed stays as it was.
    pub(super) fn follow(&mut self, graph: &Arc<Plan>) -> Result<(), Diagnostic> {
        let manifest = self.recording.manifest_after(graph.reloads as usize);
        let removed = |earlier: &[usize], at: usize, is_removed: bool| earlier.get(at).copied().filter(|_| is_removed);
        let (mut nodes, mut outputs, mut edges) = (Vec::new(), Vec::new(), Vec::new());
        for (at, node) in manifest.nodes.iter().enumerate() {
            let found = removed(&self.nodes, at, node.removed).or_else(|| graph.find_node(&node.name));
            nodes.push(found.ok_or_else(|| self.changed("node", &node.name))?);
        }
        for (at, output) in manifest.outputs.iter().enumerate() {
            let found = removed(&self.outputs, at, output.removed).or_else(|| graph.find_output(&output.name));
            let found = found.ok_or_else(|| self.changed("output", &output.name))?;
            let is_compared = !output.view && !output.removed;
            if is_compared && format!("{:016x}", graph.outputs[found].message.fingerprint()) != output.fingerprint {
                return Err(self.changed("type of", &output.name));
            }
            outputs.push(found);
        }
        let mut is_taken = vec![false; graph.edges.len()];
        for (at, edge) in manifest.edges.iter().enumerate() {
            let same = |&own: &usize| {
                graph.edges[own].output == outputs[edge.output] && graph.input_name(own) == edge.input && !is_taken[own]
            };
            let found = removed(&self.edges, at, edge.removed);
            let found = found.or_else(|| graph.nodes[nodes[edge.node]].edges.clone().find(same));
            let found = found.ok_or_else(|| self.changed("input", &edge.input))?;
            is_taken[found] |= !edge.removed;
            edges.push(found);
        }
        (self.graph, self.nodes, self.outputs, self.edges) = (graph.clone(), nodes, outputs, edges);
        Ok(())
    }

    /// Has `player` take the reloads that come before a step. `graphs` has one for each.
    pub(super) fn catch_up(
        &mut self,
        step: &Step,
        player: &mut Player,
        graphs: &[Graph],
        runs: impl Fn(&PlannedNode) -> bool,
    ) -> Result<(), Diagnostic> {
        let reloads = graphs.iter().zip(&self.recording.reloads);
        for (graph, reload) in reloads.take(step.reloads as usize).skip(self.graph.reloads as usize) {
            player.reload(graph, &runs, ORIGIN.saturating_add_signed(reload.t));
            self.follow(player.graph())?;
        }
        Ok(())
    }

    fn changed(&self, what: &str, name: &str) -> Diagnostic {
        Diagnostic::new(format!("the {what} `{name}` has changed since `{}` was recorded", self.recording.path))
            .help("replay it with the program that recorded it")
    }

    /// A recorded message as its node sent it.
    pub(super) fn bytes(&self, stored: &Stored) -> Result<Bytes, Diagnostic> {
        self.bytes_on(self.outputs[stored.written.output], stored)
    }

    /// The same for one of the graph's outputs. A reload may have given its name to another, of another type.
    fn bytes_on(&self, output: usize, stored: &Stored) -> Result<Bytes, Diagnostic> {
        if let Some(exact) = &stored.written.exact {
            return Ok(Bytes::copy_from_slice(exact));
        }
        let sample = self.recording.sample(stored)?;
        self.graph.outputs[output].message.from_json(&sample.value).map_err(|cause| {
            Diagnostic::new(format!("{} #{} in `{}` is damaged: {cause}", sample.port, sample.seq, self.recording.path))
        })
    }

    /// A step in the engine's terms, without its views. `None` if the recording lacks its input.
    pub(super) fn entry(&self, step: &Step) -> Result<Option<Entry>, Diagnostic> {
        let (node, now) = (self.nodes[step.node], ORIGIN.saturating_add_signed(step.t));
        let (then, declared) = (&self.recording.manifest_of(step).nodes[step.node], &self.graph.nodes[node].declared);
        let find = |what: &str, name: &String, names: &[String]| {
            names.iter().position(|own| own == name).ok_or_else(|| self.changed(what, &format!("{}.{name}", then.name)))
        };
        let mut received = None;
        let trigger = match &step.on {
            On::Input(input) => {
                received = Some(match (&input.instead, self.recording.handled(input)) {
                    (Some(instead), _) => Bytes::copy_from_slice(instead),
                    (None, Some(stored)) => self.bytes_on(self.graph.edges[self.edges[input.edge]].output, stored)?,
                    (None, None) => return Ok(None),
                });
                let before = |span: i64| now.saturating_add_signed(span.saturating_neg());
                let lineage = Lineage { origin: before(input.age), ..Lineage::default() };
                let header = Header { seq: input.seq, time: before(input.delay), lineage };
                Trigger::Input { edge: self.edges[input.edge], header }
            }
            On::Start => Trigger::Start,
            On::Stale(edge) => Trigger::Stale { edge: self.edges[*edge] },
            On::Lost { edge, count } => Trigger::Lost { edge: self.edges[*edge], count: *count },
            On::Timer(timer) if then.timers == declared.timers => Trigger::Timer(*timer),
            On::Timer(timer) => Trigger::Timer(find("timer", &then.timers[*timer], &declared.timers)?),
            On::Feed(feed) if then.feeds == declared.feeds => Trigger::Feed(*feed),
            On::Feed(feed) => Trigger::Feed(find("feed", &then.feeds[*feed], &declared.feeds)?),
            On::Set(setting) => {
                let files = step.files.iter().map(|(name, bytes)| (name.clone(), bytes[..].into())).collect();
                Trigger::Retune { setting: setting.clone(), files }
            }
            On::Halt(engaged) => Trigger::Halt(*engaged),
            On::Inject => Trigger::Inject,
            On::Stop => Trigger::Stop,
            On::Crash => Trigger::Crash,
            On::Reload(param) => Trigger::Reload(param.clone()),
            On::Retire => Trigger::Retire,
            On::Remove => Trigger::Remove,
        };
        let mut sent = Vec::new();
        for written in step.sent.iter().filter(|written| !self.recording.manifest_of(step).outputs[written.output].view)
        {
            let Some(stored) = self.recording.stored(written) else { return Ok(None) };
            let header = Header { seq: written.seq, ..Header::default() };
            sent.push(Sent {
                output: self.outputs[written.output],
                header,
                bytes: self.bytes(stored)?,
                altered: written.altered,
            });
        }
        Ok(Some(Entry {
            node,
            trigger,
            now,
            clock_offset: step.skew.saturating_sub_unsigned(ORIGIN),
            restarts: step.restarts,
            lineage: Lineage::default(),
            continues: None,
            received,
            altered_by: None,
            sent,
            notes: Vec::new(),
            lines: Vec::new(),
            shown: None,
            panic: step.panic.clone(),
        }))
    }

    /// A message as JSON.
    pub(super) fn json(&self, sent: &Sent) -> serde_json::Value {
        self.graph.outputs[sent.output].message.to_json(&sent.bytes).unwrap_or_default()
    }
}

/// Whether a node is a script that the user has not named.
pub(super) fn is_untrusted(node: &PlannedNode) -> bool {
    node.declared.script.as_ref().is_some_and(|script| !script.is_trusted)
}
