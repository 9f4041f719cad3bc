//! Reads a faults file, and checks it against a graph.

use std::time::Duration;

use serde::Deserialize;

use super::Bandwidth;
use super::amount::{check_fields, read_amount};
use super::faults::{FORMAT, Fault, Faults};
use super::sensors::is_on_ports;
use crate::config::{self, Located, Value};
use crate::files::{Diagnostic, Diagnostics, File, Source};
use crate::graph::{FaultKind, FaultSite, Graph, Plan};
use crate::topology::Topology;

#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    fault: Vec<Value>,
}

#[derive(Deserialize)]
struct Written {
    kind: Located<FaultKind>,
    target: Value,
    #[serde(default)]
    at: Duration,
    #[serde(rename = "for")]
    lasts: Option<Duration>,
    rate: Option<Value>,
    by: Option<Value>,
    sd: Option<Value>,
    per: Option<Located<Duration>>,
    field: Option<Located<String>>,
    queue: Option<Located<u32>>,
    delay: Option<Located<Duration>>,
    loss: Option<Located<f64>>,
}

impl Faults {
    /// Reads a faults file, and checks its names against `graph`.
    pub fn load(file: &File, graph: &Graph) -> Result<Self, Diagnostics> {
        Self::load_for(file, &[graph])
    }

    /// As [`load`](Self::load), where each fault has to fit one of a simulation's graphs.
    #[doc(hidden)]
    pub fn load_for(file: &File, graphs: &[&Graph]) -> Result<Self, Diagnostics> {
        let source = file.text()?;
        if source.text().trim().is_empty() {
            return Err(source
                .line(1)
                .error("the faults file is empty")
                .help("add a [[fault]], or `format = 1` for none")
                .into());
        }
        Self::read(&source, graphs)
    }

    /// As [`load`](Self::load), from the file's text.
    pub fn parse(text: &str, graph: &Graph) -> Result<Self, Diagnostics> {
        Self::read(&Source::new("<faults>", text), &[graph])
    }

    fn read(source: &Source, graphs: &[&Graph]) -> Result<Self, Diagnostics> {
        let document: Document = config::read_versioned(source, FORMAT)?;
        let mut errors = Diagnostics::default();
        let read = |fault| {
            let tries = graphs.iter().map(|graph| read_fault(fault, &graph.0));
            tries.reduce(|one, other| one.or_else(|errors| other.map_err(|_| errors)))
        };
        let faults = document.fault.iter().filter_map(|fault| errors.keep(read(fault)?)).collect();
        errors.or_ok(Self(faults))
    }
}

fn read_fault(table: &Value, graph: &Plan) -> Result<Fault, Diagnostics> {
    let written: Written = table.read()?;
    let (kind, mut errors) = (written.kind.value, Diagnostics::default());
    let names: Vec<Located<String>> =
        if written.target.as_list().is_some() { written.target.read()? } else { vec![written.target.read()?] };
    let mut fault = Fault::new(kind, names.iter().map(|name| name.value.clone()).collect());
    written.check_targets(&names, &fault.target, graph, &mut errors);
    written.check_keys(&mut errors);
    (fault.at, fault.lasts) = (written.at, written.lasts);
    match &written.rate {
        Some(rate) if kind == FaultKind::Bandwidth => {
            let delay = written.delay.as_ref().map(|delay| delay.value);
            let link = Bandwidth::read(rate, written.queue.as_ref(), delay, written.loss.as_ref());
            fault.link = errors.keep(link).unwrap_or_default();
        }
        Some(rate) => fault.rate = errors.keep(read_share(rate)).unwrap_or_default(),
        None => {}
    }
    fault.per = written.per.as_ref().map_or(fault.per, |per| per.value);
    fault.field = written.field.as_ref().map(|field| field.value.clone());
    if let Some(by) = written.by.as_ref().filter(|_| kind.takes_by()) {
        fault.by = errors.keep(by.read()).unwrap_or_default();
    }
    errors.or_ok(())?;
    if kind.amount_key().is_some() || fault.field.is_some() {
        if let Some(field) = &written.field {
            check_path(field, &fault, graph)?;
        }
        let amount = written.sd.as_ref().or(written.by.as_ref());
        fault.amount = amount.map(|amount| read_amount(amount, &fault, graph)).transpose()?;
        names.iter().try_for_each(|name| check_fields(name, &fault, graph))?;
    }
    Ok(fault)
}

fn read_share(rate: &Value) -> Result<f64, Diagnostics> {
    let error = || rate.place().error("`rate` is out of range").help("write a share from 0 to 1: 20% is 0.2").into();
    Some(rate.read()?).filter(|share| (0.0..=1.0).contains(share)).ok_or_else(error)
}

