//! Lines, bands and intervals on two axes.

use ethogram_core::report::figure;
use plotters::prelude::*;

use super::{COLOURS, printable};

/// The most series that the legend names.
const MAX_NAMED: usize = 16;

/// A plot with two axes. Points that are not finite are left out.
///
/// ```
/// let svg = ethogram_plot::Plot::new("Sun", "hour", "W/m²").line("measured", [(0.0, 0.0), (12.0, 800.0)]).svg();
/// assert!(svg.contains("measured"));
/// ```
#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    categories: Vec<String>,
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    form: Form,
    colour: usize,
    /// x, then the lowest, middle and highest y.
    points: Vec<[f64; 4]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Line,
    Dots,
    Band,
    Intervals,
    Bars,
}

impl Plot {
    /// An empty plot.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            title: printable(title),
            x_label: printable(x_label),
            y_label: printable(y_label),
            categories: Vec::new(),
            series: Vec::new(),
        }
    }

    /// Names the places 0, 1, 2 … of the x axis. Intervals are then not joined by a line.
    #[must_use]
    pub fn categories(mut self, names: impl IntoIterator<Item = String>) -> Self {
        self.categories = names.into_iter().map(|name| printable(&name)).collect();
        self
    }

    /// Adds a line. One with an empty name is not in the legend.
    #[must_use]
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add(name, Form::Line, points.into_iter().map(|(x, y)| [x, y, y, y]))
    }

    /// Adds points that are not joined.
    #[must_use]
    pub fn dots(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add(name, Form::Dots, points.into_iter().map(|(x, y)| [x, y, y, y]))
    }

    /// Shades from low to high at each x, in the colour of the line added before it.
    #[must_use]
    pub fn band(self, name: &str, points: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.add(name, Form::Band, points.into_iter().map(|(x, low, high)| [x, low, low, high]))
    }

    /// Adds points `(x, y, reach)`, each with a bar that reaches so far up and down.
    #[must_use]
    pub fn intervals(self, name: &str, points: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let mut points: Vec<_> = points.into_iter().map(|(x, y, reach)| [x, y - reach, y, y + reach]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.add(name, Form::Intervals, points.into_iter())
    }

    /// Adds bars from zero, each at its x with its least, middle and greatest value.
    #[must_use]
    pub fn bars(self, name: &str, points: impl IntoIterator<Item = (f64, [f64; 3])>) -> Self {
        self.add(name, Form::Bars, points.into_iter().map(|(x, [low, y, high])| [x, low, y, high]))
    }

    fn add(mut self, name: &str, form: Form, points: impl Iterator<Item = [f64; 4]>) -> Self {
        let colour = self.series.last().map_or(0, |last| last.colour + usize::from(form != Form::Band));
        let points = points.filter(|point| point.iter().all(|part| part.abs() < 1e150)).collect();
        self.series.push(Series { name: printable(name), form, colour, points });
        self
    }

    /// The plot as an SVG document.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        // Drawing into a string cannot fail.
        let _ = self.draw(&mut svg);
        svg
    }

    fn range(&self, parts: std::ops::Range<usize>, margin: f64) -> std::ops::Range<f64> {
        let values = self.series.iter().flat_map(|series| &series.points).flat_map(|point| &point[parts.clone()]);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        match high - low {
            _ if low > high => 0.0..1.0,
            span if span <= high.abs() * 1e-9 + 1e-100 => low - 1.0 - low.abs() * 0.1..high + 1.0 + high.abs() * 0.1,
            span => low - span * margin..high + span * margin,
        }
    }

    fn draw<'a>(&self, svg: &'a mut String) -> DrawResult<(), SVGBackend<'a>> {
        let mut named: Vec<_> = self.series.iter().filter(|series| !series.name.is_empty()).collect();
        let unnamed = named.drain(named.len().min(MAX_NAMED)..).count();
        let longest = named.iter().map(|series| series.name.chars().count()).max().unwrap_or(0);
        let (step, rows) =
            (36 + 7 * longest.min(80), |across: usize| named.len().div_ceil(across) + usize::from(unnamed > 0));
        let across = (620 / step).max(1);
        let root = SVGBackend::with_string(svg, (720, 400 + 20 * rows(across) as u32)).into_drawing_area();
        root.fill(&WHITE)?;
        let (area, legend) = root.split_vertically(396);
        let spaced = self.series.iter().any(|series| series.form == Form::Intervals);
        let x = if self.categories.is_empty() {
            self.range(0..1, if spaced { 0.05 } else { 0.0 })
        } else {
            -0.5..self.categories.len() as f64 - 0.5
        };
        let y = self.range(1..4, 0.05);
        let y = if self.series.iter().any(|series| series.form == Form::Bars) { 0.0..y.end * 1.05 } else { y };
        let mut chart = ChartBuilder::on(&area)
            .caption(&self.title, ("sans-serif", 21))
            .margin(12)
            .margin_right(28)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        let number = |value: &f64| {
            let text = figure((value * 1e12).round() / 1e12, 6);
            if text.contains('.') && !text.contains('e') {
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            } else {
                text
            }
        };
        let x_text = |x: &f64| match self.categories.is_empty() {
            true => number(x),
            false => self
                .categories
                .get(x.round() as usize)
                .filter(|_| (x - x.round()).abs() < 1e-6 && *x > -0.25)
                .cloned()
                .unwrap_or_default(),
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 232, 238))
            .x_labels(if self.categories.is_empty() { 10 } else { self.categories.len() + 1 })
            .y_labels(8)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&x_text)
            .y_label_formatter(&number)
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;
        for series in &self.series {
            let colour = series.rgb();
            let middle = || series.points.iter().map(|point| (point[0], point[2]));
            if series.form == Form::Band {
                let outline = middle().chain(series.points.iter().rev().map(|point| (point[0], point[3])));
                chart.draw_series([Polygon::new(outline.collect::<Vec<_>>(), colour.mix(0.18))])?;
            }
            if series.form == Form::Line || series.form == Form::Intervals && self.categories.is_empty() {
                chart.draw_series(LineSeries::new(middle(), colour.stroke_width(2)))?;
            }
            for &[x, low, y, high] in series.points.iter().filter(|_| series.form == Form::Bars) {
                chart.draw_series([Rectangle::new([(x - 0.3, 0.0), (x + 0.3, y)], colour.mix(0.75).filled())])?;
                chart.draw_series([PathElement::new([(x, low), (x, high)], BLACK.stroke_width(2))])?;
                let label = Text::new(figure(y, 3), (6, -16), ("sans-serif", 15));
                chart.draw_series([EmptyElement::at((x, y)) + label])?;
            }
            if matches!(series.form, Form::Dots | Form::Intervals) {
                chart.draw_series(
                    series
                        .points
                        .iter()
                        .map(|&[x, low, _, high]| PathElement::new([(x, low), (x, high)], colour.stroke_width(2))),
                )?;
                chart.draw_series(
                    middle().map(|point| {
                        Circle::new(point, if series.form == Form::Dots { 2 } else { 4 }, colour.filled())
                    }),
                )?;
            }
        }
        for (index, series) in named.iter().enumerate() {
            let (x, y) = ((84 + index % across * step) as i32, (index / across * 20) as i32);
            legend.draw(&Rectangle::new(
                [(x, y + 3), (x + 16, y + 11)],
                series.rgb().mix(if series.form == Form::Band { 0.25 } else { 1.0 }).filled(),
            ))?;
            legend.draw(&Text::new(series.name.clone(), (x + 22, y + 2), ("sans-serif", 15)))?;
        }
        if unnamed > 0 {
            legend.draw(&Text::new(
                format!("and {unnamed} more"),
                (84, 20 * rows(across) as i32 - 18),
                ("sans-serif", 15),
            ))?;
        }
        root.present()
    }
}

impl Series {
    fn rgb(&self) -> RGBColor {
        let (red, green, blue) = COLOURS[self.colour % COLOURS.len()];
        RGBColor(red, green, blue)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_odd_numbers_still_draw() {
        for points in [vec![], vec![(1.0, 1e20)], vec![(0.0, f64::NAN), (1.0, f64::MAX), (2.0, 3.0)]] {
            let svg = Plot::new("<script>", "a&b", "y").line("</svg>", points).svg();
            assert!(svg.contains("&lt;script&gt;") && svg.matches("</svg>").count() == 1, "{svg}");
        }
    }
}
