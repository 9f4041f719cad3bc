//! Compiles a `defrule` into joins and actions, and adds it to the network.

use std::sync::Arc;

use super::condition::{self, Condition, Test};
use super::expression::{Binding, Local};
use super::pattern::{Pattern, push_test};
use super::{Loader, Scope};
use crate::rules::expression::{Expr, Location};
use crate::rules::network::{JoinKind, JoinRule, Network, Right, Successor};
use crate::rules::program::{Alternative, Code, Initial, Rule};
use crate::rules::syntax::{Form, Parsed, SourceError};
use crate::rules::{Program, Value};

/// A rule that is not yet in the network.
pub(super) struct Compiled {
    rule: Rule,
    salience: Expr,
    /// For each branch of its `or`: the joins, and how many of them are `logical`.
    alternatives: Vec<(Vec<Link>, u16)>,
}

/// A join that is not yet in the network.
struct Link {
    sense: JoinKind,
    source: Source,
    afterwards: Vec<Expr>,
}

enum Source {
    Tests(Vec<Expr>),
    Pattern(Pattern),
    /// Conditions, and the earlier fields that they depend on.
    Group(Vec<Link>, Vec<Location>),
}

pub(super) fn compile(loader: &mut Loader, name: &str, form: &Form, parts: &[Form]) -> Parsed<Compiled> {
    let arrow = parts.iter().position(|part| part.is("=>"));
    let arrow = arrow.ok_or_else(|| form.error(format!("the rule `{name}` has no `=>`")))?;
    let declared = parts[0].call().filter(|(keyword, _)| *keyword == "declare").map(|(_, properties)| properties);
    let conditions = &parts[usize::from(declared.is_some())..arrow];
    let compiled = loader.scoped(|scope| {
        let (salience, auto_focus) = properties(scope, declared.unwrap_or_default())?;
        let (mut alternatives, mut sides) = (Vec::new(), Vec::new());
        for (conditions, logical) in condition::of_rule(conditions)? {
            alternatives.push((scope.links(&conditions, 0, false)?, logical as u16));
            sides.push(std::mem::take(&mut scope.bindings));
        }
        know_addresses(scope, &sides);
        let body = scope.sequence(&parts[arrow + 1..])?;
        let locate = |bindings| {
            scope.bindings = bindings;
            variables(scope)
        };
        let variables = sides.into_iter().map(locate).collect::<Parsed<_>>()?;
        let (module, locals, first_alternative) = (scope.module, scope.frame_size(), scope.program.alternatives.len());
        let rule =
            Rule { name: name.into(), module, span: form.span, auto_focus, locals, body, first_alternative, variables };
        Ok(Compiled { rule, salience, alternatives })
    });
    compiled.map_err(|SourceError { span, error }| {
        let mistake = span.error(format!("in the rule `{name}`: {}", error.message()));
        error.advice().into_iter().fold(mistake, SourceError::help)
    })
}

/// A rule's salience, and whether it has `auto-focus`.
fn properties(scope: &mut Scope, properties: &[Form]) -> Parsed<(Expr, bool)> {
    let (mut salience, mut auto_focus) = (Expr::Constant(Value::Integer(0)), false);
    for property in properties {
        match property.call() {
            Some(("salience", [value])) => salience = scope.closed(|scope| scope.expression(value))?,
            Some(("auto-focus", [value])) if value.is("TRUE") || value.is("FALSE") => auto_focus = value.is("TRUE"),
            _ => return Err(property.error("expected `(salience NUMBER)` or `(auto-focus TRUE)`")),
        }
        if matches!(&salience, Expr::Constant(value) if !matches!(value, Value::Integer(-10_000..=10_000))) {
            return Err(property.error("a salience is an integer from -10000 to 10000"));
        }
    }
    Ok((salience, auto_focus))
}

/// Tells the actions the templates of the facts that they may modify, where all alternatives agree.
fn know_addresses(scope: &mut Scope, sides: &[Vec<Binding>]) {
    for binding in sides.iter().take(1).flatten().filter(|binding| binding.template.is_some()) {
        let same = |other: &Binding| other.name == binding.name && other.template == binding.template;
        if sides.iter().all(|bindings| bindings.iter().any(same)) {
            scope.locals.push(Local {
                name: binding.name.clone(),
                template: binding.template.clone(),
                ..Local::default()
            });
        }
    }
}

