//! Runs a new fact through the tests that need no other fact.

use std::sync::Arc;

use super::tokens::{NONE, Token};
use super::{Machine, Outcome};
use crate::rules::Fact;
use crate::rules::network::{Filter, Stretch, Successor};

impl Machine<'_> {
    pub(super) fn match_fact(&mut self, fact: &Arc<Fact>) -> Outcome<()> {
        let Some(roots) = fact.template.id.and_then(|id| self.program.network.roots.get(id)) else {
            return Ok(());
        };
        (self.probe, self.matching) = (Some(fact.clone()), true);
        self.filter_all(roots, fact)?;
        (self.probe, self.matching) = (None, false);
        Ok(())
    }

    fn filter_all(&mut self, filters: &[usize], fact: &Arc<Fact>) -> Outcome<()> {
        let program = self.program;
        for filter in filters.iter().rev().map(|&at| &program.network.filters[at]) {
            let step = &filter.step;
            let fields = || fact.slots[step.slot].fields().len();
            if step.length.is_some_and(|(least, exactly)| fields() < least || (exactly && fields() > least)) {
                continue;
            }
            let spare = |machine: &Self, stretch: Stretch| {
                (fields() - stretch.singles) as u32 - machine.marks[stretch.first_mark..].iter().sum::<u32>()
            };
            match step.stretch {
                None if step.fills.is_some_and(|stretch| spare(self, stretch) > 0) => {}
                None => self.filter(filter, fact)?,
                Some(stretch) => {
                    let longest = spare(self, stretch);
                    for length in (if step.ends_slot { longest } else { 0 }..=longest).rev() {
                        self.marks.push(length);
                        self.filter(filter, fact)?;
                        self.marks.pop();
                    }
                }
            }
        }
        Ok(())
    }

    fn filter(&mut self, filter: &Filter, fact: &Arc<Fact>) -> Outcome<()> {
        let network = &self.program.network;
        if let Some(field) = &filter.step.select {
            let chosen = filter.by_value.get(&field.read(fact, &self.marks));
            return chosen.map_or(Ok(()), |&at| self.filter(&network.filters[at], fact));
        }
        match self.spend(1).and_then(|()| self.all_hold(&filter.step.tests)) {
            Ok(true) => {}
            Ok(false) => return Ok(()),
            Err(stop) => {
                let mut below = std::iter::successors(Some(filter), |filter| {
                    Some(&network.filters[*filter.next.first().or(filter.by_value.values().min())?])
                });
                return Err(below.find_map(|filter| filter.joins.first()).map_or(stop, |&join| self.blame(stop, join)));
            }
        }
        if let Some(memory) = filter.memory {
            let hash = filter.step.key.iter().fold(0, |hash, field| field.read(fact, &self.marks).mix(hash));
            let token = Token::new(Successor::Right(0), NONE, NONE, 0);
            let id =
                self.new_token(Token { fact: Some(fact.clone()), marks: self.marks.as_slice().into(), ..token })?;
            self.state.tokens.enter_memory(id, memory, hash);
            self.state.facts.add_match(fact.index, id);
            for &join in filter.joins.iter().rev() {
                self.arrive_right(join, id).map_err(|stop| self.blame(stop, join))?;
            }
        }
        self.filter_all(&filter.next, fact)
    }
}
