//! The live executor: an engine for each thread, driven by actix under the monotonic clock.

mod actors;
mod alarm;
mod answers;
mod coordinator;
mod emergency;
mod guard;
mod handle;
mod jobs;
mod placement;
mod realtime;
mod reload;
mod signals;
mod surroundings;
mod systemd;
mod tuning;
mod worker;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::Graph;
use ethogram_core::files::Diagnostic;
use ethogram_core::report::Run;
use ethogram_observe::observers::{Observation, Subject};
use ethogram_observe::recording::{BlackBox, Rotation};
pub use handle::LiveHandle;

use self::guard::Guarding;
use crate::control::Links;

/// A run of a graph in real time. It can do all that the `run` command does, and does none of it unasked.
///
/// ```no_run
/// # fn robot(graph: ethogram_core::Graph) -> Result<(), ethogram_core::files::Diagnostic> {
/// # use ethogram_live::Live;
/// let live = Live::new(&graph).name("rover-2").host("pi").zenoh_config("tls.json5").listen("tls/0.0.0.0:7447");
/// let handle = live.handle();
/// let robot = std::thread::spawn(move || live.guarded().saved_stop().discoverable().run());
/// // Later, from any thread:
/// handle.stop();
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Live {
    graph: Graph,
    seed: u64,
    duration: Option<Duration>,
    keeps_history: bool,
    host: Option<String>,
    /// How long other hosts are waited for.
    wait: Duration,
    links: Links,
    /// The run is the process's whole job: it takes the signals, and answers to systemd.
    owns_process: bool,
    observation: Observation,
    guarding: Guarding,
    /// Where the emergency stop and the tuned values are kept.
    state_folder: Option<PathBuf>,
    /// It is an error to have no such folder.
    wants_saved_stop: bool,
    handle: LiveHandle,
}

