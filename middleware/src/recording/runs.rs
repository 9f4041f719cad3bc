//! Recording a run from Rust.

use std::path::Path;
use std::sync::Arc;

use super::{Manifest, Recorder};
use crate::engine::{Sink, Watcher};
use crate::files::Diagnostic;
use crate::report::Run;
use crate::{Harness, Live, Simulation};

impl Watcher for Recorder {
    fn sinks(&self) -> Vec<Box<dyn Sink>> {
        vec![self.sink()]
    }
}

impl Simulation {
    /// As [`run`](Self::run), and writes a [recording](super::Recording).
    pub fn record(&self, path: impl AsRef<Path>) -> Result<Run, Diagnostic> {
        let manifest = Manifest::new(&self.graph.0, self.graph.name(), self.seed, false, None);
        let recorder = Recorder::create(path.as_ref(), &self.graph.0, manifest)?;
        let mut run = self.run_from(|| Harness::new(self, recorder.sinks()));
        recorder.close(&mut run);
        Ok(run)
    }
}

impl Live {
    /// As [`run`](Self::run), and writes a [recording](super::Recording).
    pub fn record(&self, path: impl AsRef<Path>) -> Result<Run, Diagnostic> {
        self.become_guardian_if_asked();
        let manifest = Manifest::new(&self.graph.0, self.graph.name(), self.seed, true, self.host.as_deref());
        let (recorder, mut live) = (Recorder::create(path.as_ref(), &self.graph.0, manifest)?, self.clone());
        live.watcher = Some(Arc::new(recorder.clone()));
        let mut run = live.run().inspect_err(|_| recorder.abandon())?;
        recorder.close(&mut run);
        Ok(run)
    }
}
