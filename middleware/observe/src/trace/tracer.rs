//! Takes steps from the engines, and exports them on a thread of its own.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use ethogram_core::files::{Diagnostic, warn};
use ethogram_core::graph::Plan;
use ethogram_core::message::{Lineage, Nanos};
use ethogram_core::reload::Revision;
use ethogram_core::report::Run;
use ethogram_core::runtime::{Entry, Sink, Trigger};
use ethogram_core::sync::lock;
use opentelemetry::metrics::MeterProvider;
use opentelemetry::{InstrumentationScope, KeyValue};
use opentelemetry_otlp::{MetricExporter, Protocol, SpanExporter, WithExportConfig, WithHttpConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::trace::{Config, SpanExporter as _};

use super::client::Client;
use super::metrics::{Instruments, Labels};
use super::settings::{Settings, variable};
use super::span::{Pending, Spans};
use crate::batch_queue::BatchQueue;
use crate::clock::WallClock;
use crate::recording::Manifest;

/// How long a live run's end waits for the collector.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(3);
/// How often a live node's own figures are read.
const FIGURES_PERIOD: Nanos = 1_000_000_000;

/// An export in progress.
pub(crate) struct Tracer(Arc<Shared>);

struct Shared {
    settings: Settings,
    live: bool,
    spans: Spans,
    /// Those of the latest graph, and how many reloads have led to it.
    labels: Mutex<Arc<Labels>>,
    reloads: AtomicU64,
    instruments: Option<Instruments>,
    queue: BatchQueue<Pending>,
    client: Client,
    sampled: AtomicU64,
    exported: AtomicU64,
    /// Why the first request failed.
    failure: OnceLock<String>,
}

impl Tracer {
    /// `None` unless `url` or the environment names a collector.
    pub(crate) fn open(
        url: Option<&str>,
        graph: &Arc<Plan>,
        run: impl Fn() -> Manifest,
    ) -> Result<Option<Self>, Diagnostic> {
        let Some(settings) = Settings::read(url)? else { return Ok(None) };
        let (run, client) = (run(), Client::new(settings.timeout));
        let (resource, refuse) = (resource(&run), |cause: String| Diagnostic::new(format!("cannot export: {cause}")));
        let spans = settings.traces.as_ref().map(|url| {
            let builder = SpanExporter::builder().with_http().with_protocol(Protocol::HttpBinary);
            builder.with_http_client(client.clone()).with_endpoint(url).build()
        });
        let mut exporter = match spans.transpose() {
            Ok(exporter) => exporter,
            // Only the `OTEL_*` variables can cause this.
            Err(error) => {
                warn(format!("nothing is exported: {error}"));
                return Ok(None);
            }
        };
        exporter.iter_mut().for_each(|exporter| exporter.set_resource(&resource));
        let metrics = settings.metrics.as_ref().map(|url| {
            let builder = MetricExporter::builder().with_http().with_protocol(Protocol::HttpBinary);
            builder.with_http_client(Client::new(settings.timeout)).with_endpoint(url).build()
        });
        let metrics =
            metrics.and_then(|built| built.map_err(|error| warn(format!("no metrics are exported: {error}"))).ok());
        let provider = metrics.map(|exporter| {
            SdkMeterProvider::builder().with_resource(resource).with_periodic_exporter(exporter).build()
        });
        let scope = InstrumentationScope::builder("ethogram").with_version(env!("CARGO_PKG_VERSION")).build();
        let (salt, wall_clock) =
            if run.live { (0, WallClock::live()) } else { (RandomState::new().hash_one(0), WallClock::starting_now()) };
        let shared = Arc::new(Shared {
            live: run.live,
            instruments: provider.as_ref().map(|all| Instruments::new(&all.meter_with_scope(scope.clone()))),
            labels: Labels::of(graph).into(),
            reloads: AtomicU64::new(0),
            spans: Spans { salt, wall_clock, sampler: Config::default().sampler, scope },
            queue: BatchQueue::new(settings.queue, settings.batch, !run.live),
            settings,
            client,
            sampled: AtomicU64::new(0),
            exported: AtomicU64::new(0),
            failure: OnceLock::new(),
        });
        let tracer = Self(shared.clone());
        let work = move || {
            shared.export(exporter);
            // This sends the metrics once more. Phoenix and Jaeger refuse them, which is no fault.
            drop(provider);
            shared.queue.done();
        };
        std::thread::Builder::new().name("otlp".into()).spawn(work).map_err(|error| refuse(error.to_string()))?;
        Ok(Some(tracer))
    }

    pub(crate) fn sink(&self) -> Box<dyn Sink> {
        let (labels, (last, nodes)) = (lock(&self.0.labels).clone(), Default::default());
        let mut sink = TracerSink { shared: self.0.clone(), labels, last, nodes };
        sink.follow();
        Box::new(sink)
    }

    pub(crate) fn reload(&self, revision: &Revision) {
        *lock(&self.0.labels) = Labels::of(&revision.after);
        self.0.reloads.store(revision.after.reloads, Relaxed);
    }

    /// Exports what is left, and counts what could not be.
    pub(crate) fn close(&self, run: &mut Run) {
        let shared = &*self.0;
        if let Some(instruments) = &shared.instruments {
            instruments.figures(run.metrics.clone());
            run.edges.iter().for_each(|edge| instruments.edge(edge));
        }
        shared.queue.close(if shared.live { CLOSE_TIMEOUT } else { Duration::MAX });
        let Some(url) = &shared.settings.traces else { return };
        let (sampled, exported) = (shared.sampled.load(Relaxed), shared.exported.load(Relaxed));
        let dropped = sampled.saturating_sub(exported);
        run.metrics.insert("otlp.spans_exported".into(), exported as f64);
        run.metrics.insert("otlp.spans_dropped".into(), dropped as f64);
        if dropped > 0 {
            let cause = shared.failure.get().cloned().or_else(|| shared.client.last_error());
            let cause = cause.as_deref().unwrap_or("it is too slow");
            run.warn(format!("{dropped} of {sampled} spans were not exported to {}: {cause}", shown(url)));
        }
    }
}

/// A URL without its password.
fn shown(url: &str) -> String {
    url.split_once("://")
        .zip(url.rsplit_once('@'))
        .map_or(url.into(), |((scheme, _), (_, rest))| format!("{scheme}://{rest}"))
}

fn resource(run: &Manifest) -> Resource {
    let mut attributes = vec![
        KeyValue::new("ethogram.graph", run.name.clone()),
        KeyValue::new("ethogram.seed", run.seed.to_string()),
        KeyValue::new("ethogram.simulated", !run.live),
        KeyValue::new("process.pid", i64::from(std::process::id())),
    ];
    attributes.extend(run.host.clone().map(|host| KeyValue::new("ethogram.host", host)));
    attributes.extend((!run.set.is_empty()).then(|| KeyValue::new("ethogram.set", run.set.join(" "))));
    let is_named = variable("OTEL_SERVICE_NAME").is_some()
        || variable("OTEL_RESOURCE_ATTRIBUTES").is_some_and(|attributes| attributes.contains("service.name="));
    attributes.extend((!is_named).then(|| KeyValue::new("service.name", run.name.clone())));
    Resource::builder().with_attributes(attributes).build()
}

impl Shared {
    fn export(&self, exporter: Option<SpanExporter>) {
        while let Some(steps) = self.queue.take(self.settings.delay) {
            let Some((exporter, url)) = exporter.as_ref().zip(self.settings.traces.as_ref()) else { continue };
            let mut steps = steps.into_iter();
            while steps.len() > 0 {
                let batch: Vec<_> =
                    steps.by_ref().take(self.settings.batch).map(|step| self.spans.span(step)).collect();
                let count = batch.len();
                let Err(error) = futures_executor::block_on(exporter.export(batch)) else {
                    let (rejected, cause) = self.client.rejected_spans().unwrap_or_default();
                    self.exported.fetch_add(count.saturating_sub(rejected) as u64, Relaxed);
                    if rejected > 0 {
                        self.fail(url, cause);
                        self.lose(rejected.min(count));
                    }
                    self.queue.progress();
                    continue;
                };
                self.fail(url, self.client.last_error().unwrap_or_else(|| error.to_string()));
                // The exporter has already tried again. Newer spans are worth more than the rest of these.
                self.queue.stop_blocking();
                self.lose(count + steps.len());
                break;
            }
        }
    }

    /// Keeps the first cause of lost spans. A live run tells of it at once.
    fn fail(&self, url: &str, cause: String) {
        if self.failure.set(cause.clone()).is_ok() && self.live {
            ethogram_core::log!(WARN, "cannot export spans to {}: {cause}", shown(url));
        }
    }

    fn lose(&self, spans: usize) {
        self.instruments.iter().for_each(|instruments| instruments.lost_spans.add(spans as u64, &[]));
    }
}

#[derive(Clone, Default)]
struct Watched {
    showing: String,
    next_figures: Nanos,
}

/// The tracer's end on an engine's thread.
struct TracerSink {
    shared: Arc<Shared>,
    labels: Arc<Labels>,
    /// By edge: where its last message came from.
    last: Vec<Option<Lineage>>,
    nodes: Vec<Watched>,
}

impl TracerSink {
    /// Takes up the latest graph.
    fn follow(&mut self) {
        self.labels = lock(&self.shared.labels).clone();
        self.last.resize(self.labels.graph.edges.len(), None);
        self.nodes.resize(self.labels.graph.nodes.len(), Watched::default());
    }
}

impl Sink for TracerSink {
    fn write(&mut self, entry: &Entry) {
        if self.shared.reloads.load(Relaxed) != self.labels.graph.reloads {
            self.follow();
        }
        let (shared, graph) = (&*self.shared, &self.labels.graph);
        let ended = if shared.live { crate::clock::now().max(entry.now) } else { entry.now };
        if let Some(instruments) = &shared.instruments {
            instruments.step(entry, &self.labels, shared.live.then_some(ended - entry.now));
        }
        let (edges, showing) = (graph.nodes[entry.node].edges.clone(), &mut self.nodes[entry.node].showing);
        let mut handled = None;
        match entry.trigger {
            Trigger::Input { edge, header } => (handled, self.last[edge]) = (Some(edge), Some(header.lineage)),
            Trigger::Start => {
                edges.clone().for_each(|edge| self.last[edge] = None);
                showing.clear();
            }
            _ => {}
        }
        entry.shown.iter().for_each(|shown| showing.clone_from(shown));
        // A start or a stop that does nothing would be a trace of its own, for each node.
        let is_idle = matches!(entry.trigger, Trigger::Start | Trigger::Stop | Trigger::Retire | Trigger::Remove)
            && entry.sent.is_empty()
            && entry.notes.is_empty()
            && entry.panic.is_none();
        if is_idle || shared.settings.traces.is_none() || !shared.spans.keeps(&entry.lineage) {
            return;
        }
        let held = edges.filter(|&edge| Some(edge) != handled).filter_map(|edge| Some((edge, self.last[edge]?)));
        let mut entry = Entry { received: None, ..entry.clone() };
        entry.sent.iter_mut().for_each(|sent| sent.bytes = bytes::Bytes::new());
        shared.sampled.fetch_add(1, Relaxed);
        if !shared
            .queue
            .push(Pending { graph: graph.clone(), entry, ended, held: held.collect(), showing: showing.clone() }, 1)
        {
            shared.lose(1);
        }
    }

    fn wants_metrics(&mut self, entry: &Entry) -> bool {
        let next = &mut self.nodes[entry.node].next_figures;
        let is_due = self.shared.live && self.shared.instruments.is_some() && entry.now >= *next;
        if is_due {
            *next = entry.now + FIGURES_PERIOD;
        }
        is_due
    }

    fn metrics(&mut self, metrics: Vec<(String, f64)>) {
        if let Some(instruments) = &self.shared.instruments {
            instruments.figures(metrics);
        }
    }
}
