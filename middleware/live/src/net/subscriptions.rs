//! What a process subscribes to and answers. These callbacks run on Zenoh's threads.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::link::wire::{self, PIECE};
use ethogram_core::sync::{lock, read};
use ethogram_observe::clock::now;
use serde_json::json;
use zenoh::bytes::{Encoding, ZBytes};
use zenoh::handlers::Callback;
use zenoh::pubsub::{Subscriber, SubscriberBuilder};
use zenoh::query::{Query, Queryable};
use zenoh::sample::{Locality, Sample};
use zenoh::{Session, Wait};

use super::Shared;
use super::rendezvous::Voucher;
use super::session::Command;
use crate::control::{Event, Request};

/// The least time between two lines about refused messages. All of them are counted.
const REFUSAL_PERIOD: u64 = 1_000_000_000;

/// Takes a sample, and returns nothing if it was garbage.
type Handler = Box<dyn Fn(&Shared, Sample) -> Option<()> + Send + Sync>;

fn subscriber<'a>(
    shared: &Arc<Shared>,
    session: &'a Session,
    key: String,
    handle: Handler,
) -> SubscriberBuilder<'a, 'static, Callback<Sample>> {
    let shared = shared.clone();
    let callback = move |sample| _ = handle(&shared, sample).is_none().then(|| shared.garbage.fetch_add(1, Relaxed));
    session.declare_subscriber(key).allowed_origin(Locality::Remote).callback(callback)
}

fn hear(shared: &Shared, sample: Sample) -> Option<()> {
    shared.hear(&sample.payload().to_bytes())
}

/// The subscriptions that depend on what the neighbours are: what comes to our inbox must not cross the link twice.
#[derive(Default)]
pub(super) struct NeighbourKeys {
    data: HashMap<usize, Subscriber<()>>,
    heartbeats: HashMap<String, Subscriber<()>>,
}

impl NeighbourKeys {
    /// It comes before each heartbeat, so that a host that we have heard has our subscriptions before our answer.
    pub(super) fn update(&mut self, shared: &Arc<Shared>, session: &Session) -> zenoh::Result<()> {
        let protocol = lock(&shared.protocol);
        let inbound = read(&shared.inbound).clone();
        let outputs = inbound.iter().map(|inbound| inbound.output);
        let outputs: HashSet<_> = outputs.filter(|&output| protocol.takes_by_key(output)).collect();
        let hosts: HashSet<_> = protocol.indirect_neighbours().cloned().collect();
        drop(protocol);
        self.heartbeats.retain(|host, _| hosts.contains(host));
        keep_only(&mut self.data, outputs.into_iter(), |output| {
            let key = shared.keys.data(&shared.graph().outputs[output].name);
            let handle = move |shared: &Shared, sample: Sample| receive(shared, output, &sample);
            subscriber(shared, session, key, Box::new(handle)).wait()
        })?;
        for host in hosts {
            if let Entry::Vacant(entry) = self.heartbeats.entry(host) {
                let key = shared.keys.heartbeat_of(entry.key());
                entry.insert(subscriber(shared, session, key, Box::new(hear)).wait()?);
            }
        }
        Ok(())
    }
}

/// Reliable edges take from the `data` key only what a host of an earlier release sends.
fn receive(shared: &Shared, output: usize, sample: &Sample) -> Option<()> {
    let payload = contiguous(sample.payload());
    let mut takers = shared.inbounds_of(output).filter(|inbound| !inbound.is_reliable || !inbound.has_stream());
    takers.try_for_each(|inbound| inbound.receive(&payload, now()).ok())
}

/// The keys that depend on the graph's ports, each by its output.
#[derive(Default)]
pub(super) struct PortKeys {
    pools: HashMap<usize, Subscriber<()>>,
    inlets: HashMap<usize, Subscriber<()>>,
    latched: HashMap<usize, Queryable<()>>,
}

/// Has `keys` hold just the `wanted` outputs.
fn keep_only<T>(
    keys: &mut HashMap<usize, T>,
    wanted: impl Iterator<Item = usize>,
    declare: impl Fn(usize) -> zenoh::Result<T>,
) -> zenoh::Result<()> {
    let wanted: BTreeSet<_> = wanted.collect();
    keys.retain(|output, _| wanted.contains(output));
    for output in wanted {
        if let Entry::Vacant(entry) = keys.entry(output) {
            entry.insert(declare(output)?);
        }
    }
    Ok(())
}

impl PortKeys {
    /// `ours` are this process's outputs in `graph`.
    pub(super) fn update(
        &mut self,
        shared: &Arc<Shared>,
        session: &Session,
        graph: &Plan,
        ours: &[usize],
    ) -> zenoh::Result<()> {
        let (name, inbound) = (|output: usize| &graph.outputs[output].name, read(&shared.inbound).clone());
        let ordinary =
            inbound.iter().filter(|it| !it.is_reliable && it.output < graph.outputs.len()).map(|it| it.output);
        keep_only(&mut self.pools, ordinary, |output| {
            let handle = move |shared: &Shared, sample: Sample| try_pool(shared, output, &sample);
            subscriber(shared, session, shared.keys.pool(name(output)), Box::new(handle)).wait()
        })?;
        let inlets = ours.iter().copied().filter(|&output| graph.nodes[graph.outputs[output].node].declared.inlet);
        keep_only(&mut self.inlets, inlets, |output| {
            let handle = move |shared: &Shared, sample: Sample| feed(shared, output, &sample);
            subscriber(shared, session, shared.keys.json(name(output)), Box::new(handle)).wait()
        })?;
        // No key here may have a wildcard. If another session has declared the same one, Zenoh 1.10's listener does not
        // take a dead session off it (`Face::send_close`), and so keeps its whole record of that session for good.
        keep_only(&mut self.latched, ours.iter().copied().filter(|&output| graph.outputs[output].latched), |output| {
            let own = shared.clone();
            let answer = move |query| answer_latched(&own, output, &query);
            session.declare_queryable(shared.keys.json(name(output))).callback(answer).wait()
        })
    }
}

