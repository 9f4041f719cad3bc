//! The shared memory that an output's large messages are written to, for hosts on the same machine.
//!
//! Zenoh drops without a word what a receiver cannot map, as when its limit on locked memory is
//! reached. So a pool is first tried with a token, and used only while every receiver has echoed that.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use ethogram_core::link::PoolUsers;
use ethogram_core::sync::lock;
use zenoh::Wait;
use zenoh::shm::{GarbageCollect, PosixShmProviderBackend, ShmProvider, ShmProviderBuilder, ZShmMut};

/// How many messages a pool holds. One that finds it full is copied.
const SLOTS: usize = 4;
/// A larger message is copied.
const LARGEST: usize = 8 << 20;
/// The allocator's own needs, and room for a message that is a little larger than the first.
const SLACK: usize = 16 << 10;
/// What Zenoh maps beside its first pool. It panics if it cannot.
const BOOKKEEPING: usize = 3 << 19;
/// How often a pool is tried after a host has arrived.
const TRIALS: u32 = 3;

type Provider = ShmProvider<PosixShmProviderBackend>;

fn provider(bytes: usize) -> Option<Provider> {
    ShmProviderBuilder::default_backend(bytes.next_multiple_of(4096)).wait().ok()
}

/// Whether this process may have shared memory at all. If not, a Zenoh session that offers it does not open.
pub(super) fn is_available() -> bool {
    provider(64 << 10).is_some()
}

#[derive(Default)]
pub(super) struct Pool {
    /// The size of the output's latest large message.
    wanted: AtomicUsize,
    /// Every receiver has mapped it.
    proven: AtomicBool,
    /// The last message found no room.
    starved: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    provider: Option<Arc<Provider>>,
    token: u64,
    trials: u32,
    /// [`PoolUsers::arrivals`] when it was last looked at.
    arrivals: u64,
}

impl Pool {
    /// Notes a large message. Returns whether it is the first.
    pub(super) fn want(&self, bytes: usize) -> bool {
        self.wanted.swap(bytes, Relaxed) == 0
    }

    pub(super) fn is_proven(&self) -> bool {
        self.proven.load(Relaxed)
    }

    /// Names this pool among all that the output has had. 0 is none.
    pub(super) fn token(&self) -> u64 {
        lock(&self.state).token
    }

    pub(super) fn take(&self, bytes: usize) -> Option<ZShmMut> {
        let provider = lock(&self.state).provider.clone()?;
        let buffer = provider.alloc(bytes).with_policy::<GarbageCollect>().wait().ok();
        self.starved.store(buffer.is_none(), Relaxed);
        buffer
    }

    /// Makes, replaces, proves or gives up the pool, as the receivers' heartbeats ask. Returns a trial to send them.
    pub(super) fn maintain(&self, users: &PoolUsers) -> Option<ZShmMut> {
        let (wanted, mut state) = (self.wanted.load(Relaxed), lock(&self.state));
        let proven =
            state.token != 0 && users.pools.as_ref().is_some_and(|all| all.iter().all(|&token| token == state.token));
        self.proven.store(proven, Relaxed);
        if users.pools.is_none() || !(1..=LARGEST).contains(&wanted) {
            return None;
        }
        if std::mem::replace(&mut state.arrivals, users.arrivals) != users.arrivals {
            state.trials = TRIALS;
            // A receiver that died or froze never gives back the slots that it held.
            if users.have_room && (state.provider.is_none() || self.starved.swap(false, Relaxed)) {
                self.proven.store(false, Relaxed);
                state.provider = None;
                drop(state);
                let size = SLOTS * (wanted + SLACK);
                let fits = provider(size + BOOKKEEPING).is_some();
                let made = fits.then(|| provider(size)).flatten();
                state = lock(&self.state);
                state.token = made.as_ref().map_or(0, |_| crate::control::epoch());
                state.provider = made.map(Arc::new);
            }
        }
        state.trials = state.trials.checked_sub(1).filter(|_| !self.is_proven())?;
        let (provider, token) = (state.provider.clone()?, state.token.to_le_bytes());
        drop(state);
        let mut trial = provider.alloc(token.len()).with_policy::<GarbageCollect>().wait().ok()?;
        trial.copy_from_slice(&token);
        Some(trial)
    }

    /// Unlinks the memory. A receiver keeps what it has mapped.
    pub(super) fn release(&self) {
        self.proven.store(false, Relaxed);
        lock(&self.state).provider = None;
    }
}
