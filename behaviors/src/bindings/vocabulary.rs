//! The names that a machine or a tree may use: facts, and behaviours with their parameters and outcomes.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::expression::{Kind, Term, Typed};

/// How a behaviour or a machine ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// It did its job.
    Success,
    /// It could not.
    Failure,
    /// A watchdog ended it.
    Timeout,
}

impl Outcome {
    pub(crate) const ALL: [Self; 3] = [Self::Success, Self::Failure, Self::Timeout];

    /// Success if `succeeded`, or else failure.
    pub fn of(succeeded: bool) -> Self {
        if succeeded { Self::Success } else { Self::Failure }
    }

    /// Its name in a file.
    pub fn name(self) -> &'static str {
        ["success", "failure", "timeout"][self as usize]
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A parameter of a behaviour or a machine.
#[derive(Clone, Debug)]
pub struct Param {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) default: Option<Term>,
}

impl Param {
    /// A parameter with a default, whose type gives its kind.
    pub fn new<T: Typed>(name: &str, default: T) -> Self {
        Self { name: name.into(), kind: T::KIND, default: Some(default.into_term()) }
    }

    /// A parameter that every use must give.
    pub fn required(name: &str, kind: Kind) -> Self {
        Self { name: name.into(), kind, default: None }
    }
}

/// What a file needs to know of a primitive behaviour.
#[derive(Clone, Debug)]
pub struct Signature {
    pub(crate) name: String,
    pub(crate) params: Vec<Param>,
    pub(crate) outcomes: Vec<Outcome>,
}

impl Signature {
    /// Says which outcomes the behaviour can end with, and so which a state must handle. Unless
    /// this is called they are success and failure. With none, it runs until its state is ended.
    pub fn ends(&mut self, outcomes: &[Outcome]) {
        self.outcomes = outcomes.into();
    }
}

/// Every fact and behaviour of one robot.
#[derive(Clone, Debug, Default)]
pub(crate) struct Vocabulary {
    pub(crate) facts: Vec<Param>,
    pub(crate) behaviours: Vec<Signature>,
}

/// The arguments with which a behaviour starts: one for each of its parameters, of the right kind.
#[derive(Clone, Copy, Debug)]
pub struct Args<'a> {
    pub(crate) params: &'a [Param],
    pub(crate) values: &'a [Term],
}

impl Args<'_> {
    /// The argument for the parameter `name`.
    ///
    /// # Panics
    /// If the behaviour declared no such parameter, or one of another kind. No file or message can cause that.
    pub fn get<T: Typed>(&self, name: &str) -> T {
        let value =
            self.params.iter().position(|param| param.name == name).and_then(|at| T::from_term(&self.values[at]));
        value.unwrap_or_else(|| panic!("the behaviour declares no parameter `{name}` that is {}", T::KIND))
    }
}
