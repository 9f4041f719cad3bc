//! Turning samples that come at any times into a series with one value for each step.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::forecaster::Settings;
use super::gaps;

/// The measured past of a quantity, without gaps.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct History {
    /// The length of a step.
    pub step: Duration,
    /// How long before the message the last step ended.
    pub age: Duration,
    /// The mean of each step, oldest first.
    pub values: Vec<f64>,
}

impl History {
    /// The same past in steps of another length, ending where it does, and at most `limit` of them.
    pub(super) fn resampled(self, step: Duration, limit: usize) -> Self {
        let (old, new) = (nanos(self.step), nanos(step));
        if old == new {
            return self;
        }
        let count = (old.saturating_mul(self.values.len() as i128) / new).min(limit as i128);
        // Both grids count back from the end.
        let mean = |back: i128| {
            let (from, to) = (back * new, (back + 1) * new);
            let part = |at: i128| {
                let overlap = to.min((at + 1) * old) - from.max(at * old);
                self.values[self.values.len() - 1 - at as usize] * (overlap as f64 / new as f64)
            };
            (from / old..=(to - 1) / old).map(part).sum()
        };
        Self { step, age: self.age, values: (0..count).rev().map(mean).collect() }
    }
}

/// The series so far, and the step that is being measured. Times are in nanoseconds, and may precede the run.
#[derive(Debug)]
pub(super) struct Timeline {
    settings: Settings,
    step: i128,
    /// How many values are kept, at least.
    keep: usize,
    values: Vec<f64>,
    /// When the last value's step ended. All steps lie on one grid with it.
    end: i128,
    /// The start of the step under way, and the sum and count of its samples.
    open: (i128, f64, u32),
}

