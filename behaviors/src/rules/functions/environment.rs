//! Functions that steer the engine.

use super::constructs::{Modules, listing};
use super::{Builtin, MANY, effect, unsupported_feature};
use crate::rules::Strategy;
use crate::rules::Value::{self, Bool, Integer, Void};
use crate::rules::expression::{Callee, Expr};
use crate::rules::runtime::{Machine, Outcome, Stop};
use crate::rules::syntax::Span;

pub(super) const FUNCTIONS: &[Builtin] = &[
    effect("agenda", 0, 1, "t", |machine, a| {
        let modules = Modules::named(machine, a.first())?;
        let sections = modules.sections(machine, |module| machine.agenda(module).collect());
        listing(machine, sections, Some("activation"))
    }),
    effect("reset", 0, 0, "*", |machine, _| machine.reset().map(|()| Void)),
    effect("run", 0, 1, "i", |machine, a| {
        machine.run(a.first().and_then(|most| most.integer().try_into().ok())).map(|()| Void)
    }),
    effect("halt", 0, 0, "*", |machine, _| {
        machine.state.halted = true;
        Ok(Void)
    }),
    effect("exit", 0, 1, "i", |machine, a| {
        machine.state.exit = Some(a.first().map_or(0, Value::integer));
        Err(Stop::Exit)
    }),
    effect("get-strategy", 0, 0, "*", |machine, _| Ok(strategy_name(machine.state.strategy))),
    effect("set-strategy", 1, 1, "t", |machine, a| {
        match [Strategy::Depth, Strategy::Breadth].into_iter().find(|strategy| strategy_name(*strategy) == a[0]) {
            Some(strategy) => Ok(strategy_name(std::mem::replace(&mut machine.state.strategy, strategy))),
            None => Err(machine.fail(format!("the strategy `{}` is not supported: use depth or breadth", a[0]))),
        }
    }),
    effect("funcall", 1, MANY, "t*", funcall),
    effect("eval", 1, 1, "t", |machine, a| machine.interpret(a[0].letters(), |scope, form| scope.expression(form))),
    effect("gensym", 0, 0, "*", gensym),
    effect("gensym*", 0, 0, "*", gensym),
    effect("setgen", 1, 1, "i", |machine, a| {
        machine.state.next_gensym = a[0].integer();
        Ok(a[0].clone())
    }),
    effect("time", 0, 0, "*", |machine, _| Ok(Value::Float(machine.host.time()))),
    effect("seed", 1, 1, "i", |machine, a| {
        machine.state.random.seed(a[0].integer() as u32);
        machine.spend(340).map(|()| Void)
    }),
    effect("random", 0, 2, "i", |machine, a| match (machine.state.random.next(), a) {
        (number, []) => Ok(Integer(number)),
        (number, &[Integer(low), Integer(high)]) if low <= high => {
            Ok(Integer(low + number % high.saturating_sub(low).saturating_add(1)))
        }
        (number, _) => {
            machine.report_and_continue("`random` takes no arguments, or the least and the most".into());
            Ok(Integer(number))
        }
    }),
];

pub(super) fn callee(machine: &mut Machine, name: &Value) -> Outcome<Callee> {
    machine.program.callee(name.letters(), machine.state.module).ok_or_else(|| {
        machine.fail(match unsupported_feature(name.letters()) {
            Some(lack) => lack.message(name.letters()),
            None => format!("there is no function `{}` to call", name.brief()),
        })
    })
}

/// It also reaches the forms that are plain functions in CLIPS.
fn funcall(machine: &mut Machine, arguments: &[Value]) -> Outcome {
    let print = |before: Option<&str>, after: Option<&str>| {
        let values = before.map(Value::symbol).into_iter().chain(arguments[1..].iter().cloned());
        Expr::Print(values.chain(after.map(Value::symbol)).map(Expr::Constant).collect(), Span::NOWHERE)
    };
    match (arguments[0].letters(), &arguments[1..]) {
        ("and", values @ [_, _, ..]) => Ok(Bool(values.iter().all(Value::is_true))),
        ("or", values @ [_, _, ..]) => Ok(Bool(values.iter().any(Value::is_true))),
        ("not", [value]) => Ok(Bool(!value.is_true())),
        ("printout", [_, ..]) => machine.evaluate(&print(None, None)),
        ("print", _) => machine.evaluate(&print(Some("t"), None)),
        ("println", _) => machine.evaluate(&print(Some("t"), Some("crlf"))),
        (_, values) => callee(machine, &arguments[0]).and_then(|callee| machine.call(callee, values)),
    }
}

fn strategy_name(strategy: Strategy) -> Value {
    Value::symbol(if strategy == Strategy::Depth { "depth" } else { "breadth" })
}

fn gensym(machine: &mut Machine, _: &[Value]) -> Outcome {
    let number = machine.state.next_gensym;
    machine.state.next_gensym = number.wrapping_add(1);
    Ok(Value::symbol(&format!("gen{number}")))
}
