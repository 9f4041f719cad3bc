//! Fault schedules, and the file that holds one.

use std::fmt;
use std::time::Duration;

use serde::Deserialize;

use crate::config::{self, Located, Value};
use crate::files::{Diagnostic, Diagnostics, File, Source};
use crate::graph::{FaultKind, Graph};
use crate::topology::Topology;
use crate::units::format_duration;

const FORMAT: u32 = 1;

/// What goes wrong in a simulation, and when. It displays as a faults file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults(#[doc(hidden)] pub Vec<Fault>);

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    pub target: Vec<String>,
    pub at: Duration,
    /// Without it, the fault lasts to the end.
    pub lasts: Option<Duration>,
    pub rate: f64,
    pub by: Duration,
}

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
    rate: Option<Located<f64>>,
    by: Option<Located<Duration>>,
}

impl Faults {
    /// Reads a faults file, and checks its names against `graph`.
    pub fn load(file: &File, graph: &Graph) -> Result<Self, Diagnostics> {
        let source = file.text()?;
        if source.text().trim().is_empty() {
            return Err(source
                .line(1)
                .error("the faults file is empty")
                .help("add a [[fault]], or `format = 1` for none")
                .into());
        }
        Self::read(&source, &graph.0)
    }

    /// As [`load`](Self::load), from the file's text.
    pub fn parse(text: &str, graph: &Graph) -> Result<Self, Diagnostics> {
        Self::read(&Source::new("<faults>", text), &graph.0)
    }

    fn read(source: &Source, graph: &Topology) -> Result<Self, Diagnostics> {
        let document: Document = config::read_versioned(source, FORMAT)?;
        let mut errors = Diagnostics::default();
        let faults = document.fault.iter().filter_map(|fault| errors.keep(read_fault(fault, graph))).collect();
        errors.or_ok(Self(faults))
    }
}

fn read_fault(table: &Value, graph: &Topology) -> Result<Fault, Diagnostics> {
    let written: Written = table.read()?;
    let (kind, mut errors) = (written.kind.value, Diagnostics::default());
    let names: Vec<Located<String>> =
        if written.target.as_list().is_some() { written.target.read()? } else { vec![written.target.read()?] };
    for name in &names {
        errors.keep(check_target(kind, name, graph).map_err(|error| error.at(&name.place)));
    }
    if kind.is_on_link() && !matches!(names.as_slice(), [_]) && !matches!(names.as_slice(), [a, b] if a != b)
        || names.is_empty()
    {
        let help =
            if kind.is_on_link() { "name two hosts, or one for all of its links" } else { "name what it strikes" };
        errors.add(written.target.place().error(format!("this is no target for `{}`", kind.name())).help(help));
    }
    let extras = [
        ("rate", "0.2", kind.takes_rate(), written.rate.as_ref().map(|rate| &rate.place)),
        ("by", "\"50 ms\"", kind.takes_by(), written.by.as_ref().map(|by| &by.place)),
    ];
    for (key, example, taken, given) in extras {
        match given {
            None if taken && kind != FaultKind::Reorder => errors.add(
                written.kind.error(format!("`{}` needs `{key}`", kind.name())).help(format!("add `{key} = {example}`")),
            ),
            Some(place) if !taken => {
                errors.add(place.error(format!("`{}` takes no `{key}`", kind.name())).help("remove it"))
            }
            _ => {}
        }
    }
    if let Some(rate) = written.rate.as_ref().filter(|rate| !(0.0..=1.0).contains(&rate.value)) {
        errors.add(rate.error("`rate` is out of range").help("write a share from 0 to 1: 20% is 0.2"));
    }
    errors.or_ok(Fault {
        kind,
        target: names.into_iter().map(|name| name.value).collect(),
        at: written.at,
        lasts: written.lasts,
        rate: written.rate.map_or(0.5, |rate| rate.value),
        by: written.by.map_or(Duration::from_millis(50), |by| by.value),
    })
}

pub(super) fn check_target(kind: FaultKind, name: &str, graph: &Topology) -> Result<(), Diagnostic> {
    match kind {
        FaultKind::Stuck => graph.output_named(name).map(drop),
        FaultKind::Crash | FaultKind::Freeze if graph.find_node(name).is_some() => Ok(()),
        FaultKind::Crash | FaultKind::Freeze => graph.host_named(name).map(drop).map_err(|_| {
            let names = graph.hosts.iter().chain(graph.nodes.iter().map(|node| &node.spec.name));
            Diagnostic::new(format!("there is no host or node `{name}`")).suggest(name, names)
        }),
        _ => graph.host_named(name).map(drop),
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "format = {FORMAT}")?;
        for fault in &self.0 {
            let target = serde_json::Value::from(fault.target.clone());
            writeln!(
                f,
                "\n[[fault]]\nkind = \"{}\"\ntarget = {target}\nat = \"{}\"",
                fault.kind.name(),
                format_duration(fault.at)
            )?;
            if let Some(lasts) = fault.lasts {
                writeln!(f, "for = \"{}\"", format_duration(lasts))?;
            }
            if fault.kind.takes_rate() {
                writeln!(f, "rate = {:?}", fault.rate)?;
            }
            if fault.kind.takes_by() {
                writeln!(f, "by = \"{}\"", format_duration(fault.by))?;
            }
        }
        Ok(())
    }
}
