//! Logical support: a fact that a rule with `logical` conditions asserts goes when those stop matching.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Machine, Outcome};

/// What the facts that are asserted now rest on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Support {
    Unconditional,
    Match(u32),
    /// The firing rule has undone its own `logical` conditions, so it asserts nothing more.
    Lost,
}

#[derive(Default)]
pub(in crate::rules) struct Supports {
    /// For each partial match, the facts that it has supported, oldest first.
    by_match: FxHashMap<u32, Vec<u64>>,
    /// For each fact that is not unconditional, the matches that support it.
    by_fact: FxHashMap<u64, FxHashSet<u32>>,
    /// The facts that wait to be retracted. The last goes first.
    pub(super) unsupported: Vec<u64>,
    retracting: bool,
}

impl Supports {
    #[inline]
    pub(super) fn forget_fact(&mut self, index: u64) {
        if !self.by_fact.is_empty() {
            self.by_fact.remove(&index);
        }
    }
}

impl Machine<'_> {
    /// The part of a rule's match that satisfies its first `logical` conditions.
    pub(super) fn support_of(&self, mut id: u32, logical: u16) -> Support {
        if logical == 0 {
            return Support::Unconditional;
        }
        while self.state.tokens[id].depth > logical {
            id = self.state.tokens[id].left;
        }
        Support::Match(id)
    }

    /// Notes what an asserted fact rests on. One that was unconditional stays so.
    #[inline]
    pub(super) fn add_support(&mut self, index: u64, is_new: bool) {
        let supports = &mut self.state.supports;
        match self.support {
            Support::Match(id) if is_new || supports.by_fact.contains_key(&index) => {
                let is_added = supports.by_fact.entry(index).or_default().insert(id);
                if is_added {
                    supports.by_match.entry(id).or_default().push(index);
                }
            }
            Support::Unconditional => supports.forget_fact(index),
            _ => {}
        }
    }

    /// A partial match is about to go.
    #[inline]
    pub(super) fn withdraw_support(&mut self, id: u32) {
        if self.support == Support::Match(id) {
            self.support = Support::Lost;
        }
        let supports = &mut self.state.supports;
        if supports.by_match.is_empty() {
            return;
        }
        for index in supports.by_match.remove(&id).into_iter().flatten().rev() {
            if supports.by_fact.get_mut(&index).is_some_and(|matches| matches.remove(&id) && matches.is_empty()) {
                supports.by_fact.remove(&index);
                supports.unsupported.push(index);
            }
        }
    }

    #[inline]
    pub(super) fn retract_unsupported(&mut self) -> Outcome<()> {
        if self.state.supports.unsupported.is_empty() || std::mem::replace(&mut self.state.supports.retracting, true) {
            return Ok(());
        }
        while let Some(index) = self.state.supports.unsupported.pop() {
            self.retract(index, &|_| true)?;
        }
        self.state.supports.retracting = false;
        Ok(())
    }
}
