//! The thread that owns the Zenoh session: it opens it, declares the keys, and keeps the heartbeat.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use zenoh::config::WhatAmI;
use zenoh::sample::Locality;
use zenoh::{Session, Wait};

use super::Shared;
use super::config::cause;
use super::doubt::Doubt;
use super::outbound::SMALL;
use super::presence::Heartbeat;
use super::subscriptions::subscribe;
use crate::live::{Event, now};
use crate::lock;

const BEAT: Duration = Duration::from_millis(250);
/// The beat while hosts are awaited.
const EAGER_BEAT: Duration = Duration::from_millis(20);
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
    inbox: &mpsc::Receiver<Command>,
    opened: &mpsc::Sender<Result<(), String>>,
) {
    let mut retries = config.get_json("mode").is_ok_and(|mode| mode.contains("client"));
    let dials = config.get_json("connect/endpoints").is_ok_and(|endpoints| endpoints.contains('/'));
    loop {
        let session = match zenoh::open(config.clone()).wait() {
            Ok(session) => session,
            // A client opens only once it is connected, and a port is not free the moment that it was closed.
            Err(_) if retries => match inbox.recv_timeout(EAGER_BEAT) {
                Ok(Command::Close { .. }) => return,
                _ => continue,
            },
            Err(error) => return fail(shared, opened, &error),
        };
        shared.outbound.attach(&session);
        match serve(shared, &session, dials, inbox, opened) {
            Ok(Served::Closed) => return,
            Ok(Served::Deaf) => {
                let _ = shared.events.send(Event::Notice("no host is heard on the new link: connecting afresh".into()));
                let _ = session.close().wait();
                shared.outbound.detach();
                retries = true;
            }
            Err(error) => return fail(shared, opened, &error),
        }
    }
}

/// Why a session is no longer served.
enum Served {
    Closed,
    /// See [`Doubt`].
    Deaf,
}

fn fail(shared: &Shared, opened: &mpsc::Sender<Result<(), String>>, error: &zenoh::Error) {
    let _ = opened.send(Err(cause(error)));
    let _ = shared.events.send(match shared.is_linked || shared.outbound.is_open() {
        true => Event::NetworkDied(cause(error)),
        false => Event::Warning(format!("Zenoh failed, so `stop` and `top` cannot reach this run: {}", cause(error))),
    });
}

