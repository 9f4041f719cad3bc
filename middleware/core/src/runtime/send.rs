//! A message's way from an output to each queue, and to whoever else looks on.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use bytes::Bytes;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::port_faults::OutputFaults;
use super::{Ending, Runtime, Sent, Work};
use crate::log::Level;
use crate::message::codec::CodecError;
use crate::message::{AnyEdgeQueue, AnyMailbox, Header, Message, MessageType, Nanos, Payload, Slot};
use crate::topology::Port;

pub enum Route {
    /// To this edge's queue on the same thread: the value itself.
    Local(usize),
    /// To this edge's queue on another thread: the value itself.
    Thread(usize, Arc<dyn AnyMailbox>),
    /// To this edge over the simulated transport: its bytes.
    Link(usize),
}

impl Route {
    fn edge(&self) -> usize {
        let (Self::Local(edge) | Self::Thread(edge, _) | Self::Link(edge)) = self;
        *edge
    }
}

/// Where an output leaves the process.
pub trait Outlet {
    fn is_wanted(&self) -> bool;
    /// Encodes and publishes `message`, if anyone wants it. Without `echo` it stays off the JSON key, where it came
    /// from.
    fn offer(&mut self, header: &Header, message: &dyn Payload, echo: bool) -> Result<(), String>;
}

/// A message on the simulated transport.
#[derive(Clone)]
pub struct Packet {
    pub edge: usize,
    pub header: Header,
    pub bytes: Bytes,
    /// How long a fault on its edge holds it back.
    pub delay: Nanos,
}

pub struct OutputState {
    pub routes: Vec<Route>,
    pub sent: u64,
    pub outlet: Option<Box<dyn Outlet>>,
    /// Copies of what was sent, for a test to read.
    pub tap: Option<Vec<Sent>>,
    pub(crate) faults: Option<Box<OutputFaults>>,
    is_latched: bool,
    /// Its last message if it is latched, for an edge that a reload adds.
    pub(crate) last: Option<(Header, Vec<u8>)>,
    /// `None` for a view, which the digest leaves out.
    name_hash: Option<u64>,
    /// Holds a message that is sent as bytes. It is kept, so that sending allocates nothing.
    slot: Option<Box<dyn Slot>>,
}

impl OutputState {
    pub(crate) fn new(port: &Port) -> Self {
        Self {
            routes: Vec::new(),
            is_latched: port.latched,
            last: None,
            sent: 0,
            outlet: None,
            tap: None,
            faults: None,
            slot: None,
            name_hash: (!port.view).then(|| xxh3_64(port.name.as_bytes())),
        }
    }

    /// How many messages it has sent that no `dropout` of the output itself has lost.
    pub fn emitted(&self) -> u64 {
        self.sent - self.faults.as_ref().map_or(0, |faults| faults.withheld)
    }
}

/// A queue that is out of its place while its message is sent. It goes back also if the message's own code panics.
struct LentQueue<'a> {
    runtime: &'a mut Runtime,
    edge: usize,
    queue: ManuallyDrop<Option<Box<dyn AnyEdgeQueue>>>,
}

