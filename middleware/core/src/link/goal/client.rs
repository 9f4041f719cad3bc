//! The caller's end: it repeats each request until it is answered, and gives every call exactly one outcome.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde_json::Value;

use super::MAX_GOALS;
use super::messages::{Action, Request, State, Status};
use crate::message::{Nanos, nanos};
use crate::units::format_duration;

/// The silence after which either end of a goal gives the other up, unless the caller names another.
pub const DEFAULT_PATIENCE: Duration = Duration::from_secs(5);
/// What a caller may name. The end bounds how long a node remembers a goal.
pub const PATIENCE_RANGE: RangeInclusive<Duration> = Duration::from_millis(100)..=Duration::from_secs(3600);
/// How many requests go unanswered within the patience. Where half of the messages are lost each way, that happens about
/// once in a million polls.
const TRIES: u32 = 50;
const LONGEST_RETRY: Duration = Duration::from_millis(100);
/// After an answer, the next poll waits for so many retries.
const POLL_PAUSE: u64 = 5;

/// The calls of one port. They start in the order in which they were made.
pub struct Client {
    name: String,
    patience: Duration,
    calls: Vec<Pending>,
    /// Outcomes that came of no status.
    outcomes: Vec<Status>,
    /// Requests that are sent only once.
    last_words: Vec<Request>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Phase {
    Opening,
    /// It has a ticket, and waits for the calls before it.
    Waiting,
    /// `start` has been sent, so the goal may be running.
    Starting,
    Running,
}

struct Pending {
    id: u64,
    request: Value,
    phase: Phase,
    ticket: u64,
    is_cancelled: bool,
    /// Its outcome has been given, and only the cancellation goes on.
    has_timed_out: bool,
    limit: Option<(Nanos, Duration)>,
    sent: u64,
    sent_at: Nanos,
    send_at: Nanos,
    heard: Option<u64>,
    heard_at: Nanos,
    progress: Value,
}

impl Pending {
    /// Whether a later call could overtake its start or its cancellation.
    fn is_unsettled(&self) -> bool {
        self.phase != Phase::Running || self.is_cancelled
    }

    fn outcome(&self, state: State, reason: String) -> Option<Status> {
        let status = Status { progress: self.progress.clone(), ..Status::new(self.id, self.ticket, state, reason) };
        (!self.has_timed_out).then_some(status)
    }

    fn next_request(&mut self, action: Action, name: &str, patience: Duration) -> Request {
        self.sent += 1;
        let request = if action == Action::Start { self.request.clone() } else { Value::Null };
        Request { action, request, caller: name.into(), id: self.id, ticket: self.ticket, seq: self.sent, patience }
    }
}

impl Client {
    pub fn new(name: &str, patience: Duration) -> Self {
        Self { name: name.into(), patience, calls: Vec::new(), outcomes: Vec::new(), last_words: Vec::new() }
    }

    /// `id` must differ from that of every other call of the same goal.
    pub fn call(&mut self, id: u64, request: Value, limit: Option<Duration>, now: Nanos) {
        if self.calls.len() >= MAX_GOALS {
            return self.refuse(id, format!("{MAX_GOALS} calls are under way already"));
        }
        self.calls.push(Pending {
            id,
            request,
            phase: Phase::Opening,
            ticket: 0,
            is_cancelled: false,
            has_timed_out: false,
            limit: limit.map(|limit| (now.saturating_add(nanos(limit)), limit)),
            sent: 0,
            sent_at: now,
            send_at: now,
            heard: None,
            heard_at: now,
            progress: Value::Null,
        });
    }

    /// Gives a call that cannot be sent its outcome.
    pub(crate) fn refuse(&mut self, id: u64, reason: String) {
        self.outcomes.push(Status::new(id, 0, State::Refused, reason));
    }

    /// Returns whether the call was under way, and not yet cancelled.
    pub fn cancel(&mut self, id: u64, now: Nanos) -> bool {
        let Some(at) = self.calls.iter().position(|call| call.id == id && !call.is_cancelled) else { return false };
        let call = &mut self.calls[at];
        (call.is_cancelled, call.send_at) = (true, now);
        if call.phase < Phase::Starting {
            let outcome = self.close(at).outcome(State::Cancelled, "it was cancelled before it started".into());
            self.outcomes.extend(outcome);
        }
        true
    }

    fn close(&mut self, at: usize) -> Pending {
        let mut call = self.calls.remove(at);
        if call.ticket != 0 {
            self.last_words.push(call.next_request(Action::Close, &self.name, self.patience));
        }
        call
    }

