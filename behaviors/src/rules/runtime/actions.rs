//! The actions that make, change and print: `assert`, `modify`, `duplicate`, `printout`.

use std::sync::Arc;

use super::{Machine, Outcome};
use crate::rules::expression::{Change, Expr, NewFact};
use crate::rules::fact::{Slot, SlotDefault, Template};
use crate::rules::{Fact, Value};

impl Machine<'_> {
    pub(super) fn new_fact(&mut self, new: &NewFact) -> Outcome<Fact> {
        let given = |machine: &mut Self, at: usize| {
            new.slots[at].as_ref().map(|fields| machine.slot_value(&new.template.slots[at], fields)).transpose()
        };
        self.fill(&new.template, given).map_err(|stop| self.locate(stop, new.span))
    }

    /// A fact with the values that `given` has for its slots, and defaults for the rest.
    pub(crate) fn fill(
        &mut self,
        template: &Arc<Template>,
        mut given: impl FnMut(&mut Self, usize) -> Outcome<Option<Value>>,
    ) -> Outcome<Fact> {
        let mut slots = Vec::with_capacity(template.slots.len());
        for (at, slot) in template.slots.iter().enumerate() {
            let value = match given(self, at)? {
                Some(value) => value,
                None => self
                    .default_of(slot)?
                    .ok_or_else(|| self.fail(format!("the slot `{}` needs a value", slot.name)))?,
            };
            slots.push(self.fit(slot, value)?);
        }
        Ok(Fact { index: 0, template: template.clone(), slots })
    }

    /// `None` if the slot must be given a value.
    pub(crate) fn default_of(&mut self, slot: &Slot) -> Outcome<Option<Value>> {
        Ok(match &slot.default {
            SlotDefault::Constant(value) => Some(value.clone()),
            SlotDefault::Loaded(global) => Some(self.state.globals[*global].clone()),
            SlotDefault::Dynamic(expr) => Some(self.evaluate(expr)?),
            SlotDefault::Required => None,
        })
    }

    fn fit(&mut self, slot: &Slot, value: Value) -> Outcome {
        match value {
            Value::Multi(_) if slot.multi => Ok(value),
            _ if slot.multi => Ok(Value::multi([value])),
            Value::Multi(_) => Err(self.fail(format!(
                "the slot `{}` holds one value, not the multifield {}",
                slot.name,
                value.brief()
            ))),
            Value::Void => Ok(Value::symbol("nil")),
            _ => Ok(value),
        }
    }

    fn slot_value(&mut self, slot: &Slot, fields: &[Expr]) -> Outcome {
        match fields {
            [only] => self.evaluate(only),
            _ => {
                let fields = self.arguments(fields)?;
                self.check_size(fields.iter().map(|field| field.fields().len()).sum())?;
                let fields = self.copied(Value::multi(fields))?;
                self.fit(slot, fields)
            }
        }
    }

    pub(super) fn change(&mut self, change: &Change) -> Outcome {
        let address = self.evaluate(&change.fact)?;
        let template = self.fact(&address)?.template.clone();
        if template.ordered {
            return Err(self.fail(format!("`{}` is an ordered fact, and has no slots to change", template.name)));
        }
        let mut values = Vec::with_capacity(change.slots.len());
        for (name, fields) in &change.slots {
            let at = template.slot(name);
            let at = at.ok_or_else(|| self.fail(format!("the template `{}` has no slot `{name}`", template.name)))?;
            let value = self.slot_value(&template.slots[at], fields)?;
            values.push((at, self.fit(&template.slots[at], value)?));
        }
        let old = self.fact(&address)?;
        if old.template != template {
            return Err(self.fail("the facts were reset while this one was being changed"));
        }
        let mut new = Fact::clone(&old);
        values.into_iter().for_each(|(at, value)| new.slots[at] = value);
        if change.keep_original {
            return self.assert(Fact { index: 0, ..new }, &|_| true);
        }
        self.spend(new.slots.iter().map(|slot| slot.fields().len()).sum::<usize>() / 64)?;
        if new == *old {
            return Ok(Value::Fact(old.index));
        }
        let differs: smallvec::SmallVec<[bool; 16]> = new.slots.iter().zip(&old.slots).map(|(a, b)| a != b).collect();
        self.retract(old.index, &|at| differs[at])?;
        self.assert(new, &|at| differs[at])
    }

    /// Whether a router is for errors, or `None` for `nil`.
    pub(crate) fn router(&mut self, name: &Value) -> Outcome<Option<bool>> {
        match name.text() {
            Some("nil") => Ok(None),
            Some("t" | "stdout" | "stdwrn") => Ok(Some(false)),
            Some("stderr") => Ok(Some(true)),
            _ => Err(self
                .fail(format!("`{}` is not a place to print to: use t, stdout, stderr, stdwrn or nil", name.brief()))),
        }
    }

    pub(super) fn printout(&mut self, parts: &[Expr]) -> Outcome {
        let name = self.evaluate(&parts[0])?;
        let Some(error) = self.router(&name)? else { return Ok(Value::Void) };
        for part in &parts[1..] {
            for value in self.arguments(std::slice::from_ref(part))? {
                self.spend(value.printed_size().saturating_add(8))?;
                let text = match value.text().filter(|_| matches!(value, Value::Symbol(_))) {
                    Some("crlf") => "\n".into(),
                    Some("tab") => "\t".into(),
                    Some("vtab") => "\x0b".into(),
                    Some("ff") => "\x0c".into(),
                    _ => value.plain(),
                };
                self.host.print(&text, error);
            }
        }
        Ok(Value::Void)
    }
}
