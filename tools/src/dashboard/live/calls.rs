//! The goals that pages have called. The dashboard is their caller, so a reload of the page does not cancel them.

use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant, SystemTime};

use ethogram_core::link::goal::{Action, Client, Request, State, Status, call_number, in_goal_terms};
use ethogram_core::message::nanos;
use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use serde_json::{Value, json};

use super::link::Link;

/// The silence after which either end gives the other up.
const PATIENCE: Duration = Duration::from_secs(10);
/// How many calls that are over stay listed.
const LISTED: usize = 12;

enum Event {
    Status(Box<Status>),
    Cancel,
}

struct Call {
    number: u64,
    goal: String,
    request: Value,
    at: f64,
    status: Arc<Mutex<Status>>,
    events: mpsc::Sender<Event>,
}

#[derive(Default)]
pub(super) struct Calls(Mutex<Vec<Call>>);

impl Calls {
    /// Starts a call once the goal's process has found the request to fit, and returns its number.
    pub(super) fn call(&self, link: Arc<Link>, goal: String, request: Value, at: f64) -> Result<u64, Diagnostic> {
        let goals = || link.nodes().flat_map(|node| node["goals"].as_array().into_iter().flatten());
        let names = goals().filter_map(|it| it["name"].as_str());
        let unknown = || Diagnostic::new(format!("there is no goal `{goal}`")).suggest(&goal, names);
        let port = goals()
            .find(|it| it["name"] == goal)
            .and_then(|it| it["requests"].as_str())
            .ok_or_else(unknown)?
            .to_owned();
        let trial = Request { action: Action::Close, request: request.clone(), ..Request::default() };
        link.remote.publish(&port, json!(trial)).map_err(|error| {
            let refusal = Diagnostic::new(in_goal_terms(error.message().trim_start_matches("message:1: ")));
            error.advice().into_iter().fold(refusal, Diagnostic::help)
        })?;
        let ((events, inbox), status) = (mpsc::channel(), Arc::new(Mutex::new(Status::new(0, 0, State::Ready, ""))));
        let (statuses, own, sent) = (events.clone(), status.clone(), request.clone());
        let subscription = link.remote.subscribe(&goal, move |status| {
            serde_json::from_value(status).into_iter().for_each(|it| _ = statuses.send(Event::Status(Box::new(it))));
        })?;
        std::thread::spawn(move || {
            follow(&link, &port, sent, &inbox, &own);
            drop(subscription);
        });
        let mut calls = lock(&self.0);
        let (number, mut surplus) =
            (calls.last().map_or(1, |last| last.number + 1), calls.len().saturating_sub(LISTED - 1));
        calls.retain(|call| {
            let is_dropped = surplus > 0 && lock(&call.status).state.is_outcome();
            surplus -= usize::from(is_dropped);
            !is_dropped
        });
        calls.push(Call { number, goal, request, at, status, events });
        Ok(number)
    }

    pub(super) fn cancel(&self, number: u64) -> Result<(), Diagnostic> {
        let calls = lock(&self.0);
        let sent =
            calls.iter().find(|call| call.number == number).and_then(|call| call.events.send(Event::Cancel).ok());
        sent.ok_or_else(|| Diagnostic::new("that call is over"))
    }

    pub(super) fn list(&self) -> Value {
        let describe = |Call { number, goal, request, at, status, .. }: &Call| {
            let Status { state, reason, progress, result, .. } = &*lock(status);
            json!({
                "number": number, "goal": goal, "request": request, "at": at,
                "state": state, "reason": reason, "progress": progress, "result": result,
            })
        };
        lock(&self.0).iter().map(describe).collect()
    }
}

/// Plays the caller's part until the call has its outcome, and nothing is left to send.
fn follow(link: &Link, port: &str, request: Value, inbox: &mpsc::Receiver<Event>, latest: &Mutex<Status>) {
    let (began, id) = (Instant::now(), call_number(format_args!("{:?} {}", SystemTime::now(), std::process::id())));
    let (mut client, now) = (Client::new("the dashboard", PATIENCE), || nanos(began.elapsed()));
    let tell = |news: Option<Status>| news.into_iter().for_each(|news| *lock(latest) = news);
    client.call(id, request, None, now());
    loop {
        tell(client.next_outcome(now()));
        // The client repeats what is not answered, and the poller mends the link.
        client.requests(now()).pop().into_iter().for_each(|request| _ = link.remote.publish(port, json!(request)));
        let Some(due) = client.next_due() else { return tell(client.next_outcome(now())) };
        for event in
            inbox.recv_timeout(Duration::from_nanos(due.saturating_sub(now()))).into_iter().chain(inbox.try_iter())
        {
            match event {
                Event::Status(status) => tell(client.receive(*status, now())),
                Event::Cancel => _ = client.cancel(id, now()),
            }
        }
    }
}
