//! A simulated world's `FloorPlan` and `Poses` as markers, which viewers draw.

use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::interface::{RosValue, builtin};
use crate::transforms::{Transform, set_parts};

const CUBE: i32 = 1;
const CYLINDER: i32 = 3;
const LINE_STRIP: i32 = 4;
const TEXT: i32 = 9;
const DELETE_ALL: i32 = 3;
/// In metres: the least width of a line, the height of a body, and that of a label's letters.
const HAIRLINE: f64 = 0.01;
const BODY_HEIGHT: f64 = 0.1;
const LETTERS: f64 = 0.15;

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_default()
}

/// A marker at a point or a pose, with a colour of four bytes.
fn marker(kind: i32, at: &Value, scale: [f64; 3], color: &Value) -> RosValue {
    let mut marker = builtin("visualization_msgs/msg/Marker").default_value().with("type", kind);
    let Transform { translation, rotation } = Pose::deserialize(at).unwrap_or_default().into();
    set_parts(&mut marker, "pose.position", &translation);
    set_parts(&mut marker, "pose.orientation", &rotation.0);
    set_parts(&mut marker, "scale", &scale);
    let parts = ["color.r", "color.g", "color.b", "color.a"].into_iter().zip(items(color));
    parts.fold(marker, |marker, (path, part)| marker.with(path, number(part) / 255.0))
}

fn line(points: &Value, is_closed: bool, width: f64, color: &Value) -> RosValue {
    let point = |point: &Value| {
        let Point { x, y } = Point::deserialize(point).unwrap_or_default();
        builtin("geometry_msgs/msg/Point").default_value().with("x", x.si()).with("y", y.si())
    };
    let points: Vec<_> = items(points).iter().chain(items(points).first().filter(|_| is_closed)).map(point).collect();
    marker(LINE_STRIP, &Value::Null, [width.max(HAIRLINE), 0.0, 0.0], color).with("points", points)
}

fn mark(mark: &Value) -> Option<RosValue> {
    let ((kind, figure), color) = (mark["figure"].as_object()?.iter().next()?, &mark["color"]);
    let diameter = 2.0 * number(&figure["radius"]);
    Some(match kind.as_str() {
        "line" => line(&figure["points"], false, number(&figure["width"]), color),
        "polygon" => line(&figure["points"], true, 0.0, color),
        "disc" => marker(CYLINDER, &figure["centre"], [diameter, diameter, HAIRLINE], color),
        "label" => marker(TEXT, &figure["at"], [0.0, 0.0, LETTERS], color).with("text", figure["text"].as_str()?),
        _ => return None,
    })
}

fn body(body: &Value) -> Option<RosValue> {
    let (kind, shape) = body["shape"].as_object()?.iter().next()?;
    let (kind, [length, width]) = match kind.as_str() {
        "disc" => (CYLINDER, [2.0 * number(&shape["radius"]); 2]),
        _ => (CUBE, [number(&shape["length"]), number(&shape["width"])]),
    };
    Some(marker(kind, &body["pose"], [length, width, BODY_HEIGHT], &body["color"]))
}

/// A `MarkerArray` in the frame `map`, which replaces the last one.
pub(super) fn draw(view: &Value, stamp: Duration) -> RosValue {
    let grey = json!([128, 128, 128, 255]);
    let walls = items(&view["ground"]).iter().map(|ring| ("walls", line(ring, true, 2.0 * HAIRLINE, &grey)));
    let marks = items(&view["marks"]).iter().filter_map(mark).map(|marker| ("marks", marker));
    let bodies = items(&view["bodies"]).iter().filter_map(body).map(|marker| ("bodies", marker));
    let clear = ("", builtin("visualization_msgs/msg/Marker").default_value().with("action", DELETE_ALL));
    let markers =
        [clear].into_iter().chain(walls).chain(marks).chain(bodies).zip(0..).map(|((namespace, marker), id)| {
            marker.with("header.stamp", stamp).with("header.frame_id", "map").with("ns", namespace).with("id", id)
        });
    builtin("visualization_msgs/msg/MarkerArray").default_value().with("markers", Vec::from_iter(markers))
}
