//! The blocking HTTP client under the OTLP exporters. It remembers why a request failed, and how many spans a
//! collector rejected, which they do not tell.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_core::sync::lock;
use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceResponse;
use prost::Message;
use ureq::Agent;
use ureq::tls::TlsConfig;

/// A collector answers with a few bytes.
const MAX_ANSWER: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub(super) struct Client {
    agent: Agent,
    last_error: Arc<Mutex<Option<String>>>,
    answer: Arc<Mutex<Bytes>>,
}

impl Client {
    pub(super) fn new(timeout: Option<Duration>) -> Self {
        // Its successor, aws-lc, is a large C library that would slow every build. Zenoh uses ring too.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = Agent::config_builder()
            .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build())
            .timeout_global(timeout)
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None);
        Self { agent: config.build().into(), last_error: Arc::default(), answer: Arc::default() }
    }

    /// What went wrong with the latest request, if anything did.
    pub(super) fn last_error(&self) -> Option<String> {
        lock(&self.last_error).clone()
    }

    /// How many spans of the latest request the collector rejected while it took the rest, and why.
    pub(super) fn rejected_spans(&self) -> Option<(usize, String)> {
        let answer = ExportTraceServiceResponse::decode(std::mem::take(&mut *lock(&self.answer))).ok()?;
        let partial = answer.partial_success.filter(|partial| partial.rejected_spans > 0)?;
        let why: String = partial.error_message.chars().filter(|c| !c.is_control()).take(200).collect();
        let cause = if why.is_empty() { "it rejected them".into() } else { format!("it rejected them: {why}") };
        Some((partial.rejected_spans.try_into().unwrap_or(usize::MAX), cause))
    }

    fn send(&self, request: Request<Bytes>) -> Result<Response<Bytes>, ureq::Error> {
        let (head, body) = request.into_parts();
        let (head, mut body) = self.agent.run(Request::from_parts(head, &*body))?.into_parts();
        Ok(Response::from_parts(head, body.with_config().limit(MAX_ANSWER).read_to_vec()?.into()))
    }
}

#[async_trait::async_trait]
impl HttpClient for Client {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let answer = self.send(request);
        *lock(&self.last_error) = match &answer {
            Ok(answer) => (!answer.status().is_success()).then(|| format!("it answered {}", answer.status())),
            Err(ureq::Error::Io(error)) => Some(error.to_string()),
            Err(ureq::Error::Timeout(_)) => Some("it does not answer".into()),
            Err(error) => Some(error.to_string()),
        };
        Ok(answer.inspect(|answer| *lock(&self.answer) = answer.body().clone())?)
    }
}
