//! The thread that owns the Zenoh session: it opens it, declares the keys, and keeps the heartbeat.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use ethogram_core::graph::Plan;
use ethogram_core::link::Transmit;
use ethogram_core::sync::lock;
use ethogram_observe::clock::now;
use zenoh::config::WhatAmI;
use zenoh::sample::Locality;
use zenoh::{Session, Wait};

use super::Shared;
use super::config::cause;
use super::link_monitor::LinkMonitor;
use super::outbound::SMALL;
use super::path_watch::PathWatch;
use super::subscriptions::{NeighbourKeys, PortKeys, subscribe};
use crate::control::Event;

/// The wait before another try at opening a session.
const RETRY: Duration = Duration::from_millis(20);
/// How long queued messages get to leave at the end.
const FLUSH: Duration = Duration::from_secs(2);

pub(super) enum Command {
    /// Send a heartbeat now.
    Beat,
    /// Someone subscribes to data keys, or to JSON keys if true.
    Declare(bool),
    Close {
        finished: bool,
        done: mpsc::Sender<()>,
    },
}

pub(super) fn run(
    shared: &Arc<Shared>,
    config: &zenoh::Config,
    mut path_watch: PathWatch,
    inbox: &mpsc::Receiver<Command>,
    opened: &mpsc::Sender<Result<(), String>>,
) {
    let mut retries = path_watch.is_client;
    loop {
        let session = match open(config, retries, &mut path_watch, inbox) {
            Opened::Closed => return,
            Opened::Abandoned => continue,
            Opened::Done(Ok(session)) => session,
            // A client opens only once it is connected, and a port is not free the moment that it was closed.
            Opened::Done(Err(_)) if retries => match inbox.recv_timeout(RETRY) {
                Ok(Command::Close { .. }) => return,
                _ => continue,
            },
            Opened::Done(Err(error)) => return fail(shared, opened, &error),
        };
        shared.outbound.attach(&session);
        shared.streams.attach(Some(&session));
        match serve(shared, &session, &mut path_watch, inbox, opened) {
            Ok(Served::Closed) => return,
            Ok(Served::Stalled(cause)) => {
                let _ = shared.events.send(Event::Notice(format!("{cause}: connecting afresh")));
                shared.outbound.detach();
                shared.streams.attach(None);
                // Closing waits for an attempt to connect that is under way. A listener's port is retried until it is free.
                let _ = std::thread::Builder::new().name(super::THREAD.into()).spawn(move || session.close().wait());
                retries = true;
            }
            Err(error) => return fail(shared, opened, &error),
        }
    }
}

enum Opened {
    Done(zenoh::Result<Session>),
    /// A new try will be quicker: see [`PathWatch`].
    Abandoned,
    Closed,
}

/// A client's session opens only once it is connected, so with `may_wait` that happens on another thread.
fn open(config: &zenoh::Config, may_wait: bool, path_watch: &mut PathWatch, inbox: &mpsc::Receiver<Command>) -> Opened {
    let (config, (done, result)) = (config.clone(), mpsc::channel());
    let open = move || _ = done.send(zenoh::open(config).wait());
    if !may_wait {
        open();
    } else if let Err(error) = std::thread::Builder::new().name(super::THREAD.into()).spawn(open) {
        return Opened::Done(Err(error.into()));
    }
    loop {
        match result.recv_timeout(RETRY) {
            Ok(session) => return Opened::Done(session),
            Err(mpsc::RecvTimeoutError::Disconnected) => return Opened::Done(Err("the session did not open".into())),
            Err(_) if inbox.try_iter().any(|command| matches!(command, Command::Close { .. })) => {
                return Opened::Closed;
            }
            Err(_) if path_watch.is_back(now(), 0) => return Opened::Abandoned,
            Err(_) => {}
        }
    }
}

/// Why a session is no longer served.
enum Served {
    Closed,
    /// See [`LinkMonitor`] and [`PathWatch`].
    Stalled(&'static str),
}

fn fail(shared: &Shared, opened: &mpsc::Sender<Result<(), String>>, error: &zenoh::Error) {
    let _ = opened.send(Err(cause(error)));
    let _ = shared.events.send(match shared.is_linked || shared.outbound.is_open() {
        true => Event::NetworkDied(cause(error)),
        false => Event::Warning(format!("Zenoh failed, so `stop` and `top` cannot reach this run: {}", cause(error))),
    });
}

/// This process's outputs, and the keys that a session has for the graph's ports.
struct Ports {
    graph: Arc<Plan>,
    ours: Vec<usize>,
    /// Those of them that another host takes.
    crossing: Vec<usize>,
    /// Whether someone has subscribed to data keys, and to JSON keys.
    are_wanted: [bool; 2],
    keys: PortKeys,
}

impl Ports {
    fn of(shared: &Shared) -> Self {
        let graph = shared.graph();
        let is_ours = |node: usize| shared.host.is_none_or(|host| graph.nodes[node].host == host);
        let nodes = graph.present().filter(|(node, _)| is_ours(*node));
        let ours: Vec<_> = nodes.flat_map(|(_, node)| node.outputs.clone()).collect();
        let crosses =
            |&output: &usize| graph.outputs[output].edges.iter().any(|&edge| !is_ours(graph.edges[edge].node));
        let crossing = ours.iter().copied().filter(crosses).collect();
        Self { graph, ours, crossing, are_wanted: [false; 2], keys: PortKeys::default() }
    }

