//! Draws machines as nested boxes and arrows.

use std::time::Duration;

use ethogram_core::Diagram;
use ethogram_core::units::format_duration;

use super::machine::{Arc, Limits, Machine, Run, State, Target};
use crate::bindings::{Condition, Outcome, Vocabulary};
use crate::expression::{Expr, Typed};

/// Draws `root`, or else every machine. A machine is opened up where it is first used, and only named after that.
pub(super) fn draw(machines: &[Machine], words: &Vocabulary, root: Option<usize>) -> Diagram {
    let mut drawing = Drawing { machines, words, opened: vec![false; machines.len()], diagram: Diagram::default() };
    for (index, machine) in machines.iter().enumerate().filter(|(index, _)| root.is_none_or(|root| root == *index)) {
        if !drawing.opened[index] {
            let shape = drawing.diagram.shape(&machine.name, &limits(machine, &machine.limits).join(", "), None);
            drawing.open(index, shape);
        }
    }
    drawing.diagram
}

struct Drawing<'a> {
    machines: &'a [Machine],
    words: &'a Vocabulary,
    opened: Vec<bool>,
    diagram: Diagram,
}

impl Drawing<'_> {
    fn open(&mut self, index: usize, parent: usize) {
        self.opened[index] = true;
        let (machine, parent) = (&self.machines[index], Some(parent));
        let start = self.diagram.shape("start", "", parent);
        let mut shapes = Vec::new();
        for state in &machine.states {
            let shape = *shapes.push_mut(self.diagram.shape(&state.name, &self.caption(machine, state), parent));
            if let Run::Machine(inner) = state.run
                && !self.opened[inner]
            {
                self.open(inner, shape);
            }
        }
        let mut arrows = vec![(start, Target::State(machine.start), String::new())];
        let mut add = |from: usize, arc: &Arc, cause: &str| {
            let label = arc.when.as_ref().map_or(cause.to_owned(), |when| format!("{cause} {}", when.text));
            match arrows.iter_mut().find(|(known, to, _)| (*known, *to) == (from, arc.to)) {
                Some((.., known)) => *known += &format!(", {label}"),
                None => arrows.push((from, arc.to, label)),
            }
        };
        if !machine.limits.guards.is_empty() {
            let any = self.diagram.shape("any state", "", parent);
            machine.limits.guards.iter().for_each(|guard| add(any, guard, "when"));
        }
        for (state, &shape) in machine.states.iter().zip(&shapes) {
            state.limits.guards.iter().for_each(|guard| add(shape, guard, "when"));
            for (outcome, arcs) in Outcome::ALL.iter().zip(&state.on) {
                arcs.iter()
                    .for_each(|arc| add(shape, arc, &format!("{outcome}{}", arc.when.as_ref().map_or("", |_| " if"))));
            }
        }
        let (mut ends, mut history) = ([None; 3], None);
        for (from, to, label) in arrows {
            let to = match to {
                Target::State(state) => shapes[state],
                Target::History => *history.get_or_insert_with(|| self.diagram.shape("history", "", parent)),
                Target::End(end) => {
                    *ends[end as usize].get_or_insert_with(|| self.diagram.shape(end.name(), "", parent))
                }
            };
            self.diagram.arrow(from, to, &label);
        }
    }

    fn caption(&self, machine: &Machine, state: &State) -> String {
        let (runs, inner) = match state.run {
            Run::Behaviour(index) => (&self.words.behaviours[index].name, Vec::new()),
            Run::Machine(index) => {
                (&self.machines[index].name, limits(&self.machines[index], &self.machines[index].limits))
            }
        };
        let parts = [
            (*runs != state.name).then(|| runs.clone()),
            condition("until", &state.until),
            time("for", machine, &state.lasts),
            count("retries", machine, &state.retries),
            count("repeat", machine, &state.repeat),
        ];
        parts.into_iter().flatten().chain(limits(machine, &state.limits)).chain(inner).collect::<Vec<_>>().join(", ")
    }
}

fn limits(machine: &Machine, limits: &Limits) -> Vec<String> {
    let parts =
        [condition("pre", &limits.pre), condition("post", &limits.post), time("within", machine, &limits.within)];
    parts.into_iter().flatten().collect()
}

fn condition(key: &str, condition: &Option<Condition>) -> Option<String> {
    Some(format!("{key} {}", condition.as_ref()?.text))
}

fn time(key: &str, machine: &Machine, time: &Option<Expr>) -> Option<String> {
    match time.as_ref()? {
        Expr::Constant(term) => Some(format!("{key} {}", format_duration(Duration::from_term(term)?))),
        _ => count(key, machine, time),
    }
}

fn count(key: &str, machine: &Machine, count: &Option<Expr>) -> Option<String> {
    match count.as_ref()? {
        Expr::Constant(term) => Some(format!("{key} {term}")),
        Expr::Param(index) => Some(format!("{key} ${}", machine.params[*index].name)),
        _ => None,
    }
}
