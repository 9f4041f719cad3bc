//! A graph's `[[invariant]]` tables, which must hold all through a run, and its `[explore]` table.

use std::time::Duration;

use serde::Deserialize;

use super::spec::Scope;
use super::{Bounds, Plan};
use crate::config::{Located, Value};
use crate::files::{Diagnostic, Diagnostics, Place};
use crate::graph::{FaultKind, FaultSite};
use crate::message::MessageType;
use crate::metrics::Metrics;
use crate::panic::guarded;
use crate::units::format_duration;

/// Once `condition` has held for `within`, and for as long as it goes on, `value` is within its bounds.
pub struct Invariant {
    pub name: String,
    pub value: Reading,
    pub condition: Condition,
    pub within: Duration,
}

pub enum Condition {
    Always,
    /// This output sends nothing.
    SilentOutput(usize),
    /// Nothing is delivered on these edges.
    SilentInput(Vec<usize>),
    When(Reading),
}

pub struct Reading {
    pub name: String,
    pub quantity: Quantity,
    pub bounds: Bounds,
}

pub enum Quantity {
    /// Of this node.
    Metric(usize),
    /// A path into the last message of this output.
    Field(usize, String),
}

impl Invariant {
    pub fn readings(&self) -> impl Iterator<Item = &Reading> {
        [&self.value].into_iter().chain(if let Condition::When(when) = &self.condition { Some(when) } else { None })
    }
}

/// What `test --explore` may do to a graph.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Exploration {
    pub kinds: Option<Vec<FaultKind>>,
    /// The hosts, nodes and outputs that no fault strikes.
    pub spare: Vec<Located<String>>,
    /// The ports and nodes whose messages get wrong, lost and late, in place of the sensors' outputs.
    pub sensors: Option<Vec<Located<String>>>,
    /// Of each run, in place of the graph's.
    pub duration: Option<Duration>,
}

impl Exploration {
    pub(super) fn check(&self, graph: &Plan, errors: &mut Diagnostics) {
        let names = || {
            graph
                .hosts
                .iter()
                .chain(graph.nodes.iter().map(|node| &node.spec.name))
                .chain(graph.outputs.iter().map(|port| &port.name))
        };
        let is_known =
            |name: &String| graph.hosts.contains(name) || graph.find_node(name).or(graph.find_output(name)).is_some();
        for spared in self.spare.iter().filter(|spared| !is_known(&spared.value)) {
            errors.add(
                spared.error(format!("there is no host, node or output `{}`", spared.value)).suggest(spared, names()),
            );
        }
        for name in self.sensors.iter().flatten() {
            errors.keep(FaultSite::named(name, graph).map_err(|error| error.at(&name.place)));
        }
    }
}

#[derive(Deserialize)]
struct WrittenReading {
    value: Located<String>,
    min: Option<Value>,
    max: Option<Value>,
}

#[derive(Deserialize)]
pub(super) struct WrittenInvariant {
    name: Option<String>,
    value: Located<String>,
    min: Option<Value>,
    max: Option<Value>,
    silent: Option<Located<String>>,
    when: Option<WrittenReading>,
    #[serde(default)]
    within: Duration,
}

impl WrittenInvariant {
    pub(super) fn read(table: &Value, scope: &Scope) -> Result<Self, Diagnostics> {
        let mut written: Self = table.read()?;
        for name in
            [Some(&mut written.value), written.silent.as_mut(), written.when.as_mut().map(|when| &mut when.value)]
                .into_iter()
                .flatten()
        {
            name.value = scope.full_name(name);
        }
        written.name = written.name.map(|name| format!("{}{name}", scope.prefix.replace('/', ": ")));
        Ok(written)
    }

    /// The nodes that it names.
    pub(super) fn nodes(&self) -> impl Iterator<Item = &str> {
        let names = [Some(&self.value), self.silent.as_ref(), self.when.as_ref().map(|when| &when.value)];
        names.into_iter().flatten().filter_map(|name| name.split('.').next())
    }

