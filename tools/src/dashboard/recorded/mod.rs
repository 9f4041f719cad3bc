//! The dashboard's data, from a recording. A large file is shown from its beginning while the rest is being read.

mod fields;
mod graphs;
mod params;
mod reading;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use ethogram_core::sync::lock;
use ethogram_middleware::Registry;
use ethogram_middleware::files::{Diagnostic, Diagnostics};
use ethogram_middleware::recording::{Recording, Why};
use ethogram_middleware::report::STOP_TRACK;
use serde_json::{Map, Value, json};

use self::graphs::Graphs;
use self::reading::Reading;
use super::released::{self, View};
use super::source::{Action, Content, Message, Notice, Source};
use super::time::{Point, Timeline};

/// So many bytes, counted without compression, are read before the page is served.
const FIRST_BYTES: u64 = 24 << 20;
/// A compressed file of this size holds about twice that.
const LARGE_FILE: u64 = 6 << 20;

pub(super) struct Recorded {
    path: PathBuf,
    /// The file's size and date when it was opened.
    version: (u64, SystemTime),
    /// Those of all that has been read so far.
    graphs: Mutex<Arc<Graphs>>,
    /// All that has been read so far.
    reading: Mutex<Arc<Reading>>,
    bytes_read: Arc<AtomicU64>,
    /// Set once no more will be read, with the cause if that is not the whole file.
    finished: OnceLock<Option<String>>,
}

fn time(seconds: f64) -> Duration {
    // A time that the page got from a message must not fall a nanosecond short of it.
    Duration::try_from_secs_f64(seconds + 1e-9).unwrap_or_default()
}

fn version(path: &Path) -> Option<(u64, SystemTime)> {
    path.metadata().ok().and_then(|file| Some((file.len(), file.modified().ok()?)))
}

impl Recorded {
    pub(super) fn open(path: &Path, registry: &Registry) -> Result<Arc<Self>, Diagnostics> {
        let version = version(path).unwrap_or((0, SystemTime::UNIX_EPOCH));
        let beginning = || Recording::open_part(path, Some(FIRST_BYTES), Arc::default()).ok();
        // A tool may have put the graph's files at the end, and then the beginning is no use.
        let with_graph = |first: Recording| Some((first.graph(registry).ok()?, first));
        let first = (version.0 > LARGE_FILE).then(beginning).flatten().and_then(with_graph);
        let is_whole = first.as_ref().is_none_or(|(_, first)| !first.is_cut_off());
        let (graph, recording) = match first {
            Some(first) => first,
            None => {
                let whole = Recording::open(path)?.with_warnings();
                (whole.graph(registry)?, whole)
            }
        };
        let recorded = Arc::new(Self {
            path: path.to_owned(),
            version,
            graphs: Arc::new(Graphs::new(graph, &recording, path, version)?).into(),
            reading: Mutex::new(Arc::new(Reading::new(recording, 1))),
            bytes_read: Arc::default(),
            finished: if is_whole { OnceLock::from(None) } else { OnceLock::new() },
        });
        if !is_whole {
            let own = recorded.clone();
            std::thread::spawn(move || own.read_the_rest());
        }
        Ok(recorded)
    }

    fn read_the_rest(&self) {
        let whole = Recording::open_part(&self.path, None, self.bytes_read.clone());
        let take = |whole: Recording| {
            let first = self.graphs().first().clone();
            let graphs = Graphs::new(first, &whole, &self.path, self.version).map_err(|errors| errors[0].clone())?;
            *lock(&self.reading) = Arc::new(Reading::new(whole.with_warnings(), 2));
            *lock(&self.graphs) = Arc::new(graphs);
            Ok(())
        };
        let failure = whole.and_then(take).err().map(|error| error.message().to_owned());
        failure.iter().for_each(|cause| ethogram_core::log!(WARN, "{cause}"));
        let _ = self.finished.set(failure);
    }

    fn graphs(&self) -> Arc<Graphs> {
        lock(&self.graphs).clone()
    }

    fn reading(&self) -> Arc<Reading> {
        lock(&self.reading).clone()
    }

    /// Waits until all has been read.
    fn whole(&self) -> Arc<Reading> {
        self.finished.wait();
        self.reading()
    }

    fn notices(&self, finished: Option<&Option<String>>, reading: &Reading) -> Vec<Notice> {
        let notice = |level, text: String, at| Notice { level, text, at };
        let mut notices = match finished {
            Some(None) => reading.flaws(),
            Some(Some(cause)) => {
                vec![notice("error", format!("Only the beginning is shown: {cause}."), Some(reading.end))]
            }
            None => {
                let percent = (100 * self.bytes_read.load(Relaxed) / self.version.0.max(1)).min(99);
                vec![notice(
                    "info",
                    format!("This is the beginning of the recording. The rest is being read: {percent}%."),
                    None,
                )]
            }
        };
        if version(&self.path).is_some_and(|now| now != self.version) {
            let text = "The file has changed since it was opened. Start the dashboard again to see it as it is now.";
            notices.push(notice("error", text.into(), None));
        }
        notices
    }

