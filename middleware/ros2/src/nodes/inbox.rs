//! Carries payloads from a transport's thread to a node, within a bound on their bytes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use bytes::Bytes;
use ethogram_core::{Context, Feed, Metrics};

use crate::interface::{RosType, RosValue};

/// The most bytes that may wait for one node. It is also the size of the largest message.
const MAX_WAITING: usize = 64 << 20;

#[derive(Default)]
struct Shared {
    waiting: AtomicUsize,
    dropped: AtomicU64,
}

/// A payload that waits for its node.
pub(super) struct Payload(Bytes, Arc<Shared>);

impl Drop for Payload {
    fn drop(&mut self) {
        self.1.waiting.fetch_sub(self.0.len(), Relaxed);
    }
}

/// Accounts for all that a node receives.
#[derive(Default)]
pub(super) struct Inbox {
    shared: Arc<Shared>,
    pub received: u64,
    malformed: u64,
    said_dropped: u64,
}

impl Inbox {
    /// What a transport's callback hands a payload to, with whatever else the node needs of it.
    pub(super) fn sender<T: Send + 'static>(
        &self,
        ctx: &mut Context,
        feed: Feed<(T, Payload)>,
    ) -> impl Fn(T, Bytes) + Send + Sync + use<T> {
        let (sender, shared) = (ctx.sender(feed), self.shared.clone());
        move |with, bytes| {
            let has_room = shared.waiting.fetch_add(bytes.len(), Relaxed) + bytes.len() <= MAX_WAITING;
            let payload = Payload(bytes, shared.clone());
            if !(has_room && sender.send((with, payload))) {
                shared.dropped.fetch_add(1, Relaxed);
            }
        }
    }

    /// `None` for a malformed payload, which is counted.
    pub(super) fn decode(&mut self, ctx: &mut Context, ros: &RosType, payload: &Payload) -> Option<RosValue> {
        self.received += 1;
        let dropped = self.shared.dropped.load(Relaxed);
        if std::mem::replace(&mut self.said_dropped, dropped) != dropped {
            ctx.warn(format_args!("messages arrive faster than they are handled: {dropped} are dropped so far"));
        }
        let value = ros.decode(&payload.0).map_err(|error| {
            self.malformed += 1;
            ctx.warn(format_args!("a malformed `{}` is dropped: {error}", ros.name()));
        });
        value.ok()
    }

    pub(super) fn report(&self, metrics: &mut Metrics) {
        metrics.count("received", self.received);
        metrics.count("malformed", self.malformed);
        metrics.count("dropped", self.shared.dropped.load(Relaxed));
    }
}
