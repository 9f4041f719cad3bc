//! Functions that say what a template's slots are like.

use super::constructs::located;
use super::{Builtin, effect};
use crate::rules::Value::{self, Bool};
use crate::rules::fact::{Slot, SlotDefault};
use crate::rules::modules::Kind;
use crate::rules::runtime::{Machine, Outcome};

/// In the order in which CLIPS lists them.
const TYPES: [&str; 8] =
    ["FLOAT", "INTEGER", "SYMBOL", "STRING", "EXTERNAL-ADDRESS", "FACT-ADDRESS", "INSTANCE-ADDRESS", "INSTANCE-NAME"];

pub(super) const FUNCTIONS: &[Builtin] = &[
    effect("deftemplate-slot-names", 1, 1, "t", |machine, a| {
        let Some((_, at)) = located(machine, Kind::Template, &a[0]) else { return Ok(Bool(false)) };
        Ok(Value::multi(machine.program.templates[at].slots.iter().map(|slot| Value::symbol(&slot.name))))
    }),
    effect("deftemplate-slot-existp", 2, 2, "t", |machine, a| {
        let template = located(machine, Kind::Template, &a[0]);
        Ok(Bool(template.is_some_and(|(_, at)| machine.program.templates[at].slot(a[1].letters()).is_some())))
    }),
    effect("deftemplate-slot-multip", 2, 2, "t", |machine, a| ask(machine, a, |_, slot| Ok(Bool(slot.multi)))),
    effect("deftemplate-slot-singlep", 2, 2, "t", |machine, a| ask(machine, a, |_, slot| Ok(Bool(!slot.multi)))),
    effect("deftemplate-slot-types", 2, 2, "t", |machine, a| {
        ask(machine, a, |_, slot| Ok(Value::multi(types(slot).map(Value::symbol))))
    }),
    effect("deftemplate-slot-allowed-values", 2, 2, "t", |machine, a| {
        ask(machine, a, |_, slot| match &slot.allowed.values[..] {
            [] => Ok(Bool(false)),
            values => Ok(Value::from_fields(values)),
        })
    }),
    effect("deftemplate-slot-range", 2, 2, "t", |machine, a| {
        ask(machine, a, |_, slot| match types(slot).any(|name| matches!(name, "FLOAT" | "INTEGER")) {
            true => Ok(bounds(&slot.allowed.range, Value::symbol("-oo"))),
            false => Ok(Bool(false)),
        })
    }),
    effect("deftemplate-slot-cardinality", 2, 2, "t", |machine, a| {
        ask(machine, a, |_, slot| match slot.multi {
            true => Ok(bounds(&slot.allowed.cardinality, Value::Integer(0))),
            false => Ok(Value::multi([])),
        })
    }),
    effect("deftemplate-slot-defaultp", 2, 2, "t", |machine, a| {
        ask(machine, a, |_, slot| match slot.default {
            SlotDefault::Required => Ok(Bool(false)),
            SlotDefault::Dynamic(_) => Ok(Value::symbol("dynamic")),
            _ => Ok(Value::symbol("static")),
        })
    }),
    effect("deftemplate-slot-default-value", 2, 2, "t", |machine, a| {
        ask(machine, a, |machine, slot| Ok(machine.default_of(slot)?.unwrap_or_else(|| Value::symbol("?NONE"))))
    }),
    effect("deftemplate-slot-facet-existp", 3, 3, "t", |machine, a| {
        ask(machine, a, |_, slot| Ok(Bool(slot.facets.iter().any(|(name, _)| name == a[2].letters()))))
    }),
    effect("deftemplate-slot-facet-value", 3, 3, "t", |machine, a| {
        ask(machine, a, |machine, slot| {
            let facet = slot.facets.iter().find(|(name, _)| name == a[2].letters());
            facet.map_or(Ok(Bool(false)), |(_, value)| machine.evaluate(value))
        })
    }),
];

/// Queries the slot that the first two arguments name.
fn ask(machine: &mut Machine, names: &[Value], question: impl FnOnce(&mut Machine, &Slot) -> Outcome) -> Outcome {
    let Some((_, at)) = located(machine, Kind::Template, &names[0]) else { return Ok(Bool(false)) };
    let template = machine.program.templates[at].clone();
    match template.slot(names[1].letters()) {
        Some(at) => question(machine, &template.slots[at]).and_then(|answer| machine.copied(answer)),
        None => Err(machine.fail(format!("the template `{}` has no slot `{}`", template.name, names[1].brief()))),
    }
}

fn types(slot: &Slot) -> impl Iterator<Item = &'static str> {
    let declared = &slot.allowed.declared_types;
    TYPES.into_iter().filter(move |name| declared.is_empty() || declared.contains(name))
}

fn bounds([low, high]: &[Option<Value>; 2], lowest: Value) -> Value {
    Value::multi([low.clone().unwrap_or(lowest), high.clone().unwrap_or_else(|| Value::symbol("+oo"))])
}
