//! Gives a tool the latest message of some outputs, piece by piece as it asks.
//!
//! A subscription sends every message, and so fills a slow link with frames, behind which the emergency stop's
//! handshake and confirmation wait. Here the link never holds more than the one answer that was asked for.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ethogram_core::link::wire;
use ethogram_core::message::{Header, Nanos};
use ethogram_core::sync::lock;
use ethogram_observe::clock::now;
use serde_json::{Map, Value, json};

use super::Shared;
use crate::control::Held;

/// An output keeps its latest message for so long after a tool has asked.
const LEASE: Nanos = 10_000_000_000;
/// How many messages of an output can be on their way in pieces, each to another tool.
const UNDER_WAY: usize = 4;
/// The least that a port gets of a budget, so that each piece has some characters.
const LEAST_PIECE: usize = 64;

#[derive(Default)]
pub(super) struct Sampled {
    /// 0 while no tool asks, which spares the node's thread a look at the clock.
    wanted_until: AtomicU64,
    /// Behind room for an envelope.
    latest: Mutex<Option<(Header, Bytes)>>,
    texts: Mutex<VecDeque<Text>>,
}

/// A message as JSON.
#[derive(Clone)]
struct Text {
    stamp: u64,
    sent: Nanos,
    json: Arc<str>,
}

impl Sampled {
    #[inline]
    pub(super) fn is_wanted(&self) -> bool {
        let until = self.wanted_until.load(Relaxed);
        until != 0 && (now() < until || !self.expire(until))
    }

    /// Returns whether no tool has asked again meanwhile.
    #[cold]
    fn expire(&self, until: Nanos) -> bool {
        let is_over = self.wanted_until.compare_exchange(until, 0, Relaxed, Relaxed).is_ok();
        if is_over {
            *lock(&self.latest) = None;
            lock(&self.texts).clear();
        }
        is_over
    }

    pub(super) fn keep(&self, header: Header, message: Bytes) {
        *lock(&self.latest) = Some((header, message));
    }
}

/// The message that a tool is to get more of, and from which byte on.
fn next(shared: &Shared, output: usize, held: Held) -> Option<(Text, usize)> {
    let channel = shared.outbound.channel(output);
    let sampled = &channel.sampled;
    sampled.wanted_until.store(now() + LEASE, Relaxed);
    let known = |stamp| lock(&sampled.texts).iter().find(|text| text.stamp == stamp).cloned();
    let rest = held.partly.and_then(|offset| Some((known(held.stamp)?, offset)));
    if let Some(rest) = rest.filter(|(text, offset)| text.json.is_char_boundary(*offset)) {
        return Some(rest);
    }
    let (header, bytes) = channel.latched().or_else(|| lock(&sampled.latest).clone())?;
    // A process that is started again counts from 0 again, at another time.
    let stamp = (header.time ^ header.seq.rotate_left(40)).max(1);
    if stamp == held.stamp && held.partly.is_none() {
        return None;
    }
    let text = known(stamp).or_else(|| {
        let json = shared.graph().outputs[output].message.to_json(&bytes.slice(wire::LENGTH..)).ok()?;
        let (text, mut texts) =
            (Text { stamp, sent: header.time, json: json.to_string().into() }, lock(&sampled.texts));
        texts.truncate(UNDER_WAY - 1);
        Some(texts.push_front_mut(text).clone())
    })?;
    Some((text, 0))
}

/// For each of this process's outputs that has news, its `stamp`, its `age` in seconds, its whole `length`, and the
/// `piece` from `offset` on. The short ones come whole, and the others share what is left of the budget. `spent` is the
/// seconds that it took to make them all JSON, which are no fault of the link.
pub(super) fn answer(shared: &Shared, ports: &BTreeMap<String, Held>, mut budget: usize) -> Value {
    let (graph, began) = (shared.graph(), now());
    let is_ours = |output: &usize| shared.host.is_none_or(|host| graph.nodes[graph.outputs[*output].node].host == host);
    let news = |(port, held): (&String, &Held)| {
        Some((port.clone(), next(shared, graph.output_named(port).ok().filter(is_ours)?, *held)?))
    };
    let mut news: Vec<_> = ports.iter().filter_map(news).collect();
    news.sort_by_key(|(_, (text, offset))| text.json.len() - offset);
    let (count, spent, mut samples) = (news.len(), (now() - began) as f64 / 1e9, Map::new());
    for (at, (port, (Text { stamp, sent, json }, offset))) in news.into_iter().enumerate() {
        let end = json.floor_char_boundary(offset.saturating_add((budget / (count - at)).max(LEAST_PIECE)));
        budget = budget.saturating_sub(end - offset);
        let (age, piece) = (now().saturating_sub(sent) as f64 / 1e9, &json[offset..end]);
        samples.insert(
            port,
            json!({ "stamp": stamp, "age": age, "spent": spent, "length": json.len(), "offset": offset, "piece": piece }),
        );
    }
    json!({ "samples": samples })
}
