//! The way to the thread that keeps a process's emergency stop.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use ethogram_core::stop::{Engagements, StopState};
use ethogram_core::sync::lock;
use serde_json::Value;

/// Takes the stop as it stands once an order has been carried out, in the shape that the manual gives for `control`.
pub(crate) type Reply = Box<dyn FnOnce(Value) + Send>;

#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) enum StopCommand {
    Engage(String, Reply),
    /// Release these engagements, or else all that are known here.
    Release(Option<Engagements>, Reply),
    Report(Reply),
    /// What another host knows.
    Merge(StopState),
    /// A node here demands the stop, or no longer does.
    Demand(usize, Option<String>),
    /// There are new threads, which have to hear how it stands.
    Retell,
    /// What to call after each change.
    Watch(Box<dyn Fn() + Send>),
    /// Say when all earlier orders have been carried out, and then end if true.
    Flush(mpsc::Sender<()>, bool),
}

/// The way to the stop's thread.
#[derive(Clone)]
pub(crate) struct EmergencyStop {
    pub orders: mpsc::Sender<StopCommand>,
    pub state: Arc<Mutex<StopState>>,
}

impl EmergencyStop {
    pub(crate) fn order(&self, order: StopCommand) {
        let _ = self.orders.send(order);
    }

    /// The state that the nodes have been told of.
    pub(crate) fn state(&self) -> StopState {
        lock(&self.state).clone()
    }

    /// Waits until earlier orders have reached the threads and the disk. With `end`, no later one is taken.
    pub(crate) fn flush(&self, end: bool) {
        let (done, flushed) = mpsc::channel();
        self.order(StopCommand::Flush(done, end));
        let _ = flushed.recv_timeout(Duration::from_secs(10));
    }
}
