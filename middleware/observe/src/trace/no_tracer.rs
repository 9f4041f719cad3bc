//! Stands in for the tracer in a build without the feature `otlp`.

use std::sync::Arc;

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::runtime::Sink;

use crate::recording::Manifest;

pub(crate) enum Tracer {}

impl Tracer {
    pub(crate) fn open(url: Option<&str>, _: &Arc<Plan>, _: impl Fn() -> Manifest) -> Result<Option<Self>, Diagnostic> {
        url.map(|_| Err(Diagnostic::new("--otlp needs a program that was built with the feature `otlp`"))).transpose()
    }

    pub(crate) fn sink(&self) -> Box<dyn Sink> {
        match *self {}
    }

    pub(crate) fn reload(&self, _: &ethogram_core::reload::Revision) {}

    pub(crate) fn close(&self, _: &mut ethogram_core::report::Run) {
        match *self {}
    }
}