impl Live {
    /// A run of all nodes in this process, until one ends it.
    pub fn new(graph: &Graph) -> Self {
        let (duration, keeps_history, host, links, owns_process, observation) = Default::default();
        Self {
            graph: graph.clone(),
            seed: 1,
            duration,
            keeps_history,
            host,
            wait: Duration::from_secs(10),
            links,
            owns_process,
            observation,
            guarding: Guarding::None,
            state_folder: None,
            wants_saved_stop: false,
            handle: LiveHandle::default(),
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

    /// Waits so long for the other hosts, instead of 10 s, and then starts without them.
    #[must_use]
    pub fn wait(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }

    /// Gives this robot a name in Zenoh keys, recordings and the saved stop, in place of the graph's.
    #[must_use]
    pub fn name(mut self, name: &str) -> Self {
        self.links.name = Some(name.to_owned());
        self
    }

    /// Reads a Zenoh configuration, for TLS or passwords.
    #[must_use]
    pub fn zenoh_config(mut self, file: impl Into<PathBuf>) -> Self {
        self.links.zenoh_config = Some(file.into());
        self
    }

    /// Allows listening beyond loopback with no credentials, so that anyone on the network can drive the robot.
    #[must_use]
    pub fn insecure(mut self) -> Self {
        self.links.insecure = true;
        self
    }

    /// Lets the `ros2.*` nodes reach other machines over DDS, which asks nobody for credentials. It allows Zenoh nothing.
    #[must_use]
    pub fn ros_network(mut self) -> Self {
        self.links.ros_network = true;
        self
    }

    /// Lets this user's `stop`, `top` and other tools on this machine find the run with no flags.
    #[must_use]
    pub fn discoverable(mut self) -> Self {
        self.links.discoverable = true;
        self
    }

    /// Makes the run the process's whole job: Ctrl-C, SIGTERM and SIGHUP end it in good order, and it answers to
    /// systemd.
    #[must_use]
    pub fn foreground(self) -> Self {
        Self { owns_process: true, ..self }
    }

    /// Exports traces and metrics to the OpenTelemetry collector at `url`.
    #[must_use]
    pub fn otlp(mut self, url: &str) -> Self {
        self.observation.otlp = Some(url.to_owned());
        self
    }

    /// Has [`record`](Self::record) write pieces in place of one file.
    #[must_use]
    pub fn rotate(mut self, rotation: Rotation) -> Self {
        self.observation.rotation = rotation;
        self
    }

    /// Keeps the last minutes in memory, and saves them when the emergency stop is engaged or a node panics.
    #[must_use]
    pub fn black_box(mut self, black_box: BlackBox) -> Self {
        self.observation.black_box = Some(black_box);
        self
    }

    #[doc(hidden)]
    #[must_use]
    pub fn observed(self, observation: Observation) -> Self {
        Self { observation, ..self }
    }

    /// Listens for other hosts, as on `tcp/127.0.0.1:7447`. Beyond loopback that takes
    /// [credentials](Self::zenoh_config).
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

    /// Keeps the emergency stop under this folder, so that it outlives the process. So does `param --keep` with its values.
    #[must_use]
    pub fn state_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { state_folder: Some(folder.into()), ..self }
    }

    /// Keeps the emergency stop where the `run` command does: under `ETHOGRAM_STATE_DIR`, or in the user's state
    /// folder.
    #[must_use]
    pub fn saved_stop(self) -> Self {
        Self { state_folder: crate::control::state_folder(), wants_saved_stop: true, ..self }
    }

    /// Has a guardian process stop the actuators if this one is killed or frozen, as the `run` command does.
    ///
    /// The guardian is this program, started again with the same arguments. It becomes the guardian when it reaches
    /// [`run`](Self::run), so all that the program does before that must be harmless to do twice.
    #[must_use]
    pub fn guarded(self) -> Self {
        Self { guarding: Guarding::SameArguments, ..self }
    }

    /// As [`guarded`](Self::guarded), for a `Program`.
    #[doc(hidden)]
    #[must_use]
    pub fn guarded_by_program(self, arguments: Vec<OsString>) -> Self {
        Self { guarding: Guarding::Program(arguments), ..self }
    }

    /// A way for other threads to end this run, and to work its emergency stop. Clones of this `Live` share it.
    pub fn handle(&self) -> LiveHandle {
        self.handle.clone()
    }

    /// Runs to the end. An error means that nothing was started.
    pub fn run(&self) -> Result<Run, Diagnostic> {
        crate::guardian::serve_if_asked(&self.graph.0.loader.registry);
        self.host_index()?;
        if self.links.name.as_deref() == Some("") {
            return Err(Diagnostic::new("the run's name is empty").help("give a name, or none to use the graph's"));
        }
        let loaded = self.with_kept_values()?;
        let (graph, name, host) = (&loaded.graph, self.run_name(), self.host.as_deref());
        let observers = Arc::new(self.observation.open(&Subject { graph, name, seed: self.seed, live: true, host })?);
        let mut run = coordinator::run(self, loaded, observers.clone()).inspect_err(|_| observers.abandon())?;
        observers.close(&mut run);
        Ok(run)
    }

    /// As [`run`](Self::run), and writes a recording.
    pub fn record(&self, path: impl AsRef<Path>) -> Result<Run, Diagnostic> {
        let observation = Observation { record: Some(path.as_ref().into()), ..self.observation.clone() };
        self.clone().observed(observation).run()
    }

    fn run_name(&self) -> &str {
        self.links.name.as_deref().unwrap_or(self.graph.name())
    }

    fn host_index(&self) -> Result<Option<usize>, Diagnostic> {
        self.host.as_deref().map(|host| self.graph.0.host_named(host)).transpose()
    }

    /// Whether other hosts, or tools elsewhere, are meant to reach it.
    fn is_linked(&self) -> bool {
        let Links { listen, connect, zenoh_config, .. } = &self.links;
        self.host.is_some() || !listen.is_empty() || !connect.is_empty() || zenoh_config.is_some()
    }
}
