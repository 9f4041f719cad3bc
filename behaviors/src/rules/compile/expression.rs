//! Compiles variables and calls, and keeps track of what each variable's name means.

use std::sync::Arc;

use indexmap::IndexMap;

use super::control;
use crate::rules::expression::{Callee, Expr, Location};
use crate::rules::fact::Template;
use crate::rules::modules::{Construct, Kind};
use crate::rules::syntax::{Form, Parsed, Shape, SourceError, Span};
use crate::rules::{Program, Value, functions};

/// A variable that a pattern binds.
#[derive(Clone)]
pub(super) struct Binding {
    pub name: String,
    pub at: Location,
    pub multi: bool,
    /// The template of a fact's address.
    pub template: Option<Arc<Template>>,
}

#[derive(Default)]
pub(super) struct Local {
    pub name: String,
    /// A loop's variable is hidden once the loop ends.
    pub hidden: bool,
    pub assigned: bool,
    pub first_read: Option<Span>,
    pub template: Option<Arc<Template>>,
}

/// What names mean inside one construct.
pub(in crate::rules) struct Scope<'a> {
    pub(super) program: &'a Program,
    pub(super) module: usize,
    /// The ordered relations that the code is first to use.
    pub(in crate::rules) implied: IndexMap<String, Arc<Template>>,
    pub(super) emitted: Vec<String>,
    pub(super) needs: Vec<Construct>,
    pub(super) unsupported: Vec<SourceError>,
    pub(super) locals: Vec<Local>,
    /// The patterns' variables, while conditions are compiled. The last of a name counts.
    pub(super) bindings: Vec<Binding>,
    /// The patterns' fields that compiled code has read.
    pub(super) used: Vec<Location>,
    /// Whether code will test one fact alone.
    pub(super) alone: bool,
    pub(super) loops: usize,
    /// The globals that the code reads before they are defined, where that is allowed: in deffacts and dynamic defaults.
    pub(super) later_globals: Option<Vec<(String, SourceError)>>,
}

impl<'a> Scope<'a> {
    pub(in crate::rules) fn new(program: &'a Program, module: usize) -> Self {
        let (implied, emitted, needs, unsupported, locals, bindings, used, later_globals) = Default::default();
        Self {
            program,
            module,
            implied,
            emitted,
            needs,
            unsupported,
            locals,
            bindings,
            used,
            alone: false,
            loops: 0,
            later_globals,
        }
    }

    /// The construct that a name means here. The code now needs it.
    pub(super) fn construct(&mut self, kind: Kind, name: &str) -> Option<usize> {
        self.program.find(kind, name, self.module).inspect(|&id| self.needs.push((kind, id)))
    }

    /// The mistake of using a name that means nothing here. `shown` is the name as it is written.
    pub(super) fn undefined(&self, kind: Kind, name: &str, shown: &str, form: &Form) -> SourceError {
        let noun = &kind.keyword()[3..];
        match self.program.modules.iter().find(|(_, module)| module.names(kind).contains_key(name)) {
            Some((owner, _)) => form
                .error(format!("the {noun} `{shown}` belongs to the module `{owner}`, and is not imported here"))
                .help(format!("give `{owner}` an `(export …)`, and this module an `(import {owner} …)`")),
            None => form.error(format!("the {noun} `{shown}` is not defined before this")),
        }
    }

    /// Code that loads, and fails when it runs.
    pub(super) fn refuse_later(&mut self, why: String, span: Span) -> Expr {
        self.unsupported.push(span.error(&why));
        Expr::Unsupported(why, span)
    }

    /// Compiles code that has a frame of its own, if it needs one.
    pub(in crate::rules) fn closed(&mut self, compile: impl FnOnce(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let outer = std::mem::take(&mut self.locals);
        let expr = compile(self)?;
        self.require_bound("")?;
        let size = std::mem::replace(&mut self.locals, outer).len();
        Ok(if size == 0 { expr } else { Expr::Framed(size, expr.into()) })
    }

    pub(super) fn frame_size(&self) -> usize {
        self.locals.len()
    }

    /// Adds a variable that has its value from outside, and hides any other of its name.
    pub(super) fn declare(&mut self, name: &str) {
        self.locals.push(Local { name: name.into(), assigned: true, ..Local::default() });
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.locals.iter().rposition(|local| !local.hidden && local.name == name)
    }

    pub(super) fn local(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| {
            self.locals.push(Local { name: name.into(), ..Local::default() });
            self.locals.len() - 1
        })
    }

    pub(super) fn binding(&self, name: &str) -> Option<&Binding> {
        self.bindings.iter().rfind(|binding| binding.name == name)
    }

