//! A graph between processes, over Zenoh.
//!
//! Zenoh has its own threads. What it receives is decoded there and handed to the nodes' queues;
//! what the nodes send leaves through `outbound`, which never lets a peer hold a node up.

mod access;
mod config;
mod connection;
mod dial;
mod foreign;
mod heartbeats;
mod inbound;
mod keys;
mod link_monitor;
mod outbound;
mod outlet;
mod panics;
mod path_watch;
mod pool;
mod port_subscriber;
mod queue;
mod remote;
mod rendezvous;
mod samples;
mod session;
mod status;
mod stop_client;
mod stop_socket;
mod streams;
mod subscriptions;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, RwLock, mpsc};
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::link::{Edition, Identity, Protocol, Streams};
use ethogram_core::message::AnyMailbox;
use ethogram_core::reload::Revision;
use ethogram_core::runtime::Outlet;
use ethogram_core::sync::{lock, read, write};
pub use foreign::ForeignRouter;
pub use remote::{NO_ANSWER, Outage, Remote, Subscription};
pub use rendezvous::STARTING;
pub use status::Status;
pub use stop_client::{StopClient, StopOutcome};

use self::inbound::Inbound;
use self::keys::Keys;
use self::outbound::Outbound;
use self::session::Command;
use self::streams::StreamDriver;
use crate::control::{EmergencyStop, Event, Links, Process, StopCommand};

/// How long the last messages get to leave.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

const THREAD: &str = "zenoh session";

/// How many messages for inlets may wait. More count as garbage.
const MAX_FED: u64 = 4096;

/// What the session's thread, Zenoh's callbacks and the nodes' threads share.
struct Shared {
    /// The latest. An index of an earlier one means the same in it.
    graph: Mutex<Arc<Plan>>,
    keys: Keys,
    /// The one host of this process, if it does not have them all.
    host: Option<usize>,
    identity: serde_json::Value,
    is_linked: bool,
    stop: EmergencyStop,
    outbound: Arc<Outbound>,
    inbound: RwLock<Vec<Arc<Inbound>>>,
    protocol: Mutex<Protocol>,
    streams: StreamDriver,
    is_closed: AtomicBool,
    /// Messages on our keys that made no sense.
    garbage: AtomicU64,
    /// How many messages for inlets wait to be sent.
    fed: Arc<AtomicU64>,
    /// When a refused message for an inlet may next be logged.
    next_refusal: AtomicU64,
    events: mpsc::Sender<Event>,
    commands: mpsc::Sender<Command>,
}

impl Shared {
    fn graph(&self) -> Arc<Plan> {
        lock(&self.graph).clone()
    }
}

/// This process's part in a graph's network.
pub(crate) struct Network {
    shared: Arc<Shared>,
    _listing: Option<rendezvous::Listing>,
    _panics: Arc<mpsc::Sender<Event>>,
}

