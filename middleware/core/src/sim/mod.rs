//! The simulated executor: one engine under a virtual clock, with a simulated transport between hosts.

mod amount;
mod bandwidth;
mod channel;
mod faults;
mod faults_file;
mod harness;
mod hosts;
mod idle;
mod injector;
mod links;
mod reload;
mod rewiring;
mod sensors;
mod streams;
mod transport;

use std::time::Duration;

#[doc(hidden)]
pub use bandwidth::Bandwidth;
pub use faults::{Amount, Fault, Faults};
pub use harness::Harness;

use crate::graph::Graph;
use crate::message::{Nanos, nanos};
use crate::report::Run;

/// How long a simulation runs when nothing says, unless it comes to rest first.
const DEFAULT_DURATION: Duration = Duration::from_secs(3600);

/// A run of a graph in virtual time. The same seed gives the same run, on any processor.
#[derive(Clone, Debug)]
pub struct Simulation {
    #[doc(hidden)]
    pub graph: Graph,
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub duration: Option<Duration>,
    #[doc(hidden)]
    pub faults: Faults,
    /// In the order of time.
    #[doc(hidden)]
    pub reloads: Vec<(Duration, Graph)>,
    keeps_history: bool,
    #[doc(hidden)]
    pub quiet: bool,
    #[doc(hidden)]
    pub log_lines: u64,
}

impl Simulation {
    /// A simulation with seed 1, for the graph's own duration.
    pub fn new(graph: &Graph) -> Self {
        Self {
            graph: graph.clone(),
            seed: 1,
            duration: graph.duration(),
            faults: Faults::default(),
            reloads: Vec::new(),
            keeps_history: false,
            quiet: false,
            log_lines: crate::runtime::LOG_LINES,
        }
    }

    /// Chooses the seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs for so long, unless a node ends the run.
    #[must_use]
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Injects faults that were read for this graph.
    #[must_use]
    pub fn faults(self, faults: &Faults) -> Self {
        Self { faults: faults.clone(), ..self }
    }

    /// [Reloads](Harness::reload) `graph` at the time `at`. The run fails if that is refused.
    #[must_use]
    pub fn reload(mut self, at: Duration, graph: &Graph) -> Self {
        self.reloads.insert(self.reloads.partition_point(|(other, _)| *other <= at), (at, graph.clone()));
        self
    }

    /// The graph that it starts with, and each that it reloads.
    #[doc(hidden)]
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> + Clone {
        [&self.graph].into_iter().chain(self.reloads.iter().map(|(_, graph)| graph))
    }

    /// Keeps what `--out` needs, so that the run has [artifacts](Run::artifacts).
    #[must_use]
    pub fn keep_history(self) -> Self {
        Self { keeps_history: true, ..self }
    }

    /// Starts the nodes, and leaves the clock to the caller.
    pub fn start(&self) -> Harness {
        Harness::new(self, Vec::new())
    }

    /// Runs to the end.
    pub fn run(&self) -> Run {
        self.run_from(self.start())
    }

    #[doc(hidden)]
    pub fn run_from(&self, mut harness: Harness) -> Run {
        self.play(&mut harness, |_, _| ());
        let idle = self.idle_parts(harness.now());
        let mut run = harness.finish();
        run.warnings.extend(idle);
        let end = run.sim_seconds;
        run.marks.splice(..0, self.faults.0.iter().map(Fault::mark).filter(|mark| mark.from <= end));
        run
    }

    /// Takes `harness` to this simulation's end. `look` is called before the clock moves on, with where to.
    #[doc(hidden)]
    pub fn play(&self, harness: &mut Harness, look: impl FnMut(&mut Harness, Nanos)) {
        harness.play(nanos(self.duration.unwrap_or(DEFAULT_DURATION)), self.duration.is_none(), look);
    }

    /// Runs `count` seeds, counting up from this one's, one after the other.
    pub fn trials(&self, count: usize) -> Vec<Run> {
        (0..count).map(|trial| self.trial(trial).run()).collect()
    }

    /// The same simulation, with the seed that is so many after its own.
    #[doc(hidden)]
    pub fn trial(&self, index: usize) -> Self {
        self.clone().seed(self.seed.wrapping_add(index as u64))
    }
}
