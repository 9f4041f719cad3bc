//! One node being built: what it has declared so far, and its mistakes.

use std::cell::RefCell;
use std::collections::HashSet;

use super::{Environment, Instance, Kind};
use crate::config::Located;
use crate::files::{Diagnostic, Diagnostics, reads};
use crate::panic::guarded;
use crate::topology::{Declared, InputSpec, NodeSpec, OutputType, Wire};

pub struct NodeBuilder<'a> {
    pub(crate) spec: &'a NodeSpec,
    pub(super) environment: &'a Environment,
    pub declared: Declared,
    pub errors: Diagnostics,
    /// The names that the node's code has used, which it may declare only later.
    references: RefCell<Vec<Reference>>,
    sources_read: RefCell<Vec<String>>,
}

/// A name, by the method of [`Setup`](super::Setup) that it was given to.
enum Reference {
    Check(String),
    Sources(String),
}

impl<'a> NodeBuilder<'a> {
    /// Builds a node. There is an instance exactly when there is no error.
    pub(crate) fn build(
        kind: &Kind,
        spec: &'a NodeSpec,
        environment: &'a Environment,
    ) -> (Self, Option<Box<dyn Instance>>) {
        let (mut builder, instance) = Self::run(kind, spec, environment);
        builder.declared.lacks_type &= instance.is_none();
        let names = || builder.declared.params.iter().map(|param| param.name.as_str());
        for (name, entry) in spec.params.iter().filter(|_| !builder.declared.lacks_type) {
            if !names().any(|known| known == name) {
                let error = entry.key.error(format!("`{}` has no parameter `{name}`", kind.name));
                builder.errors.add(error.suggest(name, names()));
            }
        }
        builder.errors.add(builder.duplicate_ports(kind));
        // A node that gave up may not have declared everything.
        if instance.is_some() {
            builder.errors.add(builder.unknown_references(kind));
        } else if builder.errors.is_empty() {
            builder.errors.add(spec.place.error(format!("`{}` refused its parameters", spec.name)));
        }
        let instance = instance.filter(|_| builder.errors.is_empty());
        (builder, instance)
    }

    fn run(kind: &Kind, spec: &'a NodeSpec, environment: &'a Environment) -> (Self, Option<Box<dyn Instance>>) {
        let (declared, errors, references, sources_read) = Default::default();
        let mut builder = Self { spec, environment, declared, errors, references, sources_read };
        let (built, files) = reads::track(|| guarded(|| (kind.build)(&mut builder)));
        (builder.declared.files, builder.declared.sources_read) = (files, builder.sources_read.take());
        let instance = built.unwrap_or_else(|panic| {
            builder.errors.add(spec.place.error(format!("building `{}` panicked: {panic}", spec.name)));
            None
        });
        (builder, instance)
    }

    /// Notes a parameter's name, unless it is known already.
    pub(super) fn refer_to_checked(&self, name: &str) {
        if !self.declared.params.iter().any(|param| param.name == name) {
            self.references.borrow_mut().push(Reference::Check(name.to_owned()));
        }
    }

    pub(super) fn refer_to_sources(&self, input: &str) {
        self.sources_read.borrow_mut().push(input.to_owned());
        if !self.has_input(input) {
            self.references.borrow_mut().push(Reference::Sources(input.to_owned()));
        }
    }

    fn has_input(&self, name: &str) -> bool {
        self.declared.inputs.iter().any(|input| input.name == name)
    }

    fn mistake_of(&self, kind: &Kind, what: String) -> Diagnostic {
        self.spec.place.error(format!("the code of `{}` {what}", kind.name))
    }

    fn duplicate_ports(&self, kind: &Kind) -> Vec<Diagnostic> {
        let inputs = self.declared.inputs.iter().map(|input| ("input", &input.name));
        let ports = inputs.chain(self.declared.outputs.iter().map(|output| ("output", &output.name)));
        let mut seen = HashSet::new();
        let error = |(side, name)| {
            self.mistake_of(kind, format!("declares the {side} `{name}` twice")).help("give each a name of its own")
        };
        ports.filter(|port| !seen.insert(*port)).map(error).collect()
    }

    fn unknown_references(&self, kind: &Kind) -> Vec<Diagnostic> {
        let Declared { params, inputs, outputs, fixed, .. } = &self.declared;
        let (params, inputs) = (|| params.iter().map(|it| it.name.as_str()), || inputs.iter().map(|it| &it.name));
        let unknown = |method: &str, what: &str, name: &str| {
            self.mistake_of(kind, format!("gives `{method}` the name `{name}`, and declares no such {what}"))
        };
        // A name may be a path into a parameter, or a phrase about several.
        let param = |method: &str, name: &str| {
            let mut words = name.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)).chain([name]);
            let is_known = words.any(|word| params().any(|param| param == word));
            (!is_known).then(|| unknown(method, "parameter", name).suggest(name, params()))
        };
        let input = |method: &str, name: &str| {
            (!self.has_input(name)).then(|| unknown(method, "input", name).suggest(name, inputs()))
        };
        let references = self.references.borrow();
        let referred = references.iter().filter_map(|reference| match reference {
            Reference::Check(name) => param("check", name),
            Reference::Sources(name) => input("sources", name).filter(|_| !self.has_input_once_wired(kind, name)),
        });
        let followed = outputs.iter().filter_map(|output| match &output.message {
            OutputType::Like(name) => input("output_like", name),
            OutputType::Known(_) | OutputType::Open => None,
        });
        let fixed = fixed.iter().flat_map(|fixed| {
            fixed.paths.iter().filter_map(|path| param(if fixed.except { "fixed_except" } else { "fixed" }, path))
        });
        referred.chain(followed).chain(fixed).collect()
    }

    /// A node may ask for an input's sources to decide whether to have that input at all.
    fn has_input_once_wired(&self, kind: &Kind, input: &str) -> bool {
        let (mut spec, place) = (self.spec.clone(), self.spec.place.clone());
        let from = Located { value: "source.out".into(), place: place.clone() };
        let wires = vec![Wire { from, queue: None, when_full: None, deadline: None, delivery: Default::default() }];
        spec.inputs
            .insert(input.to_owned(), InputSpec { key: place, wires, absent: None, unreadable: false, is_goal: false });
        NodeBuilder::run(kind, &spec, &self.environment.apart()).0.has_input(input)
    }
}
