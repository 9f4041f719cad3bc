//! The thread that owns the Zenoh session: it opens it, declares the keys, and keeps the heartbeat.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use bytes::Bytes;
use serde_json::json;
use zenoh::bytes::{Encoding, ZBytes};
use zenoh::key_expr::KeyExpr;
use zenoh::query::Query;
use zenoh::sample::{Locality, Sample};
use zenoh::{Session, Wait};

use super::config::cause;
use super::outbound::{PIECE, SMALL};
use super::presence::Heartbeat;
use super::{Shared, wire};
use crate::live::{Event, Request, now};
use crate::lock;

const BEAT: Duration = Duration::from_millis(250);
/// The beat while hosts are awaited.
const EAGER_BEAT: Duration = Duration::from_millis(20);
/// How long queued messages get to leave at the end.
const FLUSH: Duration = Duration::from_secs(2);

/// Takes a sample, and returns nothing if it was garbage.
type Handler = Box<dyn Fn(&Shared, Sample) -> Option<()> + Send + Sync>;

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
    let is_client = config.get_json("mode").is_ok_and(|mode| mode.contains("client"));
    let session = loop {
        match zenoh::open(config.clone()).wait() {
            Ok(session) => break session,
            // A client opens only once it is connected.
            Err(_) if is_client => match inbox.recv_timeout(EAGER_BEAT) {
                Ok(Command::Close { .. }) => return,
                _ => continue,
            },
            Err(error) => return fail(shared, opened, &error),
        }
    };
    shared.outbound.attach(&session);
    if let Err(error) = serve(shared, &session, inbox, opened) {
        fail(shared, opened, &error);
    }
}

fn fail(shared: &Shared, opened: &mpsc::Sender<Result<(), String>>, error: &zenoh::Error) {
    let _ = opened.send(Err(cause(error)));
    let _ = shared
        .events
        .send(Event::Warning(format!("Zenoh failed, so no other process can reach this one: {}", cause(error))));
}

