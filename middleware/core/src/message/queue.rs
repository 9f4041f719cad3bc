//! The bounded queue at the end of each edge.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock};

use bytes::Bytes;

use super::codec::CodecError;
use super::{Carried, Header, MessageType, Payload, Slot};
use crate::sync::lock;

/// Which message a full queue gives up.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WhenFull {
    #[default]
    DropOldest,
    DropNewest,
}

#[derive(Clone, Copy, PartialEq)]
pub struct QueueSpec {
    pub capacity: usize,
    pub when_full: WhenFull,
    /// It keeps its newest message for when the consumer restarts.
    pub latched: bool,
    /// Its consumer is told of each message that is lost, and a link loses none.
    pub is_reliable: bool,
}

type MakeQueue = fn(&MessageType, QueueSpec, Option<Arc<dyn AnyMailbox>>) -> Box<dyn AnyEdgeQueue>;

/// Makes the containers for the values of one Rust type.
pub(super) struct QueueFactory {
    pub queue: MakeQueue,
    pub mailbox: fn(&MessageType, QueueSpec) -> Arc<dyn AnyMailbox>,
    pub slot: fn() -> Box<dyn Slot>,
}

impl QueueFactory {
    pub(super) fn of<T: Carried>() -> Self {
        Self {
            queue: |message, spec, mailbox| {
                let mailbox = mailbox.and_then(|mailbox| (mailbox as Arc<dyn Any + Send + Sync>).downcast().ok());
                Box::new(EdgeQueue::<T> { own: Queue::new(spec), mailbox, current: None, message: message.clone() })
            },
            mailbox: |message, spec| {
                let (queue, grown, waker) = (Mutex::new(Queue::new(spec)), AtomicUsize::new(0), OnceLock::new());
                Arc::new(Mailbox::<T> { queue, grown, waker, message: message.clone() })
            },
            slot: || Box::new(None::<T>),
        }
    }
}

/// The account of one edge: sent = delivered + dropped + queued.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub sent: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub queued: u64,
}

struct Queue<T> {
    items: VecDeque<(Header, T)>,
    capacity: usize,
    when_full: WhenFull,
    counts: Counts,
    /// The newest message of a latched output, for when the consumer restarts.
    latched: Option<Option<(Header, T)>>,
    /// How many of the dropped messages its consumer has been told of.
    told: u64,
    /// The further losses that it is to be told of.
    suspected: Option<u64>,
}

impl<T: Clone> Queue<T> {
    fn new(QueueSpec { capacity, when_full, latched, .. }: QueueSpec) -> Self {
        Self {
            items: VecDeque::new(),
            capacity,
            when_full,
            counts: Counts::default(),
            latched: latched.then_some(None),
            told: 0,
            suspected: None,
        }
    }

    /// Returns whether the queue grew.
    #[inline(always)]
    fn push(&mut self, header: Header, value: T) -> bool {
        self.counts.sent += 1;
        if let Some(latched) = &mut self.latched {
            *latched = Some((header, value.clone()));
        }
        let fits = self.items.len() < self.capacity;
        if !fits {
            self.counts.dropped += 1;
            match self.when_full {
                WhenFull::DropNewest => return false,
                WhenFull::DropOldest => drop(self.items.pop_front()),
            }
        }
        self.items.push_back((header, value));
        fits
    }

    #[inline]
    fn pop(&mut self) -> Option<(Header, T)> {
        self.items.pop_front().inspect(|_| self.counts.delivered += 1)
    }

    fn take_losses(&mut self) -> Option<u64> {
        let dropped = self.counts.dropped - std::mem::replace(&mut self.told, self.counts.dropped);
        let suspected = self.suspected.take();
        (dropped > 0 || suspected.is_some()).then(|| dropped.saturating_add(suspected.unwrap_or(0)))
    }

