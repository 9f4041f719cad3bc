//! Turns the text of machines into [`Machine`]s, and finds every unknown name and wrong kind on the way.

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics, Place};

use super::file::{ArcText, MachineText, OnText, StateText};
use super::flow;
use super::machine::{Arc, Limits, Machine, Run, State, Target, missing_param, unknown_param};
use crate::bindings::{Condition, Outcome, Param, Scope, Vocabulary, tables};
use crate::expression::{Expr, Kind, Term};

/// The most for `retries` and `repeat`.
pub(super) const MAX_COUNT: f64 = 1e6;

/// The name of a machine's history state, unless one of its own states has it.
const HISTORY: &str = "history";

/// Something that a state can run.
struct Callee<'a> {
    name: &'a str,
    params: &'a [Param],
    run: Run,
}

/// Compiles and checks all the machines, used or not.
pub(super) fn compile(written: &[(String, Value)], words: &Vocabulary) -> Result<Vec<Machine>, Diagnostics> {
    let mut errors = Diagnostics::default();
    let params: Vec<_> = written.iter().map(|(_, text)| tables::params(text.get("params"), &mut errors)).collect();
    let behaviours = words.behaviours.iter().enumerate();
    let mut callees: Vec<_> = behaviours
        .map(|(index, it)| Callee { name: &it.name, params: &it.params, run: Run::Behaviour(index) })
        .collect();
    for (index, (name, text)) in written.iter().enumerate() {
        if words.behaviours.iter().any(|behaviour| behaviour.name == *name) {
            errors.add(text.place().error(format!("`{name}` is already a behaviour")).help("rename this machine"));
        }
        callees.push(Callee { name, params: &params[index], run: Run::Machine(index) });
    }
    let mut machines: Vec<Option<Machine>> = Vec::new();
    for ((name, text), params) in written.iter().zip(&params) {
        let states = text.get("states").into_iter().flat_map(Value::entries).map(|(name, _)| name).collect();
        let mut compiler = Compiler {
            scope: Scope { params, words },
            callees: &callees,
            states,
            history: None,
            errors: <_>::default(),
        };
        let machine = compiler.machine(name, text);
        machines.push(errors.keep(compiler.errors.or_ok(machine)).flatten());
    }
    flow::check(&mut machines, words, &mut errors);
    errors.or_ok(machines.into_iter().flatten().collect())
}

/// Compiles one machine. What it makes is of use only if it found no error.
struct Compiler<'a> {
    scope: Scope<'a>,
    callees: &'a [Callee<'a>],
    states: Vec<&'a str>,
    /// Where the history state is first named.
    history: Option<Place>,
    errors: Diagnostics,
}

