//! `report.html`: one page that needs no other file.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ethogram_core::report::Mark;
use ethogram_plot::escape;

use super::{Report, Run, plain};

/// The most edges that the page lists.
const MAX_EDGES: usize = 500;
const MAX_ERRORS: usize = 10;
const MAX_MARKS: usize = 100;

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1d2733;max-width:1000px;margin:2em auto;padding:0 1em}\
h1{margin-bottom:0}h2{margin-top:1.6em;border-bottom:1px solid #dde3ea}.quiet{color:#5b6878;margin-top:0}.bad{color:#b3261e}\
table{border-collapse:collapse;font-variant-numeric:tabular-nums;display:block;overflow-x:auto}\
td,th{padding:.15em 1.2em .15em 0;text-align:left;white-space:nowrap}th{color:#5b6878;font-weight:600}\
img{max-width:100%}.png{max-height:80vh}.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(420px,100%),1fr));gap:1em}";

impl Report {
    /// `unplotted` are the metrics that change, and that there was no room for.
    pub(super) fn page(
        &self,
        files: &[(String, Vec<u8>)],
        sections: &[(String, String)],
        unplotted: &[&str],
    ) -> String {
        let title = escape(&self.graph);
        let mut html = format!(
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
             <title>{title}: Ethogram report</title><style>{STYLE}</style>\n<h1>{title}</h1><p class=\"quiet\">{}</p>\n",
            escape(&self.headline())
        );
        let Some(first) = self.runs.first() else { return html };
        for (name, value) in first.set.iter().filter(|(name, _)| !self.swept.contains(name)) {
            html += &format!("<code>--set {}={}</code> ", escape(name), escape(&plain(value)));
        }
        let errors: indexmap::IndexSet<_> =
            self.runs.iter().flat_map(|run| run.error.iter().chain(&run.warnings)).collect();
        let more =
            (errors.len() > MAX_ERRORS).then(|| format!("and {} more errors and warnings", errors.len() - MAX_ERRORS));
        for line in errors.into_iter().take(MAX_ERRORS).cloned().chain(more).chain(self.incidents()) {
            html += &format!("<p class=\"bad\">{}</p>\n", escape(&line));
        }
        if let Some(ranking) = &self.ranking {
            html +=
                &format!("<h2>Ranking</h2><p>{}</p>{}\n", escape(&ranking.headline(self)), table(&ranking.cells(self)));
        }
        html += &format!("<h2>Metrics</h2>{}\n", table(&self.metric_rows()));
        if self.runs.len() > 1 {
            html += &format!(
                "<p>The pictures below are of the first run: seed {} {}</p>\n",
                first.seed,
                escape(&self.label(&first.set))
            );
        }
        html += &marks(first);
        let (plots, pictures): (Vec<_>, Vec<_>) = files.iter().partition(|(name, _)| name.starts_with("plots/"));
        for (name, picture) in pictures.into_iter().filter_map(|file| Some((&file.0, picture(file)?))) {
            let stem = name.rsplit_once('.').map_or(name.as_str(), |(stem, _)| stem);
            let heading: String =
                stem.chars().enumerate().map(|(at, c)| if at == 0 { c.to_ascii_uppercase() } else { c }).collect();
            html += &format!("<h2>{}</h2>{picture}\n", escape(&heading));
        }
        for (heading, section) in sections {
            html += &format!("<h2>{}</h2>{section}\n", escape(heading));
        }
        if !plots.is_empty() {
            html += &format!(
                "<h2>Plots</h2><p class=\"quiet\">A metric that never changes has no plot.</p><div class=\"plots\">{}</div>\n",
                plots.into_iter().filter_map(picture).collect::<String>()
            );
        }
        if !unplotted.is_empty() {
            let (count, names) = (unplotted.len(), escape(&unplotted.join(", ")));
            html += &format!(
                "<details><summary>{count} more metrics change, and are left out here. runs.csv has their last values.</summary>{names}</details>\n"
            );
        }
        let mut edges = vec![["from", "to", "sent", "delivered", "dropped", "queued"].map(str::to_owned).to_vec()];
        edges.extend(first.edges.iter().take(MAX_EDGES).map(|edge| {
            let counts = [edge.sent, edge.delivered, edge.dropped, edge.queued].map(|count| count.to_string());
            [edge.from.clone(), edge.to.clone()].into_iter().chain(counts).collect()
        }));
        html + &format!(
            "<h2>Edges</h2><details><summary>{} edges{}</summary>{}</details>\n</html>\n",
            first.edges.len(),
            if first.edges.len() > MAX_EDGES {
                format!(", of which the first {MAX_EDGES} are listed")
            } else {
                String::new()
            },
            table(&edges)
        )
    }
}

/// The run's injected faults and its restarts, in the order of time.
fn marks(run: &Run) -> String {
    let mut marks: Vec<_> = run.marks.iter().collect();
    marks.sort_by(|a, b| a.from.total_cmp(&b.from));
    let row = |mark: &&Mark| {
        let until = match mark.to {
            Some(to) if to == mark.from => String::new(),
            Some(to) if to < run.sim_seconds => format!("{to:.3} s"),
            _ => "the end".to_owned(),
        };
        vec![format!("{:.3} s", mark.from), until, mark.text.clone()]
    };
    let header = ["from", "until", "what"].map(str::to_owned).to_vec();
    let rows: Vec<_> = [header].into_iter().chain(marks.iter().take(MAX_MARKS).map(row)).collect();
    let more = (marks.len() > MAX_MARKS).then(|| format!("<p>and {} more</p>", marks.len() - MAX_MARKS));
    let has_reloads = marks.iter().any(|mark| mark.kind == ethogram_core::report::MarkKind::Reload);
    let title = if has_reloads { "Faults, restarts and reloads" } else { "Faults and restarts" };
    match marks.is_empty() {
        true => String::new(),
        false => format!("<h2>{title}</h2>{}{}\n", table(&rows), more.unwrap_or_default()),
    }
}

fn picture((name, bytes): &(String, Vec<u8>)) -> Option<String> {
    let (class, media) = [("png", "image/png"), ("svg", "image/svg+xml")]
        .into_iter()
        .find(|(extension, _)| name.ends_with(extension))?;
    Some(format!(
        "<img class=\"{class}\" alt=\"{}\" src=\"data:{media};base64,{}\">",
        escape(name),
        BASE64_STANDARD.encode(bytes)
    ))
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        )
    };
    format!("<table>{}</table>", rows.iter().enumerate().map(row).collect::<String>())
}