impl Timeline {
    /// `step` is not zero, and `keep` is at least two periods.
    pub(super) fn new(settings: Settings, step: Duration, keep: usize) -> Self {
        Self { settings, step: nanos(step), keep, values: Vec::new(), end: 0, open: (0, 0.0, 0) }
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    /// Counts a sample towards the step under way at `now`.
    pub(super) fn sample(&mut self, now: Duration, value: f64) {
        self.advance(now);
        self.open.1 += value;
        self.open.2 = self.open.2.saturating_add(1);
    }

    /// Closes the open step if it has ended.
    pub(super) fn advance(&mut self, now: Duration) {
        let (start, sum, count) = self.open;
        if nanos(now) < start + self.step {
            return;
        }
        if count > 0 {
            let gap = if self.values.is_empty() { 0 } else { self.steps_since_end(start) };
            gaps::append(&mut self.values, gap, sum / f64::from(count), &self.settings);
            self.end = start + self.step;
            self.trim();
        }
        self.open = (self.step_start(now), 0.0, 0);
    }

    /// Takes `history` as the past, as of `sent`. What was measured after its end is kept.
    pub(super) fn restore(&mut self, history: History, sent: Duration, now: Duration) {
        let (own, own_end) = (std::mem::replace(&mut self.values, history.values), self.end);
        self.end = nanos(sent.min(now)) - nanos(history.age);
        let later = ((own_end - self.end + self.step / 2) / self.step).max(0);
        let kept = later.min(own.len() as i128) as usize;
        let mut gap = self.steps_since_end(self.end + (later - kept as i128) * self.step);
        for &value in &own[own.len() - kept..] {
            gaps::append(&mut self.values, std::mem::take(&mut gap), value, &self.settings);
        }
        if kept > 0 {
            self.end += later * self.step;
        }
        self.open.0 = self.step_start(now).max(self.end);
        self.trim();
    }

    /// The series as a message sent at `now`.
    pub(super) fn history(&self, now: Duration) -> History {
        History { step: duration(self.step), age: duration(nanos(now) - self.end), values: self.values.clone() }
    }

    /// How many whole steps lie between the last value and the step under way.
    pub(super) fn gap(&self) -> usize {
        self.steps_since_end(self.open.0)
    }

    /// When the last value's step ended, in nanoseconds. It changes whenever the series grows.
    pub(super) fn end(&self) -> i128 {
        self.end
    }

    /// How long the step under way has lasted at `now`, and how long it has left.
    pub(super) fn within_step(&self, now: Duration) -> (Duration, Duration) {
        (duration(nanos(now) - self.open.0), duration(self.open.0 + self.step - nanos(now)))
    }

    /// Of a gap longer than two periods, whole periods are left out: the phase holds, and no history is crowded out.
    fn steps_since_end(&self, time: i128) -> usize {
        let (steps, period) = (((time - self.end) / self.step).max(0), self.settings.period as i128);
        (if steps > 2 * period && period > 1 { period + steps % period } else { steps.min(self.keep as i128) }) as usize
    }

    fn step_start(&self, now: Duration) -> i128 {
        nanos(now) - (nanos(now) - self.end).rem_euclid(self.step)
    }

    /// Forgets whole periods, so phases hold, and seldom, since the forecaster then starts its folds afresh.
    fn trim(&mut self) {
        let excess = self.values.len().saturating_sub(self.keep);
        if excess > self.keep / 4 {
            self.values.drain(..excess - excess % self.settings.period);
        }
    }
}

fn nanos(time: Duration) -> i128 {
    time.as_nanos() as i128
}

fn duration(nanos: i128) -> Duration {
    Duration::from_nanos_u128(nanos.clamp(0, Duration::MAX.as_nanos() as i128) as u128)
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn s(seconds: u64) -> Duration {
        Duration::from_secs(seconds)
    }

    fn timeline(period: usize, keep: usize) -> Timeline {
        Timeline::new(Settings::new(period, 1), s(10), keep)
    }

    #[test]
    fn irregular_samples_become_means_and_empty_steps_are_interpolated() {
        let mut timeline = timeline(100, 200);
        for (time, value) in [(21, 1.0), (22, 2.0), (29, 6.0), (50, 9.0)] {
            timeline.sample(s(time), value);
        }
        assert_eq!(timeline.values(), [3.0]);
        timeline.advance(s(85));
        assert_eq!((timeline.values(), timeline.gap()), (&[3.0, 5.0, 7.0, 9.0][..], 2));
    }

    #[test]
    fn a_restored_history_sets_the_grid_and_the_time_spent_off_is_a_gap() {
        let mut timeline = timeline(100, 200);
        timeline.restore(History { step: s(10), age: s(23), values: vec![1.0, 2.0] }, s(0), s(0));
        assert_eq!(timeline.within_step(s(0)), (s(3), s(7)));
        timeline.sample(s(1), 5.0);
        timeline.advance(s(7));
        assert_eq!(timeline.history(s(8)), History { step: s(10), age: s(1), values: vec![1.0, 2.0, 3.0, 4.0, 5.0] });
    }

    #[test]
    fn a_history_that_comes_late_or_twice_loses_nothing_measured_since() {
        let mut timeline = timeline(100, 200);
        timeline.sample(s(11), 4.0);
        timeline.advance(s(20));
        for _ in 0..2 {
            timeline.restore(History { step: s(10), age: s(0), values: vec![1.0, 2.0] }, s(0), s(21));
            assert_eq!((timeline.values(), timeline.gap()), (&[1.0, 2.0, 3.0, 4.0][..], 0));
        }
    }

    #[test]
    fn years_switched_off_keep_the_phase_and_the_history() {
        let mut timeline = timeline(4, 16);
        let values = [0.0, 3.0, 9.0, 2.0].repeat(3);
        timeline.restore(History { step: s(10), age: s(4_000_000_020), values }, s(0), s(0));
        timeline.sample(s(1), 9.0);
        timeline.advance(s(10));
        assert_eq!(timeline.values(), &[0.0, 3.0, 9.0, 2.0].repeat(5)[..19]);
    }

    #[test]
    fn a_history_in_other_steps_is_averaged_or_split() {
        let history = History { step: s(10), age: s(0), values: vec![9.0, 1.0, 3.0, 5.0, 7.0] };
        assert_eq!(history.clone().resampled(s(20), 99).values, [2.0, 6.0]);
        assert_eq!(history.resampled(s(5), 3).values, [5.0, 7.0, 7.0]);
    }

    #[test]
    fn memory_is_bounded() {
        let mut timeline = timeline(4, 16);
        (0..1000).for_each(|step| timeline.sample(s(10 * step), 1.0));
        assert!((16..=20).contains(&timeline.values().len()));
    }
}
