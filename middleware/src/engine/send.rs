//! A message's way from an output to each queue, and to whoever else looks on.

use std::any::Any;
use std::sync::Arc;

use bytes::Bytes;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{AnyMailbox, Core, Ending, Mailbox, Sent, Work};
use crate::graph::Port;
use crate::message::{Header, Message, Payload};

pub(crate) enum Route {
    /// To this edge's queue on the same thread: the value itself.
    Local(usize),
    /// To a queue of another thread: the value itself.
    Thread(Arc<dyn AnyMailbox>),
    /// To this edge over the simulated transport: its bytes.
    Link(usize),
}

/// Where an output leaves the process.
pub(crate) trait Outlet {
    fn is_wanted(&self) -> bool;
    /// Encodes and publishes `message`, if anyone wants it. Without `echo` it stays off the JSON key, where it came from.
    fn offer(&mut self, header: &Header, message: &dyn Payload, echo: bool) -> Result<(), String>;
}

/// A message on the simulated transport.
#[derive(Clone)]
pub(crate) struct Parcel {
    pub edge: usize,
    pub header: Header,
    pub bytes: Bytes,
}

pub(crate) struct OutputState {
    pub routes: Vec<Route>,
    pub sent: u64,
    pub outlet: Option<Box<dyn Outlet>>,
    /// Copies of what was sent, for a test to read.
    pub tap: Option<Vec<Sent>>,
    pub sticky: Option<Sticky>,
    /// Nothing for a view, which the digest leaves out.
    name_hash: Option<u64>,
}

/// The last value of an output that a fault may get stuck.
#[derive(Default)]
pub(crate) struct Sticky {
    pub stuck: u32,
    last: Option<Box<dyn Any>>,
}

impl Sticky {
    #[cold]
    fn filter<T: Message>(&mut self, value: T) -> T {
        if let Some(last) = self.last.as_ref().and_then(|last| last.downcast_ref::<T>()).filter(|_| self.stuck > 0) {
            return last.clone();
        }
        self.last = Some(Box::new(value.clone()));
        value
    }
}

impl OutputState {
    pub(super) fn new(port: &Port, routes: Vec<Route>) -> Self {
        Self {
            routes,
            sent: 0,
            outlet: None,
            tap: None,
            sticky: None,
            name_hash: (!port.view).then(|| xxh3_64(port.name.as_bytes())),
        }
    }
}

impl Core {
    #[inline]
    pub(crate) fn is_watched(&self, output: usize) -> bool {
        let port = &self.outputs[output];
        self.keeps_bytes || port.tap.is_some() || port.outlet.as_ref().is_some_and(|outlet| outlet.is_wanted())
    }

    pub(crate) fn send<T: Message>(&mut self, output: usize, mut value: T) {
        let port = &mut self.outputs[output];
        if let Some(sticky) = &mut port.sticky {
            value = sticky.filter(value);
        }
        let header = Header { seq: port.sent, time: self.step.now, lineage: self.step.lineage };
        port.sent += 1;
        let routes = port.routes.len();
        if (self.digest.is_some() || self.entry.is_some() || port.outlet.is_some())
            && !self.observe(output, header, &value)
        {
            return;
        }
        let Some(last) = routes.checked_sub(1) else { return };
        for route in 0..last {
            self.route(output, route, header, value.clone());
        }
        self.route(output, last, header, value);
    }

    #[inline]
    fn route<T: Message>(&mut self, output: usize, route: usize, header: Header, value: T) {
        match &self.outputs[output].routes[route] {
            &Route::Local(edge) if !self.step.late => {
                if self.lane(edge).is_some_and(|lane| lane.push(header, value)) {
                    self.ready.push_back(Work::Input(edge));
                }
            }
            &Route::Local(edge) | &Route::Link(edge) => self.ship(edge, header),
            Route::Thread(mailbox) => {
                if let Some(mailbox) = (&**mailbox as &dyn Any).downcast_ref::<Mailbox<T>>() {
                    mailbox.push(header, value);
                }
            }
        }
    }

    /// Only a simulation ships, and there the digest has left the message's bytes in `scratch`.
    fn ship(&mut self, edge: usize, header: Header) {
        self.outbound.push(Parcel { edge, header, bytes: Bytes::copy_from_slice(&self.scratch) });
    }

    /// Shows a message to the digest, the journal, a tap and other processes. Returns whether it is sound.
    fn observe(&mut self, output: usize, header: Header, message: &dyn Payload) -> bool {
        self.scratch.clear();
        if (self.digest.is_some() || self.keeps_bytes)
            && let Err(error) = message.encode(&mut self.scratch)
        {
            let cause = format!("`{}` cannot send a message: {error}", self.graph.outputs[output].name);
            if self.live {
                self.scratch.clear();
                self.log(self.step.node, &cause);
            } else {
                self.end(Ending::Failed(cause));
                return false;
            }
        }
        let port = &mut self.outputs[output];
        if let (Some(digest), Some(name_hash)) = (&mut self.digest, port.name_hash) {
            *digest = xxh3_64_with_seed(&self.scratch, digest.rotate_left(17) ^ name_hash ^ header.time);
        }
        let stuck = port.sticky.as_ref().is_some_and(|sticky| sticky.stuck > 0);
        let sent = || Sent { output, header, bytes: Bytes::copy_from_slice(&self.scratch), stuck };
        if let Some(tap) = &mut port.tap {
            tap.push(sent());
        }
        if let Some(entry) = &mut self.entry {
            entry.sent.push(if self.keeps_bytes {
                sent()
            } else {
                Sent { output, header, bytes: Bytes::new(), stuck }
            });
        }
        if let Some(Err(cause)) =
            port.outlet.as_mut().map(|outlet| outlet.offer(&header, message, !self.step.from_json_key))
        {
            let error = format!("a message of `{}` was not sent: {cause}", self.graph.outputs[output].name);
            self.log(self.step.node, &format_args!("error: {error}"));
            self.unsent.insert(output, error);
        }
        true
    }
}
