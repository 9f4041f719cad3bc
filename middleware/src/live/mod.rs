//! The live executor: an engine for each thread, driven by actix under the monotonic clock.

mod actors;
mod clock;
mod conductor;
mod control;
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

    /// Runs to the end. An error means that nothing was started.
    pub fn run(&self) -> Result<Run, Diagnostic> {
        conductor::conduct(self)
    }
}
