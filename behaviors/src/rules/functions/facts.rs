//! Functions that look at the facts, or take them away.

use super::constructs::{Modules, listing};
use super::{Builtin, MANY, effect};
use crate::rules::Fact;
use crate::rules::Value::{self, Bool, Integer, Void};
use crate::rules::fact::SlotDefault;
use crate::rules::modules::Kind;
use crate::rules::runtime::{Machine, Outcome};

pub(super) const FUNCTIONS: &[Builtin] = &[
    effect("retract", 1, MANY, "*", retract),
    effect("assert-string", 1, 1, "t", |machine, a| machine.assert_text(a[0].letters())),
    effect("str-assert", 1, 1, "t", |machine, a| machine.assert_text(a[0].letters())),
    effect("fact-index", 1, 1, "f", |machine, a| {
        Ok(Integer(existing(machine, &a[0]).map_or(-1, |index| index as i64)))
    }),
    effect("fact-existp", 1, 1, "f", |machine, a| Ok(Bool(existing(machine, &a[0]).is_some()))),
    effect("fact-relation", 1, 1, "f", |machine, a| match existing(machine, &a[0]) {
        Some(_) => Ok(Value::symbol(machine.fact(&a[0])?.relation())),
        None => Ok(Bool(false)),
    }),
    effect("fact-slot-value", 2, 2, "ft", |machine, a| {
        let fact = machine.fact(&a[0])?;
        let value = fact.slot(a[1].letters()).cloned();
        value.ok_or_else(|| machine.fail(format!("the template `{}` has no slot `{}`", fact.relation(), a[1])))
    }),
    effect("fact-slot-names", 1, 1, "f", |machine, a| {
        Ok(Value::multi(machine.fact(&a[0])?.template.slots.iter().map(|slot| Value::symbol(&slot.name))))
    }),
    effect("get-fact-list", 0, 1, "t", |machine, a| {
        let modules = Modules::named(machine, a.first())?;
        Ok(Value::multi(visible(machine, modules)?.iter().map(|fact| Value::Fact(fact.index))))
    }),
    effect("facts", 0, 4, "ai", facts),
    effect("ppfact", 1, 3, "ft*", ppfact),
    effect("set-fact-duplication", 1, 1, "*", |machine, a| {
        Ok(Bool(std::mem::replace(&mut machine.state.facts.allow_duplicates, a[0].is_true())))
    }),
    effect("get-fact-duplication", 0, 0, "*", |machine, _| Ok(Bool(machine.state.facts.allow_duplicates))),
];

pub(super) fn existing(machine: &Machine, fact: &Value) -> Option<u64> {
    let index = if let Value::Fact(index) = fact { *index } else { fact.integer() as u64 };
    machine.state.facts.get(index).map(|_| index)
}

/// The facts whose templates a module defines or imports, by index.
fn visible<'a>(machine: &'a mut Machine, modules: Modules) -> Outcome<Vec<&'a Fact>> {
    machine.spend(machine.state.facts.len())?;
    let mut facts = machine.state.facts.all();
    if let Modules::One(module) = modules {
        facts.retain(|fact| machine.program.find(Kind::Template, fact.relation(), module) == Some(fact.template.id));
    }
    Ok(facts)
}

fn retract(machine: &mut Machine, facts: &[Value]) -> Outcome {
    for fact in facts {
        match *fact {
            Value::Fact(index) => machine.retract(index, &|_| true)?,
            Integer(index) => machine.retract(index as u64, &|_| true)?,
            _ if fact.text() == Some("*") => machine.retract_all()?,
            _ => {
                return Err(
                    machine.fail(format!("`retract` needs a fact's address or index, but got `{}`", fact.brief()))
                );
            }
        }
    }
    Ok(Void)
}

/// `(facts [MODULE] [FIRST [LAST [MOST]]])`.
fn facts(machine: &mut Machine, arguments: &[Value]) -> Outcome {
    let module = arguments.first().filter(|first| first.text().is_some());
    let (modules, numbers) = (Modules::named(machine, module)?, &arguments[usize::from(module.is_some())..]);
    if numbers.len() > 3 || !numbers.iter().all(|number| matches!(number, Integer(0..))) {
        return Err(machine.fail("`facts` takes a module, and then up to three integers from 0 up"));
    }
    let mut numbers = numbers.iter().map(|number| number.integer() as u64);
    let (indices, most) = (numbers.next().unwrap_or(0)..=numbers.next().unwrap_or(u64::MAX), numbers.next());
    let chosen = visible(machine, modules)?.into_iter().filter(|fact| indices.contains(&fact.index));
    let chosen = chosen.take(most.and_then(|most| most.try_into().ok()).unwrap_or(usize::MAX));
    let lines: Vec<String> = chosen.map(|fact| format!("f-{:<5} {fact}", fact.index)).collect();
    listing(machine, vec![(None, lines)], Some("fact"))
}

/// `(ppfact FACT [ROUTER [WITHOUT-DEFAULTS]])`.
fn ppfact(machine: &mut Machine, arguments: &[Value]) -> Outcome {
    let (fact, mut slots) = (machine.fact(&arguments[0])?, String::new());
    for (slot, value) in fact.template.slots.iter().zip(&fact.slots) {
        let may_hide = arguments.get(2).is_some_and(Value::is_true) && !matches!(slot.default, SlotDefault::Dynamic(_));
        if !may_hide || machine.default_of(slot)?.as_ref() != Some(value) {
            let fields: String = value.fields().iter().map(|field| format!(" {field}")).collect();
            slots += &format!(" \n   ({}{fields})", slot.name);
        }
    }
    let text = if fact.template.ordered { fact.to_string() } else { format!("({}{slots})", fact.relation()) };
    machine.spend(text.len())?;
    match arguments.get(1).map_or(Ok(Some(false)), |name| machine.router(name))? {
        Some(error) => machine.host.print(&(text + "\n"), error),
        None => return Ok(Value::string(&text)),
    }
    Ok(Void)
}
