//! The request and the parts of the answer of `/state`, which programs may call. The page itself no longer does.

use serde::Deserialize;
use serde_json::{Value, json};

use super::time::{Point, Timeline, UNKNOWN, Window, thinned};

/// The most points of one series.
const MAX_POINTS: usize = 800;

#[derive(Deserialize)]
pub(super) struct View {
    /// The time in a recording.
    #[serde(default)]
    pub at: f64,
    /// How many seconds before it the tracks and the series cover.
    pub window: f64,
    /// The outputs whose latest message is wanted.
    pub ports: Vec<String>,
    /// An output and a field for each series.
    pub plots: Vec<(String, String)>,
}

/// Each track's changes between two times, and the last one before. Their times count from `zero`.
pub(super) fn tracks(timeline: &Timeline, [from, to]: [f64; 2], zero: f64) -> Value {
    let tracks = timeline.tracks.iter().map(|(node, track)| {
        let changes = track.during(from.max(zero), to).filter(|(at, _)| *at >= zero);
        let changes = changes.map(|(at, name)| json!([at - zero, if name == UNKNOWN { "" } else { name }]));
        (node.clone(), changes.collect::<Value>())
    });
    tracks.collect()
}

/// The points between two times. Their times count from `zero`.
pub(super) fn series(mut points: Vec<Point>, [from, to]: [f64; 2], zero: f64) -> Value {
    points.retain(|(at, _)| (from.max(zero)..=to).contains(at));
    if points.len() > MAX_POINTS {
        let (from, to) = (points[0].0, points[points.len() - 1].0);
        points = thinned(&points, &Window { from, to, columns: MAX_POINTS / 5 - 1 });
    }
    points.into_iter().map(|(at, value)| json!([at - zero, value])).collect()
}

/// Empties what is too long to be anything but pixels.
pub(super) fn without_blobs(mut message: Value) -> Value {
    for value in message.as_object_mut().into_iter().flat_map(|fields| fields.values_mut()) {
        if value.as_str().is_some_and(|text| text.len() > 2000) {
            *value = "".into();
        }
    }
    message
}