fn serve(
    shared: &Arc<Shared>,
    session: &Session,
    dials: bool,
    inbox: &mpsc::Receiver<Command>,
    opened: &mpsc::Sender<Result<(), String>>,
) -> zenoh::Result<Served> {
    let (graph, mut doubt) = (&shared.graph, Doubt::new(now()));
    let is_ours = |node: usize| shared.host.is_none_or(|host| graph.nodes[node].host == host);
    let ours: Vec<_> = (0..graph.outputs.len()).filter(|&output| is_ours(graph.outputs[output].node)).collect();
    let crosses = |&output: &usize| graph.outputs[output].edges.iter().any(|&edge| !is_ours(graph.edges[edge].node));
    let crossing: Vec<_> = ours.iter().copied().filter(crosses).collect();
    let declare = |outputs: &[usize], json: bool| {
        outputs.iter().try_for_each(|&output| shared.outbound.declare(output, json, &shared.keys))
    };
    declare(&crossing, false)?;
    subscribe(shared, session, &ours)?;
    // The other keys are declared only when someone listens, as a large graph has thousands.
    let mut lookouts = Vec::new();
    for (json, key) in [(false, shared.keys.data("**")), (true, shared.keys.json("**"))] {
        let (lookout, commands) =
            (session.declare_publisher(key).allowed_destination(Locality::Remote).wait()?, shared.commands.clone());
        lookout
            .matching_listener()
            .callback(move |status| _ = status.matching().then(|| commands.send(Command::Declare(json))))
            .background()
            .wait()?;
        lookouts.push(lookout);
    }
    let heart = |key| session.declare_publisher(key).priority(SMALL).allowed_destination(Locality::Remote).wait();
    let to_all = heart(shared.keys.heartbeats())?;
    let to_neighbours = shared.host.map(|host| heart(shared.keys.heartbeat_of(&graph.hosts[host]))).transpose()?;
    let _ = opened.send(Ok(()));
    loop {
        let mut pause = Duration::MAX;
        if let Some(to_neighbours) = &to_neighbours {
            let heard_since = |time, links| lock(&shared.roster).heard_since(time, links);
            if dials && doubt.look(now(), links_to_listeners(session), heard_since) {
                return Ok(Served::Deaf);
            }
            tend_pools(shared, session, &crossing)?;
            let (beat, eager) = heartbeat(shared, &crossing);
            let has_news = shared.stop_news.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok();
            if has_news || beat.concerns_all() { &to_all } else { to_neighbours }
                .put(serde_json::to_vec(&beat)?)
                .wait()?;
            pause = if eager { EAGER_BEAT } else { BEAT };
        }
        let first = inbox.recv_timeout(pause);
        for command in first.into_iter().chain(inbox.try_iter()) {
            match command {
                Command::Beat => {}
                Command::Declare(json) => declare(&ours, json)?,
                Command::Close { finished, done } => {
                    shared.outbound.close(FLUSH);
                    if shared.host.is_some() {
                        let mut beat = heartbeat(shared, &crossing).0;
                        beat.finished = finished;
                        // It follows the last large message, and so overtakes none. It is for all, as
                        // the others may reach each other only through us.
                        session
                            .put(to_all.key_expr(), serde_json::to_vec(&beat)?)
                            .allowed_destination(Locality::Remote)
                            .wait()?;
                    }
                    let _ = session.close().wait();
                    shared.outbound.channels.iter().for_each(|channel| channel.pool.release());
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

fn tend_pools(shared: &Shared, session: &Session, crossing: &[usize]) -> zenoh::Result<()> {
    let links: Vec<_> = session.info().transports().wait().map(|transport| transport.is_shm()).collect();
    shared.outbound.copies.store(links.contains(&false), Relaxed);
    for &output in crossing.iter().filter(|_| links.contains(&true)) {
        let port = &shared.graph.outputs[output].name;
        let takers = lock(&shared.roster).takers(port);
        if let Some(trial) = shared.outbound.channels[output].pool.tend(&takers) {
            session.put(shared.keys.pool(port), trial).allowed_destination(Locality::Remote).wait()?;
        }
    }
    Ok(())
}

/// Our next heartbeat, and whether hosts are still awaited.
fn heartbeat(shared: &Shared, crossing: &[usize]) -> (Heartbeat, bool) {
    let (outbound, mut roster) = (&shared.outbound, lock(&shared.roster));
    for host in roster.newly_silent(now()) {
        let _ = shared.events.send(Event::Notice(format!("host `{host}` is gone")));
    }
    let was_waiting = roster.is_waiting();
    let mut beat = roster.beat(now(), crossing.iter().all(|&output| outbound.is_wanted(output)));
    let waiting = roster.is_waiting();
    if roster.peers_keep_up() {
        outbound.grant_credit();
    }
    outbound.far.store(roster.has_far_peers(), Relaxed);
    drop(roster);
    beat.set_stop(shared.stop.state());
    if was_waiting && !waiting {
        let _ = shared.events.send(Event::Wired);
    }
    let outputs =
        crossing.iter().map(|&output| (true, output, outbound.sent(output), outbound.channels[output].pool.token()));
    let inputs = shared.inbound.iter().map(|inbound| (false, inbound.output, inbound.next(), inbound.pool()));
    for (ours, output, count, pool) in outputs.chain(inputs) {
        let ports = if ours { &mut beat.outputs } else { &mut beat.inputs };
        if let Some(port) = ports.get_mut(&shared.graph.outputs[output].name) {
            (port.count, port.pool) = (count, pool);
        }
    }
    (beat, waiting && !shared.started.load(Relaxed))
}
