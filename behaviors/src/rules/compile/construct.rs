//! Adds constructs to a program, and removes them.

use std::sync::Arc;

use super::{Scope, control, module, rule, template};
use crate::rules::expression::Expr;
use crate::rules::modules::{Construct, Kind};
use crate::rules::network::Successor;
use crate::rules::program::{Code, Function, Initial};
use crate::rules::syntax::{Form, Parsed, Shape, SourceError};
use crate::rules::{Program, Value, functions};

pub(super) const KEYWORDS: [&str; 6] = ["defrule", "deftemplate", "deffacts", "defglobal", "deffunction", "defmodule"];
/// A short rule with many `or`s makes many nodes in the network.
const MAX_NODES: usize = 1_000_000;
const UNSUPPORTED: [(&str, &str); 5] = [
    ("defclass", "objects"),
    ("definstances", "objects"),
    ("defmessage-handler", "objects"),
    ("defgeneric", "generic functions"),
    ("defmethod", "generic functions"),
];

pub(in crate::rules) fn is_construct(form: &Form) -> bool {
    form.call().is_some_and(|(name, _)| KEYWORDS.contains(&name) || UNSUPPORTED.iter().any(|(it, _)| *it == name))
}

/// Changes a program.
pub(in crate::rules) struct Loader<'a> {
    pub program: &'a mut Program,
    /// The current module. A construct's name may change it.
    pub module: usize,
    /// The places in the network that have gone with a rule, those nearest the agenda first.
    pub detached: Vec<Successor>,
    /// The globals that code has read before they were defined, each with its mistake if it never is.
    pub later_globals: Vec<(String, SourceError)>,
    /// What the code of the construct at hand has named.
    needs: Vec<Construct>,
}

impl<'a> Loader<'a> {
    pub(in crate::rules) fn new(program: &'a mut Program, module: usize) -> Self {
        Self { program, module, detached: Vec::new(), later_globals: Vec::new(), needs: Vec::new() }
    }

    pub(in crate::rules) fn define(&mut self, form: &Form) -> Parsed<()> {
        let (keyword, rest) = form.expect_call("a construct, such as `(defrule …)`")?;
        self.needs.clear();
        match keyword {
            "defglobal" => self.defglobal(rest),
            "defmodule" => module::define(self, form, rest),
            "deftemplate" => {
                let (name, slots) = self.header(Kind::Template, form, rest)?;
                template::define(self, name, form, slots)
            }
            "deffunction" => self.deffunction(form, rest),
            "deffacts" => {
                let (name, facts) = self.header(Kind::Facts, form, rest)?;
                let expr = self.closed(|scope| {
                    scope.later_globals = Some(Vec::new());
                    scope.assertion(facts)
                })?;
                self.name((Kind::Facts, self.program.deffacts.len()), name);
                self.program.deffacts.push(self.code(name, expr));
                Ok(())
            }
            "defrule" => {
                let (name, parts) = self.header(Kind::Rule, form, rest)?;
                if self.program.network.joins.len() + self.program.network.filters.len() > MAX_NODES {
                    return Err(form.error(format!(
                        "the rules before this one are past the limit of {MAX_NODES} tests and joins"
                    )));
                }
                let rule = rule::compile(self, name, form, parts)?;
                self.remove_own(Kind::Rule, self.module, name);
                self.name((Kind::Rule, self.program.rules.len()), name);
                rule.install(self.program);
                Ok(())
            }
            _ => Err(match UNSUPPORTED.iter().find(|(name, _)| *name == keyword) {
                Some((_, part)) => {
                    // Its calls are then not also reported as undefined.
                    if let ("defgeneric" | "defmethod", Ok((name, _))) =
                        (keyword, self.header(Kind::Function, form, rest))
                    {
                        self.declare_function(name, 0, true);
                    }
                    form.error(format!("`{keyword}` is not supported: this engine has no {part}"))
                }
                None => form.error(format!("`{keyword}` is not a construct")).suggest(keyword, KEYWORDS),
            }),
        }
    }

