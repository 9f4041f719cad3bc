//! Stands in for the tracer in a build without the feature `otlp`.

use std::sync::Arc;

use crate::engine::Sink;
use crate::files::Diagnostic;
use crate::graph::Plan;
use crate::recording::Manifest;

pub(crate) enum Tracer {}

impl Tracer {
    pub(crate) fn open(url: Option<&str>, _: &Arc<Plan>, _: impl Fn() -> Manifest) -> Result<Option<Self>, Diagnostic> {
        url.map(|_| Err(Diagnostic::new("--otlp needs a program that was built with the feature `otlp`"))).transpose()
    }

    pub(crate) fn sink(&self) -> Box<dyn Sink> {
        match *self {}
    }

    pub(crate) fn close(&self, _: &mut crate::report::Run) {
        match *self {}
    }
}
