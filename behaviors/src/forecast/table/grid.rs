//! Lays rows that have times on evenly spaced steps.

use super::stamp::{DAY, HOUR, date_of};

/// The steps that a logger is set to, in seconds. A measured step within 2% of one is taken for it.
#[rustfmt::skip]
const ROUND_STEPS: [f64; 26] = [
    0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, HOUR,
    2.0 * HOUR, 3.0 * HOUR, 6.0 * HOUR, 12.0 * HOUR, DAY, 7.0 * DAY,
];
const MONTH: f64 = 30.436_875 * DAY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Seconds(f64),
    Months(i64),
    /// Monday to Friday.
    WorkingDay,
}

pub(super) struct Grid {
    pub step: Step,
    /// Each row's step, from 0.
    pub places: Vec<usize>,
    /// How many steps there are from the first row to the last.
    pub length: usize,
    /// How many of those have a row.
    pub filled: usize,
}

impl Grid {
    /// `times` are in seconds; since 1970 if `are_dates`. `None` if they are all the same.
    pub(super) fn new(times: &[f64], are_dates: bool) -> Option<Self> {
        let mut sorted = times.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        let mut gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        let usual = *gaps.get(gaps.len().saturating_sub(1) / 2)?;
        // With jitter, the mean of the single steps is nearer the truth than any one of them.
        let singles: Vec<_> = gaps.iter().filter(|gap| (0.5..1.5).contains(&(*gap / usual))).collect();
        let mean = singles.iter().copied().sum::<f64>() / singles.len() as f64;
        let is_regular = 2 * gaps.iter().filter(|gap| **gap == usual).count() > gaps.len();
        let round = ROUND_STEPS.into_iter().find(|step| (mean / step - 1.0).abs() < 0.02 && (are_dates || !is_regular));
        let seconds = round.unwrap_or(if is_regular { usual } else { mean });
        let weekday = |time: f64| ((time / DAY).floor() + 3.0).rem_euclid(7.0);
        let months = (usual / MONTH).round();
        let step = match () {
            () if !are_dates => Step::Seconds(seconds),
            () if months >= 1.0
                && (usual - months * MONTH).abs() <= 2.5 * DAY
                && singles.iter().any(|gap| **gap % (7.0 * DAY) != 0.0) =>
            {
                Step::Months(months as i64)
            }
            () if seconds == DAY && sorted.len() >= 15 && sorted.iter().all(|&time| weekday(time) < 5.0) => {
                Step::WorkingDay
            }
            () => Step::Seconds(seconds),
        };
        let scale = |time: f64| match step {
            Step::Seconds(seconds) => (time - sorted[0]) / seconds,
            Step::WorkingDay => ((time / DAY + 3.0) / 7.0).floor() * 5.0 + weekday(time),
            Step::Months(months) => {
                let month = date_of(time).map_or(0, |date| date.year() * 12 + i32::from(u8::from(date.month())));
                f64::from(month) / months as f64
            }
        };
        // The steps lie where most rows do: at the circular mean of where each row is within its step.
        let turns = sorted.iter().map(|&time| libm::sincos(scale(time).fract() * std::f64::consts::TAU));
        let (sin, cos) = turns.fold((0.0, 0.0), |sum, turn| (sum.0 + turn.0, sum.1 + turn.1));
        let phase = libm::atan2(sin, cos) / std::f64::consts::TAU;
        let place = |time: f64| (scale(time) - phase).round();
        let first = place(sorted[0]);
        let places: Vec<_> = times.iter().map(|&time| (place(time) - first).min(1e9) as usize).collect();
        let filled = sorted.chunk_by(|a, b| place(*a) == place(*b)).count();
        Some(Self { step, length: places.iter().max()? + 1, filled, places })
    }

    /// The steps with no row, and the rows that share a step.
    pub(super) fn irregularity(&self) -> usize {
        self.length.saturating_sub(self.filled) + self.places.len() - self.filled
    }

    /// The mean of each step's values.
    pub(super) fn series(&self, values: &[Option<f64>]) -> Vec<Option<f64>> {
        let mut means = vec![(0.0, 0.0); self.length];
        for (&place, value) in self.places.iter().zip(values) {
            if let (Some(value), (mean, count)) = (value, &mut means[place]) {
                *count += 1.0;
                *mean += (value - *mean) / *count;
            }
        }
        means.into_iter().map(|(mean, count)| (count > 0.0).then_some(mean)).collect()
    }

    /// As [`series`](Self::series), but a step with no row has the value of the last row before it.
    pub(super) fn held(&self, values: &[Option<f64>], times: &[f64]) -> Vec<Option<f64>> {
        let (mut series, mut rows) = (self.series(values), Vec::from_iter(0..values.len()));
        rows.sort_by(|&a, &b| self.places[a].cmp(&self.places[b]).then(times[a].total_cmp(&times[b])));
        for pair in rows.windows(2).filter(|pair| self.places[pair[0]] < self.places[pair[1]]) {
            series[self.places[pair[0]] + 1..self.places[pair[1]]].fill(values[pair[0]]);
        }
        series
    }
}
