//! Loading, resetting, and the cycle of choosing an activation and firing it.

use super::facts::Facts;
use super::tokens::{List, NONE, Tokens};
use super::{Machine, Outcome};
use crate::rules::network::Successor;
use crate::rules::{Firing, Strategy, Value};

impl Machine<'_> {
    /// Loads, resets unless the program does that itself, and does the program's commands.
    pub(crate) fn prepare(&mut self) -> Outcome<()> {
        self.load()?;
        if !self.program.commands("reset") {
            self.reset()?;
        }
        self.program.commands.iter().try_for_each(|(_, command)| self.body(command).map(drop))
    }

    /// Computes what CLIPS computes on loading: globals, defaults and saliences.
    fn load(&mut self) -> Outcome<()> {
        let program = self.program;
        self.state.exit = None;
        self.state.globals = vec![Value::Bool(false); program.globals.len()];
        // Nothing matches yet, so a fact that a global's value asserts meets no rule.
        self.state.tokens = Tokens::with_memories(program.network.memories);
        self.state.facts = Facts::new(program.templates.len());
        for (at, value) in program.globals.values().enumerate() {
            self.state.globals[at] = self.body(value)?;
        }
        let mut saliences = Vec::new();
        for rule in &program.rules {
            let Value::Integer(salience @ -10_000..=10_000) = self.body(&rule.salience)? else {
                let stop = self.fail(format!("the salience of `{}` is not an integer from -10000 to 10000", rule.name));
                return Err(self.locate(stop, rule.span));
            };
            saliences.push(salience);
        }
        let mut levels = saliences.clone();
        levels.sort_unstable_by(|a, b| b.cmp(a));
        levels.dedup();
        let memory = |salience: i64| program.network.memories + levels.partition_point(|&level| level > salience);
        self.state.ranks = saliences.into_iter().map(|salience| (salience, memory(salience))).collect();
        self.state.tokens = Tokens::with_memories(program.network.memories + levels.len());
        self.state.facts = Facts::new(program.templates.len());
        // A program that resets for itself may assert and run before it does.
        if program.commands("reset") { self.prime() } else { Ok(()) }
    }

    pub(crate) fn reset(&mut self) -> Outcome<()> {
        self.require_not_matching()?;
        let program = self.program;
        self.spend(self.state.tokens.memories())?;
        if self.state.watch.facts {
            self.retract_all()?;
        }
        self.state.tokens = Tokens::with_memories(self.state.tokens.memories());
        self.state.facts = Facts::new(program.templates.len());
        for (at, (_, value)) in program.globals.iter().enumerate().filter(|(_, (name, _))| !name.starts_with(' ')) {
            self.state.globals[at] = self.body(value)?;
        }
        if self.state.ranks.len() < program.rules.len() {
            return Err(self.fail("`reset` cannot be called while the program loads"));
        }
        self.prime()?;
        program.deffacts.values().try_for_each(|facts| self.body(facts).map(drop))
    }

    #[inline]
    pub(super) fn activate(&mut self, id: u32) {
        if let Successor::Rule(at) = self.state.tokens[id].place {
            self.state.tokens.enter_memory(id, self.state.ranks[self.program.alternatives[at].rule].1, 0);
            if self.state.watch.activations {
                self.watch_activation("==>", id);
            }
        }
    }

    pub(super) fn watch_activation(&mut self, arrow: &str, id: u32) {
        if let Some(activation) = self.describe(id) {
            self.print(&format!("{arrow} Activation {activation}\n"));
        }
    }

    /// A token as `(agenda)` lists it, if it is on the agenda.
    fn describe(&self, id: u32) -> Option<String> {
        let token = &self.state.tokens[id];
        let Successor::Rule(at) = token.place else { return None };
        let rule = self.program.alternatives[at].rule;
        let (salience, name) = (self.state.ranks[rule].0, &self.program.rules[rule].name);
        (token.memory != NONE).then(|| format!("{salience:<6} {name}: {}", self.basis(id)))
    }

    fn basis(&self, id: u32) -> String {
        let facts = self.state.tokens.facts(id).into_iter();
        facts.map(|fact| fact.map_or("*".into(), |fact| format!("f-{}", fact.index))).collect::<Vec<String>>().join(",")
    }

    /// The activations, in the order in which they would fire.
    fn activations(&self) -> impl Iterator<Item = u32> {
        let (tokens, depth) = (&self.state.tokens, self.state.strategy == Strategy::Depth);
        let follow = move |link: super::tokens::Link| {
            Some(if depth { link.previous } else { link.next }).filter(|&id| id != NONE)
        };
        (self.program.network.memories..tokens.memories()).flat_map(move |memory| {
            std::iter::successors(follow(tokens.bucket(memory, 0)), move |&id| follow(tokens[id].link(List::Memory)))
        })
    }

    pub(crate) fn agenda(&self) -> Vec<String> {
        self.activations().filter_map(|id| self.describe(id)).collect()
    }

    /// Fires rules, at most `most` of them. Inside a rule it does nothing.
    pub(crate) fn run(&mut self, most: Option<u64>) -> Outcome<()> {
        if self.rule.is_some() || self.matching {
            return Ok(());
        }
        self.state.halted = false;
        for count in 1..=most.unwrap_or(u64::MAX) {
            let next = self.activations().next().filter(|_| !self.state.halted && self.state.exit.is_none());
            let Some(id) = next else { break };
            self.fire(id, count)?;
        }
        Ok(())
    }

    fn fire(&mut self, id: u32, count: u64) -> Outcome<()> {
        let Successor::Rule(at) = self.state.tokens[id].place else { return Ok(()) };
        let alternative = &self.program.alternatives[at];
        let rule = &self.program.rules[alternative.rule];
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
        if self.state.watch.rules {
            self.print(&format!("FIRE {count:>4} {}: {}\n", rule.name, self.basis(id)));
        }
        self.host.fired(&Firing { rule: &rule.name, state: self.state, token: id });
        let frame = self.stack.len();
        self.stack.resize(frame + rule.locals, None);
        for (local, at) in &alternative.variables {
            self.stack[frame + local] = Some(self.read((id, NONE), at).into_owned());
        }
        self.in_frame(frame, &rule.body)?;
        if self.state.halted && self.state.watch.rules {
            self.print(&format!(
                "[PRCCODE4] WARNING: Execution halted during the actions of defrule '{}'.\n",
                rule.name
            ));
        }
        self.rule = None;
        Ok(())
    }
}