impl Drop for LentQueue<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // What is replaced is `None`.
        std::mem::forget(std::mem::replace(&mut self.runtime.edges[self.edge].queue, self.queue.take()));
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
        self.send_read(output, |slot, message| slot.decode(message, bytes))
    }

    /// Sends the message that `read` puts in a slot of the output's type.
    #[inline]
    pub(crate) fn send_read<E>(
        &mut self,
        output: usize,
        read: impl FnOnce(&mut dyn Slot, &MessageType) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut slot = self.outputs[output].slot.take().unwrap_or_else(|| self.graph.outputs[output].message.slot());
        read(&mut *slot, &self.graph.outputs[output].message)?;
        self.send_erased(output, &mut *slot);
        self.outputs[output].slot = Some(slot);
        Ok(())
    }

    /// Sends on the message that is being handled, if there still is one, straight from its queue.
    #[inline]
    pub(crate) fn forward(&mut self, output: usize) {
        let Some(edge) = self.step.edge else { return };
        let (from, to) = (&self.graph.edges[edge], &self.graph.outputs[output]);
        if from.output == output || from.message.identity() != to.message.identity() {
            return self.forward_detached(edge, output);
        }
        let mut lent = LentQueue { queue: ManuallyDrop::new(self.edges[edge].queue.take()), edge, runtime: self };
        if let Some(slot) = lent.queue.as_deref_mut().and_then(|queue| queue.slot()) {
            lent.runtime.send_erased(output, slot);
        }
    }

    /// The output leads back to the message's own queue, or has another type than that.
    #[cold]
    fn forward_detached(&mut self, edge: usize, output: usize) {
        let (taken, port) = (&self.graph.edges[edge].message, &self.graph.outputs[output]);
        let Some(slot) = self.edges[edge].queue.as_deref_mut().and_then(|queue| queue.slot()) else { return };
        if *taken == port.message {
            let mut slot = slot.detach();
            return self.send_erased(output, &mut *slot);
        }
        let error = format!("`{}` sends `{}`, so it cannot forward `{}`", port.name, port.message.name(), taken.name());
        self.error.get_or_insert(error);
    }

    #[inline(always)]
    fn send_erased(&mut self, output: usize, slot: &mut dyn Slot) {
        if !self.send_from(output, slot) {
            slot.clear();
        }
    }

    /// Returns whether the message has left the slot.
    #[inline(always)]
    fn send_from<S: Slot + ?Sized>(&mut self, output: usize, slot: &mut S) -> bool {
        let port = &mut self.outputs[output];
        if port.faults.is_some() {
            self.send_under_faults(output, &mut *slot.detach());
            return true;
        }
        let header = Header { seq: port.sent, time: self.step.now, lineage: self.step.lineage };
        port.sent += 1;
        let only_edge = if let [Route::Local(edge)] = port.routes[..] { Some(edge) } else { None };
        if (self.digest.is_some() || self.entry.is_some() || port.outlet.is_some() || port.is_latched)
            && !slot.payload().is_some_and(|message| self.observe(output, &header, message))
        {
            return false;
        }
        match only_edge.filter(|_| !self.step.late) {
            Some(edge) => self.push(edge, &header, slot, true),
            None => self.fan_out(output, &header, slot),
        }
        only_edge.is_some() && !self.step.late
    }

    #[inline(never)]
    fn fan_out<S: Slot + ?Sized>(&mut self, output: usize, header: &Header, slot: &mut S) {
        let routes = self.outputs[output].routes.len();
        for route in 0..routes {
            let is_last = route + 1 == routes;
            match &self.outputs[output].routes[route] {
                &Route::Local(edge) if !self.step.late => self.push(edge, header, slot, is_last),
                &Route::Local(edge) | &Route::Link(edge) => self.send_over_link(edge, *header),
                Route::Thread(_, mailbox) => {
                    if let Err(error) = slot.post(&**mailbox, header, is_last) {
                        self.fail_conversion(output, &error);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn push<S: Slot + ?Sized>(&mut self, edge: usize, header: &Header, slot: &mut S, is_last: bool) {
        match self.edges[edge].queue.as_deref_mut().map(|queue| slot.push(queue, header, is_last)) {
            Some(Ok(true)) => self.ready.push_back(Work::Input(edge)),
            Some(Err(error)) => self.fail_conversion(self.graph.edges[edge].output, &error),
            Some(Ok(false)) | None => {}
        }
    }

    #[cold]
    fn fail_conversion(&mut self, output: usize, error: &CodecError) {
        let port = &self.graph.outputs[output];
        let cause = format!("a message of `{}` does not fit the other type named `{}`", port.name, port.message.name());
        self.end(Ending::Failed(format!("{cause}: {error}")));
    }

    /// Queues the last message of a latched output on one of its edges within this process.
    pub(crate) fn repeat_last(&mut self, edge: usize) {
        let output = self.graph.edges[edge].output;
        let Some((header, bytes)) = &self.outputs[output].last else { return };
        let bytes = Bytes::copy_from_slice(bytes);
        let mut routes = self.outputs[output].routes.iter();
        match routes.find(|route| route.edge() == edge) {
            Some(Route::Thread(_, mailbox)) => _ = mailbox.queue_bytes(*header, &bytes).map(|()| mailbox.wake()),
            Some(Route::Local(_)) => {
                let queued = self.edges[edge].queue.as_mut().map(|queue| queue.push_bytes(*header, &bytes));
                self.ready.extend(matches!(queued, Some(Ok(true))).then_some(Work::Input(edge)));
            }
            Some(Route::Link(_)) | None => {}
        }
    }

    /// Only a simulation does this, and there the digest has left the message's bytes in `scratch`.
    fn send_over_link(&mut self, edge: usize, header: Header) {
        self.outbound.push(Packet { edge, header, bytes: Bytes::copy_from_slice(&self.scratch), delay: 0 });
    }

    /// Shows a message to the digest, the journal, a tap and other processes. Returns whether it is sound.
    pub(super) fn observe(&mut self, output: usize, header: &Header, message: &dyn Payload) -> bool {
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
        if port.is_latched {
            let mut bytes = port.last.take().map(|(_, bytes)| bytes).unwrap_or_default();
            bytes.clone_from(&self.scratch);
            let is_encoded = self.digest.is_some() || self.keeps_bytes || message.encode(&mut bytes).is_ok();
            port.last = is_encoded.then_some((*header, bytes));
        }
        if let (Some(digest), Some(name_hash)) = (&mut self.digest, port.name_hash) {
            *digest = xxh3_64_with_seed(&self.scratch, digest.rotate_left(17) ^ name_hash ^ header.time);
        }
        let altered = port.faults.as_ref().is_some_and(|faults| faults.is_altered);
        let sent = || Sent { output, header: *header, bytes: Bytes::copy_from_slice(&self.scratch), altered };
        if let Some(tap) = &mut port.tap {
            tap.push(sent());
        }
        if let Some(entry) = &mut self.entry {
            entry.sent.push(if self.keeps_bytes {
                sent()
            } else {
                Sent { output, header: *header, bytes: Bytes::new(), altered }
            });
        }
        if let Some(Err(cause)) =
            port.outlet.as_mut().map(|outlet| outlet.offer(header, message, !self.step.from_json_key))
        {
            let error = format!("a message of `{}` was not sent: {cause}", self.graph.outputs[output].name);
            self.log(self.step.node, Level::ERROR, &error);
            self.unsent.insert(output, error);
        }
        true
    }
}
