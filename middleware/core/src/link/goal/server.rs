//! The end that offers a goal: it issues tickets, starts each at most once, and keeps outcomes until they are heard.

use serde_json::Value;

use super::MAX_GOALS;
use super::client::PATIENCE_RANGE;
use super::messages::{Action, Request, State, Status};
use crate::message::{Nanos, nanos};

/// Progress that follows a status sooner than this waits for the next.
const PROGRESS_PERIOD: Nanos = 100_000_000;

/// The goals of one port.
#[derive(Default)]
pub(crate) struct Server {
    goals: Vec<Entry>,
    /// Answers about goals that it does not hold.
    denials: Vec<Status>,
}

struct Entry {
    status: Status,
    caller: String,
    patience: Nanos,
    heard_at: Nanos,
    /// Its caller's silence has been acted on.
    is_abandoned: bool,
    send_at: Option<Nanos>,
    sent_at: Nanos,
}

/// What a request asks of the node itself.
#[derive(Debug, PartialEq)]
pub(crate) enum Demand {
    /// To [`accept`](Server::accept) the goal, or to [`end`](Server::end) it as refused.
    Start(Value),
    /// To stop working on the goal, and to [`end`](Server::end) it.
    Cancel,
}

impl Entry {
    /// When its caller's silence matters next. An outcome is kept for longer than the caller waits for it.
    fn expiry(&self) -> Option<Nanos> {
        match self.status.state {
            State::Running if self.is_abandoned => None,
            State::Ready | State::Running => Some(self.heard_at + self.patience),
            _ => Some(self.heard_at + 2 * self.patience),
        }
    }

    fn has_expired(&self, now: Nanos) -> bool {
        self.expiry().is_some_and(|expiry| expiry <= now)
    }
}

impl Server {
    /// `ticket` makes a number that no instance of this node has issued before.
    pub(crate) fn receive(&mut self, request: Request, now: Nanos, ticket: impl FnOnce() -> u64) -> Option<Demand> {
        self.forget(now);
        let Request { action, id, .. } = request;
        let is_it =
            |goal: &Entry| goal.status.id == id && (action == Action::Open || goal.status.ticket == request.ticket);
        let at = match (self.goals.iter().position(is_it), action) {
            (Some(at), _) => at,
            (None, Action::Close) => return None,
            (None, Action::Open) if self.goals.len() < MAX_GOALS => {
                let (status, patience) =
                    (Status::new(id, ticket(), State::Ready, ""), request.patience.min(*PATIENCE_RANGE.end()));
                let (caller, patience) = (request.caller, nanos(patience));
                let (heard_at, sent_at) = (now, now);
                self.goals.push(Entry {
                    status,
                    caller,
                    patience,
                    heard_at,
                    is_abandoned: false,
                    send_at: None,
                    sent_at,
                });
                self.goals.len() - 1
            }
            (None, _) => {
                self.denials.push(match action {
                    Action::Open => {
                        Status::new(id, 0, State::Refused, format!("{MAX_GOALS} goals are under way already"))
                    }
                    _ => Status::new(
                        id,
                        request.ticket,
                        State::Lost,
                        "its node has restarted, or has given the caller up",
                    ),
                });
                return None;
            }
        };
        let goal = &mut self.goals[at];
        goal.send_at = Some(now);
        // One that was repeated or overtaken is answered, as the other answer may be lost, but is no sign of life.
        if request.seq <= goal.status.answers {
            return None;
        }
        (goal.status.answers, goal.heard_at, goal.is_abandoned) = (request.seq, now, false);
        match (action, goal.status.state) {
            (Action::Start, State::Ready) => return Some(Demand::Start(request.request)),
            (Action::Cancel, State::Running) => return Some(Demand::Cancel),
            (Action::Cancel, State::Ready) => {
                self.end(id, State::Cancelled, "it was cancelled before it started".into(), Value::Null, now);
            }
            (Action::Close, state) if state != State::Running => drop(self.goals.remove(at)),
            _ => {}
        }
        None
    }

    fn forget(&mut self, now: Nanos) {
        self.goals
            .retain(|goal| goal.status.state == State::Running || goal.send_at.is_some() || !goal.has_expired(now));
    }

    fn unfinished(&mut self, id: u64) -> Option<&mut Entry> {
        self.goals.iter_mut().find(|goal| goal.status.id == id && !goal.status.state.is_outcome())
    }

    pub(crate) fn accept(&mut self, id: u64) {
        self.unfinished(id).into_iter().for_each(|goal| goal.status.state = State::Running);
    }

    /// Returns whether that is news of a running goal.
    pub(crate) fn report(&mut self, id: u64, progress: Value, now: Nanos) -> bool {
        let Some(goal) = self.unfinished(id).filter(|goal| goal.status.progress != progress) else { return false };
        goal.status.progress = progress;
        goal.send_at.get_or_insert(now.max(goal.sent_at + PROGRESS_PERIOD));
        true
    }

    /// Returns whether the goal had not ended already.
    pub(crate) fn end(&mut self, id: u64, state: State, reason: String, result: Value, now: Nanos) -> bool {
        let Some(goal) = self.unfinished(id) else { return false };
        (goal.status.state, goal.status.reason, goal.status.result, goal.send_at) = (state, reason, result, Some(now));
        true
    }

    pub(crate) fn running(&self) -> impl Iterator<Item = u64> {
        self.goals.iter().filter(|goal| goal.status.state == State::Running).map(|goal| goal.status.id)
    }

    /// The name that a goal's caller gave.
    pub(crate) fn caller(&self, id: u64) -> Option<&str> {
        self.goals.iter().find(|goal| goal.status.id == id).map(|goal| goal.caller.as_str())
    }

    /// The next running goal whose caller has been silent for its patience. Each silence is told once.
    pub(crate) fn next_abandoned(&mut self, now: Nanos) -> Option<u64> {
        let goal = self.goals.iter_mut().find(|goal| goal.status.state == State::Running && goal.has_expired(now))?;
        goal.is_abandoned = true;
        Some(goal.status.id)
    }

    /// The statuses to send now.
    pub(crate) fn statuses(&mut self, now: Nanos) -> Vec<Status> {
        let mut statuses = std::mem::take(&mut self.denials);
        for goal in &mut self.goals {
            if goal.send_at.take_if(|due| *due <= now).is_some() {
                (goal.status.seq, goal.sent_at) = (goal.status.seq + 1, now);
                statuses.push(goal.status.clone());
            }
        }
        self.forget(now);
        statuses
    }

    pub(crate) fn next_due(&self) -> Option<Nanos> {
        self.goals.iter().flat_map(|goal| [goal.send_at, goal.expiry()]).flatten().min()
    }
}
