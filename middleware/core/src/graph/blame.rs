//! Makes an error that a setting causes point at the setting, and not at a line of the graph that is sound without it.

use crate::files::{Diagnostic, Place, SETTING};
use crate::registry::looks_like_graph;

pub(super) fn is_in_graph(error: &Diagnostic) -> bool {
    error.place().map(Place::source).is_some_and(|it| it.file().name() != SETTING && looks_like_graph(it.text()))
}

pub(super) fn is_same(one: &Diagnostic, other: &Diagnostic) -> bool {
    let key = |error: &Diagnostic| error.place().map(|it| (it.source().file().name().to_owned(), it.bytes()));
    one.message() == other.message() && key(one) == key(other)
}

/// `error` at `setting`, if it pointed into the graph.
pub(crate) fn blame(error: &Diagnostic, setting: &Place) -> Diagnostic {
    match is_in_graph(error) {
        true => error.advice().into_iter().fold(setting.error(error.message()), Diagnostic::help),
        false => error.clone(),
    }
}
