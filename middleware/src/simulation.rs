//! The simulator of `ethogram-core`, with what takes a clock, threads or a file.

use std::path::Path;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::report::Run;
use ethogram_core::{Faults, Graph, Harness};
use ethogram_observe::observers::Observation;

/// A run of a graph in virtual time. The same seed gives the same run, on any processor.
#[derive(Clone, Debug)]
pub struct Simulation(ethogram_core::Simulation);

impl Simulation {
    /// A simulation with seed 1, for the graph's own duration.
    pub fn new(graph: &Graph) -> Self {
        Self(ethogram_core::Simulation::new(graph))
    }

    /// Chooses the seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self(self.0.seed(seed))
    }

    /// Runs for so long, unless a node ends the run.
    #[must_use]
    pub fn duration(self, duration: Duration) -> Self {
        Self(self.0.duration(duration))
    }

    /// Injects faults that were read for this graph.
    #[must_use]
    pub fn faults(self, faults: &Faults) -> Self {
        Self(self.0.faults(faults))
    }

    /// [Reloads](Harness::reload) `graph` at the time `at`. The run fails if that is refused.
    #[must_use]
    pub fn reload(self, at: Duration, graph: &Graph) -> Self {
        Self(self.0.reload(at, graph))
    }

    /// Keeps what `--out` needs, so that the run has [artifacts](Run::artifacts).
    #[must_use]
    pub fn keep_history(self) -> Self {
        Self(self.0.keep_history())
    }

    /// Starts the nodes, and leaves the clock to the caller.
    pub fn start(&self) -> Harness {
        self.0.start()
    }

    /// Runs to the end.
    pub fn run(&self) -> Run {
        ethogram_observe::clock::timed(|| self.0.run())
    }

    /// Runs `count` seeds, counting up from this one's, on all cores.
    pub fn trials(&self, count: usize) -> Vec<Run> {
        ethogram_cli::in_parallel(count, None, |index| Self(self.0.trial(index)).run())
    }

    /// As [`run`](Self::run), and writes a [recording](crate::recording::Recording).
    pub fn record(&self, path: impl AsRef<Path>) -> Result<Run, Diagnostic> {
        Observation { record: Some(path.as_ref().into()), ..Observation::default() }.simulate(&self.0, |_| ())
    }

    /// As [`run`](Self::run), and exports traces and metrics to the OpenTelemetry collector at `url`.
    pub fn trace(&self, url: &str) -> Result<Run, Diagnostic> {
        Observation { otlp: Some(url.to_owned()), ..Observation::default() }.simulate(&self.0, |_| ())
    }
}

impl From<ethogram_core::Simulation> for Simulation {
    fn from(simulation: ethogram_core::Simulation) -> Self {
        Self(simulation)
    }
}
