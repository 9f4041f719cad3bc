//! A diagram as SVG.
//!
//! A box whose children have arrows only among themselves is laid out first, and then stands in its
//! parent as one large box. One that arrows cross, as they do a host, is opened up, and its children share a colour.

use std::fmt::Write;

use ethogram_core::Diagram;

use super::diagram_text::children;
use super::layers::{Point, lay_out};
use super::{COLOURS, escape};

const PADDING: f64 = 12.0;
const HEADING: f64 = 22.0;
/// Separate parts of a diagram stand in rows about this wide.
const PAGE: f64 = 1400.0;

struct Drawing {
    size: Point,
    svg: String,
}

fn width(text: &str, per_character: f64) -> f64 {
    text.chars().count() as f64 * per_character
}

struct Painter<'a> {
    diagram: &'a Diagram,
    children: Vec<Vec<usize>>,
    /// For each box that is opened up, its colour.
    opened: Vec<Option<usize>>,
    /// The arrows inside each box, and last those of the top level.
    arrows: Vec<Vec<usize>>,
}

/// A diagram as SVG.
#[doc(hidden)]
pub fn diagram(diagram: &Diagram) -> String {
    let top = diagram.shapes.len();
    let parent = |shape: usize| diagram.shapes[shape].parent;
    let ancestors = |shape: usize| std::iter::successors(parent(shape), |&shape| parent(shape)).collect::<Vec<_>>();
    let mut opened = vec![None; top];
    let mut legend = Vec::new();
    for &(from, to, _) in &diagram.arrows {
        let (above_from, above_to) = (ancestors(from), ancestors(to));
        for &crossed in
            above_from.iter().chain(&above_to).filter(|shape| above_from.contains(shape) != above_to.contains(shape))
        {
            opened[crossed].get_or_insert_with(|| (legend.len(), legend.push(crossed)).0);
        }
    }
    let mut arrows = vec![Vec::new(); top + 1];
    for (index, &(from, ..)) in diagram.arrows.iter().enumerate() {
        arrows[ancestors(from).into_iter().find(|&shape| opened[shape].is_none()).unwrap_or(top)].push(index);
    }
    let Drawing { size, svg } = Painter { diagram, children: children(diagram), opened, arrows }.inside(top);
    let (mut key, mut x) = (String::new(), 0.0);
    for (colour, &shape) in legend.iter().enumerate().take(24) {
        let title = &diagram.shapes[shape].title;
        let _ = write!(
            key,
            r#"<rect x="{x}" width="14" height="14" rx="3" {}/><text x="{}" y="11" text-anchor="start">{}</text>"#,
            paint(Some(colour)),
            x + 19.0,
            escape(title)
        );
        x += width(title, 6.6) + 36.0;
    }
    let top = if key.is_empty() { PADDING } else { PADDING + 28.0 };
    let (width, height) = ((size.0.max(x) + 2.0 * PADDING).ceil(), (size.1 + top + PADDING).ceil());
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" text-anchor="middle" fill="#1d2733">
<defs><marker id="head" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="7" markerHeight="7" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 0L8 4L0 8z" fill="#5b6878"/></marker></defs>
<rect width="100%" height="100%" fill="#fff"/><g transform="translate({PADDING} {PADDING})">{key}</g><g transform="translate({PADDING} {top})">{svg}</g></svg>
"##
    )
}

