//! Functions that look at the facts or steer the engine.

use super::{Builtin, MANY, effect};
use crate::rules::Value::{self, Bool, Integer, Void};
use crate::rules::expression::Callee;
use crate::rules::runtime::{Machine, Outcome, Stop};
use crate::rules::{Strategy, Watch};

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
    effect("deftemplate-slot-names", 1, 1, "t", |machine, a| match machine.program.templates.get(a[0].letters()) {
        Some(template) => Ok(Value::multi(template.slots.iter().map(|slot| Value::symbol(&slot.name)))),
        None => Err(machine.fail(format!("there is no template `{}`", a[0]))),
    }),
    effect("deftemplate-slot-allowed-values", 2, 2, "t", |machine, a| {
        let template = machine.program.templates.get(a[0].letters());
        match template.and_then(|template| Some(&template.slots[template.slot(a[1].letters())?].allowed.values)) {
            Some(values) => Ok(if values.is_empty() { Bool(false) } else { Value::from_fields(values) }),
            None => Err(machine.fail(format!("there is no template `{}` with a slot `{}`", a[0], a[1]))),
        }
    }),
    effect("get-fact-list", 0, 1, "t", |machine, _| {
        let list = Value::multi(machine.state.facts.all().iter().map(|fact| Value::Fact(fact.index)));
        machine.spend(list.size()).map(|()| list)
    }),
    effect("facts", 0, 4, "*", facts),
    effect("ppfact", 1, 2, "ft", ppfact),
    effect("agenda", 0, 1, "t", |machine, _| tally(machine, &machine.agenda(), "activation")),
    effect("set-fact-duplication", 1, 1, "*", |machine, a| {
        Ok(Bool(std::mem::replace(&mut machine.state.facts.allow_duplicates, a[0].is_true())))
    }),
    effect("get-fact-duplication", 0, 0, "*", |machine, _| Ok(Bool(machine.state.facts.allow_duplicates))),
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
    effect("watch", 1, 1, "t", |machine, a| watch(machine, &a[0], true)),
    effect("unwatch", 1, 1, "t", |machine, a| watch(machine, &a[0], false)),
    effect("funcall", 1, MANY, "t*", |machine, a| {
        callee(machine, &a[0]).and_then(|callee| machine.call(callee, &a[1..]))
    }),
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
        _ => Err(machine.fail("`random` takes no arguments, or the least and the most")),
    }),
];

pub(super) fn callee(machine: &mut Machine, name: &Value) -> Outcome<Callee> {
    machine.program.callee(name.letters()).ok_or_else(|| machine.fail(format!("there is no function `{name}` to call")))
}

fn existing(machine: &Machine, fact: &Value) -> Option<u64> {
    let index = if let Value::Fact(index) = fact { *index } else { fact.integer() as u64 };
    machine.state.facts.get(index).map(|_| index)
}

fn retract(machine: &mut Machine, facts: &[Value]) -> Outcome {
    for fact in facts {
        match *fact {
            Value::Fact(index) => machine.retract(index, &|_| true)?,
            Integer(index) => machine.retract(index as u64, &|_| true)?,
            _ if fact.text() == Some("*") => machine.retract_all()?,
            _ => return Err(machine.fail(format!("`retract` needs a fact's address or index, but got `{fact}`"))),
        }
    }
    Ok(Void)
}

fn facts(machine: &mut Machine, arguments: &[Value]) -> Outcome {
    let mut numbers =
        arguments.iter().filter(|argument| argument.number().is_some()).map(|number| number.integer() as u64);
    let (indices, most) = (numbers.next().unwrap_or(0)..=numbers.next().unwrap_or(u64::MAX), numbers.next());
    let chosen = machine.state.facts.all().into_iter().filter(|fact| indices.contains(&fact.index));
    let chosen = chosen.take(most.and_then(|most| most.try_into().ok()).unwrap_or(usize::MAX));
    let lines: Vec<String> = chosen.map(|fact| format!("f-{:<5} {fact}", fact.index)).collect();
    tally(machine, &lines, "fact")
}

fn tally(machine: &mut Machine, lines: &[String], noun: &str) -> Outcome {
    machine.spend(lines.iter().map(String::len).sum())?;
    if !lines.is_empty() {
        let plural = if lines.len() == 1 { "" } else { "s" };
        machine.print(&format!("{}\nFor a total of {} {noun}{plural}.\n", lines.join("\n"), lines.len()));
    }
    Ok(Void)
}

fn ppfact(machine: &mut Machine, arguments: &[Value]) -> Outcome {
    let fact = machine.fact(&arguments[0])?;
    let slots = fact.template.slots.iter().zip(&fact.slots).map(|(slot, value)| {
        format!(" \n   ({}{})", slot.name, value.fields().iter().map(|field| format!(" {field}")).collect::<String>())
    });
    let text = if fact.template.ordered {
        fact.to_string()
    } else {
        format!("({}{})", fact.relation(), slots.collect::<String>())
    };
    machine.spend(text.len())?;
    match arguments.get(1).map_or(Ok(Some(false)), |name| machine.router(name))? {
        Some(error) => machine.host.print(&(text + "\n"), error),
        None => return Ok(Value::string(&text)),
    }
    Ok(Void)
}

fn strategy_name(strategy: Strategy) -> Value {
    Value::symbol(if strategy == Strategy::Depth { "depth" } else { "breadth" })
}

fn watch(machine: &mut Machine, item: &Value, on: bool) -> Outcome {
    let watch = &mut machine.state.watch;
    match item.letters() {
        "rules" => watch.rules = on,
        "facts" => watch.facts = on,
        "activations" => watch.activations = on,
        "all" => *watch = Watch { rules: on, facts: on, activations: on },
        "compilations" | "statistics" | "focus" | "globals" | "deffunctions" => {}
        _ => return Err(machine.fail(format!("`{item}` cannot be watched: use rules, facts, activations or all"))),
    }
    Ok(Void)
}

fn gensym(machine: &mut Machine, _: &[Value]) -> Outcome {
    let number = machine.state.next_gensym;
    machine.state.next_gensym = number.wrapping_add(1);
    Ok(Value::symbol(&format!("gen{number}")))
}
