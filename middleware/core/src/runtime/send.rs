//! A message's way from an output to each queue, and to whoever else looks on.

use std::any::Any;
use std::sync::Arc;

use bytes::Bytes;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{AnyMailbox, Ending, Runtime, Sent, Work};
use crate::log::Level;
use crate::message::codec::CodecError;
use crate::message::{Header, Message, Payload, Slot};
use crate::topology::Port;

pub enum Route {
    /// To this edge's queue on the same thread: the value itself.
    Local(usize),
    /// To a queue of another thread: the value itself.
    Thread(Arc<dyn AnyMailbox>),
    /// To this edge over the simulated transport: its bytes.
    Link(usize),
}

/// Where an output leaves the process.
pub trait Outlet {
    fn is_wanted(&self) -> bool;
    /// Encodes and publishes `message`, if anyone wants it. Without `echo` it stays off the JSON key, where it came from.
    fn offer(&mut self, header: &Header, message: &dyn Payload, echo: bool) -> Result<(), String>;
}

/// A message on the simulated transport.
#[derive(Clone)]
pub struct Packet {
    pub edge: usize,
    pub header: Header,
    pub bytes: Bytes,
}

pub struct OutputState {
    pub routes: Vec<Route>,
    pub sent: u64,
    pub outlet: Option<Box<dyn Outlet>>,
    /// Copies of what was sent, for a test to read.
    pub tap: Option<Vec<Sent>>,
    pub stuck_value: Option<StuckValue>,
    /// `None` for a view, which the digest leaves out.
    name_hash: Option<u64>,
    /// Holds a message whose type the sender does not know. It is kept, so that sending allocates nothing.
    slot: Option<Box<dyn Slot>>,
}

/// The last value of an output that a fault may get stuck.
#[derive(Default)]
pub struct StuckValue {
    pub stuck: u32,
    last: Option<Box<dyn Any>>,
}

impl OutputState {
    pub(crate) fn new(port: &Port, routes: Vec<Route>) -> Self {
        Self {
            routes,
            sent: 0,
            outlet: None,
            tap: None,
            stuck_value: None,
            slot: None,
            name_hash: (!port.view).then(|| xxh3_64(port.name.as_bytes())),
        }
    }
}

impl Runtime {
    #[inline]
    pub(crate) fn is_watched(&self, output: usize) -> bool {
        let port = &self.outputs[output];
        self.keeps_bytes || port.tap.is_some() || port.outlet.as_ref().is_some_and(|outlet| outlet.is_wanted())
    }

    pub(crate) fn send<T: Message>(&mut self, output: usize, value: T) {
        self.send_from(output, &mut Some(value));
    }

    /// Sends the message that these bytes encode.
    pub(crate) fn send_bytes(&mut self, output: usize, bytes: &Bytes) -> Result<(), CodecError> {
        let mut slot = self.take_slot(output);
        slot.decode(&self.graph.outputs[output].message, bytes)?;
        self.send_and_keep(output, slot);
        Ok(())
    }

    /// Sends on the message that is being handled, if there still is one.
    #[inline]
    pub(crate) fn forward(&mut self, output: usize) -> Result<(), String> {
        let mut slot = self.take_slot(output);
        let queue = self.step.edge.and_then(|edge| self.edges[edge].queue.as_deref_mut());
        if queue.is_some_and(|queue| slot.take_from(queue)) {
            self.send_and_keep(output, slot);
            return Ok(());
        }
        self.outputs[output].slot = Some(slot);
        self.forward_converted(output)
    }

    /// The input holds another Rust type than the output.
    #[cold]
    fn forward_converted(&mut self, output: usize) -> Result<(), String> {
        let (Some(edge), Some(current)) = (self.step.edge, self.current()) else { return Ok(()) };
        let (taken, port, mut bytes) = (&self.graph.edges[edge].message, &self.graph.outputs[output], Vec::new());
        if *taken != port.message {
            return Err(format!(
                "`{}` sends `{}`, so it cannot forward a `{}`",
                port.name,
                port.message.name(),
                taken.name()
            ));
        }
        current.encode(&mut bytes).and_then(|()| self.send_bytes(output, &bytes.into())).map_err(|it| it.to_string())
    }

    #[inline]
    fn take_slot(&mut self, output: usize) -> Box<dyn Slot> {
        self.outputs[output].slot.take().unwrap_or_else(|| self.graph.outputs[output].message.slot())
    }

    fn send_and_keep(&mut self, output: usize, mut slot: Box<dyn Slot>) {
        if !self.send_from(output, &mut *slot) {
            slot.clear();
        }
        self.outputs[output].slot = Some(slot);
    }

    /// Returns whether the slot can be kept as it is: the last route has moved the message out, or converted it.
    #[inline]
    fn send_from<S: Slot + ?Sized>(&mut self, output: usize, slot: &mut S) -> bool {
        let port = &mut self.outputs[output];
        if let Some(stuck_value) = &mut port.stuck_value {
            slot.repeat_or_keep(&mut stuck_value.last, stuck_value.stuck > 0);
        }
        let header = Header { seq: port.sent, time: self.step.now, lineage: self.step.lineage };
        port.sent += 1;
        let routes = port.routes.len();
        if (self.digest.is_some() || self.entry.is_some() || port.outlet.is_some())
            && !slot.payload().is_some_and(|message| self.observe(output, header, message))
        {
            return false;
        }
        let mut has_left = false;
        for route in 0..routes {
            let is_last = route + 1 == routes;
            let pushed = match &self.outputs[output].routes[route] {
                &Route::Local(edge) if !self.step.late => {
                    let Some(queue) = self.edges[edge].queue.as_deref_mut() else { continue };
                    let grew = slot.push(queue, header, is_last);
                    has_left = is_last;
                    grew.map(|grew| _ = grew.then(|| self.ready.push_back(Work::Input(edge))))
                }
                &Route::Local(edge) | &Route::Link(edge) => {
                    self.send_over_link(edge, header);
                    continue;
                }
                Route::Thread(mailbox) => slot.post(&**mailbox, header, is_last),
            };
            if let Err(error) = pushed {
                self.fail_conversion(output, &error);
            }
        }
        has_left
    }

    #[cold]
    fn fail_conversion(&mut self, output: usize, error: &CodecError) {
        let port = &self.graph.outputs[output];
        let cause = format!("a message of `{}` does not fit the other type named `{}`", port.name, port.message.name());
        self.end(Ending::Failed(format!("{cause}: {error}")));
    }

    /// Only a simulation does this, and there the digest has left the message's bytes in `scratch`.
    fn send_over_link(&mut self, edge: usize, header: Header) {
        self.outbound.push(Packet { edge, header, bytes: Bytes::copy_from_slice(&self.scratch) });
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
                self.log(self.step.node, Level::ERROR, &cause);
            } else {
                self.end(Ending::Failed(cause));
                return false;
            }
        }
        let port = &mut self.outputs[output];
        if let (Some(digest), Some(name_hash)) = (&mut self.digest, port.name_hash) {
            *digest = xxh3_64_with_seed(&self.scratch, digest.rotate_left(17) ^ name_hash ^ header.time);
        }
        let stuck = port.stuck_value.as_ref().is_some_and(|stuck_value| stuck_value.stuck > 0);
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
            self.log(self.step.node, Level::ERROR, &error);
            self.unsent.insert(output, error);
        }
        true
    }
}
