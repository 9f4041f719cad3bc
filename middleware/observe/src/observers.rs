//! What looks on at every step of a run: its recorder and its tracer.

use std::path::PathBuf;
use std::sync::Arc;

use ethogram_core::files::Diagnostic;
use ethogram_core::message::Nanos;
use ethogram_core::reload::Revision;
use ethogram_core::report::Run;
use ethogram_core::runtime::{Sink, Watcher};
use ethogram_core::sim::Fault;
use ethogram_core::{Faults, Graph, Harness, Simulation};

use crate::recording::{Manifest, Recorder};
use crate::trace::Tracer;

/// How a run is to be observed.
#[derive(Clone, Debug, Default)]
pub struct Observation {
    pub record: Option<PathBuf>,
    /// The URL of an OpenTelemetry collector.
    pub otlp: Option<String>,
    /// Without that URL, OpenTelemetry's variables may name a collector.
    pub follows_environment: bool,
}

/// The run that is to be observed.
pub struct Subject<'a> {
    pub graph: &'a Graph,
    /// The graph's name, or `--name`.
    pub name: &'a str,
    pub seed: u64,
    pub live: bool,
    /// The one host that runs in this process, if not all do.
    pub host: Option<&'a str>,
}

pub struct Observers {
    recorder: Option<Recorder>,
    tracer: Option<Tracer>,
}

impl Observation {
    pub fn open(&self, subject: &Subject) -> Result<Observers, Diagnostic> {
        self.open_with(subject, &Faults::default())
    }

    fn open_with(&self, subject: &Subject, faults: &Faults) -> Result<Observers, Diagnostic> {
        let &Subject { graph: Graph(graph), name, seed, live, host } = subject;
        let manifest = || {
            let mut manifest = Manifest::new(graph, name, seed, live, host);
            manifest.faults = faults.0.iter().map(Fault::mark).collect();
            manifest
        };
        // The tracer comes first, so that a mistyped URL does not cost an earlier recording.
        let traces = self.otlp.is_some() || self.follows_environment;
        let tracer = if traces { Tracer::open(self.otlp.as_deref(), graph, manifest)? } else { None };
        let recorder = self.record.as_ref().map(|path| Recorder::create(path, graph, manifest())).transpose()?;
        Ok(Observers { recorder, tracer })
    }

    /// Runs a simulation to its end. `ended` sees its report before the observers add to it.
    pub fn simulate(&self, simulation: &Simulation, ended: impl FnOnce(&Run)) -> Result<Run, Diagnostic> {
        let graph = &simulation.graph;
        let subject = Subject { graph, name: graph.name(), seed: simulation.seed, live: false, host: None };
        let observers = Arc::new(self.open_with(&subject, &simulation.faults)?);
        let mut run = crate::clock::timed(|| simulation.run_from(observers.harness(simulation)));
        ended(&run);
        observers.close(&mut run);
        Ok(run)
    }
}

impl Watcher for Observers {
    fn sinks(&self) -> Vec<Box<dyn Sink>> {
        self.tracer.iter().map(Tracer::sink).chain(self.recorder.iter().map(Recorder::sink)).collect()
    }
}

impl Observers {
    /// Starts a simulation that these observe.
    pub fn harness(self: &Arc<Self>, simulation: &Simulation) -> Harness {
        let (mut harness, own) = (Harness::new(simulation, self.sinks()), self.clone());
        harness.observe_reloads(Box::new(move |revision, now| own.reload(revision, now)));
        harness
    }

    /// The steps that follow are of the new graph.
    pub fn reload(&self, revision: &Arc<Revision>, now: Nanos) {
        self.recorder.iter().for_each(|recorder| recorder.reload(revision, now));
        self.tracer.iter().for_each(|tracer| tracer.reload(revision));
    }

    /// Flushes, and adds to the report what was lost.
    pub fn close(&self, run: &mut Run) {
        self.recorder.iter().for_each(|recorder| recorder.close(run));
        self.tracer.iter().for_each(|tracer| tracer.close(run));
    }

    /// The run did not start.
    pub fn abandon(&self) {
        self.recorder.iter().for_each(Recorder::abandon);
    }
}
