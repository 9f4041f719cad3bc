//! The routes that the page calls. Each takes JSON by POST, and answers with JSON.

use std::collections::BTreeMap;

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::report::STOP_TRACK;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::source::Source;
use super::time::{LogFilter, Window, thinned};
use super::{drawing, picture};

/// Tags the refusal of a page that was opened on another recording or graph.
pub(super) const ANOTHER_SOURCE: &str = "another source";
/// A text without spaces that is longer than this holds bytes, which no one reads.
const LONGEST_WORD: usize = 2000;
/// The seconds of a moment, in which a lidar has swept and sent a scan.
const EARLIER: f64 = 0.25;

type Answer = Result<Value, Diagnostic>;

/// `None` if there is no such route.
pub(super) fn answer(path: &str, body: &[u8], source: &dyn Source) -> Option<Answer> {
    let route: fn(&[u8], &dyn Source) -> Answer = match path {
        "/graph" => return Some(Ok(source.graph())),
        "/state" => |body, source| source.state(&read(body)?),
        "/act" => |body, source| source.act(read(body)?),
        "/outline" => |_, source| Ok(source.outline()),
        "/moment" => moment,
        "/timeline" => timeline,
        "/series" => series,
        "/trail" => trail,
        "/log" => log,
        "/explain" => explain,
        "/picture" => |body, source| picture::answer(&read(body)?, source),
        "/draw" => |body, _| drawing::answer(read(body)?),
        _ => return None,
    };
    Some(check_source(body, source).and_then(|()| route(body, source)))
}

fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Diagnostic> {
    serde_json::from_slice(body).map_err(|error| Diagnostic::new(format!("the request is malformed: {error}")))
}

fn check_source(body: &[u8], source: &dyn Source) -> Result<(), Diagnostic> {
    match read::<Value>(body)?["source"].as_str() {
        Some(id) if id != source.id() => Err(Diagnostic::new("the dashboard now shows something else")
            .help("reload the page")
            .tagged(ANOTHER_SOURCE)),
        _ => Ok(()),
    }
}

/// Puts their number in the place of bytes, but for those of the field `kept`.
fn shorten(value: &mut Value, kept: &str) {
    match value {
        Value::String(text) if text.len() > LONGEST_WORD && !text.contains(' ') => {
            *text = format!("({} bytes)", text.trim_end_matches('=').len() * 3 / 4);
        }
        Value::Array(items) => items.iter_mut().for_each(|item| shorten(item, kept)),
        Value::Object(fields) => {
            fields.iter_mut().filter(|(name, _)| *name != kept).for_each(|(_, field)| shorten(field, kept));
        }
        _ => {}
    }
}

/// How things stand at one time: the status, what each node shows, and the messages that the page lacks.
fn moment(body: &[u8], source: &dyn Source) -> Answer {
    #[derive(Deserialize)]
    struct Moment {
        /// Without it, the present.
        at: Option<f64>,
        /// With the stamp of the message that the page has.
        ports: BTreeMap<String, u64>,
        /// Outputs whose message of a moment before is wanted too, to tell how a robot moved during a scan.
        #[serde(default)]
        earlier: Vec<String>,
    }
    let Moment { at, ports, earlier } = read(body)?;
    let message = |(port, known): (String, u64)| {
        let mut message = match source.message(&port, at, known) {
            Ok(message) => json!(message),
            Err(error) => json!({ "stamp": 0, "error": error.message() }),
        };
        // The page draws a map's cells.
        shorten(&mut message, "cells");
        (port, message)
    };
    let messages: Map<_, _> = ports.into_iter().map(message).collect();
    let mut moment = source.status(at);
    moment["shown"] = source.timeline(&|timeline, _| timeline.shown_at(at.unwrap_or(f64::INFINITY)));
    let before = moment["at"].as_f64().map(|at| at - EARLIER);
    moment["earlier"] = earlier.iter().map(|port| (port, json!(source.message(port, before, 0).ok()))).collect();
    moment["messages"] = messages.into();
    Ok(moment)
}

fn timeline(body: &[u8], source: &dyn Source) -> Answer {
    let window: Window = read(body)?;
    Ok(source.timeline(&|timeline, end| timeline.within(&window, end)))
}

fn series(body: &[u8], source: &dyn Source) -> Answer {
    #[derive(Deserialize)]
    struct Series {
        #[serde(flatten)]
        window: Window,
        /// An output and a field for each.
        plots: Vec<(String, String)>,
    }
    let Series { window, plots } = read(body)?;
    let plot = |(port, field): &(String, String)| match source.points(port, field, [window.from, window.to]) {
        Ok((points, is_partial)) => json!({ "points": thinned(&points, &window), "partial": is_partial }),
        Err(error) => json!({ "points": [], "error": error.message() }),
    };
    Ok(plots.iter().map(plot).collect())
}

fn trail(body: &[u8], source: &dyn Source) -> Answer {
    #[derive(Deserialize)]
    struct Trail {
        port: String,
        edition: u64,
        after: f64,
    }
    let Trail { port, edition, after } = read(body)?;
    source.trail(&port, edition, after)
}

fn log(body: &[u8], source: &dyn Source) -> Answer {
    let filter: LogFilter = read(body)?;
    Ok(source.timeline(&|timeline, _| timeline.log(&filter)))
}

/// The bar of a row that is nearest to a click, and why it began.
fn explain(body: &[u8], source: &dyn Source) -> Answer {
    #[derive(Deserialize)]
    struct Click {
        node: String,
        /// A behaviour, or a state that holds others. An empty one stands for any.
        row: String,
        at: f64,
        /// How many seconds a click may miss by.
        slack: f64,
    }
    let Click { node, row, at, slack } = read(body)?;
    let mut bar =
        source.timeline(&|timeline, end| json!(timeline.tracks.get(&node).and_then(|it| it.bar(&row, at, slack, end))));
    let (Some(behaviour), Some(from)) = (bar["behaviour"].as_str(), bar["from"].as_f64()) else {
        return Ok(Value::Null);
    };
    if node == STOP_TRACK {
        bar["causes"] = source.stop_causes([from, bar["to"].as_f64().unwrap_or(from)]).into();
    } else {
        match source.why(&node, behaviour, from) {
            Ok(why) => bar["why"] = json!(why),
            Err(error) => bar["unexplained"] = json!({ "error": error.message(), "help": error.advice() }),
        }
    }
    shorten(&mut bar, "");
    Ok(bar)
}
