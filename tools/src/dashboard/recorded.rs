//! The dashboard's data, from a recording.

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use ethogram_middleware::Registry;
use ethogram_middleware::files::{Diagnostic, Diagnostics};
use ethogram_middleware::recording::Recording;
use ethogram_middleware::report::STOP_TRACK;
use serde_json::{Map, Value, json};

use super::{Action, MAX_POINTS, Source, View, during, number, without_blobs};

pub(super) struct Recorded {
    recording: Mutex<Recording>,
    graph: Value,
    tracks: Vec<(String, Vec<(f64, String)>)>,
}

fn time(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}

impl Recorded {
    pub(super) fn open(path: &Path, registry: &Registry) -> Result<Self, Diagnostics> {
        let recording = Recording::open(path)?.with_warnings();
        let mut graph = ethogram_middleware::plot::describe(&recording.graph(registry)?);
        graph["duration"] = recording.duration().as_secs_f64().into();
        let own = |changes: Vec<(f64, &str)>| changes.into_iter().map(|(at, name)| (at, name.to_owned())).collect();
        let stops = recording.emergency_stops().into_iter().flat_map(|[from, to]| [(from, "engaged"), (to, "")]);
        let stop = Some((STOP_TRACK, stops.collect::<Vec<_>>())).filter(|(_, changes)| !changes.is_empty());
        let tracks =
            stop.into_iter().chain(recording.shown()).map(|(node, changes)| (node.to_owned(), own(changes))).collect();
        Ok(Self { recording: Mutex::new(recording), graph, tracks })
    }
}

impl Source for Recorded {
    fn graph(&self) -> Value {
        self.graph.clone()
    }

    fn state(&self, view: &View) -> Result<Value, Diagnostic> {
        let recording = self.recording.lock().unwrap_or_else(PoisonError::into_inner);
        let (at, from) = (time(view.at), view.at - view.window);
        let rate = |edge: &Value| {
            let span = at.min(Duration::from_secs(2));
            let count = recording.messages(edge["from"].as_str()?, at - span..at).ok()?.len();
            Some(count as f64 / span.as_secs_f64())
        };
        let edges: Vec<_> = self.graph["edges"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|edge| json!({ "from": edge["from"], "to": edge["to"], "rate": rate(edge) }))
            .collect();
        let tracks: Map<_, _> =
            self.tracks.iter().map(|(node, changes)| (node.clone(), json!(during(changes, from, view.at)))).collect();
        let latest = |port: &String| {
            Ok((port.clone(), recording.message_at(port, at)?.map(|sample| without_blobs(sample.value)).into()))
        };
        let messages = view.ports.iter().map(latest).collect::<Result<Map<_, _>, Diagnostic>>()?;
        let series = |(port, field): &(String, String)| {
            let samples = recording.messages(port, time(from)..=at)?;
            let stride = samples.len().div_ceil(MAX_POINTS).max(1);
            samples
                .step_by(stride)
                .map(|sample| sample.map(|sample| (sample.seconds, number(&sample.value, field))))
                .collect()
        };
        let series = view.plots.iter().map(series).collect::<Result<Vec<Vec<_>>, Diagnostic>>()?;
        Ok(
            json!({ "seconds": view.at, "nodes": [], "edges": edges, "tracks": tracks, "messages": messages, "series": series }),
        )
    }

    fn act(&self, action: Action) -> Result<Value, Diagnostic> {
        let Action::Why { node, at } = action else { return Err(Diagnostic::new("a recording cannot be changed")) };
        if node == STOP_TRACK {
            return Ok(json!({ "text": "While the emergency stop is engaged, no command reaches an actuator." }));
        }
        let why = self.recording.lock().unwrap_or_else(PoisonError::into_inner).why(&node, time(at))?;
        Ok(json!({ "text": why.to_string() }))
    }
}
