//! Compiles one pattern into the steps that test a fact alone, and the tests that join it to others.

use super::Scope;
use super::expression::Binding;
use super::facts::{check_constant, named_slots};
use crate::rules::expression::{Expr, Field, Location};
use crate::rules::fact::Slot;
use crate::rules::network::{MultifieldSpan, Step};
use crate::rules::syntax::{Form, Parsed, Shape};
use crate::rules::{Value, functions};

/// The most fields in a pattern, which bounds the recursion of matching.
const MAX_FIELDS: usize = 256;

#[derive(Default)]
pub(super) struct Pattern {
    pub template: usize,
    pub steps: Vec<(Step, Option<Value>)>,
    pub tests: Vec<Expr>,
    /// The earlier fields that this pattern's must equal.
    pub left_key: Vec<Location>,
    right_key: Vec<Field>,
    depth: u16,
    marks: u16,
    fields: usize,
}

/// What is written for one field: a variable or wildcard, then alternatives of terms that must all hold.
struct Constraint<'a> {
    form: &'a Form,
    variable: Option<&'a str>,
    multi: bool,
    choices: Vec<Vec<Term<'a>>>,
}

struct Term<'a> {
    negated: bool,
    /// Whether `form` must be true, rather than equal the field.
    predicate: bool,
    form: &'a Form,
}

impl Scope<'_> {
    pub(super) fn pattern(&mut self, form: &Form, address: Option<&Form>, depth: u16) -> Parsed<Pattern> {
        let (name, rest) = form.expect_call("a pattern")?;
        let template = self.template(name);
        let mut pattern = Pattern { template: template.id, depth, ..Pattern::default() };
        if let Some((form, name)) = address.and_then(|form| Some((form, form.variable()?))) {
            if self.binding(name).is_some() {
                return Err(form.error(format!("`?{name}` is already bound, and cannot also be this fact's address")));
            }
            let at = Location { depth, field: Field::Address };
            self.bindings.push(Binding { name: name.into(), at, multi: false, template: Some(template.clone()) });
        }
        let slots = if template.ordered { vec![(0, form, rest)] } else { named_slots(&template, rest)? };
        for (at, form, fields) in slots {
            let (slot, constraints) = (&template.slots[at], constraints(fields, template.ordered.then_some(name))?);
            pattern.fields += constraints.len().max(1);
            if pattern.fields > MAX_FIELDS {
                return Err(form.error(format!("the pattern has more fields than the limit of {MAX_FIELDS}")));
            }
            match &constraints[..] {
                _ if slot.multi => self.multislot(&mut pattern, at, slot, &constraints)?,
                [only] if !only.multi => {
                    let step = Step { slot: at, ..Step::default() };
                    self.field(&mut pattern, step, Field::Slot(at), slot, only)?;
                }
                _ => return Err(form.error(format!("the slot `{}` holds exactly one value", slot.name))),
            }
        }
        if pattern.steps.is_empty() {
            pattern.steps.push((Step::default(), None));
        }
        let last = pattern.steps.len() - 1;
        pattern.steps[last].0.key = std::mem::take(&mut pattern.right_key);
        Ok(pattern)
    }

    fn multislot(&mut self, pattern: &mut Pattern, slot: usize, shape: &Slot, fields: &[Constraint]) -> Parsed<()> {
        if fields.is_empty() {
            pattern.steps.push((Step { slot, length: Some((0, true)), ..Step::default() }, None));
            return Ok(());
        }
        let multis = fields.iter().filter(|field| field.multi).count();
        let (singles, first_mark, first_step) = (fields.len() - multis, pattern.marks, pattern.steps.len());
        let stretch = MultifieldSpan { first_mark: first_mark.into(), singles };
        let (mut before, mut multis_before) = (0, 0);
        for (at, constraint) in fields.iter().enumerate() {
            let after = singles - before - usize::from(!constraint.multi);
            let field = match (constraint.multi, multis_before, multis) {
                (false, 0, _) => Field::FromStart { slot, before },
                (false, _, 1) => Field::FromEnd { slot, after },
                (true, _, 1) => Field::Between { slot, before, after },
                (multi, ..) => Field::Marked { slot, singles: before, marks: (first_mark, pattern.marks), multi },
            };
            let length = (at == 0 && singles > 0).then_some((singles, multis == 0));
            let stretch = Some(stretch).filter(|_| constraint.multi && multis > 1);
            let step = Step { slot, position: at + 1, length, stretch, ..Step::default() };
            self.field(pattern, step, field, shape, constraint)?;
            pattern.marks += u16::from(stretch.is_some());
            *(if constraint.multi { &mut multis_before } else { &mut before }) += 1;
        }
        if let Some((last, _)) = pattern.steps[first_step..].iter_mut().rfind(|(step, _)| step.position > 0) {
            last.ends_slot = true;
            last.fills = Some(stretch).filter(|_| multis > 1);
        }
        Ok(())
    }

    /// Adds a field's step, unless it has nothing to do, and its join tests.
    fn field(
        &mut self,
        pattern: &mut Pattern,
        mut step: Step,
        field: Field,
        slot: &Slot,
        written: &Constraint,
    ) -> Parsed<()> {
        let here = Location { depth: pattern.depth, field };
        if let Some(name) = written.variable {
            if let Some(earlier) = self.binding(name).cloned() {
                if earlier.multi != written.multi {
                    return Err(written
                        .form
                        .error(format!("`?{name}` is used for both a single field and a multifield")));
                }
                if earlier.at.depth == here.depth {
                    step.tests.push(equal(Expr::Own(field), Expr::Own(earlier.at.field), written.form));
                } else {
                    self.used.push(earlier.at);
                    pattern.tests.push(Expr::Same(here, earlier.at));
                    pattern.left_key.push(earlier.at);
                    pattern.right_key.push(field);
                }
            }
            self.bindings.push(Binding { name: name.into(), at: here, multi: written.multi, template: None });
        }
        for term in written.choices.iter().flatten() {
            term.form.constant().map_or(Ok(()), |value| check_constant(slot, value, term.form))?;
        }
        let mut constant = None;
        match &written.choices[..] {
            [] => {}
            [terms] => {
                for term in terms {
                    match term.form.constant() {
                        Some(value) if !term.negated && constant.is_none() => constant = Some(value.clone()),
                        _ => self.place(pattern, &mut step, |scope| scope.term(term, here))?,
                    }
                }
            }
            choices => self.place(pattern, &mut step, |scope| {
                let all = |terms: &Vec<Term>| {
                    terms.iter().map(|term| scope.term(term, here)).collect::<Parsed<_>>().map(Expr::And)
                };
                choices.iter().map(all).collect::<Parsed<_>>().map(Expr::Or)
            })?,
        }
        step.select = constant.as_ref().map(|_| field);
        if step.select.is_some() || step.length.is_some() || step.stretch.is_some() || !step.tests.is_empty() {
            let tests = if constant.is_some() { std::mem::take(&mut step.tests) } else { Vec::new() };
            pattern.steps.push((step, constant));
            pattern.steps.extend((!tests.is_empty()).then(|| (Step { tests, ..Step::default() }, None)));
        }
        Ok(())
    }

    /// Gives a test to the step if it needs only this fact, and otherwise to the join.
    fn place(
        &mut self,
        pattern: &mut Pattern,
        step: &mut Step,
        compile: impl Fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<()> {
        let first = self.used.len();
        let test = self.closed(&compile)?;
        if self.used[first..].iter().any(|at| at.depth != pattern.depth) {
            push_test(&mut pattern.tests, test);
            return Ok(());
        }
        self.alone = true;
        let test = self.closed(&compile);
        self.alone = false;
        push_test(&mut step.tests, test?);
        Ok(())
    }

    fn term(&mut self, term: &Term, here: Location) -> Parsed<Expr> {
        let test = match self.expression(term.form)? {
            predicate if term.predicate => predicate,
            Expr::Bound(other) => Expr::Same(here, other),
            value => equal(if self.alone { Expr::Own(here.field) } else { Expr::Bound(here) }, value, term.form),
        };
        Ok(if term.negated { Expr::Not(test.into()) } else { test })
    }
}

