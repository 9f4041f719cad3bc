//! Carries values from other threads to a node's feeds: a driver's readings, and the results of jobs.

use std::any::Any;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};

use super::{Runtime, Work};
use crate::sync::lock;

/// How many values from senders may wait for one node. The results of jobs have a bound of their own.
const CAPACITY: usize = 1024;

type Waker = Box<dyn Fn() + Send + Sync>;
/// A value, or the panic of the work that was to make it.
type Content = Result<Box<dyn Any + Send>, String>;

#[derive(Default)]
pub struct FeedQueue {
    items: Mutex<Vec<FeedItem>>,
    pending: AtomicBool,
    pub waker: OnceLock<Waker>,
}

/// One instance of a node, from its start to its restart. What was posted to an earlier one is not delivered.
#[derive(Default)]
pub struct Generation {
    pub over: AtomicBool,
    pub waiting: AtomicUsize,
}

pub struct FeedItem {
    pub(crate) to: FeedAddress,
    pub(crate) content: Content,
    pub(crate) is_result: bool,
}

#[derive(Clone)]
pub struct FeedAddress {
    feeds: std::sync::Weak<FeedQueue>,
    pub(crate) generation: Arc<Generation>,
    pub(crate) node: usize,
    pub(crate) feed: usize,
}

impl FeedAddress {
    pub(crate) fn post(&self, content: Content) -> bool {
        self.generation.waiting.load(SeqCst) < CAPACITY && self.send(content, false)
    }

    pub(crate) fn post_result(&self, content: Content) {
        self.send(content, true);
    }

    fn send(&self, content: Content, is_result: bool) -> bool {
        let Some(feeds) = self.feeds.upgrade().filter(|_| !self.is_closed()) else { return false };
        self.generation.waiting.fetch_add(usize::from(!is_result), SeqCst);
        lock(&feeds.items).push(FeedItem { to: self.clone(), content, is_result });
        if let (false, Some(wake)) = (feeds.pending.swap(true, SeqCst), feeds.waker.get()) {
            wake();
        }
        true
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.generation.over.load(SeqCst) || self.feeds.strong_count() == 0
    }
}

impl Runtime {
    pub(crate) fn address(&mut self, feed: usize) -> FeedAddress {
        let generation = self.state_mut().generation.get_or_insert_default().clone();
        FeedAddress { feeds: Arc::downgrade(&self.feeds), generation, node: self.step.node, feed }
    }

    /// Moves what was posted to the ready queue.
    #[inline]
    pub(crate) fn collect_feeds(&mut self) {
        if self.feeds.pending.load(SeqCst) {
            self.collect_pending_feeds();
        }
    }

    #[inline(never)]
    fn collect_pending_feeds(&mut self) {
        self.feeds.pending.store(false, SeqCst);
        self.ready.extend(lock(&self.feeds.items).drain(..).map(|item| Work::FeedItem(Box::new(item))));
    }
}