    /// The calls that have no outcome yet.
    pub(crate) fn open_calls(&self) -> impl Iterator<Item = u64> {
        let pending = self.calls.iter().filter(|call| !call.has_timed_out).map(|call| call.id);
        pending.chain(self.outcomes.iter().map(|outcome| outcome.id))
    }

    pub(crate) fn knows(&self, id: u64) -> bool {
        self.calls.iter().any(|call| call.id == id) || self.outcomes.iter().any(|outcome| outcome.id == id)
    }

    /// Takes a status, which may be another caller's. Returns it if it is news: an acceptance, progress or an outcome.
    pub fn receive(&mut self, status: Status, now: Nanos) -> Option<Status> {
        let at = self.calls.iter().position(|call| call.id == status.id)?;
        let (pause, call) = (POLL_PAUSE * self.retry(), &mut self.calls[at]);
        match (call.phase, status.state) {
            (Phase::Opening, State::Ready) => (call.phase, call.ticket) = (Phase::Waiting, status.ticket),
            (_, _) if status.ticket != call.ticket => return None,
            // Nothing has started, so another ticket will do.
            (Phase::Waiting, State::Lost) => {
                (call.phase, call.ticket, call.heard, call.send_at) = (Phase::Opening, 0, None, now);
                return None;
            }
            (_, state) if state.is_outcome() => return (!self.close(at).has_timed_out).then_some(status),
            (_, _) if call.heard >= Some(status.seq) => return None,
            (_, _) => {}
        }
        (call.heard, call.heard_at) = (Some(status.seq), now);
        if status.state != State::Running {
            return None;
        }
        let is_accepted = std::mem::replace(&mut call.phase, Phase::Running) != Phase::Running;
        // A stream of progress does not show that the node still hears the caller. Only an answer does.
        if !call.is_cancelled && status.answers == call.sent {
            call.send_at = call.sent_at + pause;
        }
        let is_news = is_accepted || call.progress != status.progress;
        (call.request, call.progress) = (Value::Null, status.progress.clone());
        (is_news && !call.has_timed_out).then_some(status)
    }

    /// The next outcome that is due by `now` for lack of an answer, or of time.
    pub fn next_outcome(&mut self, now: Nanos) -> Option<Status> {
        let patience = self.patience;
        while let Some(at) = self.calls.iter().position(|call| call.heard_at + nanos(patience) <= now) {
            let (call, time) = (self.calls.remove(at), format_duration(patience));
            self.outcomes.extend(match call.phase < Phase::Starting {
                true => call.outcome(State::Unreachable, format!("its node did not answer within {time}")),
                false => call.outcome(State::Lost, format!("its node has been silent for {time}")),
            });
        }
        while let Some(call) = self.calls.iter_mut().find(|call| call.limit.is_some_and(|(due, _)| due <= now)) {
            let limit = format_duration(call.limit.take()?.1);
            self.outcomes.extend(call.outcome(State::TimedOut, format!("it did not end within {limit}")));
            call.has_timed_out = true;
            let id = call.id;
            self.cancel(id, now);
        }
        (!self.outcomes.is_empty()).then(|| self.outcomes.remove(0))
    }

    /// The requests to send now.
    pub fn requests(&mut self, now: Nanos) -> Vec<Request> {
        let (mut requests, retry, mut must_wait) = (std::mem::take(&mut self.last_words), self.retry(), false);
        for call in &mut self.calls {
            if call.phase == Phase::Waiting && !must_wait {
                (call.phase, call.send_at) = (Phase::Starting, now);
            }
            must_wait |= call.is_unsettled();
            if call.send_at <= now {
                let action = match call.phase {
                    _ if call.is_cancelled => Action::Cancel,
                    Phase::Opening => Action::Open,
                    Phase::Starting => Action::Start,
                    Phase::Waiting | Phase::Running => Action::Poll,
                };
                (call.sent_at, call.send_at) = (now, now + retry);
                requests.push(call.next_request(action, &self.name, self.patience));
            }
        }
        requests
    }

    /// When [`next_outcome`](Self::next_outcome) or [`requests`](Self::requests) next has something.
    pub fn next_due(&self) -> Option<Nanos> {
        let due = |call: &Pending| {
            call.send_at.min(call.heard_at + nanos(self.patience)).min(call.limit.map_or(Nanos::MAX, |(due, _)| due))
        };
        self.calls.iter().map(due).chain(self.outcomes.first().map(|_| 0)).min()
    }

    fn retry(&self) -> Nanos {
        nanos((self.patience / TRIES).min(LONGEST_RETRY)).max(1)
    }
}
