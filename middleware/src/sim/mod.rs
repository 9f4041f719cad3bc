//! The simulated executor: one engine under a virtual clock, with a simulated transport between hosts.

mod faults;
mod harness;
mod idle;
mod injector;
mod transport;
mod trials;

use std::time::{Duration, Instant};

pub use faults::Faults;
pub(crate) use faults::{Fault, FaultKind};
pub use harness::Harness;
pub(crate) use trials::{STACK, in_parallel};

use crate::graph::Graph;
use crate::message::{Nanos, nanos};
use crate::report::Run;

/// How long a simulation runs when nothing says, unless it comes to rest first.
const DEFAULT_DURATION: Duration = Duration::from_secs(3600);

/// A run of a graph in virtual time. The same seed gives the same run, on any processor.
#[derive(Clone, Debug)]
pub struct Simulation {
    pub(crate) graph: Graph,
    pub(crate) seed: u64,
    pub(crate) duration: Option<Duration>,
    pub(crate) faults: Faults,
    keeps_history: bool,
    pub(crate) quiet: bool,
    pub(crate) log_lines: u64,
}

impl Simulation {
    /// A simulation with seed 1, for the graph's own duration.
    pub fn new(graph: &Graph) -> Self {
        Self {
            graph: graph.clone(),
            seed: 1,
            duration: graph.duration(),
            faults: Faults::default(),
            keeps_history: false,
            quiet: false,
            log_lines: crate::engine::LOG_LINES,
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
        self.run_from(|| self.start())
    }

    pub(crate) fn run_from(&self, start: impl FnOnce() -> Harness) -> Run {
        let began = Instant::now();
        let mut harness = start();
        self.play(&mut harness, |_, _| ());
        let idle = self.idle_parts(harness.now());
        let mut run = harness.finish();
        run.warnings.extend(idle);
        run.wall_seconds = began.elapsed().as_secs_f64();
        run
    }

    /// Takes `harness` to this simulation's end. `look` is called before the clock moves on, with where to.
    pub(crate) fn play(&self, harness: &mut Harness, look: impl FnMut(&mut Harness, Nanos)) {
        harness.play(nanos(self.duration.unwrap_or(DEFAULT_DURATION)), self.duration.is_none(), look);
    }

    /// Runs `count` seeds, counting up from this one's, on all cores.
    pub fn trials(&self, count: usize) -> Vec<Run> {
        in_parallel(count, None, |trial| self.clone().seed(self.seed.wrapping_add(trial as u64)).run())
    }
}
