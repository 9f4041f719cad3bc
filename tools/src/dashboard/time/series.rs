//! The values of a field over time. Thinning keeps the extremes, so that no pulse is lost.

use serde_json::Value;

use super::Window;

/// A time and a value, which is NaN where there is no reading.
pub(in crate::dashboard) type Point = (f64, f64);

/// A field as a number to plot.
pub(in crate::dashboard) fn number(message: &Value, field: &str) -> f64 {
    let number = |value: &Value| {
        let time = || Some(value["secs"].as_f64()? + value["nanos"].as_f64()? / 1e9);
        value.as_f64().or(value.as_bool().map(f64::from)).or_else(time)
    };
    ethogram_middleware::field(message, field).and_then(number).unwrap_or(f64::NAN)
}

/// The points between two times, and one to either side.
pub(in crate::dashboard) fn around(points: &[Point], [from, to]: [f64; 2]) -> &[Point] {
    let end = points.len().min(points.partition_point(|(at, _)| *at <= to) + 1);
    &points[points.partition_point(|(at, _)| *at < from).saturating_sub(1).min(end)..end]
}

/// The first, the lowest, the highest, a missing one and the last, in their order.
fn extremes(points: &[Point]) -> impl Iterator<Item = Point> {
    let readings = || (0..points.len()).filter(|&at| !points[at].1.is_nan());
    let order = |a: &usize, b: &usize| points[*a].1.total_cmp(&points[*b].1);
    let missing = points.iter().position(|(_, value)| value.is_nan());
    let kept = [Some(0), readings().min_by(order), readings().max_by(order), missing, Some(points.len() - 1)];
    let mut kept: Vec<_> = kept.into_iter().flatten().collect();
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|at| points[at])
}

/// At most five points for each pixel.
pub(in crate::dashboard) fn thinned(points: &[Point], window: &Window) -> Vec<Point> {
    points.chunk_by(|a, b| window.column(a.0) == window.column(b.0)).flat_map(extremes).collect()
}

/// Keeps a growing series within `most` points. The latest half stays whole, and the rest is thinned.
pub(in crate::dashboard) fn compact(points: &mut Vec<Point>, most: usize) {
    if points.len() > most {
        let old = &points[..points.len() - most / 2];
        let window = Window { from: old[0].0, to: old[old.len() - 1].0, columns: most / 20 };
        let (count, kept) = (old.len(), thinned(old, &window));
        points.splice(..count, kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An hour at 50 Hz, in which every 807th value is a pulse.
    fn pulses() -> impl Iterator<Item = Point> {
        (1..=180_000).map(|step| (f64::from(step) / 50.0, f64::from(step % 807 == 0)))
    }

    fn count(points: &[Point]) -> usize {
        points.windows(2).filter(|pair| pair[0].1 < pair[1].1).count()
    }

    #[test]
    fn every_pulse_of_an_hour_survives_where_a_stride_loses_nearly_all() {
        let all: Vec<_> = pulses().collect();
        let kept = thinned(&all, &Window { from: 0.0, to: 3600.0, columns: 800 });
        assert_eq!([count(&all), count(&kept)], [223, 223]);
        assert!(kept.len() <= 5 * 801);
        let strided: Vec<_> = all.iter().copied().step_by(all.len() / kept.len()).collect();
        assert!(count(&strided) < 100);
    }

    #[test]
    fn a_series_that_grows_for_an_hour_keeps_its_bound_and_its_pulses() {
        let mut points = Vec::new();
        for point in pulses() {
            points.push(point);
            compact(&mut points, 40_000);
            assert!(points.len() <= 40_000);
        }
        assert_eq!(count(&points), 223);
    }

    #[test]
    fn a_single_message_is_found_from_any_window() {
        for span in [[0.0, 1.0], [4.0, 6.0], [9.0, 10.0]] {
            assert_eq!(around(&[(5.0, 1.0)], span), [(5.0, 1.0)]);
        }
    }
}
