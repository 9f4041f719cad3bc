//! The tokens by which a node names its own outputs, timers and feeds.

use std::marker::PhantomData;

use crate::runtime::FeedAddress;

/// An output that carries `T`.
pub struct Output<T>(pub(super) usize, pub(super) PhantomData<fn(T)>);

/// An output whose type the graph settles.
#[derive(Clone, Copy, Debug)]
pub struct AnyOutput(pub(super) usize);

/// A timer. Setting it again replaces what it was set to.
#[derive(Clone, Copy, Debug)]
pub struct Timer(pub(super) usize);

/// A way for values from another thread to reach the node.
pub struct Feed<T>(pub(super) usize, pub(super) PhantomData<fn(T)>);

macro_rules! copy_for_any_type {
    ($($handle:ident),+) => {$(
        impl<T> Clone for $handle<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $handle<T> {}

        impl<T> std::fmt::Debug for $handle<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($handle)).field(&self.0).finish()
            }
        }
    )+};
}

copy_for_any_type!(Output, Feed);

/// The end of a [`Feed`] that another thread or an interrupt handler holds.
pub struct Sender<T>(pub(super) FeedAddress, pub(super) PhantomData<fn(T)>);

impl<T: Send + 'static> Sender<T> {
    /// Hands `value` to the node without waiting. Returns false, and drops it, if 1,024 values are
    /// already waiting or the node is gone.
    pub fn send(&self, value: T) -> bool {
        self.0.post(Ok(Box::new(value)))
    }

    /// Whether the node is gone: stopped, crashed, restarted or started afresh. A driver's thread then ends.
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}
