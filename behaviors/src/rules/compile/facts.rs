//! Compiles the facts that actions make and change, and checks their constants against the template.

use std::sync::Arc;

use super::Scope;
use crate::rules::Value;
use crate::rules::expression::{Change, Expr, NewFact};
use crate::rules::fact::{Slot, SlotDefault, Template};
use crate::rules::modules::Kind;
use crate::rules::syntax::{Form, Parsed, Span};

impl Scope<'_> {
    pub(super) fn known_template(&mut self, name: &str) -> Option<Arc<Template>> {
        let defined = self.construct(Kind::Template, name).map(|at| &self.program.templates[at]);
        defined.or_else(|| self.implied.get(self.program.split(name, self.module).1)).cloned()
    }

    /// The template of a relation: an ordered one, unless it has been defined.
    pub(super) fn template(&mut self, name: &str) -> Arc<Template> {
        self.known_template(name).unwrap_or_else(|| {
            let ((module, name), id) =
                (self.program.split(name, self.module), self.program.templates.len() + self.implied.len());
            self.needs.push((Kind::Template, id));
            self.implied.entry(name.into()).or_insert(Template::ordered(name, module, id)).clone()
        })
    }

    pub(in crate::rules) fn assertion(&mut self, facts: &[Form]) -> Parsed<Expr> {
        facts.iter().map(|fact| self.new_fact(fact)).collect::<Parsed<_>>().map(Expr::Assert)
    }

    pub(super) fn new_fact(&mut self, form: &Form) -> Parsed<NewFact> {
        let (name, rest) = form.expect_call("a fact, such as `(holding S0)`")?;
        let template = self.template(name);
        if template.ordered {
            return Ok(NewFact { template, slots: vec![Some(self.fields(rest)?)], span: form.span });
        }
        let mut slots = vec![None; template.slots.len()];
        for (at, given, values) in named_slots(&template, rest)? {
            let fields = self.fields(values)?;
            check_fields(&template.slots[at], &fields, given)?;
            slots[at] = Some(fields);
        }
        let mut missing = template.slots.iter().zip(&slots).filter(|(_, given)| given.is_none());
        if let Some((slot, _)) = missing.find(|(slot, _)| matches!(slot.default, SlotDefault::Required)) {
            return Err(form.error(format!("the slot `{}` of `{name}` needs a value: its default is ?NONE", slot.name)));
        }
        Ok(NewFact { template, slots, span: form.span })
    }

    /// Older programs write `=(f x)` for `(f x)`.
    fn fields(&mut self, forms: &[Form]) -> Parsed<Vec<Expr>> {
        let marks_call = |at: usize| forms[at].is("=") && forms.get(at + 1).is_some_and(|next| next.list().is_some());
        (0..forms.len()).filter(|&at| !marks_call(at)).map(|at| self.expression(&forms[at])).collect()
    }

    pub(super) fn change(&mut self, keep_original: bool, fact: &Form, forms: &[Form], span: Span) -> Parsed<Expr> {
        let fact = self.expression(fact)?;
        let mut slots = Vec::new();
        for form in forms {
            let (name, values) = form.expect_call("a slot and its new value, such as `(state idle)`")?;
            slots.push((name.to_owned(), self.fields(values)?));
        }
        if let Expr::Local(at, _) = fact
            && let Some(template) = &self.locals[at].template
        {
            if template.ordered && !forms.is_empty() {
                let why = format!("`{}` is an ordered fact, and has no slots to change", template.name);
                return Ok(self.refuse_later(why, span));
            }
            for ((at, form, _), (_, fields)) in named_slots(template, forms)?.into_iter().zip(&slots) {
                check_fields(&template.slots[at], fields, form)?;
            }
        }
        Ok(Expr::Change(Change { keep_original, fact, slots, span }.into()))
    }
}

/// For each `(slot field…)`: the slot's place in the template, the form and its fields.
pub(super) fn named_slots<'a>(template: &Template, forms: &'a [Form]) -> Parsed<Vec<(usize, &'a Form, &'a [Form])>> {
    let mut slots: Vec<(usize, _, _)> = Vec::new();
    for form in forms {
        let (name, fields) = form.expect_call(&format!("a slot of `{}`, in parentheses", template.name))?;
        let at = template.slot(name).ok_or_else(|| {
            let mistake = form.error(format!("the template `{}` has no slot `{name}`", template.name));
            mistake.suggest(name, template.slots.iter().map(|slot| &slot.name))
        })?;
        if slots.iter().any(|(seen, ..)| *seen == at) {
            return Err(form.error(format!("the slot `{name}` is given twice")));
        }
        slots.push((at, form, fields));
    }
    Ok(slots)
}

pub(super) fn check_constant(slot: &Slot, value: &Value, form: &Form) -> Parsed<()> {
    let violation = slot.allowed.violation(value);
    violation.map_or(Ok(()), |why| Err(form.error(format!("the slot `{}` cannot hold {value}: {why}", slot.name))))
}

pub(super) fn check_fields(slot: &Slot, fields: &[Expr], form: &Form) -> Parsed<()> {
    if !slot.multi && fields.len() != 1 {
        return Err(form.error(format!("the slot `{}` holds exactly one value", slot.name)));
    }
    let constants: Vec<_> =
        fields.iter().filter_map(|f| if let Expr::Constant(value) = f { Some(value) } else { None }).collect();
    constants.iter().try_for_each(|value| check_constant(slot, value, form))?;
    match slot.allowed.count_violation(fields.len()).filter(|_| constants.len() == fields.len()) {
        Some(why) => Err(form.error(format!("the slot `{}` cannot hold {} values: {why}", slot.name, fields.len()))),
        None => Ok(()),
    }
}
