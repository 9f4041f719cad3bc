//! The working memory: facts by index, by template and by content.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::support::Support;
use super::{Item, Machine, Outcome};
use crate::rules::{Fact, Value};

#[derive(Default)]
pub(in crate::rules) struct Facts {
    /// Each fact, and its matches with patterns.
    by_index: FxHashMap<u64, (Arc<Fact>, SmallVec<[u32; 4]>)>,
    by_template: Vec<BTreeSet<u64>>,
    by_content: FxHashSet<Arc<Fact>>,
    last_index: u64,
    /// The sum of the facts' [`weight`]s.
    weight: usize,
    pub allow_duplicates: bool,
}

/// Roughly the fields that a fact holds, counting 16 bytes of text as one.
pub(super) fn weight(fact: &Fact) -> usize {
    fact.slots
        .iter()
        .flat_map(Value::fields)
        .fold(4, |weight: usize, field| weight.saturating_add(1 + field.size() / 16))
}

impl Facts {
    pub(crate) fn new(allow_duplicates: bool) -> Self {
        Self { allow_duplicates, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.by_index.len()
    }

    pub(crate) fn get(&self, index: u64) -> Option<&Arc<Fact>> {
        self.by_index.get(&index).map(|(fact, _)| fact)
    }

    pub(crate) fn all(&self) -> Vec<&Fact> {
        let mut facts: Vec<&Fact> = self.by_index.values().map(|(fact, _)| &**fact).collect();
        facts.sort_unstable_by_key(|fact| fact.index);
        facts
    }

    /// The template's first fact whose index is past `index`.
    pub(crate) fn next_of(&self, template: usize, index: u64) -> Option<u64> {
        self.by_template.get(template)?.range(index + 1..).next().copied()
    }

    pub(super) fn add_match(&mut self, index: u64, token: u32) {
        self.by_index.entry(index).and_modify(|(_, matches)| matches.push(token));
    }
}

impl Machine<'_> {
    pub(super) fn require_not_matching(&mut self) -> Outcome<()> {
        if self.matching { Err(self.fail("a condition may not change facts")) } else { Ok(()) }
    }

    /// Adds a fact, unless an equal one is there. A fact with an index is a modified one, and `changed` says where.
    pub(crate) fn assert(&mut self, mut fact: Fact, changed: &dyn Fn(usize) -> bool) -> Outcome {
        self.require_not_matching()?;
        if self.support == Support::Lost {
            return Ok(Value::Bool(false));
        }
        let weight = weight(&fact);
        self.spend(weight)?;
        let (facts, limit) = (&mut self.state.facts, self.state.limits.matches);
        if let Some(index) = facts.by_content.get(&fact).filter(|_| !facts.allow_duplicates).map(|equal| equal.index) {
            self.add_support(index, false);
            return Ok(Value::Fact(index));
        }
        facts.weight += weight;
        if facts.weight > limit as usize {
            let message = format!("stopped at the limit of {limit} fields in all facts");
            return Err(self.runaway(message, "look for a rule that asserts without end"));
        }
        if fact.index == 0 {
            facts.last_index += 1;
            fact.index = facts.last_index;
        }
        let fact = Arc::new(fact);
        facts.by_content.insert(fact.clone());
        facts.by_index.insert(fact.index, (fact.clone(), SmallVec::new()));
        if facts.by_template.len() <= fact.template.id {
            facts.by_template.resize(fact.template.id + 1, BTreeSet::new());
        }
        facts.by_template[fact.template.id].insert(fact.index);
        self.add_support(fact.index, true);
        self.watch_fact("==>", &fact, changed);
        self.match_fact(&fact)?;
        self.retract_unsupported()?;
        Ok(Value::Fact(fact.index))
    }

    /// Removes a fact, if it is there.
    pub(crate) fn retract(&mut self, index: u64, changed: &dyn Fn(usize) -> bool) -> Outcome<()> {
        self.require_not_matching()?;
        let facts = &mut self.state.facts;
        let Some((fact, matches)) = facts.by_index.remove(&index) else { return Ok(()) };
        if let Some(twin) = facts.by_content.take(&fact).filter(|twin| twin.index != index) {
            facts.by_content.insert(twin);
        }
        facts.by_template[fact.template.id].remove(&index);
        facts.weight -= weight(&fact);
        self.state.supports.forget_fact(index);
        self.watch_fact("<==", &fact, changed);
        (self.retracting, self.matching) = (Some(index), true);
        let network = self.program.network.clone();
        matches.iter().rev().try_for_each(|&token| self.withdraw(&network, token))?;
        (self.retracting, self.matching) = (None, false);
        self.retract_unsupported()
    }

    pub(crate) fn retract_all(&mut self) -> Outcome<()> {
        let indices: Vec<u64> = self.state.facts.all().iter().map(|fact| fact.index).collect();
        indices.into_iter().try_for_each(|index| self.retract(index, &|_| true))
    }

    /// The fact that an address or an index means.
    pub(crate) fn fact(&mut self, value: &Value) -> Outcome<Arc<Fact>> {
        let index = match *value {
            Value::Fact(index) => index,
            Value::Integer(index) => index as u64,
            _ => return Err(self.fail(format!("expected a fact's address or index, but got {}", value.brief()))),
        };
        self.state.facts.get(index).cloned().ok_or_else(|| self.fail(format!("the fact f-{index} has been retracted")))
    }

    fn watch_fact(&mut self, arrow: &str, fact: &Fact, changed: &dyn Fn(usize) -> bool) {
        if self.is_watched(Item::Facts, fact.template.id) {
            let mut line = format!("{arrow} f-{:<5} ", fact.index);
            if fact.write(&mut line, changed).is_ok() {
                self.print(&(line + "\n"));
            }
        }
    }
}
