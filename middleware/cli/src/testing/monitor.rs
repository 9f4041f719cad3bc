//! Watches a simulation for breaches of its graph's invariants.
//!
//! Nothing changes between two events. So whenever the clock is about to move on, an invariant is
//! breached if its value is out of bounds, and its condition will have lasted long enough before the next event.

use std::collections::HashMap;
use std::sync::Arc;

use ethogram_core::graph::{Condition, Invariant, Plan, Quantity, Reading};
use ethogram_core::message::{Nanos, field, nanos};
use ethogram_core::report::{Run, figure};
use ethogram_core::topology::Port;
use ethogram_core::{Harness, Simulation};
use ethogram_observe::observers::Observers;

/// The run, each invariant's first breach, and whether each ever had a value to judge. `observers` hear of
/// each breach.
pub(super) fn run(
    simulation: &Simulation,
    observers: Option<&Arc<Observers>>,
) -> (Run, Vec<Option<String>>, Vec<bool>) {
    let invariants = &simulation.graph.0.invariants;
    let mut watches: Vec<_> = invariants
        .iter()
        .map(|invariant| Watch { invariant, since: None, count: 0, breach: None, judged: false })
        .collect();
    let mut harness = observers.map_or_else(|| simulation.start(), |observers| observers.harness(simulation));
    let mut subjects = Subjects::new(&simulation.graph.0);
    subjects.follow(&mut harness);
    simulation.play(&mut harness, |harness, next| {
        if subjects.reloads != harness.engine.graph.reloads {
            subjects.follow(harness);
        }
        for watch in &mut watches {
            if let Some((at, observers)) = watch.look(harness, &mut subjects, next).zip(observers) {
                observers.invariant_failed(&watch.invariant.name, at);
            }
        }
    });
    let (breaches, judged) = watches.into_iter().map(|watch| (watch.breach, watch.judged)).unzip();
    (harness.finish(), breaches, judged)
}

/// What the invariants are about. They name it in the first graph, and a reload may put something else in its place.
struct Subjects<'a> {
    first: &'a Plan,
    reloads: u64,
    /// For each node, output and edge of the first graph, what now has its name. For an edge that is all into its input.
    nodes: Vec<Option<usize>>,
    outputs: Vec<Option<usize>>,
    inputs: HashMap<usize, Vec<usize>>,
    /// Each output's last message.
    latest: Vec<Option<bytes::Bytes>>,
}

impl<'a> Subjects<'a> {
    fn new(first: &'a Plan) -> Self {
        let (nodes, outputs, inputs) = Default::default();
        Self { first, reloads: 0, nodes, outputs, inputs, latest: vec![None; first.outputs.len()] }
    }

    fn follow(&mut self, harness: &mut Harness) {
        let (first, graph) = (self.first, harness.engine.graph.clone());
        self.reloads = graph.reloads;
        if first.invariants.is_empty() {
            return;
        }
        self.nodes = first.nodes.iter().map(|node| graph.find_node(&node.spec.name)).collect();
        let same_type =
            |port: &Port| graph.find_output(&port.name).filter(|&it| graph.outputs[it].message == port.message);
        self.outputs = first.outputs.iter().map(same_type).collect();
        for invariant in &first.invariants {
            if let Condition::SilentInput(edges) = &invariant.condition {
                self.inputs.insert(edges[0], graph.edges_into(&first.input_name(edges[0])));
            }
            for reading in invariant.readings() {
                if let Quantity::Field(output, _) = reading.quantity
                    && let Some(output) = self.outputs[output]
                {
                    harness.engine.runtime.outputs[output].tap.get_or_insert_default();
                }
            }
        }
    }

    fn update(&mut self, harness: &mut Harness, reading: &Reading) {
        if let Quantity::Field(output, _) = reading.quantity
            && let Some(tap) = self.outputs[output].and_then(|it| harness.engine.runtime.outputs[it].tap.as_mut())
            && let Some(sent) = tap.drain(..).next_back()
        {
            self.latest[output] = Some(sent.bytes);
        }
    }

    /// `None` before an output's first message, for a metric or a field that has no value, and for what is removed.
    fn value(&self, harness: &Harness, reading: &Reading) -> Option<f64> {
        match &reading.quantity {
            Quantity::Metric(node) => harness
                .engine
                .metrics_of(self.nodes[*node]?)
                .into_iter()
                .find(|(name, value)| *name == reading.name && !value.is_nan())
                .map(|(_, value)| value),
            Quantity::Field(output, path) => {
                let bytes = self.outputs[*output].and(self.latest[*output].as_ref())?;
                ethogram_core::graph::number(field(&self.first.outputs[*output].message.to_json(bytes).ok()?, path)?)
            }
        }
    }
}

struct Watch<'a> {
    invariant: &'a Invariant,
    /// When the condition came to hold.
    since: Option<Nanos>,
    /// The messages that have come, where silence is the condition.
    count: u64,
    breach: Option<String>,
    judged: bool,
}

impl Watch<'_> {
    /// Returns the time of the first breach, when it finds that.
    fn look(&mut self, harness: &mut Harness, subjects: &mut Subjects, next: Nanos) -> Option<Nanos> {
        let (invariant, now) = (self.invariant, nanos(harness.now()));
        invariant.readings().for_each(|reading| subjects.update(harness, reading));
        let runtime = &mut harness.engine.runtime;
        let count = match &invariant.condition {
            Condition::SilentOutput(output) => subjects.outputs[*output].map_or(0, |it| runtime.outputs[it].emitted()),
            Condition::SilentInput(edges) => subjects.inputs[&edges[0]]
                .iter()
                .filter_map(|&edge| Some(runtime.edges[edge].queue.as_mut()?.counts().delivered))
                .sum(),
            Condition::Always | Condition::When(_) => 0,
        };
        let holds = match &invariant.condition {
            Condition::When(when) => subjects.value(harness, when).is_some_and(|value| when.bounds.hold(value)),
            _ => true,
        };
        let interrupted = std::mem::replace(&mut self.count, count) != count;
        self.since = self.since.filter(|_| !interrupted).or(Some(now)).filter(|_| holds);
        let due = self
            .since
            .map(|since| since + nanos(invariant.within))
            .filter(|&due| due < next && self.breach.is_none())?;
        let value = subjects.value(harness, &invariant.value);
        self.judged |= value.is_some();
        self.breach = value.filter(|&value| !invariant.value.bounds.hold(value)).map(|value| {
            format!("`{}` is {} at {} s", invariant.value.name, figure(value, 4), due.max(now) as f64 / 1e9)
        });
        self.breach.as_ref().map(|_| due.max(now))
    }
}
