//! A tool's session with a running graph: which key its questions go to, and how long it waits for the answers.

use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};

use ethogram_core::files::Diagnostic;
use serde_json::Value;
use zenoh::handlers::FifoChannelHandler;
use zenoh::pubsub::Subscriber;
use zenoh::query::{ConsolidationMode, QueryTarget, Reply};
use zenoh::sample::Sample;
use zenoh::{Session, Wait};

use super::config::cause;
use super::dial::{DialError, Route};
use super::keys::Keys;
use crate::control::Request;

/// How long a process gets to answer, besides the time on the link.
pub(super) const TIMEOUT: Duration = Duration::from_secs(3);
/// The wait before another try at connecting or asking.
pub(super) const RETRY: Duration = Duration::from_millis(50);
/// How long a goodbye is waited for. On a dead link it takes Zenoh 10 s.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(200);

/// What the listener lets our credentials do.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Operator,
    Viewer,
}

pub(super) struct Connection {
    session: Session,
    /// Known from the first answer on.
    role: OnceLock<Role>,
    /// How long answers are waited for.
    pub patience: Duration,
}

/// A query that is on its way.
pub(super) struct Pending(FifoChannelHandler<Reply>);

/// The answers that came to a query.
#[derive(Default)]
pub(super) struct Answers {
    pub values: Vec<Value>,
    /// The query ran out of time, so more might have come.
    pub timed_out: bool,
}

impl Pending {
    pub(super) fn wait(self) -> Answers {
        self.wait_for(usize::MAX)
    }

    /// Waits for no more than so many, as a frozen process would keep the query open.
    pub(super) fn wait_for(self, count: usize) -> Answers {
        let mut answers = Answers::default();
        for reply in self.0.iter().take(count) {
            match reply.result() {
                Ok(sample) => answers.values.extend(serde_json::from_slice::<Value>(&sample.payload().to_bytes())),
                // A refusal is an ordinary answer, so an error is Zenoh's own.
                Err(_) => answers.timed_out = true,
            }
        }
        answers
    }
}

impl Connection {
    pub(super) fn open(route: &Route) -> Result<Self, DialError> {
        let began = Instant::now();
        let session = route.dial()?;
        // The handshake took three or four round trips, and so does a large answer while TCP's window grows.
        Ok(Self { session, role: OnceLock::new(), patience: TIMEOUT + began.elapsed() })
    }

    /// Takes the first route that opens. A process is listed just before it listens, so it tries for `starting`.
    pub(super) fn open_any(routes: &[Route], starting: Duration) -> Option<Self> {
        let began = Instant::now();
        loop {
            let opened = routes.iter().find_map(|route| Self::open(route).ok());
            if opened.is_some() || began.elapsed() >= starting {
                return opened;
            }
            std::thread::sleep(RETRY);
        }
    }

    pub(super) fn is_linked(&self) -> bool {
        self.session.info().transports().wait().next().is_some()
    }

    pub(super) fn is_viewer(&self) -> bool {
        self.role.get() == Some(&Role::Viewer)
    }

    /// Refuses what our credentials are known not to allow.
    pub(super) fn permit(&self, request: &Request) -> Result<(), Diagnostic> {
        if self.is_viewer() { request.permit_viewer() } else { Ok(()) }
    }

    pub(super) fn query(&self, key: &str, payload: &[u8], patience: Duration) -> Result<Pending, Diagnostic> {
        let query = self.session.get(key).payload(payload).target(QueryTarget::All);
        let replies = query.consolidation(ConsolidationMode::None).timeout(patience).wait();
        replies.map(Pending).map_err(|error| Diagnostic::new(format!("cannot ask the graph: {}", cause(&error))))
    }

    /// Puts a request to every process under `keys`.
    ///
    /// Zenoh ends a query that it denies at once, as if no one were there. So the first request goes to both keys, and
    /// the credentials are a viewer's if only `viewer` answers. That key is asked first and declared last, so a process
    /// that is just starting is never found there alone. One of an earlier release has only `control`.
    pub(super) fn ask(&self, keys: &Keys, request: &Request, patience: Duration) -> Result<Answers, Diagnostic> {
        self.permit(request)?;
        let payload = serde_json::to_vec(request).unwrap_or_default();
        let send = |key: String| self.query(&key, &payload, patience);
        match self.role.get() {
            Some(Role::Viewer) => return Ok(send(keys.viewer())?.wait()),
            None if request.permit_viewer().is_ok() => {}
            _ => return Ok(send(keys.control())?.wait()),
        }
        let (as_viewer, as_operator) = (send(keys.viewer())?, send(keys.control())?.wait());
        if !as_operator.values.is_empty() {
            let _ = self.role.set(Role::Operator);
            return Ok(as_operator);
        }
        let answers = as_viewer.wait();
        if !answers.values.is_empty() && !as_operator.timed_out && self.is_linked() {
            let _ = self.role.set(Role::Viewer);
        }
        Ok(answers)
    }

    /// As [`ask`](Self::ask), and again while no one answers: a process that has only just started may listen before
    /// it does.
    pub(super) fn ask_until_answered(&self, keys: &Keys, request: &Request) -> Result<Vec<Value>, Diagnostic> {
        let began = Instant::now();
        loop {
            let answers = self.ask(keys, request, self.patience)?.values;
            if !answers.is_empty() || began.elapsed() >= TIMEOUT {
                return Ok(answers);
            }
            std::thread::sleep(RETRY);
        }
    }

    pub(super) fn subscribe(
        &self,
        key: &str,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscriber<()>, Diagnostic> {
        let subscriber = self.session.declare_subscriber(key).callback(callback).wait();
        subscriber.map_err(|error| Diagnostic::new(format!("cannot subscribe: {}", cause(&error))))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let (session, (done, closed)) = (self.session.clone(), mpsc::channel());
        let _ = std::thread::Builder::new().spawn(move || _ = done.send(session.close().wait()));
        let _ = closed.recv_timeout(CLOSE_TIMEOUT);
    }
}
