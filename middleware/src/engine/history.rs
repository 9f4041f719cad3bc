//! What a run keeps for its pictures: who was active when, and its metrics over time.

use indexmap::IndexMap;

use crate::message::Nanos;

/// Past twice this many samples of the metrics, every other one is dropped.
const SAMPLES: usize = 200;
/// The most changes of behaviour that are kept, so that an endless run's memory has an end.
const MAX_CHANGES: usize = 2_000_000;

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// By node: the names that it showed, and when it changed to which of them.
    pub tracks: IndexMap<usize, Track>,
    /// By metric: seconds and value.
    pub series: IndexMap<String, Vec<(f64, f64)>>,
    pub next_sample: Nanos,
    interval: Nanos,
    samples: usize,
    changes: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Track {
    pub names: indexmap::IndexSet<String>,
    pub changes: Vec<(f64, usize)>,
}

impl History {
    pub(super) fn show(&mut self, node: usize, seconds: f64, name: &str) {
        self.changes += 1;
        if self.changes <= MAX_CHANGES {
            let track = self.tracks.entry(node).or_default();
            let name = track.names.get_index_of(name).unwrap_or_else(|| track.names.insert_full(name.to_owned()).0);
            track.changes.push((seconds, name));
        }
    }

    pub(super) fn sample(&mut self, now: Nanos, seconds: f64, metrics: Vec<(String, f64)>) {
        for (name, value) in metrics.into_iter().filter(|(_, value)| value.is_finite()) {
            self.series.entry(name).or_default().push((seconds, value));
        }
        self.samples += 1;
        if self.samples == 2 * SAMPLES {
            for series in self.series.values_mut() {
                *series = series.iter().copied().step_by(2).collect();
            }
            (self.samples, self.interval) = (SAMPLES, 2 * self.interval);
        }
        self.interval = self.interval.max(10_000_000);
        self.next_sample = now.saturating_add(self.interval);
    }
}
