//! Compiles the forms that are not plain calls: branches, loops, bindings and queries.

use super::Scope;
use crate::rules::expression::{Expr, Query, QueryKind};
use crate::rules::modules::Kind;
use crate::rules::syntax::{Form, Parsed, Shape};
use crate::rules::{Value, functions};

#[rustfmt::skip]
pub(super) const FORMS: [&str; 28] = [
    "and", "or", "not", "progn", "if", "while", "loop-for-count", "foreach", "progn$", "switch", "bind", "return",
    "break", "expand$", "printout", "print", "println", "assert", "emit", "modify", "duplicate", "any-factp",
    "find-fact", "find-all-facts", "do-for-fact", "do-for-all-facts", "delayed-do-for-all-facts", "timer",
];

/// Whether no deffunction may have this name.
pub(super) fn is_reserved(name: &str) -> bool {
    FORMS.contains(&name) && !matches!(name, "emit" | "timer")
}

impl Scope<'_> {
    /// Compiles `form` if `name` is one of [`FORMS`].
    pub(super) fn control(&mut self, name: &str, arguments: &[Form], form: &Form) -> Parsed<Option<Expr>> {
        let span = form.span;
        let usage = |shape: &str| form.error(format!("expected `({name} {shape})`"));
        Ok(Some(match (name, arguments) {
            ("and", [_, _, ..]) => Expr::And(self.expressions(arguments)?),
            ("or", [_, _, ..]) => Expr::Or(self.expressions(arguments)?),
            ("and" | "or", _) => return Err(usage("A B …")),
            ("not", [value]) => Expr::Not(self.expression(value)?.into()),
            ("expand$", [value]) => Expr::Expand(self.expression(value)?.into()),
            ("return", [] | [_]) => {
                let value = arguments.first().map_or(Ok(Expr::Constant(Value::Void)), |value| self.expression(value));
                Expr::Return(value?.into())
            }
            ("not" | "expand$" | "return", _) => return Err(usage("VALUE")),
            ("progn", _) => self.sequence(arguments)?,
            ("if", [condition, then, rest @ ..]) if then.is("then") => {
                let (yes, no) = rest.split_at(rest.iter().position(|form| form.is("else")).unwrap_or(rest.len()));
                let no = no.get(1..).unwrap_or_default();
                Expr::If([self.expression(condition)?, self.sequence(yes)?, self.sequence(no)?].into())
            }
            ("if", _) => return Err(usage("CONDITION then ACTION… else ACTION…")),
            ("while", [condition, body @ ..]) => {
                Expr::While([self.expression(condition)?, self.loop_body(&[], body)?].into(), span)
            }
            ("while", _) => return Err(usage("CONDITION do ACTION…")),
            ("loop-for-count", [range, body @ ..]) => self.count(range, body)?,
            ("loop-for-count", _) => return Err(usage("(?i FIRST LAST) do ACTION…")),
            ("foreach", [variable, fields, body @ ..]) if variable.variable().is_some() => {
                self.each(variable.variable(), fields, body)?
            }
            ("foreach", _) => return Err(usage("?field MULTIFIELD ACTION…")),
            ("progn$", [first, body @ ..]) => match first.list() {
                Some([variable, fields]) if variable.variable().is_some() => {
                    self.each(variable.variable(), fields, body)?
                }
                _ => self.each(None, first, body)?,
            },
            ("progn$", _) => return Err(usage("(?field MULTIFIELD) ACTION…")),
            ("switch", [value, cases @ ..]) => self.switch(value, cases)?,
            ("switch", _) => return Err(usage("VALUE (case VALUE then ACTION…)… (default ACTION…)")),
            ("bind", [variable, values @ ..]) => self.bind(variable, values)?,
            ("bind", _) => return Err(usage("?variable VALUE")),
            ("break", []) if self.loops > 0 => Expr::Break,
            ("break", _) => return Err(form.error("`(break)` belongs in a loop, and takes no arguments")),
            ("printout", []) => return Err(usage("t VALUE…")),
            ("printout", _) => Expr::Print(self.expressions(arguments)?, span),
            ("print" | "println", _) => {
                let mut parts = vec![Expr::Constant(Value::symbol("t"))];
                parts.extend(self.expressions(arguments)?);
                parts.extend((name == "println").then(|| Expr::Constant(Value::string("\n"))));
                Expr::Print(parts, span)
            }
            ("assert", [_, ..]) => self.assertion(arguments)?,
            ("emit" | "timer", _) if self.program.find(Kind::Function, name, self.module).is_some() => return Ok(None),
            ("timer", _) => Expr::Timer(self.sequence(arguments)?.into()),
            ("emit", [fact]) => {
                let fact = self.new_fact(fact)?;
                self.emitted.push(fact.template.name.clone());
                Expr::Emit(fact.into())
            }
            ("assert" | "emit", _) => return Err(usage("(FACT)")),
            ("modify" | "duplicate", [fact, slots @ ..]) => self.change(name == "duplicate", fact, slots, span)?,
            ("modify" | "duplicate", _) => return Err(usage("?fact (SLOT VALUE)…")),
            _ => match (query_kind(name), arguments) {
                (None, _) => return Ok(None),
                (Some(QueryKind::Any | QueryKind::FindFirst | QueryKind::FindAll), [_, _, _, ..]) | (_, [] | [_]) => {
                    return Err(usage("((?fact TEMPLATE)…) CONDITION"));
                }
                (Some(kind), [members, test, body @ ..]) => self.query(kind, members, test, body)?,
            },
        }))
    }

    /// Compiles a loop's body, in which `variables` take the next places of the frame.
    fn loop_body(&mut self, variables: &[&str], body: &[Form]) -> Parsed<Expr> {
        let first = self.locals.len();
        variables.iter().for_each(|name| self.declare(name));
        self.loops += 1;
        let body = self.sequence(&body[usize::from(body.first().is_some_and(|form| form.is("do")))..]);
        self.loops -= 1;
        self.locals[first..][..variables.len()].iter_mut().for_each(|local| local.hidden = true);
        body
    }

    fn count(&mut self, range: &Form, body: &[Form]) -> Parsed<Expr> {
        let one = Expr::Constant(Value::Integer(1));
        let name = range.list().and_then(<[Form]>::first).and_then(Form::variable);
        let (first, last) = match range.list().filter(|_| name.is_some()) {
            None => (one, self.expression(range)?),
            Some([_, last]) => (one, self.expression(last)?),
            Some([_, first, last]) => (self.expression(first)?, self.expression(last)?),
            Some(_) => return Err(range.error("expected `(?i LAST)` or `(?i FIRST LAST)`")),
        };
        let counter = self.locals.len();
        Ok(Expr::Count(counter, [first, last, self.loop_body(&[name.unwrap_or("")], body)?].into(), range.span))
    }

    fn each(&mut self, name: Option<&str>, fields: &Form, body: &[Form]) -> Parsed<Expr> {
        let (name, list) = (name.unwrap_or(""), self.expression(fields)?);
        let variable = self.locals.len();
        Ok(Expr::Each(variable, [list, self.loop_body(&[name, &format!("{name}-index")], body)?].into(), fields.span))
    }

    fn switch(&mut self, value: &Form, forms: &[Form]) -> Parsed<Expr> {
        let (value, mut cases, mut default) = (self.expression(value)?, Vec::new(), None);
        for form in forms {
            match form.call().filter(|_| default.is_none()) {
                Some(("case", [value, then, body @ ..])) if then.is("then") => {
                    cases.push((self.expression(value)?, self.sequence(body)?));
                }
                Some(("default", body)) => default = Some(self.sequence(body)?),
                _ => return Err(form.error("expected `(case VALUE then ACTION…)`, or last of all `(default ACTION…)`")),
            }
        }
        Ok(Expr::Switch(value.into(), cases, default.unwrap_or(Expr::Sequence(Vec::new())).into()))
    }

    fn bind(&mut self, variable: &Form, values: &[Form]) -> Parsed<Expr> {
        let value = match values {
            [] => None,
            [value] => Some(self.expression(value)?.into()),
            _ => Some(Expr::Call(functions::named("create$"), self.expressions(values)?, variable.span).into()),
        };
        if let Shape::Global(name) = &variable.shape {
            return Ok(Expr::BindGlobal(self.global(name, variable)?, value));
        }
        let at = self.local(variable.variable().ok_or_else(|| variable.error("expected a variable to bind"))?);
        (self.locals[at].assigned, self.locals[at].template) = (true, None);
        Ok(Expr::Bind(at, value))
    }

    /// A template's name is given its module here, since a condition may be tested while another module is current.
    fn queried_template(&mut self, form: &Form) -> Parsed<Expr> {
        let Some(name) = form.symbol() else { return self.expression(form) };
        let template = self.known_template(name).ok_or_else(|| {
            let known = self.program.all(Kind::Template).map(|(name, _)| name);
            self.undefined(Kind::Template, name, name, form).or_suggest(name, known)
        })?;
        Ok(Expr::Constant(Value::symbol(&format!("{}::{}", self.program.module_name(template.module), template.name))))
    }

    fn query(&mut self, kind: QueryKind, listed: &Form, test: &Form, body: &[Form]) -> Parsed<Expr> {
        let expected = |form: &Form| form.error("expected facts to search, such as `((?m machine))`");
        let (mut names, mut templates) = (Vec::new(), Vec::new());
        for member in
            listed.list().filter(|members| (1..=32).contains(&members.len())).ok_or_else(|| expected(listed))?
        {
            let Some([variable, forms @ ..]) = member.list().filter(|parts| parts.len() > 1) else {
                return Err(expected(member));
            };
            names.push(variable.variable().ok_or_else(|| expected(variable))?);
            templates.push(forms.iter().map(|form| self.queried_template(form)).collect::<Parsed<_>>()?);
        }
        let first = self.locals.len();
        names.iter().for_each(|name| self.declare(name));
        let (test, body) = (self.expression(test)?, self.loop_body(&[], body)?);
        self.locals[first..][..names.len()].iter_mut().for_each(|local| local.hidden = true);
        Ok(Expr::Query(
            Query { kind, members: (first..).zip(templates).collect(), test, body, span: listed.span }.into(),
        ))
    }
}

fn query_kind(name: &str) -> Option<QueryKind> {
    Some(match name {
        "any-factp" => QueryKind::Any,
        "find-fact" => QueryKind::FindFirst,
        "find-all-facts" => QueryKind::FindAll,
        "do-for-fact" => QueryKind::DoFirst,
        "do-for-all-facts" => QueryKind::DoAll,
        "delayed-do-for-all-facts" => QueryKind::DoAllAfterwards,
        _ => return None,
    })
}