fn try_pool(shared: &Shared, output: usize, sample: &Sample) -> Option<()> {
    let token = u64::from_le_bytes(sample.payload().to_bytes()[..].try_into().ok()?);
    if let Some(inbound) = shared.inbound_of(output, false).filter(|_| sample.payload().as_shm().is_some()) {
        inbound.mapped(token);
        let _ = shared.commands.send(Command::Beat);
    }
    Some(())
}

/// Declares the keys that no reload changes.
pub(super) fn subscribe(shared: &Arc<Shared>, session: &Session) -> zenoh::Result<()> {
    let graph = shared.graph();
    let listen = |key: String, handle: Handler| subscriber(shared, session, key, handle).background().wait();
    // A tool that finds `viewer` and not `control` concludes that it is a viewer, so `control` comes first.
    for (key, is_viewer) in [(shared.keys.control(), false), (shared.keys.viewer(), true)] {
        let own = shared.clone();
        let answer = move |query| take_request(&own, query, is_viewer);
        session.declare_queryable(key).callback(answer).background().wait()?;
    }
    if let Some(host) = shared.host {
        let inbox =
            |shared: &Shared, sample: Sample| shared.take_from_inbox(&sample.payload().to_bytes().into_owned().into());
        listen(shared.keys.inbox(&graph.hosts[host]), Box::new(inbox))?;
        // Our own host's too, in case another process runs it.
        for key in [shared.keys.heartbeat_of(&graph.hosts[host]), shared.keys.heartbeats()] {
            listen(key, Box::new(hear))?;
        }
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
    let graph = shared.graph();
    let port = &graph.outputs[output];
    let json = serde_json::from_slice(&sample.payload().to_bytes());
    let json = json.map_err(|error| Diagnostic::new(format!("it is not JSON: {error}")));
    match json.and_then(|json| port.message.read_json(&json)) {
        Ok(message) if shared.fed.fetch_add(1, Relaxed) < super::MAX_FED => {
            let fed = shared.fed.clone();
            shared.events.send(Event::Feed(output, message, Box::new(move || _ = fed.fetch_sub(1, Relaxed)))).ok()
        }
        Ok(_) => {
            shared.fed.fetch_sub(1, Relaxed);
            None
        }
        Err(error) => {
            let due = |next| (now() >= next).then(|| now() + REFUSAL_PERIOD);
            if shared.next_refusal.fetch_update(Relaxed, Relaxed, due).is_ok() {
                let help = error.advice().map(|help| format!("; {help}")).unwrap_or_default();
                let line = format!("refused what was fed to `{}`: {}{help}", port.name, error.message());
                let _ = shared.events.send(Event::Notice(line.chars().filter(|c| !c.is_control()).take(400).collect()));
            }
            None
        }
    }
}

/// A `get` on the JSON key of a latched output gives its last value.
fn answer_latched(shared: &Shared, output: usize, query: &Query) {
    let graph = shared.graph();
    let port = &graph.outputs[output];
    if let Some((_, bytes)) = shared.outbound.channel(output).latched()
        && let Ok(json) = port.message.to_json(&bytes.slice(wire::LENGTH..))
    {
        let _ = query.reply(shared.keys.json(&port.name), json.to_string()).encoding(Encoding::APPLICATION_JSON).wait();
    }
}

fn take_request(shared: &Shared, query: Query, is_viewer: bool) {
    let payload = query.payload().map(ZBytes::to_bytes).unwrap_or_default();
    let mut request = serde_json::from_slice::<Request>(&payload);
    if let Ok(Request::Prepare(prepare)) = &mut request {
        prepare.is_local = Voucher::exists(prepare.id, &payload);
    }
    drop(payload);
    let key = if is_viewer { shared.keys.viewer() } else { shared.keys.control() };
    let reply = move |answer: serde_json::Value| {
        _ = query.reply(key, answer.to_string()).encoding(Encoding::APPLICATION_JSON).wait()
    };
    if let Some(Err(refusal)) = request.as_ref().ok().filter(|_| is_viewer).map(Request::permit_viewer) {
        return reply(json!({ "error": refusal.message(), "help": refusal.advice() }));
    }
    match request {
        Ok(Request::Name) => reply(shared.identity.clone()),
        Ok(Request::Sample { ports, budget }) => reply(super::samples::answer(shared, &ports, budget)),
        Ok(request @ (Request::Stop | Request::Halt { .. })) => {
            shared.stop.order(request.into_stop_command(Box::new(reply)))
        }
        Ok(request) => _ = shared.events.send(Event::Request(request, Box::new(reply))),
        Err(error) => {
            shared.garbage.fetch_add(1, Relaxed);
            reply(json!({ "error": format!("this is not a request: {error}") }));
        }
    }
}
