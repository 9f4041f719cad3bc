//! What looks on at every step of a run: its recorder, its black box and its tracer.

use std::path::PathBuf;
use std::sync::Arc;

use ethogram_core::files::Diagnostic;
use ethogram_core::message::Nanos;
use ethogram_core::reload::Revision;
use ethogram_core::report::Run;
use ethogram_core::runtime::{Sink, Watcher};
use ethogram_core::sim::Fault;
use ethogram_core::{Faults, Graph, Harness, Simulation};

use crate::recording::{BlackBox, Manifest, Recorder, Rotation};
use crate::trace::Tracer;

/// How a run is to be observed.
#[derive(Clone, Debug, Default)]
pub struct Observation {
    pub record: Option<PathBuf>,
    pub rotation: Rotation,
    pub black_box: Option<BlackBox>,
    /// A black box that cannot be had is a warning, and does not keep the robot from starting.
    pub black_box_is_optional: bool,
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
    /// That of the recording, and that of the black box.
    recorders: Vec<Recorder>,
    tracer: Option<Tracer>,
}

impl Observation {
    pub fn open(&self, subject: &Subject) -> Result<Observers, Diagnostic> {
        self.open_with(subject, &Faults::default())
    }

    fn open_with(&self, subject: &Subject, faults: &Faults) -> Result<Observers, Diagnostic> {
        let &Subject { graph: Graph(graph), name, seed, live, host } = subject;
        if self.record.is_none() && self.rotation != Rotation::default() {
            return Err(Diagnostic::new("there is no recording to rotate").help("call `record` in place of `run`"));
        }
        let manifest = || {
            let mut manifest = Manifest::new(graph, name, seed, live, host);
            manifest.faults = faults.0.iter().map(Fault::mark).collect();
            manifest
        };
        // The tracer comes first, so that a mistyped URL does not cost an earlier recording.
        let traces = self.otlp.is_some() || self.follows_environment;
        let tracer = if traces { Tracer::open(self.otlp.as_deref(), graph, manifest)? } else { None };
        let black_box = self.black_box.as_ref().map(|it| Recorder::black_box(it, graph, manifest())).transpose();
        let black_box = match black_box {
            Err(error) if self.black_box_is_optional => {
                ethogram_core::log!(WARN, "{}", error.message());
                None
            }
            other => other?,
        };
        let recorder = self.record.as_ref().map(|path| Recorder::create(path, self.rotation, graph, manifest()));
        let recorder = recorder.transpose().inspect_err(|_| black_box.iter().for_each(Recorder::abandon))?;
        Ok(Observers { recorders: recorder.into_iter().chain(black_box).collect(), tracer })
    }

    pub fn open_for(&self, simulation: &Simulation) -> Result<Arc<Observers>, Diagnostic> {
        let graph = &simulation.graph;
        let subject = Subject { graph, name: graph.name(), seed: simulation.seed, live: false, host: None };
        self.open_with(&subject, &simulation.faults).map(Arc::new)
    }

    /// Runs a simulation to its end. `ended` sees its report before the observers add to it.
    pub fn simulate(&self, simulation: &Simulation, ended: impl FnOnce(&Run)) -> Result<Run, Diagnostic> {
        let observers = self.open_for(simulation)?;
        let mut run = crate::clock::timed(|| simulation.run_from(observers.harness(simulation)));
        ended(&run);
        observers.close(&mut run);
        Ok(run)
    }
}

impl Watcher for Observers {
    fn sinks(&self) -> Vec<Box<dyn Sink>> {
        self.tracer.iter().map(Tracer::sink).chain(self.recorders.iter().map(Recorder::sink)).collect()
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
        self.recorders.iter().for_each(|recorder| recorder.reload(revision, now));
        self.tracer.iter().for_each(|tracer| tracer.reload(revision));
    }

    /// The file that the recording is being written to.
    pub fn recording(&self) -> Option<PathBuf> {
        self.recorders.iter().find_map(Recorder::file)
    }

    /// Has the black box saved.
    pub fn invariant_failed(&self, name: &str, now: Nanos) {
        self.recorders.iter().for_each(|recorder| recorder.invariant_failed(name, now));
    }

    /// Flushes, and adds to the report what was lost.
    pub fn close(&self, run: &mut Run) {
        self.recorders.iter().for_each(|recorder| recorder.close(run));
        self.tracer.iter().for_each(|tracer| tracer.close(run));
    }

    /// The run did not start.
    pub fn abandon(&self) {
        self.recorders.iter().for_each(Recorder::abandon);
    }
}
