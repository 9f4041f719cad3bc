//! The ethogram: for each node that shows behaviours, a row for each, filled while it was active.

use std::fmt::Write;

use ethogram_core::report::{Mark, MarkKind};
use ethogram_core::runtime::Track;

use super::{COLOURS, escape, time_unit};

/// How many slices time is cut into. A slice is as dark as the share of it that a behaviour had.
const SLICES: usize = 720;
const ROW: usize = 18;
const MAX_TRACKS: usize = 40;
const MAX_ROWS: usize = 80;

struct Row<'a> {
    /// The path up to and including this row's own name.
    path: &'a str,
    share: [f32; SLICES],
}

/// Each behaviour's row, with a nested one under its parent.
fn rows(track: &Track, seconds: f64) -> Vec<Row<'_>> {
    let prefixes = |name: &'_ str| {
        name.match_indices('/').map(|(at, _)| at).chain([name.len()]).filter(|&end| end > 0).collect::<Vec<_>>()
    };
    let mut paths: indexmap::IndexSet<&str> =
        track.names.iter().flat_map(|name| prefixes(name).into_iter().map(|end| &name[..end])).collect();
    paths.truncate(MAX_ROWS);
    let lineage =
        |name: &str| prefixes(name).into_iter().filter_map(|end| paths.get_index_of(&name[..end])).collect::<Vec<_>>();
    let lit: Vec<_> = track.names.iter().map(|name| lineage(name)).collect();
    let mut rows: Vec<_> = paths.iter().map(|path| Row { path, share: [0.0; SLICES] }).collect();
    let ends = track.changes.iter().skip(1).map(|(time, _)| *time).chain([seconds]);
    for (&(start, name), end) in track.changes.iter().zip(ends) {
        let [start, end] = [start, end].map(|time| time / seconds * SLICES as f64);
        for slice in start as usize..(end.ceil() as usize).min(SLICES) {
            let overlap = end.min(slice as f64 + 1.0) - start.max(slice as f64);
            lit[name].iter().for_each(|&row| rows[row].share[slice] += overlap as f32);
        }
    }
    rows.sort_by_cached_key(|row| lineage(row.path));
    rows
}

