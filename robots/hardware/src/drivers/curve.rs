//! A sensor's calibration: straight lines through measured points.

/// A relation that can be read both ways.
#[derive(Clone, Debug)]
pub(crate) struct Curve(Vec<(f64, f64)>);

impl Curve {
    /// The curve through `points`, in any order. It must only rise or only fall.
    pub(crate) fn new(mut points: Vec<(f64, f64)>) -> Result<Self, &'static str> {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let all = |test: fn(f64, f64) -> bool| points.windows(2).all(|p| p[0].0 < p[1].0 && test(p[0].1, p[1].1));
        if points.len() < 2 || !points.iter().all(|(x, y)| x.is_finite() && y.is_finite()) {
            Err("a curve needs two or more finite points")
        } else if all(|a, b| a < b) || all(|a, b| a > b) {
            Ok(Self(points))
        } else {
            Err("a curve must only rise or only fall, with no voltage twice")
        }
    }

    /// The value at `x`. `None` beyond the first and last points.
    pub(crate) fn at(&self, x: f64) -> Option<f64> {
        let pair = self.0.windows(2).find(|pair| (pair[0].0..=pair[1].0).contains(&x))?;
        let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
        Some(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
    }

    /// The least and the greatest `x`.
    pub(crate) fn span(&self) -> (f64, f64) {
        (self.0[0].0, self.0[self.0.len() - 1].0)
    }

    /// The same relation, read the other way.
    pub(crate) fn inverse(&self) -> Self {
        let mut points: Vec<_> = self.0.iter().map(|&(x, y)| (y, x)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(points)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_falling_curve_reads_both_ways_and_says_nothing_beyond_its_ends() {
        let curve = Curve::new(vec![(3.0, 4.0), (1.0, 12.0), (0.5, 30.0)]).unwrap();
        assert_eq!([2.0, 0.4, f64::NAN].map(|x| curve.at(x)), [Some(8.0), None, None]);
        assert_eq!(curve.inverse().at(21.0), Some(0.75));
        assert!(Curve::new(vec![(0.0, 0.0), (1.0, 2.0), (2.0, 1.0)]).is_err());
    }
}
