//! Both ends against each other, over a channel that loses, repeats, delays and reorders, with restarts.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};

use super::*;
use crate::message::Nanos;
use crate::random::Rng;

const MILLISECOND: Nanos = 1_000_000;

struct Channel<T> {
    loss: f64,
    longest_delay: u64,
    messages: Vec<(Nanos, T)>,
}

impl<T: Clone> Channel<T> {
    fn send(&mut self, messages: Vec<T>, now: Nanos, rng: &mut Rng) {
        for message in messages {
            let copies = if rng.chance(self.loss) { 0 } else { 1 + usize::from(rng.chance(0.2)) };
            for _ in 0..copies {
                // Now and then a message outlives all that either end remembers.
                let longest = if rng.chance(0.02) { 40_000 } else { self.longest_delay };
                self.messages.push((now + rng.below(longest as usize + 1) as u64 * MILLISECOND, message.clone()));
            }
        }
    }

    fn arrivals(&mut self, now: Nanos) -> Vec<T> {
        self.messages.extract_if(.., |(due, _)| *due <= now).map(|(_, message)| message).collect()
    }
}

#[derive(Default)]
struct Record {
    /// The calls, in the order in which they started.
    started: Vec<u64>,
    completed: Vec<u64>,
    outcomes: BTreeMap<u64, Vec<State>>,
}

const CALLS: u64 = 8;

/// Each goal takes a second. With `is_hostile`, calls are cancelled and time out, and the node restarts.
fn play(seed: u64, loss: f64, is_hostile: bool) -> Record {
    let (mut rng, mut record) = (Rng::new(seed, "goals"), Record::default());
    let longest_delay = [0, 30, 900][rng.below(3)];
    let mut there = Channel::<Request> { loss, longest_delay, messages: Vec::new() };
    let mut back = Channel::<Status> { loss, longest_delay, messages: Vec::new() };
    let (mut client, mut server) = (Client::new("office", DEFAULT_PATIENCE), Server::default());
    let (mut calls, mut tickets, mut work) = (0, 0, Vec::<(u64, Nanos)>::new());
    for now in (0..90_000).step_by(20).map(|time| time * MILLISECOND) {
        if calls < CALLS && rng.chance(0.05) {
            calls += 1;
            let limit = (is_hostile && rng.chance(0.2)).then_some(Duration::from_millis(700));
            client.call(calls, json!(calls), limit, now);
        }
        if is_hostile && rng.chance(0.01) {
            client.cancel(rng.below(CALLS as usize) as u64 + 1, now);
        }
        if is_hostile && rng.chance(0.004) {
            (server, work) = Default::default();
        }
        for request in there.arrivals(now) {
            let id = request.id;
            tickets += 1;
            match server.receive(request, now, || tickets) {
                Some(Demand::Start(request)) => {
                    assert_eq!(request, id);
                    server.accept(id);
                    record.started.push(id);
                    work.push((id, now + 1000 * MILLISECOND));
                }
                Some(Demand::Cancel) => assert!(server.end(id, State::Cancelled, String::new(), Value::Null, now)),
                None => {}
            }
        }
        while let Some(id) = server.next_abandoned(now) {
            server.end(id, State::Cancelled, String::new(), Value::Null, now);
        }
        for (id, _) in work.extract_if(.., |(_, due)| *due <= now) {
            record.completed.extend(server.end(id, State::Succeeded, String::new(), Value::Null, now).then_some(id));
        }
        back.send(server.statuses(now), now, &mut rng);
        let mut news: Vec<_> = back.arrivals(now).into_iter().filter_map(|it| client.receive(it, now)).collect();
        news.extend(std::iter::from_fn(|| client.next_outcome(now)));
        for status in news {
            assert!(!record.outcomes.contains_key(&status.id) || status.state.is_outcome(), "news after the end");
            if status.state.is_outcome() {
                record.outcomes.entry(status.id).or_default().push(status.state);
            }
        }
        there.send(client.requests(now), now, &mut rng);
    }
    assert_eq!((client.next_due(), server.next_due()), (None, None), "seed {seed}: something is remembered for good");
    record
}

#[test]
fn whatever_happens_a_goal_starts_at_most_once_and_has_one_truthful_outcome() {
    let mut seen = Vec::new();
    for seed in 0..300 {
        let record = play(seed, [0.0, 0.5, 0.9][seed as usize % 3], true);
        for id in 1..=CALLS {
            let starts = record.started.iter().filter(|started| **started == id).count();
            let [outcome] = record.outcomes[&id][..] else { panic!("seed {seed}: {:?}", record.outcomes[&id]) };
            let most = usize::from(!matches!(outcome, State::Unreachable | State::Refused));
            assert!(starts <= most, "seed {seed}: call {id} started {starts} times, and ended as {outcome}");
            assert!(outcome != State::Succeeded || record.completed.contains(&id), "seed {seed}");
            assert!(outcome != State::Cancelled || !record.completed.contains(&id), "seed {seed}");
            seen.push(outcome);
        }
    }
    for outcome in [State::Succeeded, State::Cancelled, State::TimedOut, State::Lost, State::Unreachable] {
        assert!(seen.contains(&outcome), "no call ended as {outcome}");
    }
}

#[test]
fn with_half_of_the_messages_lost_every_goal_succeeds_in_the_order_of_the_calls() {
    for seed in 0..100 {
        let record = play(seed, 0.5, false);
        assert_eq!(record.started, Vec::from_iter(1..=CALLS), "seed {seed}");
        assert!(record.outcomes.values().all(|all| all == &[State::Succeeded]), "seed {seed}: {:?}", record.outcomes);
    }
}

#[test]
fn a_status_that_the_network_repeats_is_no_sign_of_life() {
    let mut client = Client::new("office", DEFAULT_PATIENCE);
    client.call(1, Value::Null, None, 0);
    client.receive(Status::new(1, 7, State::Ready, ""), 0);
    client.requests(0);
    let running = Status { seq: 2, ..Status::new(1, 7, State::Running, "") };
    for second in 0..5 {
        client.receive(running.clone(), second * 1000 * MILLISECOND);
    }
    assert_eq!(client.next_outcome(5000 * MILLISECOND).map(|status| status.state), Some(State::Lost));
}

#[test]
fn goals_past_the_limit_are_refused_at_either_end() {
    let (mut client, mut server) = (Client::new("office", DEFAULT_PATIENCE), Server::default());
    (0..=MAX_GOALS as u64).for_each(|id| client.call(id, Value::Null, None, 0));
    assert_eq!(client.next_outcome(0).map(|status| (status.id, status.state)), Some((1024, State::Refused)));
    let another = Request { id: 5000, seq: 1, ..Request::default() };
    for request in client.requests(0).into_iter().chain([another]) {
        server.receive(request, 0, || 1);
    }
    let refused: Vec<_> = server.statuses(0).into_iter().filter(|status| status.state == State::Refused).collect();
    assert_eq!(refused.iter().map(|status| status.id).collect::<Vec<_>>(), [5000]);
}
