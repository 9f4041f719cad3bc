//! A tree as it is defined: its nodes with their arguments read, and its subtrees not yet put in.

use std::rc::Rc;

use ethogram_core::files::Place;
use indexmap::IndexMap;

use super::model::Model;
use super::script::Script;
use super::value::Value;

/// The attributes that hold scripts. The first four are tried before a tick, in this order.
pub(super) const HOOKS: [&str; 8] =
    ["_failureIf", "_successIf", "_skipIf", "_while", "_onSuccess", "_onFailure", "_onHalted", "_post"];

#[derive(Clone, Copy)]
pub(super) enum Hook {
    FailureIf,
    SuccessIf,
    SkipIf,
    While,
    OnSuccess,
    OnFailure,
    OnHalted,
    Post,
}

pub(super) struct Definition {
    /// `None` if it has a mistake that leaves nothing to build.
    pub(super) root: Option<Rc<Spec>>,
    /// A node refers to a key by its index here.
    pub(super) keys: IndexMap<Rc<str>, KeyUse>,
    /// No part of it is missing because of a mistake. Such a part might have written any key.
    pub(super) is_whole: bool,
}

/// What a tree does with a key.
#[derive(Default)]
pub(super) struct KeyUse {
    pub(super) first_read: Option<Place>,
    pub(super) first_overwrite: Option<Place>,
    /// A port writes it, or a script with `:=`.
    pub(super) is_written: bool,
    /// A port names it. That makes the entry, so that a script can fill it with `=`.
    pub(super) is_on_port: bool,
}

/// A node as it is written.
pub(super) struct Spec {
    pub(super) model: Rc<Model>,
    /// Its attribute `name`.
    pub(super) name: Option<String>,
    pub(super) place: Place,
    /// One for each port of the model.
    pub(super) args: Vec<Arg>,
    /// In the order of [`HOOKS`]. `None` if it has none at all.
    pub(super) hooks: Option<Box<[Option<Script>; 8]>>,
    pub(super) children: Vec<Rc<Spec>>,
    pub(super) subtree: Option<Subtree>,
    /// Its ports and scripts as written, for diagrams.
    pub(super) caption: String,
}

pub(super) enum Arg {
    Absent,
    Constant(Value),
    Key(usize),
    Script(Script),
}

/// A use of another tree.
pub(super) struct Subtree {
    pub(super) tree: usize,
    pub(super) autoremap: bool,
    pub(super) ports: IndexMap<String, Remap>,
}

/// What a key of a subtree stands for.
pub(super) struct Remap {
    pub(super) to: Outer,
    /// `None` if the subtree's model declares the port, which then need not be used.
    pub(super) undeclared_at: Option<Place>,
}

pub(super) enum Outer {
    Key(String),
    Constant(Value),
}

impl Spec {
    pub(super) fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.model.id)
    }

    pub(super) fn hook(&self, hook: Hook) -> Option<&Script> {
        self.hooks.as_ref()?[hook as usize].as_ref()
    }
}
