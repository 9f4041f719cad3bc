//! OpenTelemetry traces and metrics. A span is one step, and a trace is one chain of causes.

#[cfg(feature = "otlp")]
mod client;
#[cfg(feature = "otlp")]
mod metrics;
#[cfg(feature = "otlp")]
mod settings;
#[cfg(feature = "otlp")]
mod span;
#[cfg_attr(not(feature = "otlp"), path = "no_tracer.rs")]
mod tracer;

pub(crate) use tracer::Tracer;
