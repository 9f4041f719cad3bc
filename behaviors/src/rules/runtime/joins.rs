//! Extends and withdraws partial matches as facts come and go.
//!
//! The order of every loop here decides the order of activations. A fact meets the newest partial
//! match first, and a partial match meets the oldest fact first.

use std::borrow::Cow;

use super::tokens::{List, NONE, Token};
use super::{Machine, Outcome, Stop};
use crate::rules::Value;
use crate::rules::expression::Location;
use crate::rules::network::{Join, JoinKind, Network, Right, Successor};

fn priming_turn(join: &Join) -> usize {
    match (join.rule.right, join.rule.sense) {
        (Right::Nothing, _) => 1,
        (_, JoinKind::Not) => 2,
        _ => 0,
    }
}

impl Machine<'_> {
    /// Gives each rule's first join the empty match.
    pub(super) fn prime(&mut self) -> Outcome<()> {
        let network = self.program.network.clone();
        self.matching = true;
        for turn in 0..3 {
            for &at in network.first_joins.iter().rev().filter(|&&at| priming_turn(&network.joins[at]) == turn) {
                self.prime_join(&network, at)?;
            }
        }
        self.matching = false;
        Ok(())
    }

    pub(super) fn prime_join(&mut self, network: &Network, at: usize) -> Outcome<()> {
        let root = self.new_token(Token::new(Successor::Left(at), NONE, NONE, 0))?;
        self.state.tokens.enter_memory(root, network.joins[at].left_memory, 0);
        self.arrive_left(network, at, root).map_err(|stop| self.name_rule_in_error(stop, at))
    }

    /// Takes the empty match from the first joins that hold without any fact.
    pub(super) fn unprime(&mut self) -> Outcome<()> {
        let network = self.program.network.clone();
        self.matching = true;
        for turn in 1..3 {
            for join in network.first_joins.iter().rev().map(|&at| &network.joins[at]) {
                let root = self.state.tokens.bucket(join.left_memory, 0).next;
                if priming_turn(join) == turn && root != NONE {
                    self.withdraw(&network, root)?;
                }
            }
        }
        self.matching = false;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn new_token(&mut self, token: Token) -> Outcome<u32> {
        self.spend(1)?;
        if self.state.tokens.len() >= self.state.limits.matches as usize {
            return Err(self.out_of_matches());
        }
        Ok(self.state.tokens.add(token))
    }

    #[cold]
    fn out_of_matches(&mut self) -> Stop {
        let message = format!("stopped at the limit of {} partial matches", self.state.limits.matches);
        self.runaway(message, "look for a rule that asserts without end, or patterns that share no variable")
    }

    /// Names, in an error, a rule that `join` belongs to.
    #[cold]
    pub(super) fn name_rule_in_error(&mut self, stop: Stop, mut join: usize) -> Stop {
        while self.fault.matched.is_none() {
            match self.program.network.joins[join].next.first() {
                Some(&(Successor::Left(next) | Successor::Right(next))) => join = next,
                Some(&Successor::Rule(at)) => self.fault.matched = Some(self.program.alternatives[at].rule),
                None => break,
            }
        }
        stop
    }

    /// The fact's match that holds a field: one within the partial match `left`, or `right`, which would extend it.
    #[inline(always)]
    fn holder(&self, (mut left, mut right): (u32, u32), at: &Location) -> &Token {
        let tokens = &self.state.tokens;
        while tokens[left].depth > at.depth {
            (left, right) = (tokens[left].left, tokens[left].right);
        }
        &tokens[right]
    }

    /// A field of a pair, as [`holder`](Self::holder) takes it.
    #[inline]
    pub(super) fn read(&self, pair: (u32, u32), at: &Location) -> Cow<'_, Value> {
        let matched = self.holder(pair, at);
        matched.fact.as_ref().map_or(Cow::Owned(Value::Void), |fact| at.field.read(fact, &matched.marks))
    }

    #[inline(always)]
    fn read_single(&self, pair: (u32, u32), at: &Location) -> Option<&Value> {
        at.field.single(self.holder(pair, at).fact.as_ref()?)
    }

    /// Whether two fields are equal, each of a pair as [`read`](Self::read) takes it.
    #[inline(always)]
    pub(super) fn are_same(&mut self, one: (u32, u32), a: &Location, other: (u32, u32), b: &Location) -> Outcome<bool> {
        match (self.read_single(one, a), self.read_single(other, b)) {
            (Some(Value::Symbol(a)), Some(Value::Symbol(b))) => Ok(a == b),
            (Some(Value::Integer(a)), Some(Value::Integer(b))) => Ok(a == b),
            _ => self.are_same_of_any_type(one, a, other, b),
        }
    }

    #[inline(never)]
    fn are_same_of_any_type(
        &mut self,
        one: (u32, u32),
        a: &Location,
        other: (u32, u32),
        b: &Location,
    ) -> Outcome<bool> {
        let (a, b) = (self.read(one, a), self.read(other, b));
        let (same, fields) = (a == b, a.fields().len() + b.fields().len());
        if fields >= 64 { self.spend(fields / 64).map(|()| same) } else { Ok(same) }
    }

    #[inline]
    fn agree(&mut self, join: &Join, left: u32, right: u32) -> Outcome<bool> {
        self.spend(1)?;
        if let Right::Group(_) = join.rule.right {
            for at in &join.rule.key {
                if !self.are_same((left, NONE), at, (right, NONE), at)? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        self.pair = (left, right);
        self.all_hold(&join.rule.tests)
    }

    #[inline]
    fn holds_afterwards(&mut self, join: &Join, left: u32) -> Outcome<bool> {
        self.pair = (left, NONE);
        self.all_hold(&join.rule.afterwards)
    }

    /// Whether a match includes the fact that is being retracted.
    #[inline]
    fn includes_retracted(&self, mut id: u32) -> bool {
        let Some(retracting) = self.retracting else { return false };
        let tokens = &self.state.tokens;
        let is_dying = |id: u32| id != NONE && tokens[id].fact.as_ref().is_some_and(|fact| fact.index == retracting);
        while id != NONE && !is_dying(id) && !is_dying(tokens[id].right) {
            id = tokens[id].left;
        }
        id != NONE
    }

    /// Sends `left`, extended by `right`, to all that follows `join`.
    fn pass_on(&mut self, network: &Network, join: &Join, left: u32, right: u32) -> Outcome<()> {
        join.next.iter().rev().try_for_each(|&place| self.pass_to(network, place, left, right))
    }

    #[inline]
    pub(super) fn pass_to(&mut self, network: &Network, place: Successor, left: u32, right: u32) -> Outcome<()> {
        let id = self.new_token(Token::new(place, left, right, self.state.tokens[left].depth + 1))?;
        let (Successor::Left(at) | Successor::Right(at)) = place else {
            return if self.includes_retracted(id) { Ok(()) } else { self.activate(id) };
        };
        let (join, mut hash, mut fields) = (&network.joins[at], 0, 0);
        for field in &join.rule.key {
            let mix = |value: &Value| (value.mix(hash), fields + value.fields().len());
            (hash, fields) = match self.read_single((left, right), field) {
                Some(value) => mix(value),
                None => mix(&self.read((left, right), field)),
            };
        }
        let arrived = self.spend(fields / 64).and_then(|()| match place {
            Successor::Left(_) => {
                self.state.tokens.enter_memory(id, join.left_memory, hash);
                self.arrive_left(network, at, id)
            }
            _ => {
                self.state.tokens.enter_memory(id, join.right_memory, hash);
                self.arrive_right(network, at, id)
            }
        });
        arrived.map_err(|stop| self.name_rule_in_error(stop, at))
    }

    /// The first match from `right` onwards that agrees with `left`.
    #[inline]
    fn first_partner(&mut self, join: &Join, left: u32, mut right: u32) -> Outcome<u32> {
        while right != NONE && (self.includes_retracted(right) || !self.agree(join, left, right)?) {
            right = self.state.tokens[right].link(List::Memory).next;
        }
        Ok(right)
    }

    fn arrive_left(&mut self, network: &Network, at: usize, left: u32) -> Outcome<()> {
        let join = &network.joins[at];
        if self.includes_retracted(left) {
            return Ok(());
        }
        if join.rule.right == Right::Nothing {
            return if self.agree(join, left, NONE)? { self.pass_on(network, join, left, NONE) } else { Ok(()) };
        }
        let oldest = self.state.tokens.bucket(join.right_memory, self.state.tokens[left].hash).next;
        let mut right = self.first_partner(join, left, oldest)?;
        match (join.rule.sense, right) {
            (JoinKind::Each, _) => {
                while right != NONE {
                    self.pass_on(network, join, left, right)?;
                    right = self.first_partner(join, left, self.state.tokens[right].link(List::Memory).next)?;
                }
            }
            (JoinKind::Not, NONE) if self.holds_afterwards(join, left)? => self.pass_on(network, join, left, NONE)?,
            (_, NONE) => {}
            (JoinKind::Not, _) => self.state.tokens.block(left, right),
            (JoinKind::Exists, _) => {
                if self.holds_afterwards(join, left)? {
                    self.state.tokens.block(left, right);
                    self.pass_on(network, join, left, NONE)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn arrive_right(&mut self, network: &Network, at: usize, right: u32) -> Outcome<()> {
        let join = &network.joins[at];
        let mut older = self.state.tokens.bucket(join.left_memory, self.state.tokens[right].hash).previous;
        while older != NONE {
            let left = older;
            older = self.state.tokens[left].link(List::Memory).previous;
            if self.state.tokens[left].blocker != NONE || !self.agree(join, left, right)? {
                continue;
            }
            match join.rule.sense {
                JoinKind::Each => self.pass_on(network, join, left, right)?,
                JoinKind::Not => {
                    self.state.tokens.block(left, right);
                    self.withdraw_children(network, left)?;
                }
                JoinKind::Exists if self.holds_afterwards(join, left)? => {
                    self.state.tokens.block(left, right);
                    self.pass_on(network, join, left, NONE)?;
                }
                JoinKind::Exists => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn withdraw_children(&mut self, network: &Network, id: u32) -> Outcome<()> {
        while self.state.tokens[id].children != NONE {
            self.withdraw(network, self.state.tokens[id].children)?;
        }
        Ok(())
    }

    /// Removes a match with all that rests on it, and frees what it blocked.
    pub(super) fn withdraw(&mut self, network: &Network, id: u32) -> Outcome<()> {
        self.withdraw_children(network, id)?;
        while self.state.tokens[id].blocked != NONE {
            let left = self.state.tokens[id].blocked;
            self.state.tokens.unblock(left);
            if let Successor::Left(at) = self.state.tokens[left].place {
                self.release(network, at, left, id).map_err(|stop| self.name_rule_in_error(stop, at))?;
            }
        }
        self.watch_activation("<==", id);
        self.withdraw_support(id);
        self.state.tokens.remove(id);
        Ok(())
    }

    /// `left` has lost its partner. Any other is newer, since the oldest was taken.
    fn release(&mut self, network: &Network, at: usize, left: u32, lost: u32) -> Outcome<()> {
        let join = &network.joins[at];
        match self.first_partner(join, left, self.state.tokens[lost].link(List::Memory).next)? {
            NONE if join.rule.sense == JoinKind::Exists => self.withdraw_children(network, left),
            NONE if !self.includes_retracted(left) && self.holds_afterwards(join, left)? => {
                self.pass_on(network, join, left, NONE)
            }
            NONE => Ok(()),
            partner => {
                self.state.tokens.block(left, partner);
                Ok(())
            }
        }
    }
}