    /// Removes the construct of this name, or with `*` all of its kind in the current module.
    /// Returns why each that stays does. `is_busy` says whether the running program holds one.
    pub(in crate::rules) fn remove(
        &mut self,
        kind: Kind,
        target: &str,
        is_busy: &dyn Fn(Construct) -> bool,
    ) -> Vec<String> {
        let (module, target) = self.program.split(target, self.module);
        let known = self.program.modules[module].names(kind);
        // The newest come first, since they may need the older ones.
        let named = known.iter().rev().filter(|(name, _)| target == "*" || *name == target);
        let named: Vec<_> = named.map(|(name, definition)| (name.clone(), (kind, definition.id))).collect();
        if named.is_empty() && target != "*" {
            return vec![format!("there is no {} `{target}`", kind.keyword())];
        }
        let remove = |(name, construct): (String, Construct)| {
            if is_busy(construct) || kind.can_be_exported() && self.program.user_of(construct).is_some() {
                return Some(format!("the {} `{name}` is in use, and cannot be removed", kind.keyword()));
            }
            self.remove_own(kind, module, &name);
            None
        };
        named.into_iter().filter_map(remove).collect()
    }

    fn remove_own(&mut self, kind: Kind, module: usize, name: &str) {
        let program = &mut *self.program;
        if let (Kind::Rule, Some(old)) = (kind, program.modules[module].names(kind).get(name)) {
            let rule = &program.rules[old.id];
            for at in rule.first_alternative..rule.first_alternative + rule.variables.len() {
                let last = program.alternatives[at].last_join;
                Arc::make_mut(&mut program.network).detach(last, Successor::Rule(at), &mut self.detached);
            }
        }
        program.modules[module].remove(kind, name);
    }

    /// Gives the construct at hand its name in the current module.
    pub(super) fn name(&mut self, construct: Construct, name: &str) {
        self.program.modules[self.module].add(construct, name, std::mem::take(&mut self.needs));
    }

    /// The current module's own construct of this name.
    pub(super) fn own(&self, kind: Kind, name: &str) -> Option<usize> {
        self.program.modules[self.module].names(kind).get(name).map(|definition| definition.id)
    }

    pub(super) fn code(&self, name: &str, expr: Expr) -> Arc<Code> {
        Arc::new(Code { name: name.into(), module: self.module, expr })
    }

    /// Whether `name` is a function here, or one of CLIPS's that is not supported.
    pub(super) fn knows(&self, name: &str) -> bool {
        self.program.callee(name, self.module).is_some() || functions::unsupported_feature(name).is_some()
    }

    /// Compiles in a new scope, and adds to the program the relations that the code is first to use.
    pub(super) fn scoped<T>(&mut self, compile: impl FnOnce(&mut Scope) -> Parsed<T>) -> Parsed<T> {
        let mut scope = Scope::new(self.program, self.module);
        let compiled = compile(&mut scope)?;
        let Scope { implied, emitted, needs, unsupported, later_globals, .. } = scope;
        self.later_globals.extend(later_globals.into_iter().flatten());
        self.program.add_templates(implied.into_values());
        self.program.emitted.extend(emitted);
        self.needs.extend(needs);
        for mistake in unsupported {
            self.program.unsupported.push(self.program.error(Some(mistake.span), mistake.error));
        }
        Ok(compiled)
    }

    pub(super) fn closed(&mut self, compile: impl FnOnce(&mut Scope) -> Parsed<Expr>) -> Parsed<Expr> {
        self.scoped(|scope| scope.closed(compile))
    }

    /// Adds a global, or gives the one at `place` another first value. Returns its place.
    pub(super) fn add_global(&mut self, name: &str, expr: Expr, place: Option<usize>) -> usize {
        let (code, program) = (self.code(name, expr), &mut *self.program);
        let at = place.unwrap_or(program.globals.len());
        program.globals.splice(at..place.map_or(at, |at| at + 1), [code.clone()]);
        program.initials.push((Initial::Global(at), code));
        at
    }