    /// Refuses a variable that is read, and that nothing in `owner` gives a value.
    pub(super) fn require_bound(&self, owner: &str) -> Parsed<()> {
        let unbound = self.locals.iter().filter(|local| !local.assigned);
        let Some((name, span)) = unbound.filter_map(|local| Some((&local.name, local.first_read?))).next() else {
            return Ok(());
        };
        let place = if owner.is_empty() { String::new() } else { format!(" in {owner}") };
        let known = self.locals.iter().filter(|local| local.assigned).map(|local| &local.name);
        let known: Vec<_> = self.bindings.iter().map(|b| &b.name).chain(known).map(|name| format!("?{name}")).collect();
        let mistake = span.error(format!("the variable `?{name}` is used before it is bound{place}"));
        Err(if known.is_empty() { mistake } else { mistake.suggest(&format!("?{name}"), known) })
    }

    pub(in crate::rules) fn expression(&mut self, form: &Form) -> Parsed<Expr> {
        match &form.shape {
            Shape::Constant(value) => Ok(Expr::Constant(value.clone())),
            Shape::Variable { name, .. } if name.is_empty() => Err(form.error("a wildcard belongs in a pattern")),
            Shape::Variable { name, .. } => Ok(self.variable(name, form.span)),
            Shape::Global(name) => match (self.global(name, form), &mut self.later_globals) {
                (Err(mistake), Some(later)) => {
                    later.push((name.clone(), mistake));
                    Ok(Expr::LaterGlobal(name.clone(), self.module, form.span))
                }
                (found, _) => found.map(Expr::Global),
            },
            Shape::Connective(sign) => Err(form.error(format!("`{sign}` belongs in a pattern"))),
            Shape::List(_) => {
                let (name, arguments) = form.expect_call("a function's name after `(`")?;
                match self.control(name, arguments, form)? {
                    Some(expr) => Ok(expr),
                    None => self.call(name, arguments, form),
                }
            }
        }
    }

    pub(super) fn expressions(&mut self, forms: &[Form]) -> Parsed<Vec<Expr>> {
        forms.iter().map(|form| self.expression(form)).collect()
    }

    pub(super) fn sequence(&mut self, forms: &[Form]) -> Parsed<Expr> {
        match forms {
            [only] => self.expression(only),
            _ => self.expressions(forms).map(Expr::Sequence),
        }
    }

    pub(super) fn global(&mut self, name: &str, form: &Form) -> Parsed<usize> {
        self.construct(Kind::Global, name).ok_or_else(|| {
            let known = self.program.all(Kind::Global).map(|(name, _)| format!("?*{name}*"));
            self.undefined(Kind::Global, name, &format!("?*{name}*"), form).or_suggest(&format!("?*{name}*"), known)
        })
    }

    pub(super) fn variable(&mut self, name: &str, span: Span) -> Expr {
        if self.find(name).is_none() {
            if let Some(at) = self.binding(name).map(|binding| binding.at) {
                self.used.push(at);
                return if self.alone { Expr::Own(at.field) } else { Expr::Bound(at) };
            }
            if let Some((fact, slot)) = name.split_once(':') {
                let arguments = vec![self.variable(fact, span), Expr::Constant(Value::symbol(slot))];
                return Expr::Call(functions::named("fact-slot-value"), arguments, span);
            }
        }
        let at = self.local(name);
        self.locals[at].first_read.get_or_insert(span);
        Expr::Local(at, span)
    }

    fn call(&mut self, name: &str, forms: &[Form], form: &Form) -> Parsed<Expr> {
        let own = self.construct(Kind::Function, name).map(Callee::Function);
        let Some(callee) = own.or_else(|| functions::find(name).map(Callee::Builtin)) else {
            if let Some(lack) = functions::unsupported_feature(name) {
                if lack.takes_expressions {
                    self.expressions(forms)?;
                }
                return Ok(self.refuse_later(lack.message(name), form.span));
            }
            let defined = self.program.all(Kind::Function).map(|(name, _)| name);
            let near = ethogram_core::files::nearest(name, defined.chain(functions::names()).chain(control::FORMS));
            let mistake = self.undefined(Kind::Function, name, name, form);
            return Err(match near.filter(|_| mistake.error.advice().is_none()) {
                Some(near) => mistake.help(format!("did you mean `{near}`?")),
                None => mistake,
            });
        };
        let arguments = self.expressions(forms)?;
        if !arguments.iter().any(|argument| matches!(argument, Expr::Expand(_))) {
            self.program.check_count(callee, arguments.len()).map_err(|why| form.error(why))?;
            for (at, argument) in arguments.iter().enumerate() {
                if let (Callee::Builtin(builtin), Expr::Constant(value)) = (callee, argument) {
                    builtin.check_type(at, value).map_err(|why| forms[at].error(why))?;
                }
            }
        }
        Ok(Expr::Call(callee, arguments, form.span))
    }
}
