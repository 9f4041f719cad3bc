//! Compiles a `defmodule`: what it exports and imports.

use super::construct::{Loader, name_and_body};
use crate::rules::Program;
use crate::rules::modules::{Kind, MAIN, Selection};
use crate::rules::syntax::{Form, Parsed};

/// Looking a name up visits each module that is imported.
const MAX_MODULES: usize = 1024;

pub(super) fn named(program: &Program, name: &str, form: &Form) -> Parsed<usize> {
    program.modules.get_index_of(name).ok_or_else(|| {
        form.error(format!("the module `{name}` is not defined before this")).suggest(name, program.modules.keys())
    })
}

pub(super) fn define(loader: &mut Loader, form: &Form, rest: &[Form]) -> Parsed<()> {
    let ((name, ports), program) = (name_and_body(form, rest)?, &mut *loader.program);
    let has_ports =
        |module: usize| !program.modules[module].exports.is_empty() || !program.modules[module].imports.is_empty();
    match program.modules.get_index_of(name) {
        _ if name.contains("::") => return Err(rest[0].error("a module's name has no `::`")),
        Some(module) if module != MAIN || has_ports(module) => {
            return Err(form.error(format!("the module `{name}` is already defined")));
        }
        None if program.modules.len() == MAX_MODULES => {
            return Err(form.error(format!("there are more modules than the limit of {MAX_MODULES}")));
        }
        _ => {}
    }
    // It exists even with a mistake, so that its constructs are not all reported too.
    let entry = program.modules.entry(name.to_owned());
    loader.module = entry.index();
    entry.or_default();
    for port in ports {
        match port.call() {
            Some(("export", items)) => program.modules[loader.module].exports.extend(selections(items, port)?),
            Some(("import", [from, items @ ..])) => {
                let source = named(program, from.symbol().unwrap_or_default(), from)?;
                for selection in selections(items, port)? {
                    check_import(program, source, &selection).map_err(|why| port.error(why))?;
                    program.modules[loader.module].imports.push((source, selection));
                }
            }
            _ => return Err(port.error("expected `(export …)` or `(import MODULE …)`")),
        }
    }
    check_clashes(program, loader.module).map_err(|why| form.error(why))
}

fn selections(items: &[Form], port: &Form) -> Parsed<Vec<Selection>> {
    let expected = || port.error("expected `?ALL`, `?NONE`, or a kind of construct such as `deftemplate`, and names");
    let (first, names) = items.split_first().ok_or_else(expected)?;
    let kind = Kind::ALL.into_iter().find(|kind| kind.can_be_exported() && first.is(kind.keyword()));
    let only = |forms: &[Form], word| matches!(forms, [only] if only.variable() == Some(word));
    match kind {
        None if only(items, "ALL") => Ok(vec![Selection::All]),
        // No program here has constructs of those two kinds.
        None if only(items, "NONE") || first.is("defclass") || first.is("defgeneric") => Ok(Vec::new()),
        Some(kind) if only(names, "ALL") => Ok(vec![Selection::AllOf(kind)]),
        Some(_) if only(names, "NONE") => Ok(Vec::new()),
        Some(kind) if !names.is_empty() => {
            names.iter().map(|name| Ok(Selection::One(kind, name.symbol().ok_or_else(expected)?.into()))).collect()
        }
        _ => Err(expected()),
    }
}

fn check_import(program: &Program, source: usize, selection: &Selection) -> Result<(), String> {
    let (module, from) = (&program.modules[source], program.module_name(source));
    match selection {
        Selection::One(kind, name) if !module.exports(*kind, name) => {
            Err(format!("the module `{from}` does not export the {} `{name}`", kind.keyword()))
        }
        _ if module.exports.is_empty() => Err(format!("the module `{from}` exports nothing")),
        _ => Ok(()),
    }
}

/// Refuses imports by which one name would mean two constructs.
fn check_clashes(program: &Program, module: usize) -> Result<(), String> {
    if program.modules[module].imports.is_empty() {
        return Ok(());
    }
    for kind in Kind::ALL.into_iter().filter(|kind| kind.can_be_exported()) {
        let mut seen = rustc_hash::FxHashSet::default();
        for (name, _) in program.all(kind).filter(|(name, _)| !seen.insert(*name)) {
            let own = Some(module).filter(|&own| program.modules[own].names(kind).contains_key(name));
            if let [one, other, ..] =
                own.into_iter().chain(program.exporters(kind, name, module)).collect::<Vec<_>>()[..]
            {
                let [one, other] = [one, other].map(|module| program.module_name(module));
                return Err(format!("the {} `{name}` would come from both `{one}` and `{other}`", kind.keyword()));
            }
        }
    }
    Ok(())
}