/// Adds a test, or the parts of an `and`.
pub(super) fn push_test(tests: &mut Vec<Expr>, test: Expr) {
    match test {
        Expr::And(parts) => tests.extend(parts),
        test => tests.push(test),
    }
}

fn equal(a: Expr, b: Expr, form: &Form) -> Expr {
    Expr::Call(functions::named("eq"), vec![a, b], form.span)
}

/// Splits a slot's forms into fields. `ordered` is the relation, if it has no template.
fn constraints<'a>(mut forms: &'a [Form], ordered: Option<&str>) -> Parsed<Vec<Constraint<'a>>> {
    let is =
        |forms: &[Form], sign| matches!(forms.first(), Some(Form { shape: Shape::Connective(c), .. }) if *c == sign);
    let mut fields = Vec::new();
    while let Some(form) = forms.first() {
        let mut field = Constraint { form, variable: None, multi: false, choices: Vec::new() };
        let mut more = true;
        if let Shape::Variable { name, multi } = &form.shape {
            field.multi = *multi;
            if name.is_empty() || !is(&forms[1..], '|') {
                (field.variable, more) = (form.variable(), !name.is_empty() && is(&forms[1..], '&'));
                forms = &forms[1 + usize::from(more)..];
            }
        }
        let mut terms = Vec::new();
        while more {
            let negated = is(forms, '~');
            let (predicate, term, rest) = match &forms[usize::from(negated)..] {
                [sign, call, rest @ ..] if (sign.is(":") || sign.is("=")) && call.list().is_some() => {
                    (sign.is(":"), call, rest)
                }
                [term, rest @ ..] if term.list().is_none() => (false, term, rest),
                [list, ..] => {
                    let mistake = list.error("expected a constant, a variable, `:(…)` or `=(…)`");
                    return Err(match ordered {
                        Some(name) => {
                            mistake.help(format!("if this is a slot, define the template `{name}` before this"))
                        }
                        None => mistake,
                    });
                }
                [] => return Err(form.error("this constraint ends with a connective")),
            };
            match term.shape {
                Shape::Connective(sign) => return Err(term.error(format!("expected a value before `{sign}`"))),
                Shape::Variable { multi: true, .. } => field.multi = true,
                _ => {}
            }
            terms.push(Term { negated, predicate, form: term });
            more = is(rest, '&') || is(rest, '|');
            if !is(rest, '&') {
                field.choices.push(std::mem::take(&mut terms));
            }
            forms = &rest[usize::from(more)..];
        }
        fields.push(field);
    }
    Ok(fields)
}