fn paint(colour: Option<usize>) -> String {
    let (red, green, blue) = colour.map_or((91, 104, 120), |colour| COLOURS[colour % COLOURS.len()]);
    format!(r#"fill="rgb({red},{green},{blue})" fill-opacity=".09" stroke="rgb({red},{green},{blue})""#)
}

fn placed(drawing: &Drawing, (x, y): Point) -> String {
    format!("<g transform=\"translate({x:.1} {y:.1})\">{}</g>\n", drawing.svg)
}

impl Painter<'_> {
    /// The boxes that are laid out directly in `parent`.
    fn members(&self, parent: usize) -> Vec<usize> {
        let is_end = |shape: usize| self.diagram.arrows.iter().any(|&(from, to, _)| from == shape || to == shape);
        let expand = |&child: &usize| match self.opened[child] {
            Some(_) => is_end(child).then_some(child).into_iter().chain(self.members(child)).collect(),
            None => vec![child],
        };
        self.children[parent].iter().flat_map(expand).collect()
    }

    /// What is in a box: the members that arrows join, and beside or under them those that stand alone.
    fn inside(&self, parent: usize) -> Drawing {
        let arrows: Vec<_> = self.arrows[parent].iter().map(|&index| (index, &self.diagram.arrows[index])).collect();
        let (loops, arrows): (Vec<_>, Vec<_>) = arrows.into_iter().partition(|(_, (from, to, _))| from == to);
        let ends: std::collections::HashSet<_> = arrows.iter().flat_map(|(_, (from, to, _))| [*from, *to]).collect();
        let (joined, alone): (indexmap::IndexSet<_>, indexmap::IndexSet<_>) =
            self.members(parent).into_iter().partition(|shape| ends.contains(shape));
        let draw = |&shape: &usize| {
            let own =
                loops.iter().filter(|(_, (from, ..))| *from == shape).map(|(_, (.., label))| format!("↻ {label}"));
            self.shape(shape, own.collect())
        };
        let boxes: Vec<_> = joined.iter().map(draw).collect();
        let place = |shape| joined.get_index_of(shape).unwrap_or(0);
        let links: Vec<_> =
            arrows.iter().map(|(_, (from, to, label))| (place(from), place(to), width(label, 5.6))).collect();
        let layout = lay_out(&boxes.iter().map(|drawing| drawing.size).collect::<Vec<_>>(), &links);
        let (mut svg, mut labels) = (String::new(), String::new());
        for ((index, (.., label)), (points, (x, y))) in arrows.iter().zip(&layout.routes) {
            let bends = points.windows(2).map(|pair| {
                let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
                format!("C{x0:.1} {:.1} {x1:.1} {:.1} {x1:.1} {y1:.1}", y0 + (y1 - y0) * 0.4, y0 + (y1 - y0) * 0.6)
            });
            let path = format!("M{:.1} {:.1}{}", points[0].0, points[0].1, bends.collect::<String>());
            let _ = writeln!(
                svg,
                r##"<path class="edge" data-index="{index}" d="{path}" fill="none" stroke="#8793a3" marker-end="url(#head)"/>"##
            );
            let _ = writeln!(
                labels,
                r##"<text class="label" data-index="{index}" x="{x:.1}" y="{:.1}" font-size="10" stroke="#fff" stroke-width="4" paint-order="stroke">{}</text>"##,
                y + 3.5,
                escape(label)
            );
        }
        svg.extend(
            boxes
                .iter()
                .zip(&layout.centres)
                .map(|(drawing, (x, y))| placed(drawing, (x - drawing.size.0 / 2.0, y - drawing.size.1 / 2.0))),
        );
        let main = (!boxes.is_empty()).then(|| Drawing { size: layout.size, svg: svg + &labels });
        in_rows(main.into_iter().chain(alone.iter().map(draw)))
    }

    fn shape(&self, index: usize, loops: Vec<String>) -> Drawing {
        let shape = &self.diagram.shapes[index];
        let lines: Vec<_> = shape.subtitle.lines().map(str::to_owned).chain(loops).collect();
        let inner = (self.opened[index].is_none() && !self.children[index].is_empty()).then(|| self.inside(index));
        let text_width = lines.iter().map(|line| width(line, 5.8)).fold(width(&shape.title, 7.4), f64::max);
        let text_height = HEADING + 13.0 * lines.len() as f64 + 2.0;
        let inner_size = inner.as_ref().map_or((0.0, 0.0), |inner| (inner.size.0, inner.size.1 + PADDING));
        let size = (text_width.max(inner_size.0) + 2.0 * PADDING, text_height + inner_size.1);
        let style = if inner.is_some() {
            r##"fill="none" stroke="#b4bdc9""##.into()
        } else {
            paint(shape.parent.and_then(|parent| self.opened[parent]))
        };
        let (title, middle) = (escape(&shape.title), size.0 / 2.0);
        let mut svg = format!(
            r#"<rect class="node" data-name="{title}" data-shape="{index}" width="{:.1}" height="{:.1}" rx="6" {style}/>"#,
            size.0, size.1
        );
        let _ = write!(svg, r#"<text x="{middle:.1}" y="16" font-size="12" font-weight="bold">{title}</text>"#);
        for (row, line) in lines.iter().enumerate() {
            let _ = write!(
                svg,
                r##"<text x="{middle:.1}" y="{}" font-size="10" fill="#5b6878">{}</text>"##,
                30 + 13 * row,
                escape(line)
            );
        }
        svg.extend(inner.map(|inner| placed(&inner, (middle - inner.size.0 / 2.0, text_height))));
        Drawing { size, svg }
    }
}

fn in_rows(parts: impl Iterator<Item = Drawing>) -> Drawing {
    let (mut whole, mut corner) = (Drawing { size: (0.0, 0.0), svg: String::new() }, (0.0, 0.0));
    for part in parts {
        if corner.0 > 0.0 && corner.0 + part.size.0 > PAGE.max(whole.size.0) {
            corner = (0.0, whole.size.1 + 2.0 * PADDING);
        }
        whole.svg += &placed(&part, corner);
        whole.size = (whole.size.0.max(corner.0 + part.size.0), whole.size.1.max(corner.1 + part.size.1));
        corner.0 += part.size.0 + 2.0 * PADDING;
    }
    whole
}
