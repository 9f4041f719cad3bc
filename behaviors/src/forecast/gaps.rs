//! Filling the steps of a series in which nothing was measured.

use super::forecaster::Settings;

/// Extends `filled`, which holds the start of `series`, up to the last measured value of `series`.
///
/// A gap at the very start takes the first measured value. One at the end is left open.
pub fn fill_gaps(filled: &mut Vec<f64>, series: &[Option<f64>], settings: &Settings) {
    for (at, value) in series.iter().enumerate().skip(filled.len()) {
        if let Some(value) = *value {
            append(filled, at - filled.len(), value, settings);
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
    let seasonal = gap > (period / 8).max(1) && length > period;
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
    fn a_long_gap_keeps_the_cycle() {
        let truth: Vec<f64> = [0.0, 3.0, 9.0, 2.0].repeat(6);
        let holed: Vec<_> = truth.iter().enumerate().map(|(at, &v)| (!(9..19).contains(&at)).then_some(v)).collect();
        assert_eq!(filled(&holed, Settings::new(4, 1)), truth);
    }
}
