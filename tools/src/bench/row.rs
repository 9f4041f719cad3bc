//! What a benchmark found: rows of a table, and plots of those that share a measure.

use ethogram_middleware::plot::Plot;
use ethogram_middleware::report::figure;

pub(super) const HEADER: &str = "| measure | Ethogram | beside | ratio (spread) | target |\n|---|---|---|---|---|\n";

/// One measure, with a value for each round.
#[derive(serde::Serialize)]
pub(super) struct Row {
    measure: String,
    unit: &'static str,
    ours: Vec<f64>,
    /// What ours is held against, and its values in the same rounds.
    beside: Option<(String, Vec<f64>)>,
    /// On the ratio if there is one, or else on our value.
    target: Option<Target>,
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "snake_case")]
enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Row {
    pub(super) fn new(measure: &str, unit: &'static str, ours: &[f64]) -> Self {
        Self { measure: measure.to_owned(), unit, ours: ours.to_vec(), beside: None, target: None }
    }

    pub(super) fn beside(self, name: &str, theirs: &[f64]) -> Self {
        Self { beside: Some((name.to_owned(), theirs.to_vec())), ..self }
    }

    pub(super) fn at_most(self, limit: f64) -> Self {
        Self { target: Some(Target::AtMost(limit)), ..self }
    }

    pub(super) fn at_least(self, limit: f64) -> Self {
        Self { target: Some(Target::AtLeast(limit)), ..self }
    }

    pub(super) fn was_measured(&self) -> bool {
        self.beside.as_ref().is_none_or(|(_, theirs)| theirs.iter().any(|value| !value.is_nan()))
    }

    fn ratios(&self) -> Option<Vec<f64>> {
        self.beside
            .as_ref()
            .map(|(_, theirs)| self.ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs).collect())
    }

    /// With `again`, the measure and our value are left to the row above.
    fn markdown(&self, again: bool) -> String {
        let value = |values: &[f64]| format!("{} {}", figure(spread(values)[1], 3), self.unit);
        let beside =
            self.beside.as_ref().map(|(name, theirs)| format!("{name}: {}", value(theirs))).unwrap_or_default();
        let ratio = self.ratios().map(|ratios| spread(&ratios));
        let (judged, unit) =
            ratio.map_or((spread(&self.ours)[1], format!(" {}", self.unit)), |[_, median, _]| (median, "x".into()));
        let verdict = |met: bool| if met { "met" } else { "**missed**" };
        let target = match self.target {
            Some(Target::AtMost(limit)) => format!("≤ {}{unit}, {}", figure(limit, 3), verdict(judged <= limit)),
            Some(Target::AtLeast(limit)) => format!("≥ {}{unit}, {}", figure(limit, 3), verdict(judged >= limit)),
            None => String::new(),
        };
        let ratio =
            ratio.map(|[low, median, high]| format!("{median:.2}x ({low:.2} to {high:.2})")).unwrap_or_default();
        let (measure, ours) = if again { ("", String::new()) } else { (self.measure.as_str(), value(&self.ours)) };
        format!("| {measure} | {ours} | {beside} | {ratio} | {target} |\n")
    }
}

/// The least, the median and the greatest.
pub(super) fn spread(values: &[f64]) -> [f64; 3] {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return [f64::NAN; 3] };
    [sorted[0], sorted[last / 2].midpoint(sorted[last.div_ceil(2)]), sorted[last]]
}

fn by_measure(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.chunk_by(|a, b| a.measure == b.measure)
}

pub(super) fn table(rows: &[Row]) -> String {
    by_measure(rows).flat_map(|rows| rows.iter().enumerate()).map(|(index, row)| row.markdown(index > 0)).collect()
}

/// A file's name and its SVG, for each measure with several others beside ours.
pub(super) fn plots(rows: &[Row]) -> impl Iterator<Item = (String, String)> {
    by_measure(rows).filter(|rows| rows.len() > 1).map(|rows| {
        let Row { measure, unit, ours, .. } = &rows[0];
        let others = || rows.iter().filter_map(|row| row.beside.as_ref());
        let names = std::iter::once("Ethogram".to_owned()).chain(others().map(|(name, _)| name.clone()));
        let plot = Plot::new(measure, "the median of the rounds, with the least and the greatest", unit)
            .categories(names)
            .bars("", [(0.0, spread(ours))])
            .bars("", others().zip(1..).map(|((_, values), at)| (f64::from(at), spread(values))));
        let words: Vec<_> =
            measure.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        (format!("{}.svg", words.join("-").to_lowercase()), plot.svg())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_judged_on_the_median_of_the_ratios_within_rounds() {
        let row = || Row::new("a hop", "ns", &[10.0, 40.0, 30.0]);
        let rows = [row().beside("x", &[20.0, 10.0, 20.0]).at_most(1.4), row().beside("y", &[10.0; 3]).at_least(3.0)];
        let expected = "| a hop | 30 ns | x: 20 ns | 1.50x (0.50 to 4.00) | ≤ 1.40x, **missed** |\n\
                        |  |  | y: 10 ns | 3.00x (1.00 to 4.00) | ≥ 3x, met |\n";
        assert_eq!(table(&rows), expected);
        assert_eq!(spread(&[4.0, 1.0, 9.0, 2.0]), [1.0, 3.0, 9.0]);
        assert_eq!(plots(&rows).map(|(name, _)| name).collect::<Vec<_>>(), ["a-hop.svg"]);
    }
}
