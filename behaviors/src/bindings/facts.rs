//! The table `facts`: fields of the latest message on an input, or of the latest news of a goal.

use ethogram_core::config::{Located, Value};
use ethogram_core::files::Diagnostic;
use ethogram_core::{Context, field};
use serde::Deserialize;
use serde_json::Value as Json;

use super::ports::Ports;
use super::vocabulary::{Param, Vocabulary};
use crate::expression::{KEYWORDS, Kind, Term};

#[derive(Deserialize)]
struct FactText {
    from: Located<String>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Input(usize),
    Caller(usize),
}

pub(super) struct Fact {
    pub declared: Param,
    pub source: Source,
    /// `PORT.FIELD.FIELD`.
    from: Located<String>,
    pub value: Option<Term>,
}

/// Every fact is taken to be an input's, until the behaviours have shown which ports call goals.
pub(super) fn read(written: &[(String, Value)], taken: &Vocabulary, ports: &mut Ports) -> Vec<Fact> {
    let fact = |(name, value): &(String, Value)| {
        if KEYWORDS.contains(&name.as_str()) || taken.facts.iter().any(|known| known.name == *name) {
            ports.errors.add(value.place().error(format!("`{name}` already has a meaning")).help("rename this fact"));
        }
        let FactText { from, kind } = ports.errors.keep(value.read())?;
        let source = Source::Input(ports.input(from.split('.').next().unwrap_or_default(), &from));
        Some(Fact { declared: Param::required(name, kind), source, from, value: None })
    };
    written.iter().filter_map(fact).collect()
}

impl Fact {
    fn path(&self) -> &str {
        self.from.split_once('.').map_or("", |(_, path)| path)
    }

    /// The field that it reads, and the simple type that it takes that for.
    pub(super) fn field(&self) -> (Located<String>, String) {
        (Located { value: self.path().to_owned(), place: self.from.place.clone() }, self.declared.kind.name())
    }

    /// Takes the value of an earlier fact that was read in the same way.
    pub(super) fn inherit(&mut self, earlier: &[Self]) {
        let same = earlier.iter().find(|old| old.from == self.from && old.declared.kind == self.declared.kind);
        self.value = same.and_then(|old| old.value.clone());
    }

    /// It becomes unknown if the path meets "no reading" or the end of a list.
    pub(super) fn update(&mut self, message: &Json, ctx: &mut Context) {
        let (value, kind) = (field(message, self.path()).unwrap_or(&Json::Null), self.declared.kind);
        let read = match kind.term_of(value) {
            Some(term) => kind.accept(term).map(Some),
            None if value.is_null() => Ok(None),
            None => Err(Diagnostic::new(format!("`{}` has parts of its own, and is not {kind}", self.from.value))),
        };
        self.value = read.unwrap_or_else(|error| {
            ctx.fail(format_args!("{}: {}", self.from.place, error.message()));
            None
        });
    }
}
