//! Turns forms into a program, one construct at a time. As in CLIPS, a name is defined before it is used.

mod condition;
mod construct;
mod control;
mod expression;
mod facts;
mod module;
mod pattern;
mod rule;
mod template;

use std::sync::Arc;

pub(super) use construct::{Loader, is_construct};
use ethogram_core::files::{Diagnostics, Source};
pub(super) use expression::Scope;

use super::Value;
use super::expression::Expr;
use super::modules::{Kind, MAIN};
use super::program::{Program, Script};
use super::syntax::{self, Form, Parsed, Span};

pub(super) fn program(sources: &[Source]) -> Result<Program, Diagnostics> {
    let (mut program, mut errors) = (Program::empty(sources.to_vec()), Diagnostics::default());
    let mut forms = Vec::new();
    for (file, source) in sources.iter().enumerate() {
        match syntax::read(source.text(), file) {
            Ok(more) => forms.extend(more),
            Err(mistake) => errors.add(program.error(Some(mistake.span), mistake.error)),
        }
    }
    let is_call = |form: &Form, names: &[&str]| form.call().is_some_and(|(name, _)| names.contains(&name));
    forms.drain(..forms.iter().take_while(|form| is_call(form, &["clear"])).count());
    // From this form on, constructs load in their turn among the commands.
    let in_turn = match forms.iter().any(|form| is_call(form, &["reset"])) {
        true => forms.iter().position(|form| !is_construct(form)),
        false => forms.iter().position(|form| is_call(form, &["run", "clear"])),
    };
    let in_turn = in_turn.unwrap_or(forms.len());
    let (mut script, mut loader) = (Script::default(), Loader::new(&mut program, MAIN));
    for (at, form) in forms.into_iter().enumerate() {
        if at == in_turn {
            script.module = loader.module;
            script.start = Some(Arc::new(loader.program.clone()));
        }
        let loaded = match is_construct(&form) {
            true => loader.define(&form),
            false => check_command(&mut loader, &form, at >= in_turn),
        };
        if let Err(mistake) = loaded {
            errors.add(loader.program.error(Some(mistake.span), mistake.error));
        }
        if at >= in_turn || !is_construct(&form) {
            script.forms.push(form);
        }
    }
    for (name, mistake) in loader.later_globals {
        if program.all(Kind::Global).all(|(own, _)| own != name) {
            program.unsupported.push(program.error(Some(mistake.span), mistake.error));
        }
    }
    program.unsupported = Diagnostics::from(std::mem::take(&mut program.unsupported)).sorted().to_vec();
    program.script = script.into();
    errors.or_ok(program)
}

/// Checks a call that stands outside any construct. With `follow`, it also does what the call will do to the program's
/// names, as far as that shows in its text, so that the later forms are checked against those.
fn check_command(loader: &mut Loader, form: &Form, follow: bool) -> Parsed<()> {
    let (name, arguments) = form.expect_call("a construct, such as `(defrule …)`")?;
    if name.starts_with("def") && !loader.knows(name) {
        return Err(form.error(format!("`{name}` is not a construct")).suggest(name, construct::KEYWORDS));
    }
    if let Expr::Unsupported(why, _) = loader.closed(|scope| scope.expression(form))? {
        return Err(form.error(why));
    }
    let text = arguments.first().and_then(Form::constant).and_then(Value::text);
    match (name, text) {
        _ if !follow => {}
        ("clear", _) => {
            let old = std::mem::replace(loader.program, Program::empty(loader.program.sources.clone()));
            (loader.program.emitted, loader.program.unsupported, loader.module) = (old.emitted, old.unsupported, MAIN);
        }
        ("reset" | "run", _) => loader.module = MAIN,
        ("focus" | "set-current-module", Some(module)) => {
            loader.module = loader.program.modules.get_index_of(module).unwrap_or(loader.module);
        }
        // Its mistakes are the running program's to find.
        ("build", Some(text)) => {
            syntax::read(text, Span::NO_FILE).iter().flatten().take(1).for_each(|form| _ = loader.define(form));
        }
        (_, Some(target)) => {
            for kind in Kind::ALL.into_iter().filter(|kind| name.strip_prefix("un") == Some(kind.keyword())) {
                loader.remove(kind, target, &|_| false);
            }
        }
        _ => {}
    }
    Ok(())
}