impl Network {
    /// Opens the session in the background. Only endpoints that the user asked to listen on are waited for.
    pub(crate) fn open(
        graph: &Arc<Plan>,
        links: &Links,
        Process { host, epoch, files, identity, is_linked, stop, state_folder }: Process,
        mailboxes: &[Option<Arc<dyn AnyMailbox>>],
        events: &mpsc::Sender<Event>,
    ) -> Result<Self, Diagnostic> {
        let name = links.name.as_deref().unwrap_or(&graph.name);
        let mut settings = config::Settings::new(links, host.is_some() && pool::is_available())?;
        let warn = |warning| _ = events.send(Event::Warning(warning));
        let host_name = host.map(|host| graph.hosts[host].as_str());
        let state_folder = state_folder.as_deref();
        let own =
            rendezvous::ProcessInfo { name, host: host_name, hosts: &graph.hosts, epoch, stop: &stop, state_folder };
        let enter = || rendezvous::Listing::enter(&own, &mut settings, warn);
        let (listing, panics) = (links.discoverable.then(enter).flatten(), panics::watch(events));
        let [listen, connect] = ["listen", "connect"].map(|side| settings.endpoints(side));
        ethogram_core::log!(DEBUG, "listens on {listen:?}, and connects to {connect:?}");
        let (commands, inbox) = mpsc::channel();
        let keys = Keys::new(name);
        // A process that has every host has no streams.
        let streams = Streams::new(&graph.topology, host.unwrap_or(usize::MAX), epoch);
        let outbound = Arc::new(Outbound::new(graph, epoch, commands.clone()));
        let mut protocol =
            Protocol::new(&graph.topology, Identity { host, epoch, machine: heartbeats::machine(epoch) });
        protocol.set_edition(Edition { files, ..Edition::default() });
        let shared = Arc::new_cyclic(|shared| Shared {
            streams: StreamDriver::new(streams, &outbound, shared.clone()),
            is_closed: AtomicBool::new(false),
            outbound,
            inbound: Inbound::all(graph, host, mailboxes, &[], |_| false).into(),
            protocol: protocol.into(),
            graph: graph.clone().into(),
            keys,
            host,
            identity,
            is_linked,
            stop,
            next_refusal: AtomicU64::new(0),
            garbage: AtomicU64::new(0),
            fed: Arc::default(),
            events: events.clone(),
            commands,
        });
        let commands = shared.commands.clone();
        shared.stop.order(StopCommand::Watch(Box::new(move || _ = commands.send(Command::Beat))));
        let (opened, result) = mpsc::channel();
        let (config, own, path_watch) = (settings.zenoh()?, shared.clone(), path_watch::PathWatch::new(&settings));
        let thread = std::thread::Builder::new()
            .name(THREAD.into())
            .spawn(move || session::run(&own, &config, path_watch, &inbox, &opened));
        thread.map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))?;
        if settings.listens
            && let Ok(Err(cause)) = result.recv()
        {
            return Err(Diagnostic::new(format!("cannot listen: {cause}"))
                .help("check that no other program has the port, and that the address is this machine's"));
        }
        Ok(Self { shared, _listing: listing, _panics: panics })
    }

    pub(crate) fn outlet(&self, output: usize) -> Box<dyn Outlet + Send> {
        Box::new(outlet::Port::new(self.shared.clone(), output))
    }

    /// Tells the other hosts which reload is ready here, if any.
    pub(crate) fn set_prepared(&self, reload: Option<u64>) {
        lock(&self.shared.protocol).set_prepared(reload);
        let _ = self.shared.commands.send(Command::Beat);
    }

    /// Goes on with a new graph in the same session. `hosts` are taking it too.
    pub(crate) fn reload(
        &self,
        revision: &Revision,
        mailboxes: &[Option<Arc<dyn AnyMailbox>>],
        edition: Edition,
        hosts: Vec<String>,
    ) {
        let (shared, Revision { before, after, .. }) = (&self.shared, revision);
        shared.outbound.add_channels(after);
        let has_sent = |output: usize| before.outputs.iter().any(|port| port.name == after.outputs[output].name);
        // No heartbeat tells of the new graph before the session's thread can see it.
        shared.drive(|protocol| {
            *lock(&shared.graph) = after.clone();
            let inbound = Inbound::all(after, shared.host, mailboxes, &read(&shared.inbound), has_sent);
            *write(&shared.inbound) = inbound;
            shared.streams.reload(after, &shared.outbound);
            protocol.reload(&after.topology, edition, hosts, ethogram_observe::clock::now());
        });
        let _ = shared.commands.send(Command::Beat);
    }

    /// Whether these hosts have taken the last reload too, and have subscribed to what they now take.
    pub(crate) fn is_switched(&self, hosts: &[String]) -> bool {
        lock(&self.shared.protocol).is_switched(hosts, |output| self.shared.outbound.channel(output).is_wanted())
    }

    /// The hosts that this one's graph reaches, and that are not wired yet.
    pub(crate) fn awaited(&self) -> Vec<String> {
        lock(&self.shared.protocol).awaited()
    }

    /// The nodes have started, whether or not all hosts came.
    pub(crate) fn started(&self) {
        lock(&self.shared.protocol).start();
    }

    pub(crate) fn garbage(&self) -> u64 {
        self.shared.garbage.load(Relaxed)
    }

    /// Whether a client has yet to connect.
    pub(crate) fn is_unconnected(&self) -> bool {
        !self.shared.outbound.is_open()
    }

    /// The nodes are about to stop, so reliable messages are left with their senders.
    pub(crate) fn stop_taking(&self) {
        self.shared.streams.stop_taking();
    }

    /// Tells tools how the run has ended.
    pub(crate) fn announce_end(&self, news: &serde_json::Value) {
        self.shared.outbound.put_once(self.shared.keys.ended(), news.to_string());
    }

    /// Sends what still waits, says goodbye, and closes each edge's account. `finished` ends the other hosts' runs too.
    /// Returns a warning for each reliable edge that has messages left.
    pub(crate) fn close(&self, finished: bool) -> Vec<String> {
        let (done, closed) = mpsc::channel();
        if self.shared.commands.send(Command::Close { finished, done }).is_ok() && self.shared.outbound.is_open() {
            let _ = closed.recv_timeout(CLOSE_TIMEOUT);
        }
        let all = read(&self.shared.inbound).clone();
        for inbound in all {
            let hears_source = lock(&self.shared.protocol).hears_source(inbound.output);
            inbound.close(hears_source);
        }
        self.shared.is_closed.store(true, Relaxed);
        self.shared.streams.undelivered()
    }
}
