//! Finds the rows of a table that are not data: units under the header, and a legend at the end.

use std::ops::Range;

use super::Row;
use super::number::{is_missing, is_number};

/// Loggers write up to so many rows under the header, such as the units and how each value was sampled.
const MAX_UNIT_ROWS: usize = 3;

/// A cell with each run of digits as `9`, and each run of letters as `a`.
fn shape(cell: &str) -> Vec<char> {
    let class = |c: char| {
        if c.is_ascii_digit() {
            '9'
        } else if c.is_alphabetic() {
            'a'
        } else {
            c
        }
    };
    let mut shape: Vec<char> = cell.chars().map(class).collect();
    shape.dedup();
    shape
}

/// The rows from the first to the last that are data, judged by `columns`, which hold numbers. A row with a gap or a
/// misprint in those is data too, if its other cells are like those of the nearest sound row.
pub(super) fn data_rows(rows: &[Row], columns: &[usize]) -> Range<usize> {
    let has_number = |row: &Row| columns.iter().any(|&column| is_number(row.cell(column)));
    let (Some(first), Some(last)) = (rows.iter().position(has_number), rows.iter().rposition(has_number)) else {
        return 0..rows.len();
    };
    let is_data = |row: &Row, sound: &Row| {
        let is_meant_as_value = |cell: &str| {
            !cell.is_empty() && is_missing(cell) && sound.width() == 1
                || cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains(' ')
        };
        let mut others = (0..sound.width()).filter(|column| !columns.contains(column) && !row.cell(*column).is_empty());
        columns.iter().any(|&column| is_meant_as_value(row.cell(column)))
            || (0..row.width()).all(|column| is_missing(row.cell(column)))
            || others.any(|column| {
                let (own, model) = (shape(row.cell(column)), shape(sound.cell(column)));
                // Of a label such as `Mon` only the shape is known, and a unit has that too.
                own == model && (own.contains(&'9') || columns.iter().all(|&column| is_missing(row.cell(column))))
                    || own.first() == Some(&'9') && model.first() == Some(&'9') && !own.contains(&'a')
            })
    };
    let units = rows[..first].iter().take_while(|row| !is_data(row, &rows[first])).count();
    let legend = rows[last + 1..].iter().rev().take_while(|row| !is_data(row, &rows[last])).count();
    (if units <= MAX_UNIT_ROWS { units } else { 0 })..rows.len() - legend
}
