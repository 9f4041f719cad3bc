//! Pictures as SVG: plots, ethograms and diagrams.

mod chart;
mod diagram_svg;
mod diagram_text;
mod ethogram;
mod layers;
mod outline;

pub use chart::Plot;
pub use diagram_svg::diagram;
pub use diagram_text::{dot, mermaid};
pub use ethogram::ethogram;
#[doc(hidden)]
pub use outline::outline;

/// The Okabe and Ito colours, which readers with any colour vision tell apart, and one more.
const COLOURS: [(u8, u8, u8); 8] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (90, 90, 90),
    (120, 80, 190),
];

/// A graph's structure as JSON, with its drawing under `svg`. There each edge's path has the class `edge`, and its
/// position in `data-index`.
#[doc(hidden)]
pub fn describe(graph: &ethogram_core::Graph) -> serde_json::Value {
    let mut description = graph.describe();
    description["svg"] = diagram(&graph.diagram()).into();
    description
}

/// Makes `text` safe as the content or a quoted attribute of HTML or XML.
#[doc(hidden)]
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in printable(text).chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            other => escaped.push(other),
        }
    }
    escaped
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// The unit that suits an axis of so many seconds, and its length in seconds.
#[doc(hidden)]
pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    [("days", 86400.0), ("h", 3600.0), ("min", 60.0)]
        .into_iter()
        .find(|(_, unit)| seconds >= 4.0 * unit)
        .unwrap_or(("s", 1.0))
}