impl Compiler<'_> {
    fn machine(&mut self, name: &str, value: &Value) -> Option<Machine> {
        let text: MachineText = self.errors.keep(value.read())?;
        if self.states.is_empty() {
            let error = value.place().error(format!("the machine `{name}` has no states"));
            self.errors.add(error.help(format!("add a table [machines.{name}.states.NAME]")));
        }
        let start = text.start.map(|start| match self.states.iter().position(|state| *state == start.value) {
            Some(index) => Ok(index),
            None => Err(start.error(format!("unknown state `{}`", start.value)).suggest(&start, &self.states)),
        });
        let start = self.errors.keep(start.unwrap_or(Ok(0)));
        let limits = self.limits(&text.pre, &text.post, &text.within, &text.guards);
        let defaults = self.on(&text.on, &Default::default());
        let states = tables::named::<StateText>(text.states.as_ref(), &mut self.errors);
        let states = states.into_iter().filter_map(|(name, state)| self.state(name, &state, &defaults)).collect();
        if let Some(place) = self.history.as_ref().filter(|_| text.guards.iter().all(|it| it.to.value == HISTORY)) {
            let error = place.error(format!("`{name}` has no history: none of its own guards interrupts a state"));
            self.errors.add(error.help(format!("move the guard that interrupts to [machines.{name}]")));
        }
        let (params, has_history) = (self.scope.params.into(), self.history.is_some());
        Some(Machine { name: name.into(), params, start: start?, limits, states, has_history })
    }

    fn state(&mut self, name: String, text: &Located<StateText>, defaults: &[Vec<Arc>; 3]) -> Option<State> {
        if Outcome::ALL.iter().any(|outcome| outcome.name() == name) {
            self.errors.add(text.error(format!("`{name}` is an outcome")).help("rename this state"));
        }
        for guard in text.guards.iter().filter(|guard| guard.to.value == name) {
            let error = guard.to.error("a state's own guard cannot lead back to it");
            self.errors.add(error.help("use `until`, and lead back with `on.success`"));
        }
        let limits = self.limits(&text.pre, &text.post, &text.within, &text.guards);
        let (until, lasts) = (self.condition(&text.until), self.optional(&text.lasts, Kind::Time));
        let (retries, repeat) = (self.count(&text.retries, 0.0), self.count(&text.repeat, 1.0));
        let on = self.on(&text.on, defaults);
        let (run, place) = text.run.as_ref().map_or((&name, &text.place), |run| (&run.value, &run.place));
        let callee = self.errors.keep(self.callees.iter().find(|callee| callee.name == run).ok_or_else(|| {
            let hint = if text.run.is_none() { ", and the state has no `run`" } else { "" };
            let error = place.error(format!("`{run}` is no behaviour or machine{hint}"));
            error.suggest(run, self.callees.iter().map(|callee| callee.name))
        }))?;
        let with = self.arguments(callee, text);
        Some(State {
            name,
            place: text.place.clone(),
            run: callee.run,
            with,
            limits,
            until,
            lasts,
            retries,
            repeat,
            reason: text.reason.clone(),
            on,
        })
    }

    fn arguments(&mut self, callee: &Callee<'_>, text: &Located<StateText>) -> Vec<Expr> {
        let given = tables::named::<Value>(text.with.as_ref(), &mut self.errors);
        for (name, value) in given.iter().filter(|(name, _)| callee.params.iter().all(|param| param.name != *name)) {
            self.errors.add(unknown_param(callee.name, name, callee.params).at(&value.place));
        }
        let argument = |param: &Param| {
            self.errors.keep(match (given.iter().find(|(name, _)| *name == param.name), &param.default) {
                (Some((_, value)), _) => operand(self.scope, value, param.kind),
                (None, Some(default)) => Ok(Expr::Constant(default.clone())),
                (None, None) => Err(missing_param(callee.name, param)
                    .at(&text.place)
                    .help(format!("add `with.{} = …`", param.name))),
            })
        };
        callee.params.iter().filter_map(argument).collect()
    }

    fn limits(
        &mut self,
        pre: &Option<Located<String>>,
        post: &Option<Located<String>>,
        within: &Option<Value>,
        guards: &[ArcText],
    ) -> Limits {
        Limits {
            pre: self.condition(pre),
            post: self.condition(post),
            within: self.optional(within, Kind::Time),
            guards: guards.iter().filter_map(|guard| self.arc(guard)).collect(),
        }
    }

    fn condition(&mut self, text: &Option<Located<String>>) -> Option<Condition> {
        self.errors.keep(self.scope.condition(text.as_ref()?))
    }

    /// A time or a count: a constant or a parameter, so that it is always known.
    fn optional(&mut self, value: &Option<Value>, kind: Kind) -> Option<Expr> {
        let value = value.as_ref()?;
        let expr = self.errors.keep(operand(self.scope, value, kind))?;
        if matches!(expr, Expr::Fact(_)) {
            self.errors.add(value.place().error("a fact cannot stand here").help("pass it to a machine's parameter"));
        }
        Some(expr)
    }

    fn count(&mut self, value: &Option<Value>, least: f64) -> Option<Expr> {
        let expr = self.optional(value, Kind::Number)?;
        if let Expr::Constant(Term::Number(count)) = expr
            && (count.fract() != 0.0 || !(least..=MAX_COUNT).contains(&count))
        {
            self.errors.add(value.as_ref()?.place().error(format!("write a whole number from {least} to {MAX_COUNT}")));
        }
        Some(expr)
    }

    fn target(&mut self, name: &Located<String>) -> Option<Target> {
        let end = Outcome::ALL.into_iter().find(|outcome| outcome.name() == name.value).map(Target::End);
        let target = end.or_else(|| self.states.iter().position(|state| *state == name.value).map(Target::State));
        if target.is_none() && name.value == HISTORY {
            self.history.get_or_insert_with(|| name.place.clone());
            return Some(Target::History);
        }
        self.errors.keep(target.ok_or_else(|| {
            let names = self.states.iter().copied().chain(Outcome::ALL.map(Outcome::name)).chain([HISTORY]);
            name.error(format!("unknown state `{}`", name.value)).suggest(name, names)
        }))
    }

    fn arc(&mut self, text: &ArcText) -> Option<Arc> {
        let when = self.errors.keep(self.scope.condition(&text.when));
        Some(Arc { to: self.target(&text.to)?, when })
    }

    fn on(&mut self, text: &OnText, defaults: &[Vec<Arc>; 3]) -> [Vec<Arc>; 3] {
        let written = text.each();
        std::array::from_fn(|index| {
            written[index].map_or_else(|| defaults[index].clone(), |value| self.branches(value))
        })
    }

    /// A target's name, or a list of `{ when, to }` that ends with a name.
    fn branches(&mut self, value: &Value) -> Vec<Arc> {
        let items = value.as_list().unwrap_or(std::slice::from_ref(value));
        let shaped = |(last, rest): &(&Value, &[Value])| last.as_str().is_some() && rest.iter().all(Value::is_table);
        let Some((last, rest)) = items.split_last().filter(shaped) else {
            let error = value.place().error("a transition ends with the one state that follows if no condition holds");
            self.errors.add(error.help(r#"write "next", or [{ when = "leader", to = "lead" }, "next"]"#));
            return Vec::new();
        };
        let mut arcs: Vec<_> =
            rest.iter().filter_map(|item| self.errors.keep(item.read()).and_then(|text| self.arc(&text))).collect();
        let to = self.errors.keep(last.read()).and_then(|name| self.target(&name));
        arcs.extend(to.map(|to| Arc { when: None, to }));
        arcs
    }
}

/// A constant of `kind`, or `"$name"` for a parameter or a fact of that kind.
fn operand(scope: Scope<'_>, value: &Value, kind: Kind) -> Result<Expr, Diagnostic> {
    let Some(name) = value.as_str().and_then(|text| text.strip_prefix('$')) else {
        return kind.read(value).map(Expr::Constant);
    };
    match scope.reference(name).map_err(|error| error.at(value.place()))? {
        (expr, found) if found == kind => Ok(expr),
        (_, found) => Err(value.place().error(format!("`${name}` is {found}, and {kind} is needed"))),
    }
}
