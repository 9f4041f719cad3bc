//! The `--out` folder.

use std::io;
use std::path::Path;

use ethogram_core::files::Table;
use ethogram_plot::{self as plot, Plot};

use super::{Report, Run, Summary, plain};

/// The most metrics that get a plot of each kind.
const MAX_PLOTS: usize = 60;

impl Report {
    /// Writes the first run's files and ethogram, the runs as CSV, the plots, and the page that shows them all.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        let Some(first) = self.runs.first() else { return Ok(()) };
        let mut files = first.artifacts.files.clone();
        files.push(("ethogram.svg".into(), plot::ethogram(&first.tracks, &first.marks, first.sim_seconds).into()));
        files.push(("runs.csv".into(), self.csv().into()));
        files.extend(self.ranking.iter().map(|ranking| ("ranking.csv".into(), ranking.csv(self).into())));
        let (mut names, mut left_out) = (self.metric_names(), indexmap::IndexSet::new());
        // In a fleet, the figures of the whole come before those of each robot.
        names.sort_by_key(|name| name.contains('/'));
        for (kind, draw) in
            [("sweep", Self::against_swept as fn(&Self, &str) -> Option<Plot>), ("time", Self::over_time)]
        {
            let mut drawn = names.iter().filter_map(|&name| Some((name, draw(self, name)?)));
            for (name, plot) in drawn.by_ref().take(MAX_PLOTS) {
                files.push((format!("plots/{}.{kind}.svg", name.replace('/', ".")), plot.svg().into()));
            }
            left_out.extend(drawn.map(|(name, _)| name));
        }
        let page = self.page(&files, &first.artifacts.sections, &Vec::from_iter(left_out));
        for (name, bytes) in files.iter().chain([&("report.html".to_owned(), page.into())]) {
            let path = folder.join(name);
            std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
            std::fs::write(path, bytes)?;
        }
        Ok(())
    }

    fn csv(&self) -> String {
        let metrics = self.metric_names();
        let header = ["seed"]
            .into_iter()
            .chain(self.swept.iter().map(String::as_str))
            .chain(metrics.iter().copied())
            .chain(["sim_seconds", "digest"]);
        let row = |run: &Run| {
            let mut row = vec![run.seed.to_string()];
            row.extend(self.swept.iter().map(|name| plain(&run.set[name])));
            row.extend(metrics.iter().map(|&name| run.metrics.get(name).map(f64::to_string).unwrap_or_default()));
            row.extend([run.sim_seconds.to_string(), run.digest.clone().unwrap_or_default()]);
            row
        };
        Table::write(std::iter::once(header.map(str::to_owned).collect()).chain(self.runs.iter().map(row)))
    }

    /// A metric in the first trial of each swept value, if it ever changes.
    fn over_time(&self, metric: &str) -> Option<Plot> {
        let firsts = || self.runs.iter().step_by(self.trials()).filter_map(|run| Some((run, run.series.get(metric)?)));
        firsts().find(|(_, series)| series.windows(2).any(|pair| pair[0].1 != pair[1].1))?;
        let (unit, seconds) = plot::time_unit(firsts().map(|(run, _)| run.sim_seconds).fold(0.0, f64::max));
        let plot = Plot::new(&format!("{metric}, seed {}", self.runs[0].seed), &format!("time ({unit})"), metric);
        Some(firsts().fold(plot, |plot, (run, series)| {
            plot.line(&self.label(&run.set), series.iter().map(|&(t, value)| (t / seconds, value)))
        }))
    }

    /// A metric's mean and interval against the first swept parameter, a line for each value of the others.
    fn against_swept(&self, metric: &str) -> Option<Plot> {
        let (across, others) = self.swept.split_first()?;
        let values: indexmap::IndexSet<String> =
            self.summary.iter().map(|summary| plain(&summary.set[across])).collect();
        let split = |text: &str| {
            let (number, unit) =
                text.split_at(text.find(|c: char| !c.is_ascii_digit() && !".-".contains(c)).unwrap_or(text.len()));
            number.parse::<f64>().ok().map(|number| (number, unit.trim().to_owned()))
        };
        // Numbers in one unit make a scale. Anything else stands in the order given.
        let numbers: Option<Vec<_>> = values.iter().map(|value| split(value)).collect();
        let numbers = numbers.filter(|numbers| numbers.iter().all(|(_, unit)| *unit == numbers[0].1));
        let mut plot = match &numbers {
            Some(numbers) if !numbers[0].1.is_empty() => {
                Plot::new(metric, &format!("{across} ({})", numbers[0].1), "mean and 95% interval")
            }
            Some(_) => Plot::new(metric, across, "mean and 95% interval"),
            None => Plot::new(metric, across, "mean and 95% interval").categories(values.iter().cloned()),
        };
        let paired = values.len() == self.summary.len();
        let line_of = |summary: &Summary| {
            others
                .iter()
                .filter(|_| !paired)
                .map(|name| format!("{name}={} ", plain(&summary.set[name])))
                .collect::<String>()
        };
        for line in self.summary.iter().map(line_of).collect::<indexmap::IndexSet<_>>() {
            let point = |summary: &Summary| {
                let (index, sample) =
                    (values.get_index_of(&plain(&summary.set[across]))?, summary.metrics.get(metric)?);
                Some((numbers.as_ref().map_or(index as f64, |numbers| numbers[index].0), sample.mean, sample.ci95))
            };
            plot = plot.intervals(
                line.trim(),
                self.summary.iter().filter(|summary| line_of(summary) == line).filter_map(point),
            );
        }
        let means = || self.summary.iter().filter_map(|summary| summary.metrics.get(metric)).map(|sample| sample.mean);
        (means().any(|mean| Some(mean) != means().next()) || self.metric_names().first() == Some(&metric))
            .then_some(plot)
    }
}
