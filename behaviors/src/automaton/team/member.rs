//! One member's side of the team protocol.
//!
//! A member only ever says all that it knows, again and again. So a lost message is made up for by
//! the next, and a late or repeated one is known by its number and changes nothing.

use std::collections::BTreeMap;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// All that a member has to say.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(super) struct Beacon {
    /// The member's number.
    pub member: u32,
    /// Differs after each restart.
    pub life: u64,
    /// Counts the beacons of this life.
    pub seq: u64,
    /// The lives of all the members that it knows of, its own too, in rising order. A beacon counts only for
    /// a member that knows of just the same, so nothing said before a restart is mixed with what is said after.
    pub lives: Vec<u64>,
    /// The attempt that the team is on. Each has one election, and its own barriers.
    pub round: u64,
    /// Its distance in this round's election, once it has given one.
    pub bid: Option<f64>,
    /// How many barriers it has come to in this round.
    pub arrivals: u64,
    /// What it brought to the last barrier but one, and to the last.
    pub offers: [Vec<f64>; 2],
}

/// One member of a team of known size.
#[derive(Clone, Debug)]
pub(super) struct Member {
    own: Beacon,
    size: usize,
    /// Each other member's newest beacon, and when it was sent.
    peers: BTreeMap<u32, (Beacon, Duration)>,
    born: Duration,
    /// The barriers that it has gone through in this round.
    passed: u64,
    agreed: Vec<f64>,
    called_off: bool,
}

impl Member {
    /// The member numbered `member` of a team of `size`. `life` must differ from that of its earlier lives.
    pub(super) fn new(member: u32, size: usize, life: u64, now: Duration) -> Self {
        let own = Beacon { member, life, lives: vec![life], ..Beacon::default() };
        Self { own, size, peers: BTreeMap::new(), born: now, passed: 0, agreed: Vec::new(), called_off: false }
    }

    /// Its number.
    pub(super) fn number(&self) -> u32 {
        self.own.member
    }

    /// The round that it is in, counted from 0.
    pub(super) fn round(&self) -> u64 {
        self.own.round
    }

    /// What to send to all the others: regularly, and after any change.
    pub(super) fn beacon(&mut self) -> Beacon {
        self.own.seq += 1;
        self.own.clone()
    }

    /// Takes in a beacon that was sent at `sent_at`. Its own number, and members beyond the team's size, are ignored.
    pub(super) fn hear(&mut self, beacon: Beacon, sent_at: Duration) {
        match self.peers.get(&beacon.member) {
            Some((known, _)) if known.life == beacon.life && known.seq >= beacon.seq => return,
            // It has restarted, and forgotten what it said in this round.
            Some((known, _)) if known.life != beacon.life => self.enter(self.own.round.saturating_add(1), true),
            None if beacon.member == self.own.member || self.peers.len() + 1 >= self.size => return,
            _ => {}
        }
        if beacon.round > self.own.round {
            self.enter(beacon.round, true);
        }
        self.peers.insert(beacon.member, (beacon, sent_at));
        self.own.lives = self.peers.values().map(|(beacon, _)| beacon.life).chain([self.own.life]).collect();
        self.own.lives.sort_unstable();
    }

    fn enter(&mut self, round: u64, by_another: bool) {
        // A member that has done nothing in its round has nothing to undo.
        self.called_off = by_another && (self.called_off || self.has_taken_part());
        (self.own.round, self.own.bid, self.own.arrivals, self.passed) = (round, None, 0, 0);
        (self.own.offers, self.agreed) = Default::default();
    }

    fn has_taken_part(&self) -> bool {
        self.own.bid.is_some() || self.own.arrivals > 0
    }

    /// Whether another member ended the round that this one was taking part in. Until it
    /// [regroups](Self::regroup), it can neither bid nor come to a barrier.
    pub(super) fn is_called_off(&self) -> bool {
        self.called_off
    }

    /// Gives up its round, which calls the others off; or, if it was called off, joins theirs.
    pub(super) fn regroup(&mut self) {
        if !std::mem::take(&mut self.called_off) && self.has_taken_part() {
            self.enter(self.own.round.saturating_add(1), false);
        }
    }

    /// The longest that any other member has been silent.
    pub(super) fn silence(&self, now: Duration) -> Duration {
        let unheard = (self.peers.len() + 1 < self.size).then_some(self.born);
        now.saturating_sub(self.peers.values().map(|(_, at)| *at).chain(unheard).min().unwrap_or(now))
    }

    /// Every member's beacon, once all are in this round and know of the same lives.
    fn everyone(&self) -> Option<impl Iterator<Item = &Beacon> + Clone> {
        let others = self.peers.values().map(|(beacon, _)| beacon);
        let present = others.clone().filter(|it| it.round == self.own.round && it.lives == self.own.lives);
        (present.count() + 1 == self.size).then(|| others.chain([&self.own]))
    }

    /// Enters the election. Only its first bid of a round counts, and one that is not finite is the farthest.
    pub(super) fn bid(&mut self, distance: f64) {
        if !self.called_off {
            self.own.bid.get_or_insert(if distance.is_finite() { distance + 0.0 } else { f64::MAX });
        }
    }

    /// The member with the lowest bid, ties going to the lower number. `None` until every bid is known.
    pub(super) fn leader(&self) -> Option<u32> {
        let bids: Option<Vec<_>> = self.everyone()?.map(|beacon| Some((beacon.bid?, beacon.member))).collect();
        bids?.into_iter().min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map(|(_, member)| member)
    }

    /// Comes to the next barrier with `offer`. If it has not gone through the last, it is still at that one.
    pub(super) fn arrive(&mut self, offer: Vec<f64>) {
        if self.passed == self.own.arrivals && !self.called_off {
            self.own.arrivals += 1;
            self.own.offers = [std::mem::take(&mut self.own.offers[1]), offer];
        }
    }

    /// Goes through the barrier that it is at, if every member is known to have come to it.
    pub(super) fn pass(&mut self) -> bool {
        let (barrier, leader) = (self.own.arrivals, self.leader());
        let Some(mut everyone) = self.everyone().filter(|_| self.passed < barrier) else { return false };
        if everyone.clone().any(|beacon| beacon.arrivals < barrier) {
            return false;
        }
        // The leader is at this barrier or, at most, the next.
        let leader = everyone.find(|beacon| Some(beacon.member) == leader);
        let agreed = leader.map(|it| it.offers[usize::from(it.arrivals == barrier)].clone()).unwrap_or_default();
        drop(everyone);
        self.passed = barrier;
        if !agreed.is_empty() {
            self.agreed = agreed;
        }
        true
    }

    /// What the leader last brought to a barrier of this round that this member has gone through.
    pub(super) fn agreed(&self) -> &[f64] {
        &self.agreed
    }
}
