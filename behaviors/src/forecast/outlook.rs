//! A forecast as a message, and the questions that behaviours ask of it.

use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::forecaster::Estimate;

/// A forecast on a time line. Each estimate is the mean over one step, and stands at its middle.
///
/// Every time counts from when the message was sent, so it means the same on a host with another clock.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Outlook {
    /// The length of a step.
    pub step: Duration,
    /// How long before the message the first step began.
    pub lead_in: Duration,
    /// One for each step. None while the history is too short.
    pub estimates: Arc<[Estimate]>,
}

impl Outlook {
    /// The forecast for a time, between the middles of two steps on a straight line. `None` beyond the last step.
    pub fn at(&self, after: Duration) -> Option<Estimate> {
        let position = self.position(after)?;
        let (left, share) = (position.max(0.0) as usize, position.max(0.0).fract());
        let (a, b) = (self.estimates[left], self.estimates[(left + 1).min(self.estimates.len() - 1)]);
        let mix = |a: f64, b: f64| a + (b - a) * share;
        let bounds = |a: [f64; 2], b: [f64; 2]| [mix(a[0], b[0]), mix(a[1], b[1])];
        Some(Estimate {
            value: mix(a.value, b.value),
            interval_80: bounds(a.interval_80, b.interval_80),
            interval_95: bounds(a.interval_95, b.interval_95),
        })
    }

    /// The best guess for a time.
    pub fn value_at(&self, after: Duration) -> Option<f64> {
        self.at(after).map(|estimate| estimate.value)
    }

    /// The mean of the best guess from `after` for `span`. `None` unless the forecast reaches that far.
    pub fn mean_over(&self, after: Duration, span: Duration) -> Option<f64> {
        let end = after.checked_add(span)?;
        let mut last = (after, self.value_at(after)?);
        let mut area = 0.0;
        for corner in self.corners(after).take_while(|(time, _)| *time < end).chain([(end, self.value_at(end)?)]) {
            area += (corner.0 - last.0).as_secs_f64() * (corner.1 + last.1) / 2.0;
            last = corner;
        }
        Some(if span.is_zero() { last.1 } else { area / span.as_secs_f64() })
    }

    /// The first time from `after` at which the best guess is at or above `threshold`.
    pub fn rises_to(&self, threshold: f64, after: Duration) -> Option<Duration> {
        self.reaches(after, |value| value - threshold)
    }

    /// The first time from `after` at which the best guess is at or below `threshold`.
    pub fn falls_to(&self, threshold: f64, after: Duration) -> Option<Duration> {
        self.reaches(after, |value| threshold - value)
    }

    fn reaches(&self, after: Duration, excess: impl Fn(f64) -> f64) -> Option<Duration> {
        let mut last = (after, excess(self.value_at(after)?));
        if last.1 >= 0.0 {
            return Some(after);
        }
        for (time, value) in self.corners(after) {
            let over = excess(value);
            if over >= 0.0 {
                let seconds = (time - last.0).as_secs_f64() * last.1 / (last.1 - over);
                return Some(last.0 + Duration::try_from_secs_f64(seconds).ok()?);
            }
            last = (time, over);
        }
        None
    }

    /// The middle of each step that is later than `after`, with its best guess.
    fn corners(&self, after: Duration) -> impl Iterator<Item = (Duration, f64)> {
        let first = self.position(after).map_or(0, |position| position.max(0.0) as usize);
        let corner = move |(index, estimate): (usize, &Estimate)| {
            let middle = self.step.checked_mul(u32::try_from(index).ok()?)?.checked_add(self.step / 2)?;
            Some((middle.checked_sub(self.lead_in).filter(|time| *time > after)?, estimate.value))
        };
        self.estimates.iter().enumerate().skip(first).filter_map(corner)
    }

    /// In steps from the middle of the first, for a time that the forecast covers.
    fn position(&self, after: Duration) -> Option<f64> {
        let steps = self.lead_in.checked_add(after)?.as_secs_f64() / self.step.as_secs_f64();
        (!self.estimates.is_empty() && steps <= self.estimates.len() as f64).then_some(steps - 0.5)
    }
}

/// The newest [`Outlook`] that a node was sent, asked in the node's own time.
#[derive(Clone, Debug, Default)]
pub struct Expectation {
    outlook: Outlook,
    sent_at: Duration,
}

impl Expectation {
    /// Takes `outlook`, unless a newer one has overtaken it.
    pub fn update(&mut self, outlook: Outlook, sent_at: Duration) {
        if sent_at >= self.sent_at {
            *self = Self { outlook, sent_at };
        }
    }

    /// As [`Outlook::value_at`].
    pub fn value_at(&self, time: Duration) -> Option<f64> {
        self.outlook.value_at(time.saturating_sub(self.sent_at))
    }

    /// As [`Outlook::mean_over`].
    pub fn mean_over(&self, from: Duration, span: Duration) -> Option<f64> {
        self.outlook.mean_over(from.saturating_sub(self.sent_at), span)
    }

    /// As [`Outlook::rises_to`].
    pub fn rises_to(&self, threshold: f64, from: Duration) -> Option<Duration> {
        self.outlook.rises_to(threshold, from.saturating_sub(self.sent_at))?.checked_add(self.sent_at)
    }

    /// As [`Outlook::falls_to`].
    pub fn falls_to(&self, threshold: f64, from: Duration) -> Option<Duration> {
        self.outlook.falls_to(threshold, from.saturating_sub(self.sent_at))?.checked_add(self.sent_at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn s(seconds: u64) -> Duration {
        Duration::from_secs(seconds)
    }

    /// 0 at 3 s, 10 at 13 s, 30 at 23 s and 10 at 33 s. It ends at 38 s.
    fn outlook() -> Outlook {
        let estimates = [0.0, 10.0, 30.0, 10.0].map(|value| Estimate { value, ..Estimate::default() });
        Outlook { step: s(10), lead_in: s(2), estimates: estimates.into() }
    }

    #[test]
    fn values_lie_on_lines_between_the_middles_of_steps() {
        let values = [0, 8, 18, 38, 39].map(|time| outlook().value_at(s(time)));
        assert_eq!(values, [Some(0.0), Some(5.0), Some(20.0), Some(10.0), None]);
    }

    #[test]
    fn crossings_are_found_in_both_directions() {
        assert_eq!(outlook().rises_to(20.0, s(0)), Some(s(18)));
        assert_eq!(outlook().rises_to(20.0, s(24)), Some(s(24)));
        assert_eq!(outlook().falls_to(20.0, s(23)), Some(s(28)));
        assert_eq!(outlook().rises_to(31.0, s(0)), None);
    }

    #[test]
    fn a_mean_is_the_area_under_the_lines() {
        assert_eq!(outlook().mean_over(s(3), s(20)), Some((50.0 + 200.0) / 20.0));
        assert_eq!(outlook().mean_over(s(3), s(60)), None);
    }

    #[test]
    fn an_expectation_counts_from_the_sending_and_ignores_an_older_outlook() {
        let mut expectation = Expectation::default();
        expectation.update(outlook(), s(100));
        expectation.update(Outlook::default(), s(99));
        assert_eq!((expectation.value_at(s(108)), expectation.rises_to(20.0, s(100))), (Some(5.0), Some(s(118))));
    }

    #[test]
    fn an_empty_or_stepless_outlook_answers_nothing() {
        for outlook in [Outlook::default(), Outlook { step: Duration::ZERO, ..outlook() }] {
            assert_eq!((outlook.value_at(s(0)), outlook.rises_to(0.0, s(1))), (None, None));
        }
    }
}
