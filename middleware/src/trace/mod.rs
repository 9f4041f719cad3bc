//! Traces and metrics, exported over OTLP.
