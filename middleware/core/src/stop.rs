//! Which engagements of the emergency stop stand. This module does no I/O.
//!
//! It is an enable-wins flag, a conflict-free replicated data type. Each process numbers its own engagements, a release
//! names the engagements that it has seen, and two states merge by taking the greater numbers. So hosts agree whatever
//! the order of their messages, and a release never clears an engagement that it did not know of.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A release is remembered for so many later changes. A host that missed it for longer engages the stop again.
const MEMORY: u64 = 32;
/// The most characters of a cause that are kept.
const MAX_CAUSE: usize = 200;
/// Stands for all hosts of the first release, which share one count of changes that is odd while they are stopped.
const COUNTING_HOSTS: &str = "halts";

/// By process: the number of an engagement.
pub type Engagements = BTreeMap<String, u64>;

/// The latest engagement of each process, among what several hosts know.
pub fn seen_by<'a>(hosts: impl Iterator<Item = &'a Engagements>) -> Engagements {
    let mut seen = Engagements::new();
    for (by, &number) in hosts.flatten() {
        seen.entry(by.clone()).and_modify(|latest| *latest = number.max(*latest)).or_insert(number);
    }
    seen
}

/// By the process that engaged it, whose name no other process has, also after a restart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StopState(BTreeMap<String, Record>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Record {
    /// The number of the process's latest engagement.
    engaged: u64,
    /// Its engagements up to this number are over.
    released: u64,
    /// A logical clock's reading when that was decided.
    released_at: u64,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    cause: String,
}

impl Record {
    fn stands(&self) -> bool {
        self.engaged > self.released
    }
}

impl StopState {
    pub fn is_engaged(&self) -> bool {
        self.0.values().any(Record::stands)
    }

    /// The engagements that stand.
    pub fn engagements(&self) -> Engagements {
        self.0.iter().filter(|(_, record)| record.stands()).map(|(by, record)| (by.clone(), record.engaged)).collect()
    }

    /// Their causes, each once.
    pub fn causes(&self) -> Vec<String> {
        let standing = self.0.values().filter(|record| record.stands() && !record.cause.is_empty());
        let causes: std::collections::BTreeSet<_> = standing.map(|record| plain(&record.cause)).collect();
        causes.into_iter().collect()
    }

    /// Adds the engagement `number` of the process `by`. It takes the place of those that stand, which keeps the state
    /// small.
    pub fn engage(&mut self, by: &str, number: u64, cause: &str) {
        self.release(&self.engagements());
        let record = self.0.entry(by.to_owned()).or_default();
        (record.engaged, record.cause) = (number.max(record.released.saturating_add(1)), plain(cause));
    }

    /// Ends the engagements in `seen`, and no others.
    pub fn release(&mut self, seen: &Engagements) {
        let released_at = self.clock().saturating_add(1);
        let is_news = |(by, number): &(&String, &u64)| self.0.get(*by).is_none_or(|known| known.released < **number);
        let record = |number| Record { engaged: number, released: number, released_at, cause: String::new() };
        self.merge(&Self(seen.iter().filter(is_news).map(|(by, &number)| (by.clone(), record(number))).collect()));
    }

    /// Takes in what another process knows.
    pub fn merge(&mut self, other: &Self) {
        for (by, theirs) in &other.0 {
            let ours = self.0.entry(by.clone()).or_default();
            if theirs.engaged > ours.engaged {
                (ours.engaged, ours.cause) = (theirs.engaged, theirs.cause.clone());
            }
            ours.released = ours.released.max(theirs.released);
            ours.released_at = ours.released_at.max(theirs.released_at);
            if !ours.stands() {
                ours.cause.clear();
            }
        }
        let clock = self.clock();
        self.0.retain(|by, record| record.stands() || clock - record.released_at < MEMORY || by == COUNTING_HOSTS);
    }

    fn clock(&self) -> u64 {
        self.0.values().map(|record| record.released_at).max().unwrap_or(0)
    }
}

/// For hosts of the first release.
impl StopState {
    /// What such a host's count means.
    pub(crate) fn of_count(count: u64) -> Self {
        let Some(last) = count.checked_sub(1) else { return Self::default() };
        let (engaged, released) = if count % 2 == 1 { (count, count.saturating_sub(2)) } else { (last, last) };
        Self([(COUNTING_HOSTS.to_owned(), Record { engaged, released, ..Record::default() })].into())
    }

