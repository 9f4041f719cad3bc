//! The Rete network of a program: a tree of tests on single facts, then joins between facts.
//!
//! CLIPS fires the activations of one change in the order in which its network makes them. So this
//! network shares the nodes that CLIPS shares, and visits them in the same order: the newest first.

use rustc_hash::FxHashMap;

use super::Value;
use super::expression::{Expr, Field, Location};

#[derive(Debug, Default)]
pub(super) struct Network {
    /// The first filters of each template, oldest first, like every list of successors here.
    pub roots: Vec<Vec<usize>>,
    pub filters: Vec<Filter>,
    pub joins: Vec<Join>,
    /// The joins of rules' first conditions.
    pub first_joins: Vec<usize>,
    pub memories: usize,
}

/// One step in testing a fact against a pattern.
#[derive(Debug, Default)]
pub(super) struct Filter {
    pub step: Step,
    pub next: Vec<usize>,
    /// Where to go on for each value of the selected field.
    pub by_value: FxHashMap<Value, usize>,
    /// The memory of the patterns that end here.
    pub memory: Option<usize>,
    pub joins: Vec<usize>,
}

/// What a filter does. Patterns share filters as long as their steps are equal.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Step {
    pub slot: usize,
    /// The field's place in its multislot, from 1.
    pub position: usize,
    pub ends_slot: bool,
    /// The least number of fields in the slot, and whether it must be exactly that.
    pub length: Option<(usize, bool)>,
    pub stretch: Option<Stretch>,
    /// Checks that the multifields before have taken all that the single fields leave.
    pub fills: Option<Stretch>,
    pub select: Option<Field>,
    pub tests: Vec<Expr>,
    /// What the memory is indexed by.
    pub key: Vec<Field>,
}

/// A multifield that is tried at every length, longest first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stretch {
    /// The first mark of its slot.
    pub first_mark: usize,
    /// The single fields in its slot, before it and after.
    pub singles: usize,
}

#[derive(Debug)]
pub(super) struct Join {
    pub rule: JoinRule,
    pub left_memory: usize,
    pub right_memory: usize,
    pub next: Vec<Successor>,
}

/// What a join does. Rules share joins as long as these are equal.
#[derive(Debug, PartialEq)]
pub(super) struct JoinRule {
    pub right: Right,
    pub sense: Sense,
    /// What the left memory is indexed by. A group's matches are indexed, and compared, by the same.
    pub key: Vec<Location>,
    pub tests: Vec<Expr>,
    /// The tests that follow a `not` or an `exists`.
    pub afterwards: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Right {
    /// Only tests.
    Nothing,
    Filter(usize),
    /// The last join of a group of conditions under `not` or `exists`.
    Group(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sense {
    Each,
    Not,
    Exists,
}

/// Where a join's matches go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Successor {
    Left(usize),
    Right(usize),
    /// To the agenda, for this alternative of a rule.
    Rule(usize),
}

impl Network {
    /// The last filter of a pattern. Each step comes with the constant that it selects, if it selects.
    pub(super) fn add_pattern(&mut self, template: usize, steps: Vec<(Step, Option<Value>)>) -> usize {
        self.roots.resize(self.roots.len().max(template + 1), Vec::new());
        let mut last: Option<usize> = None;
        for (step, constant) in steps {
            let siblings = last.map_or(&self.roots[template], |last| &self.filters[last].next);
            let mut at =
                siblings.iter().copied().find(|&at| self.filters[at].step == step).unwrap_or(self.filters.len());
            let key = step.key.clone();
            if at == self.filters.len() {
                self.filters.push(Filter { step, ..Filter::default() });
                last.map_or(&mut self.roots[template], |last| &mut self.filters[last].next).push(at);
            }
            if let Some(constant) = constant {
                let new = self.filters.len();
                at = *self.filters[at].by_value.entry(constant).or_insert(new);
                if at == new {
                    self.filters.push(Filter { step: Step { key, ..Step::default() }, ..Filter::default() });
                }
            }
            last = Some(at);
        }
        last.unwrap_or_default()
    }

    /// The join that does `rule` after `parent`.
    pub(super) fn add_join(&mut self, parent: Option<usize>, rule: JoinRule) -> usize {
        let same = |at: &usize| self.joins[*at].rule == rule;
        let shared = match parent {
            None => self.first_joins.iter().copied().find(same),
            Some(parent) => {
                let left = |next: &Successor| if let Successor::Left(at) = *next { Some(at) } else { None };
                self.joins[parent].next.iter().filter_map(left).find(same)
            }
        };
        if let Some(at) = shared {
            return at;
        }
        let (at, left_memory) = (self.joins.len(), self.memories);
        self.memories += 2;
        match parent {
            None => self.first_joins.push(at),
            Some(parent) => {
                // A group's own conditions must see a match before the join that waits on them does.
                let next = &mut self.joins[parent].next;
                let behind = usize::from(matches!(rule.right, Right::Group(_)));
                next.insert(next.len().saturating_sub(behind), Successor::Left(at));
            }
        }
        let mut right_memory = left_memory + 1;
        match rule.right {
            Right::Nothing => {}
            Right::Group(last) => self.joins[last].next.push(Successor::Right(at)),
            Right::Filter(filter) => {
                self.filters[filter].joins.push(at);
                right_memory = *self.filters[filter].memory.get_or_insert(right_memory);
            }
        }
        self.joins.push(Join { rule, left_memory, right_memory, next: Vec::new() });
        at
    }
}
