//! Finds the column that tells apart several series in one table, such as a sensor's name.

use std::collections::{BTreeMap, HashSet};

use ethogram_core::files::{Diagnostic, Table};

use super::grid::Grid;
use super::part::{number, words};

/// The words in the headings of such columns.
const HEADINGS: [&str; 14] = [
    "id",
    "sensor",
    "station",
    "site",
    "device",
    "channel",
    "node",
    "topic",
    "series",
    "metric",
    "variable",
    "parameter",
    "field",
    "measurement",
];
/// A label with fewer rows than this names no series.
const LEAST_ROWS: usize = 4;

/// Refuses a table whose `column` has labels for series that were measured side by side.
pub(super) fn check(table: &Table, column: usize, heading: &str, grid: &Grid) -> Result<(), Diagnostic> {
    let is_named_so = words(heading).last().is_some_and(|word| HEADINGS.contains(&word.as_str()));
    let repeats = grid.places.len() - grid.filled;
    let is_text = || table.rows().iter().take(LEAST_ROWS).all(|row| number(row.cell(column)).is_none());
    if !is_named_so && (3 * repeats < grid.filled || !is_text()) {
        return Ok(());
    }
    let mut steps: BTreeMap<&str, HashSet<usize>> = BTreeMap::new();
    for (row, place) in table.rows().iter().zip(&grid.places) {
        steps.entry(row.cell(column)).or_default().insert(*place);
    }
    let labelled: usize = steps.values().map(HashSet::len).sum();
    if LEAST_ROWS * steps.len() > labelled {
        return Ok(());
    }
    let mut spans: Vec<_> = steps.values().map(|steps| (steps.iter().min(), steps.iter().max())).collect();
    spans.sort();
    // One sensor may have taken over from another. Under any other heading, the labels must explain the repeats.
    let is_several = match is_named_so {
        true => spans.windows(2).any(|pair| pair[1].0 < pair[0].1),
        false => 10 * (labelled - grid.filled) >= 9 * repeats,
    };
    let rows = table.rows();
    let Some(other) = rows.iter().find(|row| is_several && row.cell(column) != rows[0].cell(column)) else {
        return Ok(());
    };
    let (one, another) = (rows[0].cell(column), other.cell(column));
    let error = format!("the table holds {} series: `{heading}` is `{another}` here, and `{one}` above", steps.len());
    Err(table
        .place(other)
        .error(error)
        .help(format!("choose one with `--where`, as in `{heading}={one}`, or take their mean with `{heading}=*`")))
}