    /// The count to tell such a host.
    pub(crate) fn count(&self) -> u64 {
        let theirs = self.0.get(COUNTING_HOSTS).map_or(0, |it| it.engaged.saturating_add(u64::from(!it.stands())));
        theirs | u64::from(self.is_engaged())
    }
}

fn plain(cause: &str) -> String {
    cause.chars().take(MAX_CAUSE).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::random::Rng;

    /// A state, beside the plain history that it stands for: every engagement that it has heard of, and those of them
    /// that a release had heard of.
    #[derive(Clone, Default)]
    struct Replica {
        state: StopState,
        engaged: BTreeSet<usize>,
        released: BTreeSet<usize>,
    }

    impl Replica {
        fn merge(&mut self, other: &Self) {
            self.state.merge(&other.state);
            self.engaged.extend(&other.engaged);
            self.released.extend(&other.released);
        }

        fn must_stop(&self) -> bool {
            !self.engaged.is_subset(&self.released)
        }
    }

    /// Plays random events on three hosts. Messages are lost, repeated and reordered, as partitions do to them.
    fn play(seed: u64, events: usize, mut check: impl FnMut(&Replica)) -> [Replica; 3] {
        let mut rng = Rng::new(seed, "stop");
        let (mut hosts, mut disks) = <([Replica; 3], [Replica; 3])>::default();
        let (mut names, mut in_flight) = ([0, 1, 2].map(|host| format!("{host}")), vec![Replica::default()]);
        for event in 1..=events {
            let at = rng.below(3);
            let (host, sent) = (&mut hosts[at], in_flight[rng.below(in_flight.len())].clone());
            match rng.below(12) {
                0 | 1 => {
                    host.state.engage(&names[at], event as u64, "a test");
                    host.engaged.insert(event);
                }
                2 => {
                    host.state.release(&host.state.engagements());
                    host.released.clone_from(&host.engaged);
                }
                // A tool releases what some host told it earlier.
                3 => {
                    host.merge(&sent);
                    host.state.release(&sent.state.engagements());
                    host.released.extend(&sent.engaged);
                }
                4 => disks[at] = host.clone(),
                5 => (*host, names[at]) = (disks[at].clone(), format!("{at} after {event}")),
                6..9 => in_flight.push(host.clone()),
                _ => host.merge(&sent),
            }
            check(&hosts[at]);
        }
        hosts
    }

    fn reunite(hosts: &mut [Replica; 3]) {
        for (from, to) in [(0, 1), (1, 2), (2, 0), (0, 1), (1, 2), (2, 0)] {
            let sent = hosts[from].clone();
            hosts[to].merge(&sent);
        }
    }

    #[test]
    fn a_host_is_stopped_exactly_while_it_knows_of_an_engagement_that_no_release_had_seen() {
        let mut stopped = 0;
        for seed in 0..2000 {
            let mut hosts = play(seed, 30, |host| assert_eq!(host.state.is_engaged(), host.must_stop(), "seed {seed}"));
            reunite(&mut hosts);
            assert!(hosts.iter().all(|host| host.state == hosts[0].state), "seed {seed}");
            assert_eq!(hosts[0].state.is_engaged(), hosts[0].must_stop(), "seed {seed}");
            stopped += usize::from(hosts[0].must_stop());
        }
        assert!((500..1900).contains(&stopped), "{stopped}");
    }

    #[test]
    fn forgetting_old_releases_keeps_the_state_small_and_errs_only_towards_stopping() {
        for seed in 0..10 {
            let mut hosts =
                play(seed, 1500, |host| assert!(host.state.is_engaged() || !host.must_stop(), "seed {seed}"));
            reunite(&mut hosts);
            let seen = hosts[0].state.engagements();
            hosts[0].state.release(&seen);
            reunite(&mut hosts);
            assert!(hosts.iter().all(|host| !host.state.is_engaged() && host.state.0.len() < 100), "seed {seed}");
        }
    }

    #[test]
    fn a_host_that_only_counts_is_stopped_and_released_with_the_others() {
        let mut ours = StopState::default();
        ours.engage("us", 1, "");
        assert_eq!(ours.count(), 1);
        // Its own release does not clear our engagement, and we tell it to stop again.
        ours.merge(&StopState::of_count(2));
        assert_eq!((ours.is_engaged(), ours.count()), (true, 3));
        ours.merge(&StopState::of_count(3));
        ours.release(&ours.engagements());
        assert_eq!((ours.is_engaged(), ours.count()), (false, 4));
        ours.merge(&StopState::of_count(5));
        assert_eq!((ours.is_engaged(), ours.count()), (true, 5));
    }
}
