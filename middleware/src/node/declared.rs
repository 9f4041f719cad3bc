//! Building one node: what it is given, and what it declares.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::fixed::Fixed;
use super::{Instance, Kind, ParamDeclaration};
use crate::config::Located;
use crate::engine::guarded;
use crate::files::{Diagnostics, Place};
use crate::graph::NodeSpec;
use crate::lock;
use crate::message::MessageType;

/// What a graph's drivers are wired to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Board {
    /// The emulated board, whose pins are wired to the simulated world.
    #[default]
    Sim,
    /// A Raspberry Pi's real pins.
    Pi,
}

/// Values of any type, each under a name.
#[derive(Default)]
pub(crate) struct Shelf(Mutex<HashMap<(TypeId, String), Arc<dyn Any + Send + Sync>>>);

impl Shelf {
    pub(super) fn get_or_make<T: Send + Sync + 'static, E>(
        &self,
        name: &str,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let key = (TypeId::of::<T>(), name.to_owned());
        let mut shelf = lock(&self.0);
        if let Some(found) = shelf.get(&key).and_then(|found| found.clone().downcast().ok()) {
            return Ok(found);
        }
        let made = Arc::new(make()?);
        shelf.insert(key, made.clone());
        Ok(made)
    }
}

/// What all nodes of one run have in common.
#[derive(Default)]
pub(crate) struct Surroundings {
    pub seed: u64,
    /// Tells this run of a process from its earlier ones. In a simulation it is 0.
    pub epoch: u64,
    pub live: bool,
    pub board: Board,
    pub keeps_history: bool,
    /// Parsed files, which outlive the run.
    pub parsed: Arc<Shelf>,
    pub shared: Shelf,
}

#[derive(Clone, Default)]
pub(crate) struct Declared {
    pub params: Vec<ParamDeclaration>,
    pub inputs: Vec<InputDeclaration>,
    pub outputs: Vec<OutputDeclaration>,
    pub timers: Vec<String>,
    pub feeds: Vec<String>,
    pub claims: Vec<(String, Place)>,
    pub fixed: Vec<Fixed>,
    /// Messages that its parameters spell out, each with its output.
    pub literals: Vec<(usize, Located<serde_json::Value>)>,
    pub driver: bool,
    pub physics: bool,
    #[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
    pub inlet: bool,
    pub panics: bool,
    pub own_thread: bool,
}

#[derive(Clone)]
pub(crate) struct InputDeclaration {
    pub name: String,
    pub about: &'static str,
    /// Nothing if it takes any type.
    pub message: Option<MessageType>,
    pub optional: bool,
    /// The paths of the fields that the node reads, if it takes any type.
    pub fields: Vec<Located<String>>,
    pub queue: Option<usize>,
    pub deadline: Option<Duration>,
}

#[derive(Clone)]
pub(crate) struct OutputDeclaration {
    pub name: String,
    pub about: &'static str,
    pub message: OutputType,
    pub latched: bool,
    /// Only people look at it.
    pub view: bool,
}

#[derive(Clone)]
pub(crate) enum OutputType {
    Known(MessageType),
    /// Whatever this input gets.
    Like(String),
    /// Whatever its consumers take.
    Open,
}

impl Declared {
    /// Whether a running node's wiring also fits `other`.
    pub(crate) fn has_ports_of(&self, other: &Self) -> bool {
        let inputs =
            |node: &Self| node.inputs.iter().map(|i| (i.name.clone(), i.message.map(|m| m.id))).collect::<Vec<_>>();
        let outputs = |node: &Self| node.outputs.iter().map(|o| o.name.clone()).collect::<Vec<_>>();
        inputs(self) == inputs(other)
            && outputs(self) == outputs(other)
            && self.timers == other.timers
            && self.feeds == other.feeds
    }

    /// What a running node that declared `other` cannot change, and this does.
    pub(crate) fn difference(&self, other: &Self) -> Option<&'static str> {
        let sent = |output: &OutputDeclaration| match &output.message {
            OutputType::Known(message) => (Some(message.id), None),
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

/// One node being built.
pub(crate) struct Site<'a> {
    pub spec: &'a NodeSpec,
    pub surroundings: &'a Surroundings,
    pub declared: Declared,
    pub errors: Diagnostics,
}

impl<'a> Site<'a> {
    /// Builds a node. There is an instance exactly when there is no error.
    pub(crate) fn build(
        kind: Kind,
        spec: &'a NodeSpec,
        surroundings: &'a Surroundings,
    ) -> (Self, Option<Box<dyn Instance>>) {
        let mut site = Self { spec, surroundings, declared: Declared::default(), errors: Diagnostics::default() };
        let instance = guarded(|| (kind.build)(&mut site)).unwrap_or_else(|panic| {
            site.errors.add(spec.place.error(format!("building `{}` panicked: {panic}", spec.name)));
            None
        });
        let names = || site.declared.params.iter().map(|param| param.name.as_str());
        for (name, entry) in &spec.params {
            if !names().any(|known| known == name) {
                let error = entry.key.error(format!("`{}` has no parameter `{name}`", kind.name));
                site.errors.add(error.suggest(name, names()));
            }
        }
        if instance.is_none() && site.errors.is_empty() {
            site.errors.add(spec.place.error(format!("`{}` refused its parameters", spec.name)));
        }
        let instance = instance.filter(|_| site.errors.is_empty());
        (site, instance)
    }
}
