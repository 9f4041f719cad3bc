//! Turns a step into a span. Ids come from the lineage in each message's header, so processes
//! agree on them, and on what is sampled, with nothing more on the wire.

use std::time::{Duration, UNIX_EPOCH};

use ethogram_core::graph::Plan;
use ethogram_core::message::{Lineage, Nanos};
use ethogram_core::runtime::{Entry, Trigger};
use opentelemetry::trace::{Link, SpanContext, SpanId, SpanKind, Status, TraceFlags, TraceId, TraceState};
use opentelemetry::{InstrumentationScope, KeyValue};
use opentelemetry_sdk::trace::{SamplingDecision, ShouldSample, SpanData, SpanEvents, SpanLinks};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128_with_seed};

use crate::clock::WallClock;

/// The most links of one span, as in the SDK.
const MAX_LINKS: usize = 128;

/// A step that waits to be exported.
pub(super) struct Pending {
    pub graph: std::sync::Arc<Plan>,
    pub entry: Entry,
    pub ended: Nanos,
    /// The last message on each of the node's other edges.
    pub held: Vec<(usize, Lineage)>,
    /// The behaviour that the node shows after the step.
    pub showing: String,
}

pub(super) struct Spans {
    /// Tells apart simulations with one seed, whose steps have the same names.
    pub salt: u64,
    pub wall_clock: WallClock,
    pub sampler: Box<dyn ShouldSample>,
    pub scope: InstrumentationScope,
}

impl Spans {
    /// A node's steps are numbered in a row, and a sampler needs ids that look random.
    fn trace_id(&self, lineage: &Lineage) -> TraceId {
        xxh3_128_with_seed(&lineage.root.to_le_bytes(), self.salt).into()
    }

    fn span_id(&self, lineage: &Lineage) -> SpanId {
        xxh3_64_with_seed(&lineage.cause.to_le_bytes(), self.salt).into()
    }

    fn context(&self, lineage: &Lineage) -> SpanContext {
        SpanContext::new(self.trace_id(lineage), self.span_id(lineage), TraceFlags::SAMPLED, false, TraceState::NONE)
    }

    /// Whether the trace is kept. Each of its spans gets the answer that its root got.
    pub(super) fn keeps(&self, lineage: &Lineage) -> bool {
        let sampled = self.sampler.should_sample(None, self.trace_id(lineage), "", &SpanKind::Internal, &[], &[]);
        sampled.decision == SamplingDecision::RecordAndSample
    }

    pub(super) fn span(&self, step: Pending) -> SpanData {
        let attributes = self.attributes(&step);
        let Pending { graph, entry, ended, mut held, .. } = step;
        let mut parent = None;
        if let Trigger::Input { edge, header } = entry.trigger {
            // Where a feedback loop has begun a new trace, the cause is a link and not a parent.
            match header.lineage.root == entry.lineage.root {
                true => parent = Some((edge, header.lineage)),
                false => held.insert(0, (edge, header.lineage)),
            }
        }
        let mut links = SpanLinks::default();
        let link = |(edge, lineage): &(usize, Lineage)| {
            Link::new(self.context(lineage), vec![KeyValue::new("ethogram.from", source(&graph, *edge))], 0)
        };
        links.links = held.iter().take(MAX_LINKS).map(link).collect();
        links.dropped_count = held.len().saturating_sub(MAX_LINKS) as u32;
        let date = |time: Nanos| UNIX_EPOCH + Duration::from_nanos(self.wall_clock.unix(time));
        let crosses_hosts = |(edge, _)| matches!(graph.ends(edge), (from, to) if from.host != to.host);
        SpanData {
            span_context: self.context(&entry.lineage),
            parent_span_id: (parent.map(|(_, lineage)| lineage).or(entry.continues))
                .map_or(SpanId::INVALID, |lineage| self.span_id(&lineage)),
            parent_span_is_remote: parent.is_some_and(crosses_hosts),
            span_kind: SpanKind::Internal,
            name: graph.nodes[entry.node].spec.name.clone().into(),
            start_time: date(entry.now),
            end_time: date(ended),
            attributes,
            dropped_attributes_count: 0,
            events: SpanEvents::default(),
            links,
            status: match (entry.panic, entry.trigger) {
                (Some(panic), _) => Status::error(panic),
                (_, Trigger::Crash) => Status::error("crashed"),
                _ => Status::Unset,
            },
            instrumentation_scope: self.scope.clone(),
        }
    }

    fn attributes(&self, Pending { graph, entry, showing, .. }: &Pending) -> Vec<KeyValue> {
        let node = &graph.nodes[entry.node];
        let (trigger, details) = match &entry.trigger {
            Trigger::Input { edge, .. } => {
                ("input", vec![("input", graph.input_name(*edge)), ("from", source(graph, *edge))])
            }
            Trigger::Stale { edge } => {
                ("deadline", vec![("input", graph.input_name(*edge)), ("from", source(graph, *edge))])
            }
            Trigger::Lost { edge, .. } => {
                ("loss", vec![("input", graph.input_name(*edge)), ("from", source(graph, *edge))])
            }
            Trigger::Timer(timer) => ("timer", vec![("timer", node.declared.timers[*timer].clone())]),
            Trigger::Feed(feed) => ("feed", vec![("feed", node.declared.feeds[*feed].clone())]),
            Trigger::Retune { setting, .. } => ("set", vec![("set", setting.clone())]),
            Trigger::Halt(engaged) => (if *engaged { "emergency stop" } else { "release" }, Vec::new()),
            Trigger::Start => ("start", Vec::new()),
            Trigger::Inject => ("inject", Vec::new()),
            Trigger::Stop => ("stop", Vec::new()),
            Trigger::Crash => ("crash", Vec::new()),
            Trigger::Reload(param) => ("reload", vec![("set", param.clone())]),
            Trigger::Retire | Trigger::Remove => ("reload", Vec::new()),
        };
        let ports = entry.sent.iter().map(|sent| &graph.outputs[sent.output]).filter(|port| !port.view);
        let ports: indexmap::IndexSet<_> = ports.map(|port| port.name.as_str()).collect();
        let mut texts = indexmap::IndexMap::<&str, String>::new();
        texts.extend(
            [("kind", node.kind.as_str()), ("host", &node.spec.host), ("trigger", trigger)].map(|(k, v)| (k, v.into())),
        );
        texts.extend(details);
        texts.extend([("sent", Vec::from_iter(ports).join(", ")), ("behaviour", showing.clone())]);
        // Keys are unique in a span, and one step may fire several rules.
        for (key, note) in &entry.notes {
            let text = texts.entry(key).or_default();
            *text += if text.is_empty() { "" } else { "; " };
            *text += note;
        }
        let texts = texts.into_iter().filter(|(_, text)| !text.is_empty());
        let mut attributes: Vec<_> =
            texts.map(|(key, text)| KeyValue::new(format!("ethogram.{}", key.replace(' ', "_")), text)).collect();
        let seconds = entry.now.saturating_add_signed(entry.clock_offset) as f64 / 1e9;
        attributes.push(KeyValue::new("ethogram.time", seconds));
        if let Trigger::Input { header, .. } = entry.trigger {
            attributes.push(KeyValue::new("ethogram.seq", header.seq as i64));
        }
        attributes
    }
}

fn source(graph: &Plan, edge: usize) -> String {
    graph.outputs[graph.edges[edge].output].name.clone()
}
