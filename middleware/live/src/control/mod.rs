//! What the executor and the network say to each other: events, the questions of tools, and the emergency stop.

mod bundle;
mod durable;
mod kept;
mod request;
mod saved;
mod stop;
mod transaction;

use std::path::PathBuf;

pub(crate) use bundle::Unpacked;
pub use durable::write_durably;
use ethogram_core::link::Edition;
use ethogram_core::message::DynamicMessage;
use ethogram_observe::clock::now;
pub(crate) use kept::Kept;
pub use request::Held;
pub(crate) use request::{Prepare, Request};
pub use saved::{Saved, black_box_folder, state_folder};
pub(crate) use stop::{EmergencyStop, Reply, StopCommand};
pub(crate) use transaction::{CHECKING, Checked, Committed, reload};
pub use transaction::{Refusal, Reloaded, Running};

/// What the thread that coordinates a run is told.
#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) enum Event {
    /// A thread has built its nodes.
    Built,
    /// A signal or a handle asks the run to end.
    Stop,
    /// A node here ended the run, and whether well.
    Ended(bool),
    FinishedElsewhere,
    /// No host is awaited any more.
    Wired,
    Notice(String),
    Warning(String),
    /// This warning no longer holds.
    Resolved(String),
    Disagreement(String),
    /// No other process can reach this one any more, and so no emergency stop can.
    NetworkDied(String),
    /// A message for an output to send, and what to call once it has.
    Feed(usize, DynamicMessage, Box<dyn FnOnce() + Send>),
    Request(Request, Reply),
    /// A node has taken this setting.
    Tuned(String),
    /// The graph of the reload of this name has been checked.
    Checked(u64),
    /// Another host has taken the reload that is ready here.
    Commit(Edition),
    /// The run cannot go on.
    Failed(String),
}

/// What the network needs to know of a run's process.
#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) struct Process {
    /// Its one host, if it does not have them all.
    pub host: Option<usize>,
    pub epoch: u64,
    /// A hash of its graph's files.
    pub files: u64,
    /// Its `name`, `host`, `pid` and `run`, as tools are told them.
    pub identity: serde_json::Value,
    /// Whether more than this machine's tools are meant to reach it.
    pub is_linked: bool,
    pub stop: EmergencyStop,
    pub state_folder: Option<PathBuf>,
}

/// How a process reaches others.
#[derive(Clone, Default)]
pub struct Links {
    pub name: Option<String>,
    pub listen: Vec<String>,
    pub connect: Vec<String>,
    pub zenoh_config: Option<PathBuf>,
    pub insecure: bool,
    /// ROS 2's DDS may reach beyond this machine.
    pub ros_network: bool,
    /// This user's tools can find it with no flags.
    pub discoverable: bool,
}

/// A number that no other run of any process has.
pub(crate) fn epoch() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), (now(), std::process::id())) | 1
}
