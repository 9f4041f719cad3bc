//! The protocol's guarantees, over a link that loses, delays, reorders and repeats.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::Rng;

use super::member::{Beacon, Member};

const NOW: Duration = Duration::ZERO;

struct Team {
    members: Vec<Member>,
    /// Beacons on their way, and to whom.
    flying: Vec<(usize, Beacon)>,
    rng: Rng,
}

impl Team {
    fn new(size: usize, seed: u64) -> Self {
        let members = (0..size).map(|number| Member::new(number as u32, size, number as u64, NOW)).collect();
        Self { members, flying: Vec::new(), rng: Rng::new(seed, "link") }
    }

    /// Each member speaks. Half of that is lost; of the rest some arrives, in any order, and some of that again later.
    fn gossip(&mut self) {
        for from in 0..self.members.len() {
            let beacon = self.members[from].beacon();
            let listeners = (0..self.members.len()).filter(|_| self.rng.chance(0.5));
            self.flying.extend(listeners.map(|to| (to, beacon.clone())));
        }
        self.rng.shuffle(&mut self.flying);
        self.flying.retain(|(to, beacon)| {
            if self.rng.chance(0.7) {
                return true;
            }
            self.members[*to].hear(beacon.clone(), NOW);
            self.rng.chance(0.3)
        });
    }
}

fn tell(members: &mut [Member], from: usize, to: usize) {
    let beacon = members[from].beacon();
    members[to].hear(beacon, NOW);
}

#[test]
fn the_closest_leads_and_a_tie_goes_to_the_lower_number() {
    for (bids, expected) in
        [([2.0, 1.0, 3.0], 1), ([2.0, 1.5, 1.5], 1), ([0.0, -0.0, 0.0], 0), ([f64::NAN, 9.0, 8.0], 2)]
    {
        for seed in 0..20 {
            let mut team = Team::new(3, seed);
            for step in 0..100 {
                team.members.iter_mut().zip(bids).take(step / 5).for_each(|(member, bid)| member.bid(bid));
                team.gossip();
                assert!(team.members.iter().all(|member| member.leader().is_none_or(|leader| leader == expected)));
            }
            assert!(team.members.iter().all(|member| member.leader() == Some(expected)));
        }
    }
}

#[test]
fn through_restarts_and_regrouping_a_round_has_one_leader_and_nobody_passes_early() {
    let mut passes = 0;
    for seed in 0..100 {
        let mut team = Team::new(2 + seed as usize % 2, seed);
        let mut offers = BTreeMap::new();
        let mut passes_at_the_end = 0;
        for step in 0..600 {
            team.gossip();
            let (size, mut leaders) = (team.members.len(), BTreeMap::new());
            for (number, member) in team.members.iter_mut().enumerate() {
                match team.rng.below(150) {
                    0 if step < 400 => *member = Member::new(number as u32, size, team.rng.bits(), NOW),
                    1 if step < 400 => member.regroup(),
                    2..50 if member.is_called_off() => member.regroup(),
                    _ => member.bid(team.rng.uniform(0.0, 5.0)),
                }
                let (Some(leader), round) = (member.leader(), member.round()) else { continue };
                assert_eq!(*leaders.entry(round).or_insert(leader), leader, "seed {seed}");
                member.arrive(vec![team.rng.uniform(0.0, 1.0)]);
                let Beacon { arrivals, offers: [_, offer], lives, .. } = member.beacon();
                let key = |member: u32| (lives.clone(), round, arrivals, member);
                offers.insert(key(number as u32), offer);
                if team.rng.chance(0.5) && member.pass() {
                    assert!((0..size as u32).all(|other| offers.contains_key(&key(other))), "seed {seed}");
                    assert_eq!(member.agreed(), offers[&key(leader)], "seed {seed}");
                    passes += 1;
                    passes_at_the_end += u32::from(step > 500);
                }
            }
        }
        assert!(passes_at_the_end > 0, "seed {seed} never settled");
    }
    assert!(passes > 3000, "{passes}");
}

#[test]
fn when_the_link_dies_at_the_worst_moment_one_member_gets_one_barrier_ahead_and_no_more() {
    let mut pair = Team::new(2, 0).members;
    tell(&mut pair, 0, 1);
    pair.iter_mut().for_each(|member| member.arrive(Vec::new()));
    tell(&mut pair, 1, 0);
    assert_eq!([pair[0].pass(), pair[1].pass()], [true, false]);
    for member in &mut pair {
        member.arrive(Vec::new());
        assert!(!member.pass());
    }
}

#[test]
fn a_repeated_beacon_is_no_sign_of_life() {
    let mut pair = Team::new(2, 0).members;
    assert_eq!(pair[0].silence(Duration::from_secs(3)), Duration::from_secs(3));
    let beacon = pair[1].beacon();
    (4..10).for_each(|second| pair[0].hear(beacon.clone(), Duration::from_secs(second)));
    assert_eq!(pair[0].silence(Duration::from_secs(10)), Duration::from_secs(6));
}
