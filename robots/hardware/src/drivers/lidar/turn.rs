//! Joins a lidar's samples to scans. The samples fall at other angles in each turn, and some are lost on the wire.

use std::time::Duration;

use ethogram_behaviors::messages::Scan;
use ethogram_core::units::{Angle, Length};

use crate::board::Fault;

/// A sample may lie so many degrees before the last, as a lidar that triangulates corrects its angle by the range.
const MOST_BACKWARD: f64 = 30.0;
/// A beam without a value would say that nothing is there, so a turn that lacks more degrees is no reading.
const MOST_LOST: f64 = 36.0;
/// No model gives more samples in a turn, or finer ones.
const MOST_SAMPLES: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sample {
    /// Clockwise, from 0 to 360.
    pub degrees: f64,
    /// 0 if nothing came back.
    pub millimetres: f64,
}

#[derive(Default)]
pub(super) struct Turns {
    /// The angle of the last sample, counted on from the start of this turn.
    last: Option<f64>,
    /// The samples of this turn and their times, once one has begun.
    samples: Option<Vec<(Sample, Duration)>>,
}

impl Turns {
    /// Gives the scan that ends before this sample, if one does.
    pub(super) fn add(&mut self, sample: Sample, time: Duration) -> Option<Result<Scan, Fault>> {
        let onward = |last: f64| last + (sample.degrees - last + MOST_BACKWARD).rem_euclid(360.0) - MOST_BACKWARD;
        let degrees = self.last.map_or(sample.degrees, onward);
        let (degrees, finished) =
            if degrees >= 360.0 { (degrees - 360.0, self.samples.replace(Vec::new())) } else { (degrees, None) };
        self.last = Some(degrees);
        if let Some(samples) = self.samples.as_mut().filter(|samples| samples.len() <= MOST_SAMPLES) {
            samples.push((Sample { degrees, ..sample }, time));
        }
        finished.map(|samples| scan(&samples))
    }
}

fn scan(samples: &[(Sample, Duration)]) -> Result<Scan, Fault> {
    let broken = || Fault::Malformed("too much of the lidar's turn was lost: check its cable and power".into());
    let mut angles = Vec::from_iter(samples.iter().map(|(sample, _)| sample.degrees));
    angles.sort_by(f64::total_cmp);
    let mut steps = Vec::from_iter(angles.windows(2).map(|pair| pair[1] - pair[0]));
    steps.sort_by(f64::total_cmp);
    let longest = (steps.get(steps.len() / 2).ok_or_else(broken)? * 4.0).clamp(2.0, 8.0);
    steps.retain(|step| *step <= longest);
    let covered: f64 = steps.iter().sum();
    if covered < 360.0 - MOST_LOST || samples.len() > MOST_SAMPLES {
        return Err(broken());
    }
    let ((first, measured), (last, ended)) = (samples[0], samples[samples.len() - 1]);
    let step = covered / steps.len() as f64;
    let beam = |sample: &Sample| ((sample.degrees - first.degrees) / step).round();
    let count = (360.0 / step).round().max(beam(&last) + 1.0);
    let mut ranges = vec![None; count as usize];
    for (sample, _) in samples.iter().filter(|(sample, _)| sample.millimetres > 0.0) {
        let (slot, range) = (&mut ranges[beam(sample).rem_euclid(count) as usize], Length::m(sample.millimetres / 1e3));
        *slot = Some(slot.map_or(range, |other| range.min(other)));
    }
    let sweep = ended.saturating_sub(measured).mul_f64((count - 1.0) / beam(&last).max(1.0));
    let (angle_min, angle_step) = (Angle::deg(-first.degrees), Angle::deg(-step));
    Ok(Scan { measured, angle_min, angle_step, sweep, ranges, ..Scan::default() })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The results for samples each 0.7° and 0.2 ms from 200° on, whose range in millimetres is 1,000 and their angle.
    fn results(is_lost: impl Fn(f64) -> bool) -> Vec<Result<Scan, Fault>> {
        let mut turns = Turns::default();
        let samples = (0..1400).map(|n| ((200.0 + 0.7 * f64::from(n)) % 360.0, Duration::from_micros(200) * n));
        let kept = samples.filter(|(degrees, _)| !is_lost(*degrees));
        kept.filter_map(|(degrees, time)| turns.add(Sample { degrees, millimetres: 1e3 + degrees }, time)).collect()
    }

    #[test]
    fn each_beam_points_where_its_sample_was_taken_though_some_are_lost() {
        let scans = results(|degrees| (90.0..100.0).contains(&degrees));
        assert_eq!(scans.len(), 2);
        for scan in scans.into_iter().map(Result::unwrap) {
            assert!(scan.sweep.abs_diff(Duration::from_micros(102_700)) < Duration::from_micros(300));
            assert!((14..=15).contains(&scan.ranges.iter().filter(|range| range.is_none()).count()));
            for beam in scan.beams().filter(|beam| beam.distance.is_some()) {
                let taken_at = Angle::deg(1e3 - beam.distance.unwrap().si() * 1e3);
                assert!((beam.sensor.heading - taken_at).abs() < Angle::deg(0.01));
            }
        }
    }

    #[test]
    fn a_turn_that_lacks_a_sixth_is_no_reading() {
        let scans = results(|degrees| (90.0..150.0).contains(&degrees));
        assert!(scans.len() == 2 && scans.iter().all(Result::is_err));
    }
}
