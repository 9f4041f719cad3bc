//! Turns forms into a program, one construct at a time. As in CLIPS, a name is defined before it is used.

mod condition;
mod control;
mod expression;
mod facts;
mod pattern;
mod rule;
mod template;

use ethogram_middleware::files::{Diagnostics, Source};
pub(super) use expression::Scope;
use indexmap::IndexMap;

use super::Value;
use super::expression::Expr;
use super::functions;
use super::program::{Function, Program};
use super::syntax::{self, Form, Parsed, Shape};

const CONSTRUCTS: [&str; 5] = ["defrule", "deftemplate", "deffacts", "defglobal", "deffunction"];

pub(super) fn program(sources: &[Source]) -> Result<Program, Diagnostics> {
    let mut loader = Loader { program: Program::default(), rules: IndexMap::new() };
    loader.program.sources = sources.to_vec();
    let mut errors = Diagnostics::default();
    for (file, source) in sources.iter().enumerate() {
        let mistakes: Vec<_> = match syntax::read(source.text(), file) {
            Ok(forms) => forms.iter().filter_map(|form| loader.load(form).err()).collect(),
            Err(mistake) => vec![mistake],
        };
        for mistake in mistakes {
            errors.add(mistake.error.at(&source.place(mistake.span.bytes())));
        }
    }
    let Loader { mut program, rules } = loader;
    rules.into_values().for_each(|rule| rule.install(&mut program));
    errors.or_ok(program)
}

struct Loader {
    program: Program,
    /// Rules join the network only at the end, since a later one of the same name replaces them.
    rules: IndexMap<String, rule::Compiled>,
}

impl Loader {
    fn load(&mut self, form: &Form) -> Parsed<()> {
        let (keyword, rest) = form.expect_call("a construct, such as `(defrule …)`")?;
        match keyword {
            "defglobal" => self.defglobal(rest),
            "deftemplate" => {
                let (name, slots) = header(form, rest)?;
                template::define(&mut self.program, name, form, slots)
            }
            "deffunction" => self.deffunction(form, rest),
            "deffacts" => {
                let (name, facts) = header(form, rest)?;
                let facts = self.closed(|scope| scope.assertion(facts))?;
                self.program.deffacts.shift_remove(name);
                self.program.deffacts.insert(name.into(), facts);
                Ok(())
            }
            "defrule" => {
                let (name, parts) = header(form, rest)?;
                let rule = rule::compile(&mut self.program, name, form, parts)?;
                self.rules.shift_remove(name);
                self.rules.insert(name.into(), rule);
                Ok(())
            }
            "clear" if self.rules.is_empty() && self.program.templates.is_empty() => Ok(()),
            _ if keyword.starts_with("def") && functions::lacking(keyword).is_none() && !self.knows(keyword) => {
                Err(form.error(format!("`{keyword}` is not a construct")).suggest(keyword, CONSTRUCTS))
            }
            _ => {
                let command = self.closed(|scope| scope.expression(form))?;
                self.program.commands.push((keyword.into(), command));
                Ok(())
            }
        }
    }

    fn knows(&self, function: &str) -> bool {
        self.program.functions.contains_key(function) || functions::find(function).is_some()
    }

    fn closed(&mut self, compile: impl FnOnce(&mut Scope) -> Parsed<Expr>) -> Parsed<Expr> {
        scoped(&mut self.program, |scope| scope.closed(compile))
    }

    fn defglobal(&mut self, forms: &[Form]) -> Parsed<()> {
        let forms = &forms[usize::from(forms.first().is_some_and(|module| module.is("MAIN")))..];
        for definition in forms.chunks(3) {
            match definition {
                [Form { shape: Shape::Global(name), .. }, equals, value] if equals.is("=") => {
                    let value = self.closed(|scope| scope.expression(value))?;
                    self.program.globals.insert(name.clone(), value);
                }
                _ => return Err(definition[0].error("expected `?*name* = value`")),
            }
        }
        Ok(())
    }

    fn deffunction(&mut self, form: &Form, rest: &[Form]) -> Parsed<()> {
        let (name, rest) = header(form, rest)?;
        let reserved = functions::find(name).is_some() || control::FORMS.contains(&name) || CONSTRUCTS.contains(&name);
        if reserved && name != "emit" {
            return Err(form.error(format!("`{name}` is built in, and a deffunction cannot replace it")));
        }
        let listed = rest.first().and_then(Form::list);
        let listed =
            listed.ok_or_else(|| form.error(format!("expected the parameters of `{name}`, in parentheses")))?;
        let mut names = Vec::new();
        let mut wildcard = false;
        for parameter in listed {
            let name = parameter.variable().ok_or_else(|| parameter.error("expected a parameter, such as `?x`"))?;
            if wildcard {
                return Err(parameter.error("no parameter may follow a multifield parameter"));
            }
            if names.contains(&name) {
                return Err(parameter.error(format!("there are two parameters named `?{name}`")));
            }
            wildcard = matches!(parameter.shape, Shape::Variable { multi: true, .. });
            names.push(name);
        }
        // Declared first, so that it may call itself, and so that a mistake in it is reported only once.
        let parameters = names.len() - usize::from(wildcard);
        let body = Expr::Constant(Value::Bool(false));
        let declared = Function { parameters, rest: wildcard, locals: names.len(), body };
        let (at, _) = self.program.functions.insert_full(name.into(), declared);
        let (body, locals) = scoped(&mut self.program, |scope| {
            names.iter().for_each(|name| scope.declare(name));
            let body = scope.sequence(&rest[1..])?;
            scope.require_bound(&format!("the function `{name}`"))?;
            Ok((body, scope.frame_size()))
        })?;
        let function = &mut self.program.functions[at];
        (function.body, function.locals) = (body, locals);
        Ok(())
    }
}

/// Compiles in a new scope, and adds to the program the relations that the code is first to use.
fn scoped<T>(program: &mut Program, compile: impl FnOnce(&mut Scope) -> Parsed<T>) -> Parsed<T> {
    let mut scope = Scope::new(program, true);
    let compiled = compile(&mut scope)?;
    let Scope { implied, emitted, .. } = scope;
    program.templates.extend(implied);
    for template in emitted {
        if !program.emitted.contains(&template) {
            program.emitted.push(template);
        }
    }
    Ok(compiled)
}

/// A construct's name, and what follows its comment.
fn header<'a>(form: &Form, rest: &'a [Form]) -> Parsed<(&'a str, &'a [Form])> {
    let name = rest.first().and_then(Form::symbol).ok_or_else(|| form.error("this construct needs a name"))?;
    let name = name.strip_prefix("MAIN::").unwrap_or(name);
    if name.contains("::") {
        return Err(rest[0].error(format!("`{name}` names a module, and modules (`defmodule`) are not supported")));
    }
    let commented = matches!(rest.get(1).and_then(Form::constant), Some(Value::String(_)));
    Ok((name, &rest[1 + usize::from(commented)..]))
}
