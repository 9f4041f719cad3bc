//! The thread that makes every call to Zenoh, because any of them may wait for the network.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;

use ethogram_core::sync::lock;
use zenoh::Session;

use crate::transport::TransportError;

/// The most bytes that wait to be sent, before one more message.
const MAX_WAITING: usize = 64 << 20;
/// What a message counts for besides its bytes.
const OVERHEAD: usize = 4096;
/// How long the last messages are given to leave.
const LINGER: Duration = Duration::from_millis(500);

pub(super) struct State {
    /// What has been declared, by its number. It comes first, so that it is dropped before the session.
    declared: BTreeMap<u64, Box<dyn Any>>,
    pub session: Session,
}

/// `None` ends the thread.
type Job = Option<Box<dyn FnOnce(&mut State) + Send>>;

/// The way to the thread.
#[derive(Clone)]
pub(super) struct Queue {
    jobs: mpsc::Sender<Job>,
    waiting: Arc<AtomicUsize>,
}

impl Queue {
    fn push(&self, job: impl FnOnce(&mut State) + Send + 'static) -> Result<(), TransportError> {
        self.jobs.send(Some(Box::new(job))).map_err(|_| TransportError("the Zenoh session is closed".into()))
    }

    /// Queues a job that sends so many bytes, unless too many are waiting.
    pub(super) fn send(
        &self,
        bytes: usize,
        job: impl FnOnce(&mut State) + Send + 'static,
    ) -> Result<(), TransportError> {
        if self.waiting.load(Ordering::Relaxed) > MAX_WAITING {
            return Err(TransportError("64 MB are already waiting for the Zenoh router".into()));
        }
        let (waiting, cost) = (self.waiting.clone(), bytes + OVERHEAD);
        waiting.fetch_add(cost, Ordering::Relaxed);
        self.push(move |state| {
            job(state);
            waiting.fetch_sub(cost, Ordering::Relaxed);
        })
    }
}

/// Dropping it closes the session.
pub(super) struct Worker {
    pub queue: Queue,
    ended: Mutex<mpsc::Receiver<()>>,
}

/// A number that nothing else in the process has.
pub(super) fn next_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Worker {
    pub(super) fn start(session: Session) -> Result<Arc<Self>, TransportError> {
        let ((jobs, inbox), (end, ended)) = (mpsc::channel::<Job>(), mpsc::channel());
        let run = move || {
            let mut state = State { declared: BTreeMap::new(), session };
            inbox.iter().map_while(|job| job).for_each(|job| job(&mut state));
            drop((state, end));
        };
        let thread = std::thread::Builder::new().name("ros2-zenoh".into()).spawn(run);
        thread.map_err(|error| TransportError(format!("cannot start a thread: {error}")))?;
        Ok(Arc::new(Self { queue: Queue { jobs, waiting: Arc::default() }, ended: ended.into() }))
    }

    /// Declares something, and keeps it until the result is dropped.
    pub(super) fn declare<T: 'static>(
        self: &Arc<Self>,
        id: u64,
        declare: impl FnOnce(&Session) -> zenoh::Result<T> + Send + 'static,
    ) -> Result<Declared, TransportError> {
        let declared = Declared { worker: self.clone(), id, failure: Arc::default() };
        let failure = declared.failure.clone();
        self.queue.push(move |state| match declare(&state.session) {
            Ok(made) => _ = state.declared.insert(id, Box::new(made)),
            Err(error) => _ = failure.set(error.to_string()),
        })?;
        Ok(declared)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.queue.jobs.send(None);
        let _ = lock(&self.ended).recv_timeout(LINGER);
    }
}

/// Something that the thread keeps.
pub(super) struct Declared {
    worker: Arc<Worker>,
    id: u64,
    /// Zenoh refuses a sound key only once its session has closed, so a failure lasts.
    failure: Arc<OnceLock<String>>,
}

impl Declared {
    /// Queues a job that sends so many bytes with it. The error may be that of an earlier job.
    pub(super) fn send<T: 'static>(
        &self,
        bytes: usize,
        job: impl FnOnce(&Session, &T) -> zenoh::Result<()> + Send + 'static,
    ) -> Result<(), TransportError> {
        if let Some(cause) = self.failure.get() {
            return Err(TransportError(format!("Zenoh has failed: {cause}")));
        }
        let (id, failure) = (self.id, self.failure.clone());
        self.worker.queue.send(bytes, move |state| {
            if let Some(Err(error)) =
                state.declared.get(&id).and_then(|it| it.downcast_ref()).map(|it| job(&state.session, it))
            {
                let _ = failure.set(error.to_string());
            }
        })
    }
}

impl Drop for Declared {
    fn drop(&mut self) {
        let id = self.id;
        let _ = self.worker.queue.push(move |state| _ = state.declared.remove(&id));
    }
}