    pub(super) fn resolve(self, graph: &Plan) -> Result<Invariant, Diagnostic> {
        let value = WrittenReading { value: self.value, min: self.min, max: self.max }.resolve(graph)?;
        let (condition, cause) = match (self.silent, self.when) {
            (Some(silent), Some(_)) => {
                return Err(silent.error("an invariant has one condition").help("remove `silent` or `when`"));
            }
            (Some(silent), None) => {
                (silence(&silent, &silent.place, graph)?, format!("{} falling silent", silent.value))
            }
            (None, Some(when)) => when
                .resolve(graph)
                .map(|when| (format!("{} being {}", when.name, when.bounds), when))
                .map(|(cause, when)| (Condition::When(when), cause))?,
            (None, None) => (Condition::Always, "the start".into()),
        };
        let name = self.name.unwrap_or_else(|| {
            format!("{} is {} within {} of {cause}", value.name, value.bounds, format_duration(self.within))
        });
        Ok(Invariant { name, value, condition, within: self.within })
    }
}

fn silence(port: &str, place: &Place, graph: &Plan) -> Result<Condition, Diagnostic> {
    let edges = graph.edges_into(port);
    if !edges.is_empty() {
        return Ok(Condition::SilentInput(edges));
    }
    graph.find_output(port).map(Condition::SilentOutput).ok_or_else(|| {
        let inputs = (0..graph.edges.len()).map(|edge| graph.input_name(edge));
        let outputs = graph.outputs.iter().map(|port| port.name.clone());
        place.error(format!("there is no port `{port}`")).suggest(port, inputs.chain(outputs))
    })
}

impl WrittenReading {
    fn resolve(self, graph: &Plan) -> Result<Reading, Diagnostic> {
        let name = &self.value;
        if self.min.is_none() && self.max.is_none() {
            return Err(name.error("this value has no bounds").help("give it a `min` or a `max`"));
        }
        let mut parts = name.splitn(3, '.');
        let node = graph.node_named(parts.next().unwrap_or_default()).map_err(|error| error.at(&name.place))?;
        let (planned, environment, mut metrics) =
            (&graph.nodes[node], graph.environment(1, false, false), Metrics::default());
        let _ = graph.build(&planned.spec, &environment).1.map(|instance| guarded(|| instance.metrics(&mut metrics)));
        crate::runtime::Goals::report(None, &planned.declared, &mut metrics);
        let (part, path) = (parts.next().unwrap_or_default(), parts.next());
        let outputs = || planned.declared.outputs.iter().map(|output| &output.name);
        let quantity = match outputs().position(|output| output == part).map(|index| planned.outputs.at(index)) {
            _ if path.is_none() && metrics.names().any(|metric| metric == part) => Quantity::Metric(node),
            Some(output) => {
                let path = Located { value: path.unwrap_or_default().to_owned(), place: name.place.clone() };
                graph.outputs[output].message.check_number(&path)?;
                Quantity::Field(output, path.value)
            }
            None => {
                let error = name.error(format!("`{}` has no metric or output `{part}`", planned.spec.name));
                return Err(error.suggest(part, outputs().chain(metrics.names())));
            }
        };
        let unit = match &quantity {
            Quantity::Field(output, path) => graph.outputs[*output].message.shape().simple_at(path).map(str::to_owned),
            Quantity::Metric(_) => None,
        };
        let unit = unit.and_then(|name| graph.types.find(&name)).filter(|message| message.shape().unit().is_some());
        let [min, max] =
            [self.min, self.max].map(|bound| bound.map(|bound| read_bound(&bound, unit.as_ref())).transpose());
        Ok(Reading { name: self.value.value, quantity, bounds: Bounds { min: min?, max: max? } })
    }
}

/// A plain number, in SI units. If the value is a `quantity`, it may be written with its unit instead.
fn read_bound(bound: &Value, quantity: Option<&MessageType>) -> Result<f64, Diagnostic> {
    let read = match quantity.filter(|_| bound.as_str().is_some()) {
        Some(quantity) => quantity.read(bound).map(|read| number(&read.to_json()).unwrap_or_default()),
        None => bound.read(),
    };
    read.map_err(|errors| match errors[0].clone() {
        error if quantity.is_some() => error,
        error => error.help("this value has no unit of its own: write a plain number, in SI units"),
    })
}

/// A field as an invariant judges it: a truth is 1 or 0, and a time is its seconds.
pub fn number(field: &serde_json::Value) -> Option<f64> {
    let seconds = || Duration::deserialize(field).ok().map(|time| time.as_secs_f64());
    field.as_f64().or(field.as_bool().map(f64::from)).or_else(seconds)
}
