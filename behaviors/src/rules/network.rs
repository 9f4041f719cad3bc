//! The Rete network of a program: a tree of tests on single facts, then joins between facts.
//!
//! CLIPS fires the activations of one change in the order in which its network makes them. So this
//! network shares the nodes that CLIPS shares, and visits them in the same order: the newest first.

use rustc_hash::FxHashMap;

use super::Value;
use super::expression::{Expr, Field, Location};

/// The memory that holds the activations.
pub(super) const AGENDA: usize = 0;

#[derive(Clone, Debug, Default)]
pub(super) struct Network {
    /// The first filters of each template, oldest first, like every list of successors here.
    pub roots: Vec<Vec<usize>>,
    pub filters: Vec<Filter>,
    pub joins: Vec<Join>,
    /// The joins of rules' first conditions.
    pub first_joins: Vec<usize>,
}

/// One step in testing a fact against a pattern.
#[derive(Clone, Debug, Default)]
pub(super) struct Filter {
    pub template: usize,
    pub parent: Option<usize>,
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
    pub stretch: Option<MultifieldSpan>,
    /// Checks that the multifields before have taken all that the single fields leave.
    pub fills: Option<MultifieldSpan>,
    pub select: Option<Field>,
    pub tests: Vec<Expr>,
    /// What the memory is indexed by.
    pub key: Vec<Field>,
}

/// A multifield that is tried at every length, longest first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct MultifieldSpan {
    /// The first mark of its slot.
    pub first_mark: usize,
    /// The single fields in its slot, before it and after.
    pub singles: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Join {
    pub parent: Option<usize>,
    pub rule: JoinRule,
    pub left_memory: usize,
    pub right_memory: usize,
    pub next: Vec<Successor>,
}

/// What a join does. Rules share joins as long as these are equal.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct JoinRule {
    pub right: Right,
    pub sense: JoinKind,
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
pub(super) enum JoinKind {
    Each,
    Not,
    Exists,
}

/// Where a join's matches go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Successor {
    Left(usize),
    Right(usize),
    /// To the agenda, for this alternative of a rule.
    Rule(usize),
}

impl Network {
    /// The agenda, and two for each join.
    pub(super) fn memories(&self) -> usize {
        1 + 2 * self.joins.len()
    }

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
                self.filters.push(Filter { template, parent: last, step, ..Filter::default() });
                last.map_or(&mut self.roots[template], |last| &mut self.filters[last].next).push(at);
            }
            if let Some(constant) = constant {
                let (new, parent) = (self.filters.len(), Some(at));
                at = *self.filters[at].by_value.entry(constant).or_insert(new);
                if at == new {
                    let step = Step { key, ..Step::default() };
                    self.filters.push(Filter { template, parent, step, ..Filter::default() });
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
        let (at, left_memory) = (self.joins.len(), self.memories());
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
        self.joins.push(Join { parent, rule, left_memory, right_memory, next: Vec::new() });
        at
    }

    /// Takes `place` from what follows `join`, and then every node that leads nowhere any more. Lists each place that goes.
    pub(super) fn detach(&mut self, join: usize, place: Successor, detached: &mut Vec<Successor>) {
        detached.push(place);
        self.joins[join].next.retain(|next| *next != place);
        if !self.joins[join].next.is_empty() {
            return;
        }
        match self.joins[join].parent {
            Some(parent) => self.detach(parent, Successor::Left(join), detached),
            None => {
                detached.push(Successor::Left(join));
                self.first_joins.retain(|first| *first != join);
            }
        }
        match self.joins[join].rule.right {
            Right::Nothing => {}
            Right::Group(last) => self.detach(last, Successor::Right(join), detached),
            Right::Filter(filter) => {
                self.filters[filter].joins.retain(|other| *other != join);
                self.prune(filter);
            }
        }
    }

    fn prune(&mut self, at: usize) {
        let filter = &mut self.filters[at];
        filter.memory = filter.memory.filter(|_| !filter.joins.is_empty());
        if filter.memory.is_some() || !filter.next.is_empty() || !filter.by_value.is_empty() {
            return;
        }
        let Some(parent) = filter.parent else { return self.roots[filter.template].retain(|root| *root != at) };
        self.filters[parent].next.retain(|next| *next != at);
        self.filters[parent].by_value.retain(|_, next| *next != at);
        self.prune(parent);
    }
}
