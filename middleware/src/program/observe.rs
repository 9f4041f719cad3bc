//! `--record` and `--otlp`: what looks on at every step of a run.

use std::path::PathBuf;

use crate::engine::{Sink, Watcher};
use crate::files::Diagnostic;
use crate::graph::Graph;
use crate::recording::{Manifest, Recorder};
use crate::trace::Tracer;

#[derive(clap::Args)]
pub(super) struct ObserveOptions {
    /// Record the run, for replay, why and other MCAP readers
    #[arg(long, value_name = "FILE.mcap")]
    record: Option<PathBuf>,
    /// Export traces and metrics to this OpenTelemetry collector, such as http://localhost:4318
    #[arg(long, value_name = "URL")]
    otlp: Option<String>,
}

/// The run that is to be observed.
pub(super) struct Subject<'a> {
    pub graph: &'a Graph,
    /// The graph's name, or `--name`.
    pub name: &'a str,
    pub seed: u64,
    pub live: bool,
    /// The one host that runs in this process, if not all do.
    pub host: Option<&'a str>,
}

pub(super) struct Observers {
    recorder: Option<Recorder>,
    tracer: Option<Tracer>,
}

impl ObserveOptions {
    /// Whether there is a file that only one run can have.
    pub(super) fn records(&self) -> bool {
        self.record.is_some()
    }

    pub(super) fn open(&self, subject: &Subject) -> Result<Observers, Diagnostic> {
        let &Subject { graph: Graph(graph), name, seed, live, host } = subject;
        let manifest = || Manifest::new(graph, name, seed, live, host);
        // The tracer comes first, so that a mistyped URL does not cost an earlier recording.
        let tracer = Tracer::open(self.otlp.as_deref(), graph, manifest)?;
        let recorder = self.record.as_ref().map(|path| Recorder::create(path, graph, manifest())).transpose()?;
        Ok(Observers { recorder, tracer })
    }
}

impl Watcher for Observers {
    fn sinks(&self) -> Vec<Box<dyn Sink>> {
        self.tracer.iter().map(Tracer::sink).chain(self.recorder.iter().map(Recorder::sink)).collect()
    }
}

impl Observers {
    /// Flushes, and adds to the report what was lost.
    pub(super) fn close(&self, run: &mut crate::report::Run) {
        self.recorder.iter().for_each(|recorder| recorder.close(run));
        self.tracer.iter().for_each(|tracer| tracer.close(run));
    }
}