    fn declare(&mut self, shared: &Arc<Shared>, session: &Session) -> zenoh::Result<()> {
        let [data, json] = self.are_wanted;
        let declare = |output: &usize, json| shared.outbound.declare(*output, json, &shared.keys);
        if data { &self.ours } else { &self.crossing }.iter().try_for_each(|output| declare(output, false))?;
        self.ours.iter().filter(|_| json).try_for_each(|output| declare(output, true))?;
        self.keys.update(shared, session, &self.graph, &self.ours)
    }

    /// Takes up a reloaded graph, if there is one.
    fn follow(&mut self, shared: &Arc<Shared>, session: &Session) -> zenoh::Result<()> {
        if Arc::ptr_eq(&self.graph, &shared.graph()) {
            return Ok(());
        }
        *self = Self { are_wanted: self.are_wanted, keys: std::mem::take(&mut self.keys), ..Self::of(shared) };
        self.declare(shared, session)
    }
}

fn serve(
    shared: &Arc<Shared>,
    session: &Session,
    path_watch: &mut PathWatch,
    inbox: &mpsc::Receiver<Command>,
    opened: &mpsc::Sender<Result<(), String>>,
) -> zenoh::Result<Served> {
    let (mut ports, mut link_monitor) = (Ports::of(shared), LinkMonitor::new(now()));
    ports.declare(shared, session)?;
    subscribe(shared, session)?;
    // The other keys are declared only when someone listens, as a large graph has thousands.
    let mut wildcard_publishers = Vec::new();
    for (json, key) in [(false, shared.keys.data("**")), (true, shared.keys.json("**"))] {
        let (wildcard, commands) =
            (session.declare_publisher(key).allowed_destination(Locality::Remote).wait()?, shared.commands.clone());
        wildcard
            .matching_listener()
            .callback(move |status| _ = status.matching().then(|| commands.send(Command::Declare(json))))
            .background()
            .wait()?;
        wildcard_publishers.push(wildcard);
    }
    let publisher = |key| session.declare_publisher(key).priority(SMALL).allowed_destination(Locality::Remote).wait();
    let to_all = publisher(shared.keys.heartbeats())?;
    let to_neighbours =
        shared.host.map(|host| publisher(shared.keys.heartbeat_of(&ports.graph.hosts[host]))).transpose()?;
    let _ = opened.send(Ok(()));
    let (mut has_news, mut neighbour_keys) = (true, NeighbourKeys::default());
    loop {
        let mut pause = Duration::MAX;
        ports.follow(shared, session)?;
        if let Some(to_neighbours) = &to_neighbours {
            if path_watch.dials() {
                let links = links_to_listeners(session);
                if path_watch.is_back(now(), links.len()) {
                    return Ok(Served::Stalled("the network is back"));
                }
                let heard_since = |time, links| lock(&shared.protocol).heard_since(time, links);
                if link_monitor.is_stalled(now(), links, heard_since) {
                    return Ok(Served::Stalled("no host is heard on the new link"));
                }
            }
            maintain_pools(shared, session, &ports.crossing)?;
            let transmit;
            (transmit, pause) = shared.next_heartbeat(has_news);
            if let Some(Transmit { heartbeat, is_for_all, direct }) = transmit {
                ports.follow(shared, session)?;
                neighbour_keys.update(shared, session)?;
                for (host, heartbeat) in direct {
                    shared.streams.put(shared, host, serde_json::to_vec(&*heartbeat)?.into());
                }
                if is_for_all { &to_all } else { to_neighbours }.put(serde_json::to_vec(&*heartbeat)?).wait()?;
            }
        }
        let first = inbox.recv_timeout(pause);
        has_news = first.is_ok();
        for command in first.into_iter().chain(inbox.try_iter()) {
            match command {
                Command::Beat => {}
                Command::Declare(json) => {
                    ports.are_wanted[usize::from(json)] = true;
                    ports.declare(shared, session)?;
                }
                Command::Close { finished, done } => {
                    shared.outbound.close(FLUSH);
                    shared.streams.say_goodbye(shared);
                    shared.streams.flush(FLUSH);
                    if shared.host.is_some() {
                        let beat = shared.last_heartbeat(finished);
                        // It follows the last large message, and so overtakes none.
                        session
                            .put(to_all.key_expr(), serde_json::to_vec(&beat)?)
                            .allowed_destination(Locality::Remote)
                            .wait()?;
                    }
                    let _ = session.close().wait();
                    shared.streams.attach(None);
                    shared.outbound.release_pools();
                    let _ = done.send(());
                    return Ok(Served::Closed);
                }
            }
        }
    }
}

/// The two ends of each link to a peer or a router. A client's link is always of its own dialling.
fn links_to_listeners(session: &Session) -> Vec<String> {
    let listeners = session.info().transports().wait().filter(|transport| transport.whatami() != WhatAmI::Client);
    let listeners: Vec<_> = listeners.map(|transport| *transport.zid()).collect();
    let links = session.info().links().wait().filter(|link| listeners.contains(link.zid()));
    links.map(|link| format!("{} {}", link.src(), link.dst())).collect()
}

fn maintain_pools(shared: &Shared, session: &Session, crossing: &[usize]) -> zenoh::Result<()> {
    let links: Vec<_> = session.info().transports().wait().map(|transport| transport.is_shm()).collect();
    shared.outbound.copies.store(links.contains(&false), Relaxed);
    for &output in crossing.iter().filter(|_| links.contains(&true)) {
        let channel = shared.outbound.channel(output);
        let users = lock(&shared.protocol).pool_users(output);
        if let Some(trial) = channel.pool.maintain(&users) {
            session.put(shared.keys.pool(&channel.name), trial).allowed_destination(Locality::Remote).wait()?;
        }
    }
    Ok(())
}
