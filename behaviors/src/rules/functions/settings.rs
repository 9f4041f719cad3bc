//! Functions that ask about the engine's settings and its surroundings.

use super::{Builtin, effect, facts, pure};
use crate::rules::Value::{self, Bool, Void};

pub(super) const FUNCTIONS: &[Builtin] = &[
    effect("get-reset-globals", 0, 0, "*", |machine, _| Ok(Bool(machine.state.resets_globals))),
    effect("set-reset-globals", 1, 1, "*", |machine, a| {
        Ok(Bool(std::mem::replace(&mut machine.state.resets_globals, a[0].is_true())))
    }),
    pure("get-salience-evaluation", 0, 0, "*", |_| Ok(Value::symbol("when-defined"))),
    pure("get-dynamic-constraint-checking", 0, 0, "*", |_| Ok(Bool(false))),
    pure("get-sequence-operator-recognition", 0, 0, "*", |_| Ok(Bool(false))),
    pure("operating-system", 0, 0, "*", |_| Ok(Value::symbol("LINUX"))),
    effect("get-function-list", 0, 0, "*", |machine, _| {
        machine.spend(256).map(|()| Value::multi(super::names().map(Value::symbol)))
    }),
    effect("get-error", 0, 0, "*", |machine, _| Ok(machine.state.error.clone())),
    effect("clear-error", 0, 0, "*", |machine, _| Ok(std::mem::replace(&mut machine.state.error, Bool(false)))),
    effect("set-error", 1, 1, "*", |machine, a| {
        machine.state.error = a[0].clone();
        Ok(Void)
    }),
    effect("fact-index-to-fact", 1, 1, "i", |machine, a| {
        Ok(facts::existing(machine, &a[0]).map_or(Bool(false), Value::Fact))
    }),
    // No value here is an instance or an outside address.
    pure("class", 1, 1, "*", |a| Ok(Value::symbol(a[0].type_name()))),
    pure("instance-addressp", 1, 1, "*", |_| Ok(Bool(false))),
    pure("external-addressp", 1, 1, "*", |_| Ok(Bool(false))),
    pure("pointerp", 1, 1, "*", |_| Ok(Bool(false))),
];
