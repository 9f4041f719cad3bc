//! What a node declares while it is built: its parameters, ports and timers.

use std::borrow::Cow;
use std::time::Duration;

use super::{DimensionRule, Fixed, GoalPort, ParamDeclaration, WiringRule};
use crate::config::Located;
use crate::files::{Place, Reads};
use crate::message::MessageType;

#[derive(Clone, Default)]
pub struct Declared {
    pub params: Vec<ParamDeclaration>,
    pub inputs: Vec<InputDeclaration>,
    pub outputs: Vec<OutputDeclaration>,
    pub timers: Vec<String>,
    pub feeds: Vec<String>,
    pub claims: Vec<(String, Place)>,
    pub fixed: Vec<Fixed>,
    /// Messages that its parameters spell out, each with its output.
    pub literals: Vec<(usize, Located<serde_json::Value>)>,
    /// Likewise, those that must fit their output for the graph to open.
    pub templates: Vec<(usize, Template)>,
    /// Fields that it may write, each with its output.
    pub written_fields: Vec<(usize, Located<String>)>,
    pub offers: Vec<GoalPort>,
    pub callers: Vec<GoalPort>,
    pub dimension_rule: Option<DimensionRule>,
    pub wiring_rule: Option<WiringRule>,
    /// The files that it has read.
    pub files: Reads,
    /// The inputs whose sources it has asked for.
    pub sources_read: Vec<String>,
    pub driver: bool,
    pub physics: bool,
    pub inlet: bool,
    pub panics: bool,
    pub own_thread: bool,
    /// It has asked for a message type that there is not, and may have given up before its other declarations.
    pub lacks_type: bool,
    /// What it is, if a user's script stands behind it.
    pub script: Option<Script>,
}

/// A node's code in another language. It runs in another process, and the node itself ends a step that hangs.
#[derive(Clone, Default)]
pub struct Script {
    pub about: String,
    /// Whether it can run. One out of a recording can only if the user has named its file.
    pub is_trusted: bool,
    /// Whether that file differs from the recorded one.
    pub is_edited: bool,
}

/// A message of which some values are known only when it is sent.
#[derive(Clone)]
pub struct Template {
    pub message: Located<serde_json::Value>,
    /// The path of each such value, and its simple type.
    pub blanks: Vec<(String, String)>,
}

#[derive(Clone)]
pub struct InputDeclaration {
    pub name: String,
    pub about: Cow<'static, str>,
    /// `None` if it takes any type.
    pub message: Option<MessageType>,
    /// Other types that it takes.
    pub alternatives: Vec<MessageType>,
    pub optional: bool,
    /// The paths of the fields that the node reads, if it takes any type.
    pub fields: Vec<Located<String>>,
    /// Some of those, each with the simple type that the node takes it for.
    pub field_kinds: Vec<(Located<String>, String)>,
    pub queue: Option<usize>,
    pub deadline: Option<Duration>,
}

#[derive(Clone)]
pub struct OutputDeclaration {
    pub name: String,
    pub about: Cow<'static, str>,
    pub message: OutputType,
    pub latched: bool,
    /// Only people look at it.
    pub view: bool,
}

#[derive(Clone)]
pub enum OutputType {
    Known(MessageType),
    /// Whatever this input gets.
    Like(String),
    /// Whatever its consumers take.
    Open,
}

impl Declared {
    /// Whether a running node's wiring also fits `other`.
    pub(crate) fn has_ports_of(&self, other: &Self) -> bool {
        let inputs = |node: &Self| node.inputs.iter().map(|i| (i.name.clone(), i.message.clone())).collect::<Vec<_>>();
        let outputs = |node: &Self| node.outputs.iter().map(|o| o.name.clone()).collect::<Vec<_>>();
        inputs(self) == inputs(other)
            && outputs(self) == outputs(other)
            && self.timers == other.timers
            && self.feeds == other.feeds
    }

    /// What a running node that declared `other` cannot change, and this does.
    pub(crate) fn difference(&self, other: &Self) -> Option<&'static str> {
        let sent = |output: &OutputDeclaration| match &output.message {
            OutputType::Known(message) => (Some(message.clone()), None),
            OutputType::Like(input) => (None, Some(input.clone())),
            OutputType::Open => (None, None),
        };
        let outputs = || self.outputs.iter().zip(&other.outputs);
        let inputs = || self.inputs.iter().zip(&other.inputs);
        let place = |node: &Self| (node.driver, node.own_thread, node.inlet);
        Some(match () {
            () if !self.has_ports_of(other) => "ports",
            () if outputs().any(|(a, b)| sent(a) != sent(b)) => "ports: an output would carry another type",
            () if outputs().any(|(a, b)| (a.latched, a.view) != (b.latched, b.view)) => "ports: how an output is kept",
            () if inputs().any(|(a, b)| (a.queue, a.deadline) != (b.queue, b.deadline)) => {
                "ports: a queue or a deadline"
            }
            () if !self.claims.iter().map(|claim| &claim.0).eq(other.claims.iter().map(|claim| &claim.0)) => {
                "pins, or the device or file that it uses"
            }
            () if place(self) != place(other) => "thread, or whether it is a driver",
            () => return None,
        })
    }
}
