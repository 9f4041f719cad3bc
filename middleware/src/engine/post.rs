//! Carries values from other threads to a node's feeds: a driver's readings, and the results of jobs.

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock};

use super::{Core, Work};
use crate::lock;

/// How many values from senders may wait for one node. The results of jobs have a bound of their own.
const CAPACITY: usize = 1024;

type Waker = Box<dyn Fn() + Send + Sync>;
/// A value, or the panic of the work that was to make it.
type Content = Result<Box<dyn Any + Send>, String>;

#[derive(Default)]
pub(crate) struct Post {
    letters: Mutex<Vec<Letter>>,
    pending: AtomicBool,
    pub waker: OnceLock<Waker>,
}

/// One life of a node. What was posted to an earlier one is not delivered.
#[derive(Default)]
pub(super) struct Life {
    pub over: AtomicBool,
    pub waiting: AtomicUsize,
}

pub(crate) struct Letter {
    pub(super) to: Address,
    pub(super) content: Content,
    pub(super) is_result: bool,
}

#[derive(Clone)]
pub(crate) struct Address {
    post: std::sync::Weak<Post>,
    pub(super) life: Arc<Life>,
    pub(super) node: usize,
    pub(super) feed: usize,
}

impl Address {
    pub(crate) fn post(&self, content: Content) -> bool {
        self.life.waiting.load(SeqCst) < CAPACITY && self.send(content, false)
    }

    pub(super) fn post_result(&self, content: Content) {
        self.send(content, true);
    }

    fn send(&self, content: Content, is_result: bool) -> bool {
        let Some(post) = self.post.upgrade().filter(|_| !self.is_closed()) else { return false };
        self.life.waiting.fetch_add(usize::from(!is_result), SeqCst);
        lock(&post.letters).push(Letter { to: self.clone(), content, is_result });
        if let (false, Some(wake)) = (post.pending.swap(true, SeqCst), post.waker.get()) {
            wake();
        }
        true
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.life.over.load(SeqCst) || self.post.strong_count() == 0
    }
}

impl Core {
    pub(crate) fn address(&mut self, feed: usize) -> Address {
        let life = self.state_mut().life.get_or_insert_default().clone();
        Address { post: Arc::downgrade(&self.post), life, node: self.step.node, feed }
    }

    /// Moves what was posted to the ready queue.
    #[inline]
    pub(super) fn collect_post(&mut self) {
        if self.post.pending.load(SeqCst) {
            self.post.pending.store(false, SeqCst);
            self.ready.extend(lock(&self.post.letters).drain(..).map(|letter| Work::Letter(Box::new(letter))));
        }
    }
}
