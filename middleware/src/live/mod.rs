//! The live executor: an engine for each thread, driven by actix under the monotonic clock.

mod actors;
mod clock;
mod conductor;
mod control;
mod emergency;
mod placement;
mod signals;
mod systemd;
mod worker;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

#[cfg(feature = "zenoh")]
pub(crate) use clock::epoch;
pub(crate) use clock::now;
pub(crate) use conductor::Event;
#[cfg(feature = "zenoh")]
pub(crate) use control::Request;
pub(crate) use emergency::EmergencyStop;
#[cfg(feature = "zenoh")]
pub(crate) use emergency::Order;

use crate::engine::Watcher;
use crate::files::Diagnostic;
use crate::graph::Graph;
use crate::report::Run;

/// A run of a graph in real time.
#[derive(Clone)]
pub struct Live {
    pub(crate) graph: Graph,
    pub(crate) seed: u64,
    pub(crate) duration: Option<Duration>,
    pub(crate) keeps_history: bool,
    pub(crate) host: Option<String>,
    /// How long other hosts are waited for.
    pub(crate) wait: Duration,
    pub(crate) links: Links,
    /// The run is the process's whole job: it takes the signals, and answers to systemd.
    pub(crate) owns_process: bool,
    pub(crate) watcher: Option<Arc<dyn Watcher>>,
    pub(crate) guarding: Guarding,
    /// Where the emergency stop is kept.
    pub(crate) state_folder: Option<PathBuf>,
}

/// How a run starts its guardian process.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Guarding {
    #[default]
    None,
    /// The program's `main` is a [`Program`](crate::Program), which needs no arguments to become one.
    Program,
    /// The program gets its own arguments again, and becomes one when they lead it to a run.
    SameArguments,
}

/// What the network needs to know of a run's process.
#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) struct Process {
    /// Its one host, if it does not have them all.
    pub host: Option<usize>,
    pub epoch: u64,
    /// Its `name`, `host`, `pid` and `run`, as tools are told them.
    pub identity: serde_json::Value,
    /// Whether more than this machine's tools are meant to reach it.
    pub is_linked: bool,
    pub stop: EmergencyStop,
    pub state_folder: Option<PathBuf>,
}

/// How a process reaches others.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) struct Links {
    pub name: Option<String>,
    pub listen: Vec<String>,
    pub connect: Vec<String>,
    pub zenoh_config: Option<PathBuf>,
    pub insecure: bool,
    /// This user's tools can find it with no flags.
    pub discoverable: bool,
}

impl Live {
    /// A run of all nodes in this process, until one ends it.
    pub fn new(graph: &Graph) -> Self {
        let (duration, keeps_history, host, links, owns_process, watcher) = Default::default();
        Self {
            graph: graph.clone(),
            seed: 1,
            duration,
            keeps_history,
            host,
            wait: Duration::from_secs(10),
            links,
            owns_process,
            watcher,
            guarding: Guarding::None,
            state_folder: None,
        }
    }

    /// Chooses the seed of the nodes' random numbers.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops so long after the nodes have started.
    #[must_use]
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Keeps what `--out` needs, so that the run has [artifacts](Run::artifacts).
    #[must_use]
    pub fn keep_history(self) -> Self {
        Self { keeps_history: true, ..self }
    }

    /// Runs only this host's nodes.
    #[must_use]
    pub fn host(self, host: &str) -> Self {
        Self { host: Some(host.to_owned()), ..self }
    }

    /// Listens for other hosts on a loopback endpoint, such as `tcp/127.0.0.1:7447`.
    #[must_use]
    pub fn listen(mut self, endpoint: &str) -> Self {
        self.links.listen.push(endpoint.to_owned());
        self
    }

    /// Connects to another host, or to a Zenoh router.
    #[must_use]
    pub fn connect(mut self, endpoint: &str) -> Self {
        self.links.connect.push(endpoint.to_owned());
        self
    }

    /// Keeps the emergency stop under this folder, as the `run` command does, so that it outlives the process.
    #[must_use]
    pub fn state_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { state_folder: Some(folder.into()), ..self }
    }

    /// Has a guardian process stop the actuators if this one is killed or frozen, as the `run` command does.
    ///
    /// The guardian is this program, started again with the same arguments. It becomes the guardian when it reaches
    /// [`run`](Self::run), so all that the program does before that must be harmless to do twice.
    #[must_use]
    pub fn guarded(self) -> Self {
        Self { guarding: Guarding::SameArguments, ..self }
    }

    /// Runs to the end. An error means that nothing was started.
    pub fn run(&self) -> Result<Run, Diagnostic> {
        self.become_guardian_if_asked();
        conductor::conduct(self)
    }

    /// Whether other hosts, or tools elsewhere, are meant to reach it.
    fn is_linked(&self) -> bool {
        let Links { listen, connect, zenoh_config, .. } = &self.links;
        self.host.is_some() || !listen.is_empty() || !connect.is_empty() || zenoh_config.is_some()
    }

    pub(crate) fn become_guardian_if_asked(&self) {
        crate::guardian::serve_if_asked(&self.graph.0.loader.registry);
    }
}