/// Where one alternative has the variables that the actions read.
fn variables(scope: &mut Scope) -> Parsed<Vec<(usize, Location)>> {
    let read = scope.locals.iter().enumerate().filter(|(_, local)| !local.hidden && local.first_read.is_some());
    let variables: Vec<_> = read.filter_map(|(at, local)| Some((at, scope.binding(&local.name)?.at))).collect();
    let before: Vec<_> =
        variables.iter().map(|&(at, _)| std::mem::replace(&mut scope.locals[at].assigned, true)).collect();
    scope.require_bound("")?;
    variables.iter().zip(before).for_each(|(&(at, _), assigned)| scope.locals[at].assigned = assigned);
    Ok(variables)
}

impl Scope<'_> {
    /// Compiles conditions that follow `first` others.
    fn links(&mut self, conditions: &[Condition], first: u16, nested: bool) -> Parsed<Vec<Link>> {
        let mut links: Vec<Link> = Vec::new();
        for condition in conditions {
            let (depth, visible, first_used) = (first + links.len() as u16, self.bindings.len(), self.used.len());
            let (sense, source) = match condition {
                Condition::Tests(tests) => {
                    let tests = self.tests(tests, Vec::new())?;
                    if let Some(last) = links.last_mut() {
                        last.afterwards.extend(tests);
                        continue;
                    }
                    (JoinKind::Each, Source::Tests(tests))
                }
                Condition::Pattern { sense, form, address, tests } => {
                    let mut pattern = self.pattern(form, *address, depth)?;
                    pattern.tests = self.tests(tests, pattern.tests)?;
                    (*sense, Source::Pattern(pattern))
                }
                Condition::Group(sense, inner) => {
                    let links_inside = self.links(inner, depth, true)?;
                    let mut outer: Vec<Location> = Vec::new();
                    for at in self.used[first_used..].iter().filter(|at| at.depth < depth) {
                        outer.extend(Some(*at).filter(|at| !outer.contains(at)));
                    }
                    // Where groups open together, CLIPS keeps `exists` as two `not`s, which activate in another order.
                    let crowded = (nested && links.is_empty()) || matches!(inner.first(), Some(Condition::Group(..)));
                    let source = Source::Group(links_inside, outer.clone());
                    if *sense == JoinKind::Exists && crowded {
                        let not = Link { sense: JoinKind::Not, source, afterwards: Vec::new() };
                        (JoinKind::Not, Source::Group(vec![not], outer))
                    } else {
                        (*sense, source)
                    }
                }
            };
            if sense != JoinKind::Each {
                self.bindings.truncate(visible);
            }
            links.push(Link { sense, source, afterwards: Vec::new() });
        }
        if links.is_empty() {
            links.push(Link { sense: JoinKind::Each, source: Source::Tests(Vec::new()), afterwards: Vec::new() });
        }
        Ok(links)
    }

    /// `compiled` with `tests` added.
    fn tests(&mut self, tests: &[Test], mut compiled: Vec<Expr>) -> Parsed<Vec<Expr>> {
        for test in tests {
            let test = match test {
                Test::Holds(form) => self.closed(|scope| scope.expression(form))?,
                Test::NotAll(tests) => {
                    let mut all = self.tests(tests, Vec::new())?;
                    Expr::Not(if all.len() == 1 { all.remove(0) } else { Expr::And(all) }.into())
                }
            };
            push_test(&mut compiled, test);
        }
        Ok(compiled)
    }
}

impl Compiled {
    pub(super) fn install(self, program: &mut Program) {
        let (network, rule) = (Arc::make_mut(&mut program.network), program.rules.len());
        for (links, logical) in self.alternatives {
            let last_join = join(network, None, links);
            network.joins[last_join].next.push(Successor::Rule(program.alternatives.len()));
            program.alternatives.push(Alternative { rule, last_join, logical });
        }
        let salience = Code { name: self.rule.name.clone(), module: self.rule.module, expr: self.salience };
        program.initials.push((Initial::Salience(rule), salience.into()));
        program.rules.push(self.rule.into());
    }
}

/// Adds one link or more after `parent`, and gives the last join.
fn join(network: &mut Network, mut parent: Option<usize>, links: Vec<Link>) -> usize {
    for Link { sense, source, afterwards } in links {
        let (right, key, tests) = match source {
            Source::Tests(tests) => (Right::Nothing, Vec::new(), tests),
            Source::Pattern(pattern) => {
                (Right::Filter(network.add_pattern(pattern.template, pattern.steps)), pattern.left_key, pattern.tests)
            }
            Source::Group(inner, outer) => (Right::Group(join(network, parent, inner)), outer, Vec::new()),
        };
        parent = Some(network.add_join(parent, JoinRule { right, sense, key, tests, afterwards }));
    }
    parent.unwrap_or_default()
}
