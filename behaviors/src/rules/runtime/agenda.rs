//! The agenda and the focus stack, and the cycle of choosing an activation and firing it.

use super::support::Support;
use super::tokens::{Link, List, NONE};
use super::{Item, Machine, Outcome, Stop};
use crate::rules::modules::MAIN;
use crate::rules::network::{AGENDA, Successor};
use crate::rules::{Firing, Strategy};

/// The activations themselves are tokens in the memory [`AGENDA`], in a bucket for each module and salience.
pub(in crate::rules) struct Agenda {
    /// By rule.
    pub saliences: Vec<i64>,
    /// By module: the saliences that may have activations, lowest first.
    levels: Vec<Vec<i64>>,
    /// Modules. The last has the focus.
    pub focus: Vec<usize>,
}

impl Agenda {
    pub(super) fn new() -> Self {
        Self { saliences: Vec::new(), levels: Vec::new(), focus: vec![MAIN] }
    }
}

fn bucket(module: usize, salience: i64) -> u64 {
    (module as u64) << 32 | (salience + 10_001) as u64
}

impl Machine<'_> {
    #[inline]
    pub(super) fn activate(&mut self, id: u32) -> Outcome<()> {
        let Successor::Rule(at) = self.state.tokens[id].place else { return Ok(()) };
        let rule = self.program.alternatives[at].rule;
        let (module, salience) = (self.program.rules[rule].module, self.state.agenda.saliences[rule]);
        if self.program.rules[rule].auto_focus {
            self.focus(module)?;
        }
        // CLIPS draws a number for each activation, in case its strategy becomes `random`.
        self.state.random.next();
        self.state.tokens.enter_memory(id, AGENDA, bucket(module, salience));
        if self.state.tokens[id].link(List::Memory).previous == NONE {
            let levels = &mut self.state.agenda.levels;
            levels.resize(levels.len().max(module + 1), Vec::new());
            if let Err(at) = levels[module].binary_search(&salience) {
                levels[module].insert(at, salience);
            }
        }
        self.watch_activation("==>", id);
        Ok(())
    }

    #[inline]
    pub(super) fn watch_activation(&mut self, arrow: &str, id: u32) {
        if let Successor::Rule(at) = self.state.tokens[id].place
            && self.is_watched(Item::Activations, self.program.alternatives[at].rule)
        {
            self.print_activation(arrow, id);
        }
    }

    #[cold]
    fn print_activation(&mut self, arrow: &str, id: u32) {
        if let Some(activation) = self.describe(id) {
            self.print(&format!("{arrow} Activation {activation}\n"));
        }
    }

    /// A token as `(agenda)` lists it, if it is on the agenda.
    fn describe(&self, id: u32) -> Option<String> {
        let token = &self.state.tokens[id];
        let Successor::Rule(at) = token.place else { return None };
        let rule = self.program.alternatives[at].rule;
        let (salience, name) = (self.state.agenda.saliences[rule], &self.program.rules[rule].name);
        (token.memory != NONE).then(|| format!("{salience:<6} {name}: {}", self.basis(id)))
    }

    fn basis(&self, id: u32) -> String {
        let facts = self.state.tokens.facts(id).into_iter();
        facts.map(|fact| fact.map_or("*".into(), |fact| format!("f-{}", fact.index))).collect::<Vec<String>>().join(",")
    }

    /// The activation that fires after the one with this link, or first in the bucket with it.
    #[inline]
    fn follow(&self, link: Link) -> Option<u32> {
        Some(if self.state.strategy == Strategy::Depth { link.previous } else { link.next }).filter(|&id| id != NONE)
    }

    /// A module's activations, in the order in which they would fire.
    pub(crate) fn agenda(&self, module: usize) -> impl Iterator<Item = String> {
        let tokens = &self.state.tokens;
        let levels = self.state.agenda.levels.get(module).into_iter().flatten().rev();
        let activations = levels.flat_map(move |&salience| {
            let first = self.follow(tokens.bucket(AGENDA, bucket(module, salience)));
            std::iter::successors(first, move |&id| self.follow(tokens[id].link(List::Memory)))
        });
        activations.filter_map(|id| self.describe(id))
    }

    /// The first activation of the module in focus. Modules that have none lose the focus.
    fn next_activation(&mut self) -> Outcome<Option<u32>> {
        if self.state.agenda.focus.is_empty() {
            self.focus(MAIN)?;
        }
        while let Some(&module) = self.state.agenda.focus.last() {
            while let Some(&salience) = self.state.agenda.levels.get(module).and_then(|levels| levels.last()) {
                match self.follow(self.state.tokens.bucket(AGENDA, bucket(module, salience))) {
                    None => self.state.agenda.levels[module].pop(),
                    first => return Ok(first),
                };
            }
            self.pop_focus();
        }
        Ok(None)
    }

    pub(crate) fn focus(&mut self, module: usize) -> Outcome<()> {
        self.state.module = module;
        let before = self.state.agenda.focus.last().copied();
        if before == Some(module) {
            return Ok(());
        }
        if self.state.agenda.focus.len() >= self.state.limits.matches as usize {
            let message = format!("stopped at the limit of {} modules on the focus stack", self.state.limits.matches);
            return Err(self.runaway(message, "look for rules that call `focus` without end"));
        }
        self.watch_focus("==>", module, "from", before);
        self.state.agenda.focus.push(module);
        Ok(())
    }

    pub(crate) fn pop_focus(&mut self) -> Option<usize> {
        self.state.agenda.focus.last().copied().inspect(|&module| self.remove_focus(module))
    }

    /// Takes a module's topmost entry off the focus stack.
    fn remove_focus(&mut self, module: usize) {
        let stack = &mut self.state.agenda.focus;
        let Some(at) = stack.iter().rposition(|&other| other == module) else { return };
        stack.remove(at);
        let next = stack.last().copied().filter(|_| at == stack.len());
        self.watch_focus("<==", module, "to", next);
        self.state.module = next.unwrap_or(self.state.module);
    }

    fn watch_focus(&mut self, arrow: &str, module: usize, word: &str, other: Option<usize>) {
        if self.state.watch.focus {
            let other = other.map(|other| format!(" {word} {}", self.program.module_name(other))).unwrap_or_default();
            self.print(&format!("{arrow} Focus {}{other}\n", self.program.module_name(module)));
        }
    }

    /// Fires rules, at most `most` of them. Inside a rule it does nothing.
    pub(crate) fn run(&mut self, most: Option<u64>) -> Outcome<()> {
        if self.rule.is_some() || self.matching {
            return Ok(());
        }
        self.state.halted = false;
        let mut next = self.next_activation()?;
        for count in 1..=most.unwrap_or(u64::MAX) {
            let Some(id) = next.filter(|_| !self.state.halted && self.state.exit.is_none()) else { break };
            self.fire(id, count)?;
            next = self.next_activation()?;
        }
        Ok(())
    }

    fn fire(&mut self, id: u32, count: u64) -> Outcome<()> {
        let Successor::Rule(at) = self.state.tokens[id].place else { return Ok(()) };
        let alternative = self.program.alternatives[at];
        let rule = self.program.rules[alternative.rule].clone();
        self.rule = Some(alternative.rule);
        if self.firings_left == 0 {
            let message = format!("stopped at the limit of {} firings", self.state.limits.firings);
            let help =
                "look for a rule whose actions make it match again; if the work is meant, raise the limit on firings";
            return Err(self.runaway(message, help));
        }
        self.firings_left -= 1;
        self.state.firings += 1;
        self.state.tokens.leave_memory(id);
        let is_watched = self.is_watched(Item::Rules, alternative.rule);
        if is_watched {
            self.print(&format!("FIRE {count:>4} {}: {}\n", rule.name, self.basis(id)));
        }
        self.host.fired(&Firing { rule: &rule.name, state: self.state, token: id });
        let (outer, frame) = (self.frame, self.stack.len());
        self.stack.resize(frame + rule.locals, None);
        for (local, at) in &rule.variables[at - rule.first_alternative] {
            let value = self.read((id, NONE), at).into_owned();
            self.stack[frame + local] = Some(self.copied(value)?);
        }
        self.support = self.support_of(id, alternative.logical);
        let module = std::mem::replace(&mut self.state.module, rule.module);
        self.frame = frame;
        let outcome = self.evaluate(&rule.body);
        self.stack.truncate(frame);
        (self.frame, self.state.module, self.support) = (outer, module, Support::Unconditional);
        if let Err(stop @ (Stop::Exit | Stop::Error)) = outcome {
            return Err(stop);
        }
        if self.state.halted && is_watched {
            self.print(&format!(
                "[PRCCODE4] WARNING: Execution halted during the actions of defrule '{}'.\n",
                rule.name
            ));
        }
        if outcome == Err(Stop::Return) {
            self.remove_focus(rule.module);
        }
        self.rule = None;
        Ok(())
    }
}
