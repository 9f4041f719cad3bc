//! Runs a new fact through the tests that need no other fact.

use std::sync::Arc;

use super::tokens::{NONE, Token};
use super::{Machine, Outcome};
use crate::rules::Fact;
use crate::rules::network::{MultifieldSpan, Network, Successor};

impl Machine<'_> {
    pub(super) fn match_fact(&mut self, fact: &Arc<Fact>) -> Outcome<()> {
        let network = self.program.network.clone();
        let Some(roots) = network.roots.get(fact.template.id) else { return Ok(()) };
        (self.probe, self.matching) = (Some(fact.clone()), true);
        self.filter_all(&network, roots, fact)?;
        (self.probe, self.matching) = (None, false);
        Ok(())
    }

    fn filter_all(&mut self, network: &Network, filters: &[usize], fact: &Arc<Fact>) -> Outcome<()> {
        for &at in filters.iter().rev() {
            let step = &network.filters[at].step;
            let fields = || fact.slots[step.slot].fields().len();
            if step.length.is_some_and(|(least, exactly)| fields() < least || (exactly && fields() > least)) {
                continue;
            }
            let spare = |machine: &Self, stretch: MultifieldSpan| {
                (fields() - stretch.singles) as u32 - machine.marks[stretch.first_mark..].iter().sum::<u32>()
            };
            match step.stretch {
                None if step.fills.is_some_and(|stretch| spare(self, stretch) > 0) => {}
                None => self.filter(network, at, fact)?,
                Some(stretch) => {
                    let longest = spare(self, stretch);
                    for length in (if step.ends_slot { longest } else { 0 }..=longest).rev() {
                        self.marks.push(length);
                        self.filter(network, at, fact)?;
                        self.marks.pop();
                    }
                }
            }
        }
        Ok(())
    }

    fn filter(&mut self, network: &Network, at: usize, fact: &Arc<Fact>) -> Outcome<()> {
        let filter = &network.filters[at];
        let first_memory = match &self.new_filters {
            Some((filters, _)) if !filters.contains(&at) => return Ok(()),
            Some((_, first_memory)) => *first_memory,
            None => 0,
        };
        if let Some(field) = &filter.step.select {
            // Each way to divide a multislot is one step, also when nothing is selected.
            self.spend(usize::from(!self.marks.is_empty()))?;
            let value = field.read(fact, &self.marks);
            self.spend(value.fields().len() / 64)?;
            return filter.by_value.get(&value).map_or(Ok(()), |&at| self.filter(network, at, fact));
        }
        match self.spend(1).and_then(|()| self.all_hold(&filter.step.tests)) {
            Ok(true) => {}
            Ok(false) => return Ok(()),
            Err(stop) => {
                let mut below = std::iter::successors(Some(filter), |filter| {
                    Some(&network.filters[*filter.next.first().or(filter.by_value.values().min())?])
                });
                return Err(below
                    .find_map(|filter| filter.joins.first())
                    .map_or(stop, |&join| self.name_rule_in_error(stop, join)));
            }
        }
        if let Some(memory) = filter.memory.filter(|&memory| memory >= first_memory) {
            let mut hash = 0;
            for field in &filter.step.key {
                let value = field.read(fact, &self.marks);
                hash = value.mix(hash);
                self.spend(value.fields().len() / 64)?;
            }
            let token = Token::new(Successor::Right(0), NONE, NONE, 0);
            let id =
                self.new_token(Token { fact: Some(fact.clone()), marks: self.marks.as_slice().into(), ..token })?;
            self.state.tokens.enter_memory(id, memory, hash);
            self.state.facts.add_match(fact.index, id);
            for &join in filter.joins.iter().rev() {
                self.arrive_right(network, join, id).map_err(|stop| self.name_rule_in_error(stop, join))?;
            }
        }
        self.filter_all(network, &filter.next, fact)
    }
}
