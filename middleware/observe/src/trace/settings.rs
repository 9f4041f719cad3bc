//! Where and how to export, from `--otlp` and the standard `OTEL_*` variables.
//!
//! The variables may have been set for other programs. So one that makes no sense here is passed over with a warning,
//! as OpenTelemetry's specification asks, and never keeps a robot from starting.

use std::time::Duration;

use ethogram_core::files::{Diagnostic, warn};
use ureq::http::Uri;

pub(super) struct Settings {
    pub traces: Option<String>,
    pub metrics: Option<String>,
    /// How many spans may wait.
    pub queue: usize,
    /// How many spans one request carries.
    pub batch: usize,
    /// How long spans gather.
    pub delay: Duration,
    /// How long one request may take. `None` is no limit.
    pub timeout: Option<Duration>,
}

/// A variable that is empty counts as unset.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

fn number(name: &str, least: u32, default: u32) -> u32 {
    let Some(text) = variable(name) else { return default };
    text.parse().ok().filter(|&number| number >= least).unwrap_or_else(|| {
        warn(format!("{name} is `{text}`, which is not a whole number from {least} up, so {default} is used"));
        default
    })
}

impl Settings {
    /// `None` if nothing is to be exported.
    pub(super) fn read(url: Option<&str>) -> Result<Option<Self>, Diagnostic> {
        if variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            return Ok(None);
        }
        let (traces, metrics) = (endpoint(url, "traces")?, endpoint(url, "metrics")?);
        if traces.is_none() && metrics.is_none() {
            return Ok(None);
        }
        check_sampler();
        check_protocol();
        check_compression();
        let millis = |name, least, default| Duration::from_millis(number(name, least, default).into());
        let own_timeout = Some("OTEL_EXPORTER_OTLP_TRACES_TIMEOUT").filter(|name| variable(name).is_some());
        Ok(Some(Self {
            traces,
            metrics,
            queue: number("OTEL_BSP_MAX_QUEUE_SIZE", 1, 32_768) as usize,
            batch: number("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 1, 512) as usize,
            delay: millis("OTEL_BSP_SCHEDULE_DELAY", 0, 500).max(Duration::from_millis(1)),
            timeout: Some(millis(own_timeout.unwrap_or("OTEL_EXPORTER_OTLP_TIMEOUT"), 0, 10_000))
                .filter(|it| !it.is_zero()),
        }))
    }
}

fn endpoint(url: Option<&str>, signal: &str) -> Result<Option<String>, Diagnostic> {
    let upper = signal.to_uppercase();
    if variable(&format!("OTEL_{upper}_EXPORTER")).is_some_and(|exporter| exporter == "none") {
        return Ok(None);
    }
    let (own, shared) = (format!("OTEL_EXPORTER_OTLP_{upper}_ENDPOINT"), "OTEL_EXPORTER_OTLP_ENDPOINT");
    let under = |base: &str| format!("{}/v1/{signal}", base.trim_end_matches('/').trim_end_matches("/v1/traces"));
    let (source, given, endpoint) = match (url, variable(&own), variable(shared)) {
        (Some(url), ..) => ("--otlp", url.to_owned(), under(url)),
        (_, Some(endpoint), _) => (own.as_str(), endpoint.clone(), endpoint),
        (.., Some(base)) => (shared, base.clone(), under(&base)),
        _ => return Ok(None),
    };
    let is_web =
        |uri: Uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.host().is_some_and(|h| !h.is_empty());
    if given.parse().is_ok_and(is_web) {
        return Ok(Some(endpoint));
    }
    let (cause, help) =
        (format!("{source} is `{given}`, which is not a collector's URL"), "write one such as http://localhost:4318");
    if url.is_some() {
        return Err(Diagnostic::new(cause).help(help));
    }
    warn(format!("{cause}, so nothing is exported there: {help}"));
    Ok(None)
}

/// The SDK takes a sampler that it cannot read for "keep all", without a word.
fn check_sampler() {
    let Some(sampler) = variable("OTEL_TRACES_SAMPLER") else { return };
    let known = ["always_on", "always_off", "traceidratio"];
    if !known.contains(&sampler.strip_prefix("parentbased_").unwrap_or(&sampler)) {
        return warn(format!(
            "OTEL_TRACES_SAMPLER is `{sampler}`, so all traces are kept: write one of {}, with or without parentbased_ before it",
            known.join(", ")
        ));
    }
    let ratio = variable("OTEL_TRACES_SAMPLER_ARG").filter(|_| sampler.ends_with("ratio"));
    if let Some(ratio) = ratio.filter(|ratio| !ratio.parse().is_ok_and(|ratio: f64| (0.0..=1.0).contains(&ratio))) {
        warn(format!("OTEL_TRACES_SAMPLER_ARG is `{ratio}`, which is not a share from 0 to 1"));
    }
}

/// The exporter's variables that end in `option`, if they are set to none of `supported`.
fn unsupported(option: &str, supported: &[&str]) -> Vec<(String, String)> {
    let names = ["", "TRACES_", "METRICS_"].map(|signal| format!("OTEL_EXPORTER_OTLP_{signal}{option}"));
    let set = names.into_iter().filter_map(|name| variable(&name).map(|value| (name, value)));
    set.filter(|(_, value)| !supported.contains(&value.to_lowercase().as_str())).collect()
}

fn check_compression() {
    for (name, compression) in unsupported("COMPRESSION", &["gzip", "none"]) {
        warn(format!(
            "{name} asks for `{compression}`, which is not supported, so it is passed over: write gzip or none"
        ));
    }
}

fn check_protocol() {
    for (name, protocol) in unsupported("PROTOCOL", &["http/protobuf"]) {
        warn(format!(
            "{name} asks for `{protocol}`, which is not supported, so `http/protobuf` is sent. A collector takes that on \
                 port 4318, and gRPC on 4317"
        ));
    }
}
