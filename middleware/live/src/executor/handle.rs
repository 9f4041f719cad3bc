//! Ends a live run, and works its emergency stop, from another thread.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, mpsc};

use ethogram_core::files::Diagnostic;
use ethogram_core::sync::lock;

use crate::control::{EmergencyStop, Event, Refusal, Reloaded, Request, StopCommand};

/// Reaches the runs of a [`Live`](super::Live) from any thread. Cheap to clone.
#[derive(Clone, Default)]
pub struct LiveHandle(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    is_stopped: bool,
    /// The cause of an engagement that no run has been there to take.
    pending_halt: Option<String>,
    runs: Vec<Arc<(mpsc::Sender<Event>, EmergencyStop)>>,
}

/// A run is within the handle's reach until this is dropped.
pub(super) struct Attachment(LiveHandle, Arc<(mpsc::Sender<Event>, EmergencyStop)>);

impl LiveHandle {
    /// Ends the run in good order, as Ctrl-C does. It does not wait for that. A run that starts later ends at once.
    pub fn stop(&self) {
        let mut state = lock(&self.0);
        state.is_stopped = true;
        state.runs.iter().for_each(|run| _ = run.0.send(Event::Stop));
    }

    /// Engages the emergency stop, which other hosts then hear of, and waits until the actuators here are held.
    /// Before the run, it has the robot start stopped.
    pub fn halt(&self, cause: &str) -> Result<(), Diagnostic> {
        let stops = {
            let mut state = lock(&self.0);
            state.pending_halt = state.runs.is_empty().then(|| cause.to_owned());
            state.stops()
        };
        order(&stops, |reply| StopCommand::Engage(cause.to_owned(), reply), "troubles", "the stop is not confirmed")
    }

    /// Releases the emergency stop. That is refused while a node demands the stop, and when there is no run.
    pub fn release(&self) -> Result<(), Diagnostic> {
        let (stops, pending) = {
            let mut state = lock(&self.0);
            (state.stops(), state.pending_halt.take())
        };
        if stops.is_empty() && pending.is_none() {
            return Err(Diagnostic::new("there is no run to release"));
        }
        order(&stops, |reply| StopCommand::Release(None, reply), "demands", "the robot stays stopped")
    }

    /// Whether the emergency stop is engaged, by whomever.
    pub fn is_halted(&self) -> bool {
        let state = lock(&self.0);
        state.pending_halt.is_some() || state.runs.iter().any(|run| run.1.state().is_engaged())
    }

    fn ask(&self, request: &Request) -> Vec<serde_json::Value> {
        let (mut request, (answer, answers)) = (request.clone(), mpsc::channel());
        if let Request::Prepare(prepare) = &mut request {
            prepare.is_local = true;
        }
        for (run, answer) in lock(&self.0).runs.iter().zip(std::iter::repeat(answer)) {
            let _ = run.0.send(Event::Request(request.clone(), Box::new(move |value| _ = answer.send(value))));
        }
        answers.iter().collect()
    }

    /// Has a run that has all hosts read its files again.
    #[doc(hidden)]
    pub fn reload(&self) -> Result<Reloaded, Refusal> {
        crate::control::reload(&|request, _| Ok(self.ask(request)), None, false)
    }

    /// The run's graph file, and the hash that each file had when it was last read. `None` while there is no run.
    #[doc(hidden)]
    pub fn watched(&self) -> Option<(String, BTreeMap<String, Option<String>>)> {
        serde_json::from_value(self.ask(&Request::Watched).pop()?).ok()
    }

    pub(super) fn attach(&self, events: mpsc::Sender<Event>, stop: EmergencyStop) -> Attachment {
        let mut state = lock(&self.0);
        if state.is_stopped {
            let _ = events.send(Event::Stop);
        }
        if let Some(cause) = state.pending_halt.take() {
            stop.order(StopCommand::Engage(cause, Box::new(drop)));
            stop.flush(false);
        }
        Attachment(self.clone(), state.runs.push_mut(Arc::new((events, stop))).clone())
    }
}

impl State {
    fn stops(&self) -> Vec<EmergencyStop> {
        self.runs.iter().map(|run| run.1.clone()).collect()
    }
}

/// Gives each stop a command. It has failed if an answer lists anything under `key`.
fn order(
    stops: &[EmergencyStop],
    command: impl Fn(crate::control::Reply) -> StopCommand,
    key: &str,
    failure: &str,
) -> Result<(), Diagnostic> {
    let (answer, answers) = mpsc::channel();
    for (stop, answer) in stops.iter().zip(std::iter::repeat(answer)) {
        stop.order(command(Box::new(move |state| _ = answer.send(state))));
    }
    let listed = answers.iter().filter_map(|mut state| serde_json::from_value::<Vec<String>>(state[key].take()).ok());
    match listed.flatten().collect::<Vec<_>>() {
        causes if causes.is_empty() => Ok(()),
        causes => Err(Diagnostic::new(format!("{failure}: {}", causes.join("; ")))),
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        lock(&self.0.0).runs.retain(|run| !Arc::ptr_eq(run, &self.1));
    }
}

impl std::fmt::Debug for LiveHandle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LiveHandle").finish_non_exhaustive()
    }
}
