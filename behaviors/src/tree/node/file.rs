//! The TOML file that binds a tree's leaves to its graph, as it is written, with the files that it includes.

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics, File};
use indexmap::IndexMap;
use serde::Deserialize;

use crate::bindings::{Param, tables};
use crate::expression::Kind;
use crate::tree::model::{Direction, Model, Port, Role};
use crate::tree::standard;
use crate::tree::value::PortType;

const FORMAT: u32 = 1;

#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    include: Vec<Located<File>>,
    facts: Option<Value>,
    behaviours: Option<Value>,
    actions: Option<Value>,
    conditions: Option<Value>,
    keys: Option<Value>,
    goals: Option<Value>,
}

/// The named tables of a file of bindings and of all that it includes.
#[derive(Default)]
pub struct BindingsFile {
    pub(super) facts: Vec<(String, Value)>,
    pub(super) behaviours: Vec<(String, Value)>,
    actions: Vec<(String, Value)>,
    conditions: Vec<(String, Value)>,
    pub(super) keys: Vec<(String, Value)>,
    pub(super) goals: Vec<(String, Value)>,
}

#[derive(Default, Deserialize)]
pub(super) struct ActionText {
    run: Option<Located<String>>,
    params: Option<Value>,
    pub(super) until: Option<Located<String>>,
    #[serde(rename = "for")]
    pub(super) lasts: Option<Value>,
    pub(super) within: Option<Value>,
    outputs: Option<Value>,
}

#[derive(Deserialize)]
struct ConditionText {
    when: Located<String>,
    params: Option<Value>,
}

/// A kind of leaf, with its ports known and its conditions not yet parsed.
pub(super) struct LeafText {
    /// Its input ports. Those of its behaviour come first.
    pub(super) params: Vec<Param>,
    /// Its output ports, each with what is written to it.
    pub(super) outputs: Vec<(String, Located<String>)>,
    pub(super) body: Body,
}

pub(super) enum Body {
    Condition(Located<String>),
    /// With the index of its behaviour, if it has one.
    Action(Option<usize>, Box<ActionText>),
}

impl BindingsFile {
    /// Reads `file` and what it includes. A file that is included twice is read once.
    pub fn read(file: &File) -> Result<Self, Diagnostics> {
        let mut written = Self::default();
        tables::read_with_includes(file, FORMAT, |document: Document, errors| {
            tables::gather(&mut written.facts, document.facts, errors);
            tables::gather(&mut written.behaviours, document.behaviours, errors);
            tables::gather(&mut written.actions, document.actions, errors);
            tables::gather(&mut written.conditions, document.conditions, errors);
            tables::gather(&mut written.keys, document.keys, errors);
            tables::gather(&mut written.goals, document.goals, errors);
            document.include
        })?;
        Ok(written)
    }

    /// The kinds of leaf that it binds.
    pub fn models(&self) -> Result<Vec<Model>, Diagnostics> {
        let mut errors = Diagnostics::default();
        let models = self.leaves(&mut errors).iter().map(|(id, leaf)| leaf.model(id)).collect();
        errors.or_ok(models)
    }

    /// Each action and condition, and each behaviour whose name no action has.
    pub(super) fn leaves(&self, errors: &mut Diagnostics) -> IndexMap<String, LeafText> {
        let (mut leaves, built_in) = (IndexMap::new(), standard::models());
        // A behaviour with the name of a built-in node can still be the `run` of an action.
        for (name, _) in self.behaviours.iter().filter(|(name, _)| !built_in.contains_key(name)) {
            leaves.insert(name.clone(), self.action(name, ActionText::default(), errors));
        }
        for (name, value) in &self.actions {
            let text = errors.keep(value.read()).unwrap_or_default();
            leaves.insert(name.clone(), self.action(name, text, errors));
        }
        for (name, value) in &self.conditions {
            if leaves.contains_key(name) {
                errors
                    .add(value.place().error(format!("`{name}` is also an action or a behaviour")).help("rename one"));
            }
            let text = if value.is_table() {
                value.read()
            } else {
                value.read().map(|when| ConditionText { when, params: None })
            };
            let Some(ConditionText { when, params }) = errors.keep(text) else { continue };
            let params = ports(params.as_ref(), &[], errors);
            leaves.insert(name.clone(), LeafText { params, outputs: Vec::new(), body: Body::Condition(when) });
        }
        for (name, value) in self.actions.iter().chain(&self.conditions).filter(|(name, _)| built_in.contains_key(name))
        {
            errors.add(value.place().error(format!("`{name}` is a built-in node")).help("rename this one"));
            leaves.shift_remove(name);
        }
        leaves
    }

    fn action(&self, name: &str, text: ActionText, errors: &mut Diagnostics) -> LeafText {
        let runs = text.run.as_ref().map_or(name, |run| run);
        let behaviour = self.behaviours.iter().position(|(known, _)| known == runs);
        if let (Some(run), None) = (&text.run, behaviour) {
            let names = self.behaviours.iter().map(|(name, _)| name);
            errors.add(run.error(format!("unknown behaviour `{runs}`")).suggest(runs, names));
        }
        let mut params = ports(behaviour.and_then(|index| self.behaviours[index].1.get("params")), &[], errors);
        params.extend(ports(text.params.as_ref(), &params, errors));
        let outputs = tables::named::<String>(text.outputs.as_ref(), errors);
        for (name, source) in &outputs {
            errors.keep(check_port_name(name, &params).map_err(|error| error.at(&source.place)));
        }
        LeafText { params, outputs, body: Body::Action(behaviour, text.into()) }
    }
}

/// Reads a table of parameters that become ports, beside those that are `taken`.
fn ports(table: Option<&Value>, taken: &[Param], errors: &mut Diagnostics) -> Vec<Param> {
    for (name, value) in table.iter().flat_map(|table| table.entries()) {
        errors.keep(check_port_name(name, taken).map_err(|error| error.at(value.place())));
    }
    tables::params(table, errors)
}

fn check_port_name(name: &str, taken: &[Param]) -> Result<(), Diagnostic> {
    let cause = match name {
        "name" | "ID" => format!("`{name}` has a meaning of its own in a tree, and cannot be a port"),
        _ if taken.iter().any(|param| param.name == name) => format!("this leaf already has a port `{name}`"),
        _ => return Ok(()),
    };
    Err(Diagnostic::new(cause).help("rename it"))
}

impl LeafText {
    pub(super) fn model(&self, id: &str) -> Model {
        let input = |Param { name, kind, default }: &Param| {
            let unit = if kind.is_numeric() && *kind != Kind::Number { ", in SI units or with a unit" } else { "" };
            let default = default.as_ref().map(ToString::to_string);
            Port { about: format!("{kind}{unit}"), ..Port::input(name, PortType::Param(*kind), default.as_deref()) }
        };
        let output = |(name, source): &(String, Located<String>)| Port {
            about: source.value.clone(),
            ..Port::optional(name, Direction::Out, PortType::Any)
        };
        let role = if matches!(self.body, Body::Condition(_)) { Role::Condition } else { Role::Action };
        let ports = self.params.iter().map(input).chain(self.outputs.iter().map(output)).collect();
        Model { keeps_result: self.takes_time(), ..Model::leaf(id, role, ports) }
    }

    /// Whether it has something to run or to wait for. Any other leaf answers afresh on each tick.
    fn takes_time(&self) -> bool {
        let Body::Action(behaviour, text) = &self.body else { return false };
        behaviour.is_some() || text.until.is_some() || text.lasts.is_some() || text.within.is_some()
    }
}
