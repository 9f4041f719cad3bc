//! The protocol between the hosts of one graph, as state machines that do no I/O.
//!
//! A [`Protocol`] is one host's part in the exchange of heartbeats, and a [`Receiver`] takes in the messages of another
//! host's output. [`Streams`] pace and repeat what a host sends. Each is handed what has arrived and the time, and is polled for what to send and what to do. Zenoh
//! drives them in a live run, and the simulated transport in virtual time.

mod agreement;
mod edition;
pub mod goal;
mod heartbeat;
mod membership;
mod pools;
mod protocol;
mod receiver;
mod stream;
#[cfg(test)]
mod tests;
pub mod wire;

pub use edition::Edition;
pub use heartbeat::Heartbeat;
pub use pools::PoolUsers;
pub use protocol::{BEAT, Event, Identity, PortStatus, Protocol, Transmit};
pub use receiver::{Announcement, Garbage, Receiver};
pub use stream::{Incoming, Neighbour, Order, Outgoing, Progress, Streams};