    fn edges(&self, reading: &Reading, at: f64) -> Value {
        let (at, span) = (time(at), time(at).min(Duration::from_secs(2)));
        let rate = |edge: &Value| {
            let count = reading.recording.messages(edge["from"].as_str()?, at - span..at).ok()?.len();
            (span.as_millis() > 0).then(|| count as f64 / span.as_secs_f64())
        };
        let graphs = self.graphs();
        let edges = graphs.edges_at(at.as_secs_f64());
        edges.map(|edge| json!({ "from": edge["from"], "to": edge["to"], "rate": rate(edge) })).collect()
    }
}

impl Source for Recorded {
    fn id(&self) -> String {
        self.graphs().id.clone()
    }

    fn outline(&self) -> Value {
        self.graphs().outline.clone()
    }

    fn timeline(&self, read: &dyn Fn(&Timeline, f64) -> Value) -> Value {
        let reading = self.reading();
        read(&reading.timeline, reading.end)
    }

    fn status(&self, at: Option<f64>) -> Value {
        let (finished, reading) = (self.finished.get(), self.reading());
        let at = at.unwrap_or(reading.end).min(reading.end);
        json!({
            "at": at, "end": reading.end, "reading": finished.is_none(), "notices": self.notices(finished, &reading),
            "nodes": reading.nodes(at), "edges": self.edges(&reading, at),
            "start": reading.recording.start().as_secs_f64(),
        })
    }

    fn message(&self, port: &str, at: Option<f64>, known: u64) -> Result<Option<Message>, Diagnostic> {
        let reading = self.reading();
        let mut messages = reading.recording.messages(port, ..=time(at.unwrap_or(reading.end)))?;
        let stamp = messages.len() as u64;
        let sample = (stamp != known).then(|| messages.next_back()).flatten().transpose()?;
        Ok((stamp > 0)
            .then(|| Message { stamp, content: sample.map(|it| Content { at: it.seconds, value: it.value }) }))
    }

    fn points(&self, port: &str, field: &str, span: [f64; 2]) -> Result<(Vec<Point>, bool), Diagnostic> {
        let reading = self.reading();
        reading.fields.points(&reading.recording, port, field, span.map(time))
    }

    fn trail(&self, port: &str, edition: u64, after: f64) -> Result<Value, Diagnostic> {
        Ok(self.reading().trail(port)?.since(edition, after))
    }

    fn why(&self, node: &str, behaviour: &str, at: f64) -> Result<Why, Diagnostic> {
        self.reading().recording.why_shown(node, behaviour, at)
    }

    fn stop_causes(&self, [from, to]: [f64; 2]) -> Vec<String> {
        self.reading().stop_cause(time(from.midpoint(to))).into_iter().collect()
    }

    fn act(&self, action: Action) -> Result<Value, Diagnostic> {
        match action {
            Action::Params { node, at: Some(at) } => self.graphs().params(&node, &self.reading().timeline.marks, at),
            Action::Why { node, .. } if node == STOP_TRACK => {
                Ok(json!({ "text": "While the emergency stop is engaged, no command reaches an actuator." }))
            }
            Action::Why { node, at } => Ok(json!({ "text": self.whole().recording.why(&node, time(at))?.to_string() })),
            _ => Err(Diagnostic::new("a recording cannot be changed")),
        }
    }

    fn graph(&self) -> Value {
        let (end, mut graph) = (self.whole().end, self.graphs().described().clone());
        graph["duration"] = end.into();
        graph
    }

    fn state(&self, view: &View) -> Result<Value, Diagnostic> {
        let (reading, span) = (self.whole(), [view.at - view.window, view.at]);
        let latest = |port: &String| {
            let sample = reading.recording.message_at(port, time(view.at))?;
            Ok((port.clone(), sample.map(|sample| released::without_blobs(sample.value)).into()))
        };
        let messages = view.ports.iter().map(latest).collect::<Result<Map<_, _>, Diagnostic>>()?;
        let series = |(port, field): &(String, String)| loop {
            if let (points, false) = self.points(port, field, span)? {
                return Ok(released::series(points, span, 0.0));
            }
        };
        let series = view.plots.iter().map(series).collect::<Result<Value, Diagnostic>>()?;
        let (edges, tracks) = (self.edges(&reading, view.at), released::tracks(&reading.timeline, span, 0.0));
        Ok(
            json!({ "seconds": view.at, "nodes": [], "edges": edges, "tracks": tracks, "messages": messages, "series": series }),
        )
    }
}