    fn manage(&mut self, request: Request) -> Counts {
        match request {
            Request::Count => {}
            Request::Suspect(count) => self.suspected = Some(self.suspected.unwrap_or(0).saturating_add(count)),
            Request::Lose(count) => {
                // A peer may claim any number. This leaves room to go on counting.
                let count = count.min((u64::MAX / 2).saturating_sub(self.counts.sent));
                self.counts.sent += count;
                self.counts.dropped += count;
            }
            Request::Discard => self.counts.dropped += self.items.drain(..).count() as u64,
            Request::Close => {
                (self.capacity, self.when_full, self.latched) = (0, WhenFull::DropNewest, None);
                self.manage(Request::Discard);
            }
            Request::KeepNewest => {
                self.counts.dropped += self.items.drain(..self.items.len().saturating_sub(1)).count() as u64;
            }
            Request::Unlatch => self.latched.iter_mut().for_each(|latched| *latched = None),
            Request::Relatch => {
                if let Some((header, value)) = self.latched.clone().flatten().filter(|_| self.items.is_empty()) {
                    self.push(header, value);
                }
            }
        }
        Counts { queued: self.items.len() as u64, ..self.counts }
    }
}

/// What is done to a queue without regard to its type.
#[derive(Clone, Copy)]
pub enum Request {
    Count,
    /// So many messages were lost on the way.
    Lose(u64),
    /// Its consumer is to be told that so many, or more, were lost. The account is left as it is.
    Suspect(u64),
    /// Drop all that waits.
    Discard,
    /// Drop all that waits, and all that comes from now on.
    Close,
    /// Drop all that waits but the newest.
    KeepNewest,
    /// Queue the latched message again, unless a newer one waits.
    Relatch,
    /// Forget the latched message.
    Unlatch,
}

/// Is told by how many messages a queue has grown.
type Waker = Box<dyn Fn(usize) + Send + Sync>;

/// A queue that another thread feeds.
pub(crate) struct Mailbox<T> {
    queue: Mutex<Queue<T>>,
    /// By how much it has grown since the last [`wake`](AnyMailbox::wake).
    grown: AtomicUsize,
    waker: OnceLock<Waker>,
    message: MessageType,
}

pub trait AnyMailbox: Any + Send + Sync {
    /// The message waits unnoticed until the next [`wake`](Self::wake).
    fn queue_bytes(&self, header: Header, bytes: &Bytes) -> Result<(), CodecError>;
    fn wake(&self);
    /// With `tells`, the consumer hears of it after the next [`wake`](Self::wake).
    fn lose(&self, count: u64, tells: bool);
    fn counts(&self) -> Counts;
    fn set_waker(&self, waker: Waker);
}

impl<T: Carried> Mailbox<T> {
    pub(super) fn queue(&self, header: Header, value: T) {
        if lock(&self.queue).push(header, value) {
            self.grown.fetch_add(1, SeqCst);
        }
    }
}

impl<T: Carried> AnyMailbox for Mailbox<T> {
    fn queue_bytes(&self, header: Header, bytes: &Bytes) -> Result<(), CodecError> {
        T::decode(&self.message, bytes).map(|value| self.queue(header, value))
    }

    fn wake(&self) {
        if let Some(wake) = self.waker.get()
            && let grown @ 1.. = self.grown.swap(0, SeqCst)
        {
            wake(grown);
        }
    }

    fn lose(&self, count: u64, tells: bool) {
        let mut queue = lock(&self.queue);
        queue.manage(Request::Lose(count));
        // Work that finds no message does no harm, and one piece of it is enough.
        if tells && queue.suspected.replace(0).is_none() {
            self.grown.fetch_add(1, SeqCst);
        }
    }

    fn counts(&self) -> Counts {
        lock(&self.queue).manage(Request::Count)
    }

    fn set_waker(&self, waker: Waker) {
        let _ = self.waker.set(waker);
    }
}

