//! Where and how to export, from `--otlp` and the standard `OTEL_*` variables.

use std::time::Duration;

use ureq::http::Uri;

use crate::files::Diagnostic;

pub(super) struct Settings {
    pub traces: Option<String>,
    pub metrics: Option<String>,
    /// How many spans may wait.
    pub queue: usize,
    /// How many spans one request carries.
    pub batch: usize,
    /// How long spans gather.
    pub delay: Duration,
    /// How long one request may take.
    pub timeout: Duration,
}

/// A variable that is empty counts as unset.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

fn number(name: &str, default: u32) -> Result<u32, Diagnostic> {
    let Some(text) = variable(name) else { return Ok(default) };
    let refuse = || Diagnostic::new(format!("{name} is `{text}`")).help("write a whole number above zero");
    text.parse().ok().filter(|&number| number > 0).ok_or_else(refuse)
}

impl Settings {
    /// Nothing if nothing is to be exported.
    pub(super) fn read(url: Option<&str>) -> Result<Option<Self>, Diagnostic> {
        if variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            return Ok(None);
        }
        let (traces, metrics) = (endpoint(url, "traces")?, endpoint(url, "metrics")?);
        if traces.is_none() && metrics.is_none() {
            return Ok(None);
        }
        check_sampler()?;
        let millis = |name, default| number(name, default).map(|millis| Duration::from_millis(millis.into()));
        Ok(Some(Self {
            traces,
            metrics,
            queue: number("OTEL_BSP_MAX_QUEUE_SIZE", 32_768)? as usize,
            batch: number("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 512)? as usize,
            delay: millis("OTEL_BSP_SCHEDULE_DELAY", 500)?,
            timeout: millis("OTEL_EXPORTER_OTLP_TIMEOUT", 10_000)?,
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
    Err(Diagnostic::new(format!("{source} is `{given}`, which is not a collector's URL"))
        .help("write one such as http://localhost:4318"))
}

/// The SDK takes a sampler that it cannot read for "keep all", without a word.
fn check_sampler() -> Result<(), Diagnostic> {
    let Some(sampler) = variable("OTEL_TRACES_SAMPLER") else { return Ok(()) };
    let known = ["always_on", "always_off", "traceidratio"];
    if !known.contains(&sampler.strip_prefix("parentbased_").unwrap_or(&sampler)) {
        return Err(Diagnostic::new(format!("OTEL_TRACES_SAMPLER is `{sampler}`"))
            .help(format!("write one of {}, with or without parentbased_ before it", known.join(", "))));
    }
    match variable("OTEL_TRACES_SAMPLER_ARG").filter(|_| sampler.ends_with("ratio")) {
        Some(ratio) if !ratio.parse().is_ok_and(|ratio: f64| (0.0..=1.0).contains(&ratio)) => {
            Err(Diagnostic::new(format!("OTEL_TRACES_SAMPLER_ARG is `{ratio}`")).help("write a share from 0 to 1"))
        }
        _ => Ok(()),
    }
}
