//! A node's figures.

/// Collects the numbers that a report shows as `NODE.METRIC`.
#[derive(Debug, Default)]
pub struct Metrics(pub(crate) Vec<(String, f64)>);

impl Metrics {
    /// Reports `value`, in SI units unless `name` says otherwise. Reports leave out a NaN.
    pub fn set(&mut self, name: &str, value: f64) {
        self.0.push((name.to_owned(), value));
    }

    /// Reports a count.
    pub fn count(&mut self, name: &str, count: u64) {
        self.set(name, count as f64);
    }
}
