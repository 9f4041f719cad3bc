//! A graph between processes, over Zenoh.
//!
//! Zenoh has its own threads. What it receives is decoded there and handed to the nodes' queues;
//! what the nodes send leaves through [`outbound`], which never lets a peer hold a node up.

mod config;
mod doubt;
mod inbound;
mod keys;
mod outbound;
mod outlet;
mod pool;
mod presence;
mod queue;
mod remote;
mod rendezvous;
mod session;
mod status;
mod subscriptions;
mod wire;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

pub use remote::{Remote, Subscription};
pub use status::Status;

use self::inbound::Inbound;
use self::keys::Keys;
use self::outbound::Outbound;
use self::presence::Roster;
use self::session::Command;
use crate::engine::{AnyMailbox, Outlet};
use crate::files::Diagnostic;
use crate::graph::Plan;
use crate::live::{Event, Links};
use crate::lock;

/// How long the last messages get to leave.
const FAREWELL: Duration = Duration::from_secs(3);

/// How many messages for inlets may wait. More count as garbage.
const MAX_FED: u64 = 4096;

/// What the session's thread, Zenoh's callbacks and the nodes' threads share.
struct Shared {
    graph: Arc<Plan>,
    keys: Keys,
    /// The one host of this process, if it does not have them all.
    host: Option<usize>,
    outbound: Arc<Outbound>,
    inbound: Vec<Inbound>,
    roster: Mutex<Roster>,
    /// Messages on our keys that made no sense.
    garbage: AtomicU64,
    /// How many messages for inlets wait to be sent.
    fed: Arc<AtomicU64>,
    started: AtomicBool,
    events: mpsc::Sender<Event>,
    commands: mpsc::Sender<Command>,
}

/// This process's part in a graph's network.
pub(crate) struct Network {
    shared: Arc<Shared>,
    _listing: Option<rendezvous::Listing>,
}

impl Network {
    /// Opens the session in the background. Only endpoints that the user asked to listen on are waited for.
    pub(crate) fn open(
        graph: &Arc<Plan>,
        links: &Links,
        host: Option<usize>,
        epoch: u64,
        mailboxes: &[Option<Arc<dyn AnyMailbox>>],
        events: &mpsc::Sender<Event>,
    ) -> Result<Self, Diagnostic> {
        let name = links.name.as_deref().unwrap_or(&graph.name);
        let mut settings = config::Settings::new(links, host.is_some() && pool::is_available())?;
        let listing = links.discoverable.then(|| rendezvous::Listing::enter(name, epoch, &mut settings)).flatten();
        let (commands, inbox) = mpsc::channel();
        let keys = Keys::new(name);
        let shared = Arc::new(Shared {
            outbound: Arc::new(Outbound::new(graph.clone(), epoch, commands.clone())),
            inbound: Inbound::all(graph, host, mailboxes),
            roster: Mutex::new(Roster::new(graph, host, epoch)),
            graph: graph.clone(),
            keys,
            host,
            garbage: AtomicU64::new(0),
            fed: Arc::default(),
            started: AtomicBool::new(false),
            events: events.clone(),
            commands,
        });
        let (opened, result) = mpsc::channel();
        let (config, own) = (settings.zenoh()?, shared.clone());
        let thread = std::thread::Builder::new()
            .name("network".into())
            .spawn(move || session::run(&own, &config, &inbox, &opened));
        thread.map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))?;
        if settings.listens
            && let Ok(Err(cause)) = result.recv()
        {
            return Err(Diagnostic::new(format!("cannot listen: {cause}"))
                .help("check that no other program has the port, and that the address is this machine's"));
        }
        Ok(Self { shared, _listing: listing })
    }

    pub(crate) fn outlet(&self, output: usize) -> Box<dyn Outlet + Send> {
        Box::new(outlet::Port::new(self.shared.outbound.clone(), output))
    }

    /// The hosts that this one's graph reaches, and that are not wired yet.
    pub(crate) fn awaited(&self) -> Vec<String> {
        lock(&self.shared.roster).awaited()
    }

    /// The nodes have started, whether or not all hosts came.
    pub(crate) fn started(&self) {
        self.shared.started.store(true, Relaxed);
    }

    /// Engages or releases the emergency stop, on every host.
    pub(crate) fn halt(&self, engaged: bool) {
        lock(&self.shared.roster).halt(engaged);
        let _ = self.shared.commands.send(Command::Beat);
    }

    pub(crate) fn garbage(&self) -> u64 {
        self.shared.garbage.load(Relaxed)
    }

    /// Sends what still waits, says goodbye, and closes each edge's account. `finished` ends the other hosts' runs too.
    pub(crate) fn close(&self, finished: bool) {
        let (done, closed) = mpsc::channel();
        if self.shared.commands.send(Command::Close { finished, done }).is_ok() && self.shared.outbound.is_open() {
            let _ = closed.recv_timeout(FAREWELL);
        }
        self.shared.inbound.iter().for_each(Inbound::close);
    }
}