/// A row for each fault and for each node that restarted, at `left` and from `y` down. Each mark also runs faintly
/// down to `bottom`, behind the behaviours.
fn draw_marks(rows: &MarkRows, seconds: f64, [left, mut y, bottom]: [usize; 3]) -> String {
    let has_reloads = rows.values().any(|marks| marks[0].kind == MarkKind::Reload);
    let title = if has_reloads { "events" } else { "faults and restarts" };
    let mut svg = format!(r#"<text x="8" y="{}" font-weight="bold">{title}</text>"#, y + 15);
    y += ROW + 4;
    for (text, marks) in rows {
        let _ = write!(svg, r#"<text x="18" y="{}">{}</text>"#, y + 12, escape(&shortened(text)));
        let slice = |time: f64| ((time / seconds).min(1.0) * SLICES as f64) as usize;
        let spans: indexmap::IndexSet<_> =
            marks.iter().map(|mark| (slice(mark.from), slice(mark.to.unwrap_or(seconds)))).collect();
        let colour = if marks[0].kind == MarkKind::Fault { "#b3261e" } else { "#1d2733" };
        for (from, to) in spans {
            let (x, width) = (left + from, to.saturating_sub(from).max(2));
            let rectangle = format!(r#"<rect x="{x}" y="{y}" width="{width}" fill="{colour}""#);
            let _ = writeln!(svg, r#"{rectangle} height="15"/>{rectangle} height="{}" opacity=".09"/>"#, bottom - y);
        }
        y += ROW;
    }
    svg
}

/// Marks by their text.
type MarkRows<'a> = indexmap::IndexMap<&'a str, Vec<&'a Mark>>;

fn shortened(name: &str) -> String {
    name.chars().take(40).collect()
}

/// Draws a band for each node, coloured by the behaviour that it showed, under the marks.
#[doc(hidden)]
pub fn ethogram(tracks: &[(String, Track)], marks: &[Mark], seconds: f64) -> String {
    let mut mark_rows = MarkRows::new();
    marks.iter().for_each(|mark| mark_rows.entry(&mark.text).or_default().push(mark));
    mark_rows.truncate(MAX_ROWS);
    let seconds = seconds.max(1e-9);
    let tracks: Vec<_> = tracks.iter().take(MAX_TRACKS).map(|(node, track)| (node, rows(track, seconds))).collect();
    let label =
        |path: &'_ str| (10 * path.matches('/').count(), shortened(path.rsplit('/').next().unwrap_or_default()));
    let widths = tracks
        .iter()
        .flat_map(|(_, rows)| rows)
        .map(|row| label(row.path))
        .chain(mark_rows.keys().map(|text| (0, shortened(text))))
        .map(|(indent, name)| indent + 7 * name.chars().count());
    let left = 32 + widths.max().unwrap_or(0).max(60);
    let marks_height = if marks.is_empty() { 0 } else { ROW + 4 + ROW * mark_rows.len() };
    let (mut body, mut y) = (String::new(), 8 + marks_height);
    for (node, rows) in &tracks {
        let _ = write!(body, r#"<text x="8" y="{}" font-weight="bold">{}</text>"#, y + 15, escape(node));
        y += ROW + 4;
        for (index, row) in rows.iter().enumerate() {
            let ((indent, name), (red, green, blue)) = (label(row.path), COLOURS[index % COLOURS.len()]);
            let percent = row.share.iter().sum::<f32>() / SLICES as f32 * 100.0;
            let _ = write!(body, r#"<text x="{}" y="{}">{}</text>"#, 18 + indent, y + 12, escape(&name));
            let _ = write!(
                body,
                r##"<text x="{}" y="{}" text-anchor="end" fill="#5b6878">{percent:.1}%</text>"##,
                left + SLICES + 52,
                y + 12
            );
            let _ = write!(
                body,
                r#"<g fill="rgb({red},{green},{blue})"><rect x="{left}" y="{y}" width="{SLICES}" height="15" opacity=".06"/>"#
            );
            let (shades, mut x) = (row.share.map(|share| (share.min(1.0) * 4.0 - 1e-4).ceil() as u8), left);
            for run in shades.chunk_by(|a, b| a == b) {
                if run[0] > 0 {
                    let _ = write!(
                        body,
                        r#"<rect x="{x}" y="{y}" width="{}" height="15" opacity="{}"/>"#,
                        run.len(),
                        f32::from(run[0] + 1) / 5.0
                    );
                }
                x += run.len();
            }
            body += "</g>\n";
            y += ROW;
        }
    }
    if tracks.is_empty() {
        let _ = write!(body, r#"<text x="8" y="{}">No node of this run showed a behaviour.</text>"#, y + 16);
        y += 28;
    }
    if !marks.is_empty() {
        body.insert_str(0, &draw_marks(&mark_rows, seconds, [left, 8, y]));
    }
    let (unit, length) = time_unit(seconds);
    let decade = 10f64.powf((seconds / length / 10.0).log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|times| times * decade)
        .into_iter()
        .find(|step| seconds / length / step <= 10.0)
        .unwrap_or(10.0 * decade);
    for tick in 0..=(seconds / length / step + 1e-9) as usize {
        let (time, x) = (tick as f64 * step, left as f64 + tick as f64 * step * length / seconds * SLICES as f64);
        let _ = write!(
            body,
            r##"<path d="M{x:.1} {y}v5" stroke="#5b6878"/><text x="{x:.1}" y="{}" text-anchor="middle">{}</text>"##,
            y + 18,
            (time * 1e9).round() / 1e9
        );
    }
    let (width, height) = (left + SLICES + 60, y + 44);
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#1d2733" shape-rendering="crispEdges">
<rect width="100%" height="100%" fill="#fff"/>{body}<path d="M{left} {y}h{SLICES}" stroke="#5b6878"/><text x="{}" y="{}" text-anchor="middle">time ({unit})</text></svg>
"##,
        left + SLICES / 2,
        y + 36
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_that_share_their_parents_each_get_a_row() {
        let track = Track { names: (0..50).map(|state| format!("job/carry/{state}")).collect(), changes: Vec::new() };
        assert_eq!(rows(&track, 1.0).len(), 52);
    }

    #[test]
    fn a_nested_state_counts_for_its_parent_too() {
        let names = ["carry/lift", "rest", "carry/<step>"].map(str::to_owned).into();
        let track = Track { names, changes: vec![(0.0, 0), (1.0, 1), (6.0, 2)] };
        let shares: Vec<_> = rows(&track, 10.0)
            .iter()
            .map(|row| (row.path, row.share.iter().sum::<f32>().round() as usize * 10 / SLICES))
            .collect();
        assert_eq!(shares, [("carry", 5), ("carry/lift", 1), ("carry/<step>", 4), ("rest", 5)]);
        assert!(ethogram(&[("arbiter".into(), track)], &[], 10.0).contains("&lt;step&gt;"));
    }
}
