//! Checks where control can flow: no machine runs itself, every outcome is handled, every state is reached.

use ethogram_core::files::Diagnostics;

use super::machine::{Limits, Machine, Run, State, Target};
use crate::bindings::{Outcome, Vocabulary};
use crate::expression::Expr;

/// The most machines that can be active inside one another.
const MAX_DEPTH: usize = 32;

/// Whether each outcome can happen.
type Possible = [bool; 3];

/// Checks the machines that compiled, inner ones first, and drops the transitions that can never be taken.
pub(super) fn check(machines: &mut [Option<Machine>], words: &Vocabulary, errors: &mut Diagnostics) {
    let mut checked: Vec<Option<Possible>> = vec![None; machines.len()];
    let mut broken: Vec<bool> = machines.iter().map(Option::is_none).collect();
    for _ in 0..MAX_DEPTH {
        let known = checked.clone();
        for (index, machine) in machines.iter_mut().enumerate().filter(|(index, _)| known[*index].is_none()) {
            let Some(machine) = machine else { continue };
            // How a broken machine ends is unknown, so those that run it cannot be judged.
            broken[index] |=
                machine.states.iter().any(|state| matches!(state.run, Run::Machine(inner) if broken[inner]));
            let inner = machine.states.iter().map(|state| match state.run {
                Run::Behaviour(it) => {
                    Some(Outcome::ALL.map(|outcome| words.behaviours[it].outcomes.contains(&outcome)))
                }
                Run::Machine(it) => known[it],
            });
            checked[index] = inner.collect::<Option<Vec<_>>>().map(|inner| check_machine(machine, &inner, errors));
        }
    }
    let stuck = |index: usize| checked[index].is_none() && !broken[index];
    let next = |index: usize| {
        machines[index].as_ref()?.states.iter().find_map(|state| match state.run {
            Run::Machine(inner) if stuck(inner) => Some((inner, state)),
            _ => None,
        })
    };
    for (index, machine) in machines.iter().enumerate().filter(|(index, _)| stuck(*index)) {
        let Some(machine) = machine else { continue };
        let mut chain = std::iter::successors(next(index), |(inner, _)| next(*inner)).take(machines.len());
        match next(index) {
            Some((_, state)) if chain.any(|(inner, _)| inner == index) => {
                let error =
                    state.place.error(format!("the machine `{}` runs itself, through this state", machine.name));
                errors.add(error.help("loop with a transition, or with `repeat`"));
            }
            Some(_) => {}
            None => errors.add(machine.states[0].place.error(format!("machines nest at most {MAX_DEPTH} deep"))),
        }
    }
}

fn with_limits(mut possible: Possible, limits: &Limits) -> Possible {
    let unmet = limits.post.is_some() && possible[Outcome::Success as usize];
    possible[Outcome::Failure as usize] |= limits.pre.is_some() || unmet;
    possible[Outcome::Timeout as usize] |= limits.within.is_some();
    possible
}

fn outcomes(state: &State, mut possible: Possible) -> Possible {
    possible[Outcome::Success as usize] |= state.until.is_some() || state.lasts.is_some();
    possible[Outcome::Failure as usize] |= state.with.iter().any(|argument| matches!(argument, Expr::Fact(_)));
    with_limits(possible, &state.limits)
}

/// Gives the outcomes with which the machine can end. `inner` has those of what each state runs.
fn check_machine(machine: &mut Machine, inner: &[Possible], errors: &mut Diagnostics) -> Possible {
    for (state, inner) in machine.states.iter_mut().zip(inner) {
        let possible = outcomes(state, *inner);
        for outcome in Outcome::ALL {
            let arcs = &mut state.on[outcome as usize];
            if !possible[outcome as usize] {
                arcs.clear();
            } else if arcs.is_empty() {
                let error =
                    state.place.error(format!("`{}` can end in {outcome}, and nothing handles that", state.name));
                errors.add(error.help(format!(
                    "add `on.{outcome} = \"STATE\"` to it or to its machine; `on.{outcome} = \"{outcome}\"` passes it up"
                )));
            }
        }
    }
    let (mut reached, mut ends) = (vec![false; machine.states.len()], Possible::default());
    let mut waiting: Vec<_> = machine.limits.guards.iter().map(|guard| guard.to).collect();
    waiting.push(Target::State(machine.start));
    while let Some(target) = waiting.pop() {
        match target {
            Target::End(outcome) => ends[outcome as usize] = true,
            Target::State(index) if !std::mem::replace(&mut reached[index], true) => {
                let state = &machine.states[index];
                waiting.extend(state.on.iter().flatten().chain(&state.limits.guards).map(|arc| arc.to));
            }
            Target::State(_) | Target::History => {}
        }
    }
    for (state, _) in machine.states.iter().zip(reached).filter(|(_, reached)| !reached) {
        let error = state.place.error(format!("the state `{}` is unreachable", state.name));
        errors.add(error.help("lead to it with a guard, or from an outcome that can happen; or remove it"));
    }
    with_limits(ends, &machine.limits)
}
