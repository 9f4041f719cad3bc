//! Filling the steps of a series in which nothing was measured.

use std::ops::Range;

use super::forecaster::Settings;

/// A short gap takes its shape from up to so many periods on either side.
const REFERENCE_PERIODS: usize = 14;

/// Extends `filled`, which holds the start of `series`, up to the last measured value of `series`.
///
/// A gap at the very start takes the first measured value. One at the end is left open.
pub fn fill_gaps(filled: &mut Vec<f64>, series: &[Option<f64>], settings: &Settings) {
    for (at, value) in series.iter().enumerate().skip(filled.len()) {
        if let Some(value) = *value {
            let gap = filled.len()..at;
            append(filled, gap.len(), value, settings);
            if !gap.is_empty() && is_short(gap.len(), settings) {
                bend(filled, gap, series, settings);
            }
        }
    }
}

fn is_short(gap: usize, settings: &Settings) -> bool {
    gap <= (settings.period / 8).max(1)
}

/// A straight line would cut off a peak. This adds to it what the same steps have over theirs, on average, in the nearest
/// periods that were measured there.
fn bend(filled: &mut [f64], gap: Range<usize>, series: &[Option<f64>], settings: &Settings) {
    let Some(before) = gap.start.checked_sub(1).filter(|_| gap.len() < settings.period) else { return };
    let shifts = (1..=REFERENCE_PERIODS).map(|periods| periods * settings.period);
    let starts = shifts.flat_map(|shift| [before.checked_sub(shift), Some(before + shift)]).flatten();
    let measured = |start: usize| series.get(start..start + gap.len() + 2)?.iter().copied().collect();
    let models: Vec<Vec<f64>> = starts.filter_map(measured).collect();
    let all = || models.iter().flatten().chain([&filled[before], &filled[gap.end]]);
    let least = if all().all(|value| *value >= 0.0) { 0.0 } else { f64::NEG_INFINITY };
    for step in (1..=gap.len()).filter(|_| !models.is_empty()) {
        let over_line = |model: &Vec<f64>| {
            let [from, own, to] = [0, step, gap.len() + 1].map(|at| settings.scaled(model[at]));
            own - from - (to - from) * step as f64 / (gap.len() + 1) as f64
        };
        let mean = models.iter().map(over_line).sum::<f64>() / models.len() as f64;
        let bent = settings.unscaled(settings.scaled(filled[before + step]) + mean).max(least);
        if settings.admits(bent) {
            filled[before + step] = bent;
        }
    }
}

/// Appends `gap` interpolated values, and then `value`.
///
/// A gap of up to an eighth of a period is bridged by a straight line, on the methods' scale. A longer one
/// would lose its cycle that way, so it repeats the period before, shifted to meet the values at both ends.
pub(super) fn append(series: &mut Vec<f64>, gap: usize, value: f64, settings: &Settings) {
    let (length, period) = (series.len(), settings.period);
    let last = series.last().copied().unwrap_or(value);
    let seasonal = !is_short(gap, settings) && length > period;
    // Step 0 is the last value before the gap.
    let cycle = |series: &[f64], step: usize| match step {
        _ if !seasonal => 0.0,
        0 => settings.scaled(series[length - 1 - period]),
        _ => settings.scaled(series[length - period + (step - 1) % period]),
    };
    let from = settings.scaled(last) - cycle(series, 0);
    let to = settings.scaled(value) - cycle(series, gap + 1);
    let never_negative = gap > 0 && value >= 0.0 && series[length.saturating_sub(period)..].iter().all(|&v| v >= 0.0);
    for step in 1..=gap {
        let filled = settings.unscaled(cycle(series, step) + from + (to - from) * step as f64 / (gap + 1) as f64);
        series.push(if never_negative { filled.max(0.0) } else { filled });
    }
    series.push(value);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(series: &[Option<f64>], settings: Settings) -> Vec<f64> {
        let mut filled = Vec::new();
        fill_gaps(&mut filled, series, &settings);
        filled
    }

    #[test]
    fn a_short_gap_is_a_straight_line_and_the_last_stays_open() {
        let series = [None, Some(1.0), None, None, Some(7.0), None];
        assert_eq!(filled(&series, Settings::new(24, 1)), [1.0, 1.0, 3.0, 5.0, 7.0]);
    }

    #[test]
    fn on_a_logarithmic_scale_a_gap_grows_by_factors() {
        let settings = Settings { log_offset: Some(1.0), ..Settings::new(24, 1) };
        assert!((filled(&[Some(9.0), None, Some(999.0)], settings)[1] - 99.0).abs() < 1e-9);
    }

    #[test]
    fn a_short_gap_keeps_a_peak_that_other_periods_show() {
        let truth: Vec<f64> = (0..72).map(|at| if at % 24 == 12 { 600.0 } else { 100.0 } + f64::from(at)).collect();
        for gap in [11..14, 60..61] {
            let holed: Vec<_> = truth.iter().enumerate().map(|(at, &v)| (!gap.contains(&at)).then_some(v)).collect();
            assert_eq!(filled(&holed, Settings::new(24, 1)), truth);
        }
    }

    #[test]
    fn a_long_gap_keeps_the_cycle() {
        let truth: Vec<f64> = [0.0, 3.0, 9.0, 2.0].repeat(6);
        let holed: Vec<_> = truth.iter().enumerate().map(|(at, &v)| (!(9..19).contains(&at)).then_some(v)).collect();
        assert_eq!(filled(&holed, Settings::new(4, 1)), truth);
    }
}
