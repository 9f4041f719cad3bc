//! Tables whose keys are names that the user chose, and the files that they are gathered from.

use ethogram_core::config::{self, Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics, File};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::vocabulary::Param;
use crate::expression::Kind;

const MAX_FILES: usize = 64;
/// The most entries of any one table: machines, states, parameters, facts or behaviours.
const MAX_ENTRIES: usize = 1000;

#[derive(Deserialize)]
struct ParamText {
    kind: Kind,
    default: Option<Value>,
}

/// Reads `file` and what it includes, each once. `take` is handed each document, and gives its includes.
pub(crate) fn read_with_includes<D: DeserializeOwned>(
    file: &File,
    format: u32,
    mut take: impl FnMut(D, &mut Diagnostics) -> Vec<Located<File>>,
) -> Result<(), Diagnostics> {
    let (mut waiting, mut seen, mut errors) = (vec![file.text()?], Vec::new(), Diagnostics::default());
    while let Some(source) = waiting.pop() {
        // One file has many names, so it is known by its text.
        if seen.iter().any(|text| text == source.text()) {
            continue;
        }
        seen.push(source.text().to_owned());
        let Some(document) = errors.keep(config::read_versioned(&source, format)) else { continue };
        for include in take(document, &mut errors).iter().rev() {
            if seen.len() + waiting.len() >= MAX_FILES {
                return Err(include.error(format!("a node's tables come from at most {MAX_FILES} files")).into());
            }
            waiting.extend(errors.keep(include.text().map_err(|error| error.at(&include.place))));
        }
    }
    errors.or_ok(())
}

/// Adds a table's entries to those of other files.
pub(crate) fn gather(all: &mut Vec<(String, Value)>, table: Option<Value>, errors: &mut Diagnostics) {
    for (name, value) in named::<Value>(table.as_ref(), errors) {
        match all.iter().find(|(known, _)| *known == name) {
            Some((_, first)) => errors.add(value.error(format!("`{name}` is already defined, at {}", first.place()))),
            None => all.push((name, value.value)),
        }
    }
}

/// The entries of a table whose keys are names that the user chose, in the order written.
pub(crate) fn named<T: DeserializeOwned>(table: Option<&Value>, errors: &mut Diagnostics) -> Vec<(String, Located<T>)> {
    let Some(table) = table else { return Vec::new() };
    if !table.is_table() || table.entries().count() > MAX_ENTRIES {
        errors.add(table.place().error(format!("a table of at most {MAX_ENTRIES} named entries is needed here")));
        return Vec::new();
    }
    let entries = table.entries().filter_map(|(name, value)| {
        if !is_name(name) {
            let error = value.place().error(format!("`{name}` cannot be a name"));
            errors.add(error.help("start with a letter, and go on with letters, digits, `_` and `-`"));
        }
        Some((name.to_owned(), Located { value: errors.keep(value.read())?, place: value.place().clone() }))
    });
    entries.collect()
}

pub(crate) fn is_name(name: &str) -> bool {
    name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}

/// Reads a `params` table. Each entry is a default, or a table with `kind` and perhaps `default`.
pub(crate) fn params(table: Option<&Value>, errors: &mut Diagnostics) -> Vec<Param> {
    let read = |name: String, value: &Value| -> Result<Param, Diagnostics> {
        let text = match value.is_table() {
            true => value.read()?,
            false => ParamText { kind: Kind::of_written(value)?, default: Some(value.clone()) },
        };
        let default: Result<_, Diagnostic> = text.default.map(|value| text.kind.read(&value)).transpose();
        Ok(Param { name, kind: text.kind, default: default? })
    };
    let entries = named::<Value>(table, errors);
    entries.into_iter().filter_map(|(name, value)| errors.keep(read(name, &value))).collect()
}