/// The consumer's end of an edge.
pub(crate) struct EdgeQueue<T> {
    own: Queue<T>,
    /// If there is one, `own` is unused.
    mailbox: Option<Arc<Mailbox<T>>>,
    /// The message being handled.
    pub(crate) current: Option<T>,
    message: MessageType,
}

pub trait AnyEdgeQueue: Any {
    /// Makes the next message the current one.
    fn advance(&mut self) -> Option<Header>;
    fn current(&self) -> Option<&dyn Payload>;
    /// Where the current message is. `None` once it has been taken.
    fn slot(&mut self) -> Option<&mut dyn Slot>;
    fn replace_current(&mut self, bytes: &Bytes);
    /// Returns whether the queue grew with no one being woken for it.
    fn push_bytes(&mut self, header: Header, bytes: &Bytes) -> Result<bool, CodecError>;
    /// Queues a message also if the queue is full or closed. No one is woken for it.
    fn force(&mut self, header: Header, bytes: &Bytes);
    /// From now on another thread feeds it. What waits, and its account, are kept.
    fn move_into(&mut self, mailbox: Arc<dyn AnyMailbox>);
    fn manage(&mut self, request: Request) -> Counts;
    /// How many messages have been lost since this was last asked, if any may have been.
    fn take_losses(&mut self) -> Option<u64>;

    fn counts(&mut self) -> Counts {
        self.manage(Request::Count)
    }
}

impl<T: Carried> EdgeQueue<T> {
    #[inline]
    pub(super) fn push(&mut self, header: Header, value: T) -> bool {
        self.own.push(header, value)
    }
}

impl<T: Carried> AnyEdgeQueue for EdgeQueue<T> {
    fn advance(&mut self) -> Option<Header> {
        let (header, value) = match &self.mailbox {
            None => self.own.pop(),
            Some(mailbox) => lock(&mailbox.queue).pop(),
        }?;
        self.current = Some(value);
        Some(header)
    }

    fn current(&self) -> Option<&dyn Payload> {
        self.current.as_ref().map(|value| value as _)
    }

    fn push_bytes(&mut self, header: Header, bytes: &Bytes) -> Result<bool, CodecError> {
        match &self.mailbox {
            None => T::decode(&self.message, bytes).map(|value| self.push(header, value)),
            Some(mailbox) => mailbox.queue_bytes(header, bytes).map(|()| mailbox.wake()).map(|()| false),
        }
    }

    fn force(&mut self, header: Header, bytes: &Bytes) {
        let Ok(value) = T::decode(&self.message, bytes) else { return };
        let push = |queue: &mut Queue<T>| {
            queue.counts.sent += 1;
            queue.items.push_back((header, value));
        };
        match &self.mailbox {
            None => push(&mut self.own),
            Some(mailbox) => push(&mut lock(&mailbox.queue)),
        }
    }

    fn move_into(&mut self, mailbox: Arc<dyn AnyMailbox>) {
        if let (None, Ok(mailbox)) = (&self.mailbox, (mailbox as Arc<dyn Any + Send + Sync>).downcast::<Mailbox<T>>()) {
            std::mem::swap(&mut self.own, &mut lock(&mailbox.queue));
            self.mailbox = Some(mailbox);
        }
    }

    fn take_losses(&mut self) -> Option<u64> {
        match &self.mailbox {
            None => self.own.take_losses(),
            Some(mailbox) => lock(&mailbox.queue).take_losses(),
        }
    }

    fn slot(&mut self) -> Option<&mut dyn Slot> {
        self.current.is_some().then_some(&mut self.current)
    }

    fn replace_current(&mut self, bytes: &Bytes) {
        self.current = T::decode(&self.message, bytes).ok();
    }

    fn manage(&mut self, request: Request) -> Counts {
        match &self.mailbox {
            None => self.own.manage(request),
            Some(mailbox) => lock(&mailbox.queue).manage(request),
        }
    }
}
