//! What a run keeps for its pictures: who was active when, and its metrics over time.

use indexmap::IndexMap;

use crate::message::Nanos;

/// A run's time is divided into at least so many intervals, each with up to two samples of the metrics.
const INTERVALS: usize = 200;
const SHORTEST_INTERVAL: Nanos = 10_000_000;
/// The most changes of behaviour that are kept, so that an endless run's memory has an end.
pub(crate) const MAX_CHANGES: usize = 2_000_000;

#[derive(Clone, Debug, Default)]
pub struct History {
    /// By node: the names that it showed, and when it changed to which of them.
    pub tracks: IndexMap<usize, Track>,
    /// By metric: seconds and value.
    pub series: IndexMap<String, Vec<(f64, f64)>>,
    /// When which node was started afresh.
    pub restarts: Vec<(f64, usize)>,
    pub next_sample: Nanos,
    interval: Nanos,
    samples: usize,
    pub(crate) changes: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Track {
    pub names: indexmap::IndexSet<String>,
    pub changes: Vec<(f64, usize)>,
}

impl History {
    pub(crate) fn restart(&mut self, node: usize, seconds: f64) {
        if self.restarts.len() < MAX_CHANGES {
            self.restarts.push((seconds, node));
        }
    }

    pub(crate) fn show(&mut self, node: usize, seconds: f64, name: &str) {
        self.changes += 1;
        if self.changes <= MAX_CHANGES {
            let track = self.tracks.entry(node).or_default();
            let name = track.names.get_index_of(name).unwrap_or_else(|| track.names.insert_full(name.to_owned()).0);
            track.changes.push((seconds, name));
        }
    }

    /// Takes the metrics as they are before the first step that is due for a sample. They have been so since it fell
    /// due.
    pub(crate) fn sample(&mut self, now: Nanos, seconds: f64, metrics: Vec<(String, f64)>) {
        let overdue = now.saturating_sub(self.next_sample);
        let since = (self.samples > 0 && overdue > self.interval).then(|| seconds - overdue as f64 / 1e9);
        for (name, value) in metrics.into_iter().filter(|(_, value)| value.is_finite()) {
            self.series.entry(name).or_default().extend(since.into_iter().chain([seconds]).map(|at| (at, value)));
        }
        self.samples += 1 + usize::from(since.is_some());
        if self.samples >= 4 * INTERVALS {
            let interval = seconds / INTERVALS as f64;
            for series in self.series.values_mut() {
                let intervals = series.chunk_by(|a, b| (a.0 / interval) as u64 == (b.0 / interval) as u64);
                *series = intervals.flat_map(|all| [all[0], all[all.len() - 1]]).collect();
                series.dedup();
            }
            (self.samples, self.interval) = (2 * INTERVALS, (interval * 1e9) as Nanos);
        }
        self.interval = self.interval.max(SHORTEST_INTERVAL);
        self.next_sample = now.saturating_add(self.interval);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The points of a metric that steps at each of these seconds by 1 if `moves` says so.
    fn plotted(steps: impl Iterator<Item = u64>, moves: impl Fn(u64) -> bool) -> Vec<(f64, f64)> {
        let (mut history, mut value) = (History::default(), 0.0);
        for second in steps {
            if second * 1_000_000_000 >= history.next_sample {
                history.sample(second * 1_000_000_000, second as f64, vec![("m".into(), value)]);
            }
            value += f64::from(moves(second));
        }
        history.series.swap_remove("m").unwrap()
    }

    #[test]
    fn a_long_rest_stays_flat_however_the_steps_fall() {
        let busy = plotted((0..20_000).map(|step| step * 100), |second| second >= 300_000);
        let sparse = plotted([0].into_iter().chain(300_000..400_000), |second| second >= 300_000);
        for points in [busy, sparse] {
            let last_at_rest = points.iter().rfind(|(_, value)| *value == 0.0).unwrap().0;
            assert!(last_at_rest >= 290_000.0 && points.len() <= 4 * INTERVALS + 2, "{last_at_rest}, {}", points.len());
        }
    }
}
