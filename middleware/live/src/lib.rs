//! Runs a graph in real time: as actix actors in one process, and over Zenoh between several.
//!
//! Use it through `ethogram-middleware`. The hidden items serve Ethogram's other crates, and may change.

// Each module uses only those before it.
#[doc(hidden)]
pub mod control;

#[doc(hidden)]
pub mod guardian;
#[doc(hidden)]
#[cfg_attr(not(feature = "zenoh"), path = "net/absent.rs")]
pub mod net;

mod executor;

pub use executor::{Live, LiveHandle};
#[cfg(feature = "zenoh")]
#[doc(inline)]
pub use net::{Remote, Status, Subscription};