impl Written {
    fn check_targets(&self, names: &[Located<String>], all: &[String], graph: &Topology, errors: &mut Diagnostics) {
        let (kind, is_on_ports) = (self.kind.value, is_on_ports(self.kind.value, all, graph));
        for name in names {
            let checked = match FaultSite::named(name, graph).map(drop) {
                Err(_) if kind == FaultKind::Delay && !name.contains(['.', '*']) && graph.find_node(name).is_none() => {
                    check_host_or_node(name, graph)
                }
                found if is_on_ports => found,
                Ok(()) if kind == FaultKind::Delay && !graph.hosts.contains(name) => {
                    let error = Diagnostic::new("a `delay` strikes the links of hosts, or ports, and not both");
                    Err(error.help("make two faults of it"))
                }
                _ => check_target(kind, name, graph),
            };
            errors.keep(checked.map_err(|error| error.at(&name.place)));
        }
        let is_on_link = kind.is_on_link() && !is_on_ports;
        if is_on_link && !matches!(names, [_]) && !matches!(names, [a, b] if a != b) || names.is_empty() {
            let help = if is_on_link { "name two hosts, or one for all of its links" } else { "name what it strikes" };
            errors.add(self.target.place().error(format!("this is no target for `{}`", kind.name())).help(help));
        }
    }

    fn check_keys(&self, errors: &mut Diagnostics) {
        use FaultKind::{Bias, Drift, Dropout, Noise, Outliers, Reorder};
        let (kind, name) = (self.kind.value, self.kind.name());
        let (flips, is_link) = (kind == Noise && self.sd.is_none(), kind == FaultKind::Bandwidth);
        let needs_rate = kind.takes_rate() && ![Reorder, Dropout].contains(&kind);
        let needs_by = kind.takes_by() && kind != Reorder || [Bias, Drift].contains(&kind);
        let by_example = if kind.takes_by() { "\"50 ms\"" } else { "\"2 cm\"" };
        // Each key, whether the kind takes it, an example if it needs it, and where it was given.
        let keys = [
            (
                "rate",
                kind.takes_rate() || flips || is_link,
                needs_rate.then_some("0.2").or(is_link.then_some("\"5 Mbit/s\"")),
                self.rate.as_ref().map(Value::place),
            ),
            ("queue", is_link, None, self.queue.as_ref().map(|it| &it.place)),
            ("delay", is_link, None, self.delay.as_ref().map(|it| &it.place)),
            ("loss", is_link, None, self.loss.as_ref().map(|it| &it.place)),
            (
                "by",
                needs_by || [Reorder, Outliers].contains(&kind),
                needs_by.then_some(by_example),
                self.by.as_ref().map(Value::place),
            ),
            (
                "sd",
                kind == Noise,
                (flips && self.rate.is_none()).then_some("\"2 cm\""),
                self.sd.as_ref().map(Value::place),
            ),
            ("per", kind == Drift, None, self.per.as_ref().map(|it| &it.place)),
            ("field", kind.is_on_readings(), None, self.field.as_ref().map(|it| &it.place)),
        ];
        for (key, is_taken, example, given) in keys {
            match (given, example) {
                (None, Some(example)) => {
                    let other = if kind == Noise { ", or for switches `rate = 0.05`" } else { "" };
                    let error = self.kind.error(format!("`{name}` needs `{key}`"));
                    errors.add(error.help(format!("add `{key} = {example}`{other}")));
                }
                (Some(place), _) if kind == Noise && key == "rate" && !is_taken => {
                    let error = place.error("`noise` takes `sd` for numbers or `rate` for switches, and not both");
                    errors.add(error.help("remove one, or use `outliers` to strike a share of the numbers"));
                }
                (Some(place), _) if is_link && key == "by" => {
                    errors.add(place.error("`bandwidth` takes no `by`").help("did you mean `delay`?"));
                }
                (Some(place), _) if !is_taken => {
                    errors.add(place.error(format!("`{name}` takes no `{key}`")).help("remove it"));
                }
                _ => {}
            }
        }
        if let Some(per) = self.per.as_ref().filter(|per| per.is_zero()) {
            errors.add(per.error("`per` is zero").help("write a time above zero, such as \"1 min\""));
        }
    }
}

/// Checks that the messages of some target have the field.
fn check_path(field: &Located<String>, fault: &Fault, graph: &Topology) -> Result<(), Diagnostic> {
    let keys: Vec<_> = field.split('.').map(|key| if key == "*" { "0" } else { key }).collect();
    let first_item = Located { value: keys.join("."), place: field.place.clone() };
    let checks = fault.sites(graph).into_iter().map(|site| site.message(graph).check_field(&first_item));
    checks.reduce(|one, other| one.or_else(|error| other.map_err(|_| error))).unwrap_or(Ok(())).map_err(|error| {
        match error.advice().is_some_and(|advice| advice.contains("a list")) {
            true => error.help("that is a list: give a position first, from 0, or `*` for every item"),
            false => error,
        }
    })
}

pub(super) fn check_target(kind: FaultKind, name: &str, graph: &Topology) -> Result<(), Diagnostic> {
    match kind {
        FaultKind::Stuck => graph.output_named(name).map(drop),
        FaultKind::Crash | FaultKind::Freeze => check_host_or_node(name, graph),
        FaultKind::Loss if name.contains('.') => graph
            .host_named(name)
            .map(drop)
            .map_err(|error| error.help("`loss` acts between hosts. To lose a port's messages, use `dropout`")),
        _ => graph.host_named(name).map(drop),
    }
}

fn check_host_or_node(name: &str, graph: &Topology) -> Result<(), Diagnostic> {
    if graph.find_node(name).is_some() || graph.hosts.iter().any(|host| host == name) {
        return Ok(());
    }
    let names = graph.hosts.iter().chain(graph.nodes.iter().map(|node| &node.spec.name));
    Err(Diagnostic::new(format!("there is no host or node `{name}`")).suggest(name, names))
}