    fn defglobal(&mut self, mut forms: &[Form]) -> Parsed<()> {
        if let Some((form, module)) = forms.first().and_then(|form| Some((form, form.symbol()?))) {
            (self.module, forms) = (module::named(self.program, module, form)?, &forms[1..]);
        }
        for definition in forms.chunks(3) {
            match definition {
                [form @ Form { shape: Shape::Global(name), .. }, equals, value] if equals.is("=") => {
                    let name = self.own_name(Kind::Global, name, form)?;
                    let value = self.closed(|scope| scope.expression(value))?;
                    let at = self.add_global(name, value, self.own(Kind::Global, name));
                    self.name((Kind::Global, at), name);
                }
                _ => return Err(definition[0].error("expected `?*name* = value`")),
            }
        }
        Ok(())
    }

    /// Defines a function that does nothing, in the place of any other of its name, and returns that place.
    fn declare_function(&mut self, name: &str, parameters: usize, rest: bool) -> usize {
        let (locals, body) = (parameters + usize::from(rest), Expr::Constant(Value::Bool(false)));
        let function = Arc::new(Function { name: name.into(), module: self.module, parameters, rest, locals, body });
        let at = self.own(Kind::Function, name).unwrap_or(self.program.functions.len());
        match self.program.functions.get_mut(at) {
            Some(old) => *old = function,
            None => self.program.functions.push(function),
        }
        self.name((Kind::Function, at), name);
        at
    }

    fn deffunction(&mut self, form: &Form, rest: &[Form]) -> Parsed<()> {
        let (name, rest) = self.header(Kind::Function, form, rest)?;
        if functions::is_reserved(name) || control::is_reserved(name) || KEYWORDS.contains(&name) {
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
        let at = self.declare_function(name, parameters, wildcard);
        let (body, locals) = self.scoped(|scope| {
            names.iter().for_each(|name| scope.declare(name));
            let body = scope.sequence(&rest[1..])?;
            scope.require_bound(&format!("the function `{name}`"))?;
            Ok((body, scope.frame_size()))
        })?;
        self.program.functions[at] =
            Arc::new(Function { name: name.into(), module: self.module, parameters, rest: wildcard, locals, body });
        self.name((Kind::Function, at), name);
        Ok(())
    }

    /// A construct's name, and what follows its comment.
    fn header<'f>(&mut self, kind: Kind, form: &Form, rest: &'f [Form]) -> Parsed<(&'f str, &'f [Form])> {
        let (name, body) = name_and_body(form, rest)?;
        Ok((self.own_name(kind, name, &rest[0])?, body))
    }

    /// A new construct's name without its module, which becomes the current one.
    fn own_name<'n>(&mut self, kind: Kind, mut name: &'n str, form: &Form) -> Parsed<&'n str> {
        if let Some((module, rest)) = name.split_once("::") {
            if rest.is_empty() || rest.contains("::") {
                return Err(form.error(format!("`{name}` is not a name")).help("write NAME or MODULE::NAME"));
            }
            (self.module, name) = (module::named(self.program, module, form)?, rest);
        }
        match self.program.exporters(kind, name, self.module).first() {
            Some(&other) if self.own(kind, name).is_none() => Err(form.error(format!(
                "the {} `{name}` cannot be defined here: it is imported from `{}`",
                kind.keyword(),
                self.program.module_name(other)
            ))),
            _ => Ok(name),
        }
    }
}

pub(super) fn name_and_body<'a>(form: &Form, rest: &'a [Form]) -> Parsed<(&'a str, &'a [Form])> {
    let name = rest.first().and_then(Form::symbol).ok_or_else(|| form.error("this construct needs a name"))?;
    let commented = matches!(rest.get(1).and_then(Form::constant), Some(Value::String(_)));
    Ok((name, &rest[1 + usize::from(commented)..]))
}
