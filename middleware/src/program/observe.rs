//! `--record` and `--otlp`: what looks on at every step of a run.

use crate::engine::{Sink, Watcher};
use crate::files::Diagnostic;
use crate::graph::Graph;

#[derive(clap::Args)]
pub(super) struct ObserveOptions {}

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

pub(super) struct Observers;

impl ObserveOptions {
    /// Whether there is a file that only one run can have.
    pub(super) fn records(&self) -> bool {
        false
    }

    pub(super) fn open(&self, _subject: &Subject) -> Result<Observers, Diagnostic> {
        Ok(Observers)
    }
}

impl Watcher for Observers {
    fn sinks(&self) -> Vec<Box<dyn Sink>> {
        Vec::new()
    }
}

impl Observers {
    /// Flushes, and adds to the report what was lost.
    pub(super) fn close(&self, _run: &mut crate::report::Run) {}
}
