//! The goals that a node offers and calls, as it declares them and as its graph connects them.

use std::time::Duration;

use super::Declared;
use crate::config::Located;
use crate::files::Place;

/// One end of a goal. It is an input and an output of its name, and a timer, each by its place among the node's own.
#[derive(Clone)]
pub struct GoalPort {
    pub name: String,
    pub input: usize,
    pub output: usize,
    pub timer: usize,
    /// Of a caller: whether a graph may leave it unconnected.
    pub is_optional: bool,
}

impl GoalPort {
    /// The one whose input, output and timer a node declares next.
    pub(crate) fn next(name: &str, Declared { inputs, outputs, timers, .. }: &Declared) -> Self {
        Self { name: name.into(), input: inputs.len(), output: outputs.len(), timer: timers.len(), is_optional: false }
    }

    /// Of an offer: the output after its own, in whose name a program outside the graph sends its requests.
    pub fn outside_output(&self) -> String {
        format!("{}_from_outside", self.name)
    }
}

/// An entry of a node's `calls`.
#[derive(Clone)]
pub struct CallSpec {
    pub key: Place,
    /// The full `NODE.GOAL`. `None` if its mistake has been reported.
    pub to: Option<Located<String>>,
    pub patience: Option<Duration>,
    pub within: Option<Duration>,
}