fn serve(
    shared: &Arc<Shared>,
    session: &Session,
    inbox: &mpsc::Receiver<Command>,
    opened: &mpsc::Sender<Result<(), String>>,
) -> zenoh::Result<()> {
    let graph = &shared.graph;
    let is_ours = |node: usize| shared.host.is_none_or(|host| graph.nodes[node].host == host);
    let ours: Vec<_> = (0..graph.outputs.len()).filter(|&output| is_ours(graph.outputs[output].node)).collect();
    let crosses = |&output: &usize| graph.outputs[output].edges.iter().any(|&edge| !is_ours(graph.edges[edge].node));
    let crossing: Vec<_> = ours.iter().copied().filter(crosses).collect();
    let declare = |outputs: &[usize], json: bool| {
        outputs.iter().try_for_each(|&output| {
            let commands = shared.commands.clone();
            shared
                .outbound
                .declare(output, json, &shared.keys, move || _ = (!json).then(|| commands.send(Command::Beat)))
        })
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
    let heart = session
        .declare_publisher(shared.keys.heartbeat())
        .priority(SMALL)
        .allowed_destination(Locality::Remote)
        .wait()?;
    let _ = opened.send(Ok(()));
    loop {
        let eager = shared.host.is_some() && {
            let (beat, eager) = heartbeat(shared, &crossing);
            heart.put(serde_json::to_vec(&beat)?).wait()?;
            eager
        };
        let first = inbox.recv_timeout(if shared.host.is_none() {
            Duration::MAX
        } else if eager {
            EAGER_BEAT
        } else {
            BEAT
        });
        for command in first.into_iter().chain(inbox.try_iter()) {
            match command {
                Command::Beat => {}
                Command::Declare(json) => declare(&ours, json)?,
                Command::Close { finished, done } => {
                    shared.outbound.flush(FLUSH);
                    if shared.host.is_some() {
                        let mut beat = heartbeat(shared, &crossing).0;
                        beat.finished = finished;
                        // It follows the last large message, and so overtakes none.
                        session
                            .put(shared.keys.heartbeat(), serde_json::to_vec(&beat)?)
                            .allowed_destination(Locality::Remote)
                            .wait()?;
                    }
                    let _ = session.close().wait();
                    let _ = done.send(());
                    return Ok(());
                }
            }
        }
    }
}

/// Our next heartbeat, and whether hosts are still awaited.
fn heartbeat(shared: &Shared, crossing: &[usize]) -> (Heartbeat, bool) {
    let (outbound, mut roster) = (&shared.outbound, lock(&shared.roster));
    for host in roster.newly_silent(now()) {
        let _ = shared.events.send(Event::Notice(format!("host `{host}` is gone")));
    }
    let was_waiting = !roster.awaited().is_empty();
    let mut beat = roster.beat(now(), crossing.iter().all(|&output| outbound.is_wanted(output)));
    let waiting = !roster.awaited().is_empty();
    if roster.peers_keep_up() {
        outbound.grant_credit();
    }
    outbound.far.store(roster.has_far_peers(), Relaxed);
    drop(roster);
    if was_waiting && !waiting {
        let _ = shared.events.send(Event::Wired);
    }
    let outputs = crossing.iter().map(|&output| (true, output, outbound.sent(output)));
    for (ours, output, count) in
        outputs.chain(shared.inbound.iter().map(|inbound| (false, inbound.output, inbound.next())))
    {
        let ports = if ours { &mut beat.outputs } else { &mut beat.inputs };
        ports.entry(shared.graph.outputs[output].name.clone()).and_modify(|port| port.count = count);
    }
    (beat, waiting && !shared.started.load(Relaxed))
}

/// The heartbeat's subscriber comes last: a host that we have heard has all our other subscriptions before our answer.
fn subscribe(shared: &Arc<Shared>, session: &Session, ours: &[usize]) -> zenoh::Result<()> {
    let graph = &shared.graph;
    let listen = |key: String, handle: Handler| {
        let shared = shared.clone();
        let callback =
            move |sample| _ = handle(&shared, sample).is_none().then(|| shared.garbage.fetch_add(1, Relaxed));
        session.declare_subscriber(key).allowed_origin(Locality::Remote).callback(callback).background().wait()
    };
    for (index, inbound) in shared.inbound.iter().enumerate() {
        let receive = move |shared: &Shared, sample: Sample| {
            shared.inbound[index].receive(contiguous(sample.payload()), now()).ok()
        };
        listen(shared.keys.data(&graph.outputs[inbound.output].name), Box::new(receive))?;
    }
    for &output in
        ours.iter().filter(|&&output| graph.nodes[graph.outputs[output].node].kind.name == crate::utility::INLET)
    {
        listen(
            shared.keys.json(&graph.outputs[output].name),
            Box::new(move |shared, sample| feed(shared, output, &sample)),
        )?;
    }
    let latched: Vec<_> = ours.iter().copied().filter(|&output| graph.outputs[output].latched).collect();
    let own = shared.clone();
    session
        .declare_queryable(shared.keys.json("**"))
        .callback(move |query| answer_latched(&own, &latched, &query))
        .background()
        .wait()?;
    let own = shared.clone();
    session
        .declare_queryable(shared.keys.control())
        .callback(move |query| take_request(&own, query))
        .background()
        .wait()?;
    if shared.host.is_some() {
        listen(shared.keys.heartbeat(), Box::new(|shared, sample| hear(shared, &sample)))?;
    }
    Ok(())
}

/// A payload as one stretch of bytes. A large one stays where it is, which may be shared memory.
fn contiguous(payload: &ZBytes) -> Bytes {
    struct Whole(ZBytes);

    impl AsRef<[u8]> for Whole {
        fn as_ref(&self) -> &[u8] {
            self.0.slices().next().unwrap_or_default()
        }
    }

    // A small one lies in Zenoh's receive buffer, which a queued message must not pin.
    match payload.len() > PIECE + wire::LENGTH && payload.slices().count() == 1 {
        true => Bytes::from_owner(Whole(payload.clone())),
        false => payload.to_bytes().into_owned().into(),
    }
}

fn feed(shared: &Shared, output: usize, sample: &Sample) -> Option<()> {
    let port = &shared.graph.outputs[output];
    let json = serde_json::from_slice(&sample.payload().to_bytes()).map_err(|error| error.to_string());
    match json.and_then(|json| (port.message.from_json)(&json)) {
        Ok(bytes) if shared.fed.fetch_add(1, Relaxed) < super::MAX_FED => {
            let fed = shared.fed.clone();
            shared.events.send(Event::Feed(output, bytes, Box::new(move || _ = fed.fetch_sub(1, Relaxed)))).ok()
        }
        Ok(_) => {
            shared.fed.fetch_sub(1, Relaxed);
            None
        }
        Err(cause) => {
            if shared.garbage.load(Relaxed) < 10 {
                let _ = shared.events.send(Event::Notice(format!(
                    "what was fed to `{}` is not a `{}`: {cause}",
                    port.name,
                    (port.message.name)()
                )));
            }
            None
        }
    }
}

fn hear(shared: &Shared, sample: &Sample) -> Option<()> {
    let beat: Heartbeat = serde_json::from_slice(&sample.payload().to_bytes()).ok()?;
    let mut roster = lock(&shared.roster);
    let was_waiting = !roster.awaited().is_empty();
    let heard = roster.hear(&beat, now());
    let wired = was_waiting && roster.awaited().is_empty();
    drop(roster);
    let graph = &shared.graph;
    if let Some(offset) = heard.offset {
        for inbound in shared.inbound.iter().filter(|inbound| graph.hosts[inbound.host] == beat.host) {
            let port = beat.outputs.get(&graph.outputs[inbound.output].name);
            inbound.announce(beat.epoch, offset, port.map_or(0, |port| port.count));
        }
    }
    if heard.news {
        let _ = shared.commands.send(Command::Beat);
    }
    for (output, port) in graph.outputs.iter().enumerate().filter(|(_, port)| port.latched && heard.knows_us) {
        if let Some(taken) = beat.inputs.get(&port.name) {
            shared.outbound.relatch(output, taken.count);
        }
    }
    let events =
        heard.notices.into_iter().map(Event::Notice).chain(heard.disagreements.into_iter().map(Event::Disagreement));
    let events = events.chain(heard.halt.map(Event::Halt)).chain(wired.then_some(Event::Wired));
    events
        .chain((beat.finished && heard.knows_us).then_some(Event::FinishedElsewhere))
        .for_each(|event| _ = shared.events.send(event));
    Some(())
}

/// A `get` on the JSON key of a latched output gives its last value.
fn answer_latched(shared: &Shared, latched: &[usize], query: &Query) {
    for &output in latched {
        let port = &shared.graph.outputs[output];
        let key = KeyExpr::try_from(shared.keys.json(&port.name)).ok().filter(|key| key.intersects(query.key_expr()));
        if let (Some(key), Some((_, bytes))) = (key, shared.outbound.latched(output))
            && let Ok(json) = (port.message.to_json)(&bytes.slice(wire::LENGTH..))
        {
            let _ = query.reply(key, json.to_string()).encoding(Encoding::APPLICATION_JSON).wait();
        }
    }
}

fn take_request(shared: &Shared, query: Query) {
    let request = serde_json::from_slice::<Request>(&query.payload().map(ZBytes::to_bytes).unwrap_or_default());
    let key = shared.keys.control();
    let reply = move |answer: serde_json::Value| {
        _ = query.reply(key, answer.to_string()).encoding(Encoding::APPLICATION_JSON).wait()
    };
    match request {
        Ok(request) => _ = shared.events.send(Event::Request(request, Box::new(reply))),
        Err(error) => {
            shared.garbage.fetch_add(1, Relaxed);
            reply(json!({ "error": format!("this is not a request: {error}") }));
        }
    }
}
