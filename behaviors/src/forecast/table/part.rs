//! Judges from a column's heading and cells which part of a time it gives, if any.

use ethogram_core::files::Table;

use super::stamp::Stamp;

/// How many rows a column is judged from.
const SAMPLE: usize = 200;

/// What a column gives to a row's time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    /// A date, a time of day or both, as text.
    Text,
    /// So many of these units make a second since 1970.
    Unix(f64),
    Spreadsheet,
    /// A number that grows with time, in a unit that the table does not say.
    Elapsed,
    /// A time of day written as 1530, or with `has_seconds` as 153000.
    Packed {
        has_seconds: bool,
    },
    Year,
    Month,
    Day,
    Hour,
    Minute,
}

/// Some of a column's cells, from all over the table. In pairs, so that a cycle cannot hide between them.
pub(super) fn sample(table: &Table, column: usize) -> impl Iterator<Item = &str> {
    let pairs = table.rows().chunks(2).step_by(table.rows().len() / SAMPLE + 1);
    pairs.flatten().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
}

/// A heading's words, in lower case.
pub(super) fn words(heading: &str) -> Vec<String> {
    heading.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub(super) fn says_time(heading: &str) -> bool {
    let first = ["t", "ts", "dt", "epoch", "unix", "millis", "elapsed", "seconds", "zeit", "datum", "mess", "unixtime"];
    let words = words(heading);
    words.first().is_some_and(|word| first.contains(&word.as_str()))
        || words.iter().any(|word| ["time", "date", "timestamp", "datetime", "uhrzeit"].contains(&word.as_str()))
}

/// The seconds since midnight that a number such as 1530 stands for, or with `has_seconds` 153000.
pub(super) fn packed_clock(number: f64, has_seconds: bool) -> Option<f64> {
    let digits = if has_seconds { number } else { 100.0 * number };
    let (hour, minute, second) = ((digits / 1e4).floor(), (digits / 100.0).floor() % 100.0, digits % 100.0);
    let is_time = number.fract() == 0.0 && (0.0..=240_000.0).contains(&digits) && minute < 60.0 && second < 60.0;
    is_time.then_some(3600.0 * hour + 60.0 * minute + second)
}

pub(super) fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok().filter(|number: &f64| number.abs() < 1e20)
}

/// What a column can give. `is_named` if the user has said that it holds times.
pub(super) fn part_of(table: &Table, header: &[&str], column: usize, is_named: bool) -> Option<Part> {
    let cells: Vec<_> = sample(table, column).collect();
    // A few rows may be units or a legend.
    let is_most = |count: usize| count > 0 && (5 * count >= 4 * cells.len() || count >= 4 && count + 3 >= cells.len());
    let mut numbers: Vec<_> = cells.iter().filter_map(|cell| number(cell)).collect();
    let first_word = |column: usize| words(header[column]).into_iter().next().unwrap_or_default();
    let (word, before) = (first_word(column), column.checked_sub(1).map(first_word).unwrap_or_default());
    let (word, says_time) = (word.as_str(), is_named || says_time(header[column]));
    // A number such as 20250301 is a date only under a heading that says so.
    if is_most(cells.iter().filter(|cell| Stamp::parse(cell).is_some()).count())
        && (says_time || !is_most(numbers.len()))
    {
        return Some(Part::Text);
    }
    if !is_most(numbers.len()) {
        return None;
    }
    let rises = numbers.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let falls = numbers.windows(2).filter(|pair| pair[0] > pair[1]).count();
    numbers.sort_by(f64::total_cmp);
    let (middle, most) = (numbers[numbers.len() / 2], numbers[numbers.len() - 1]);
    let unit = [1.0, 1e3, 1e6, 1e9].into_iter().find(|unit| (3e8..5e9).contains(&(middle / unit)));
    let (years, hours) = (["year", "yr", "yy", "yyyy", "jahr"], ["hour", "hr", "hh", "stunde"]);
    let has_seconds = most > 2400.0;
    // Elapsed time in steps of 50 or 100 has such numbers too, but it never starts again.
    let is_packed = (says_time || hours.contains(&word) || word == "hhmm")
        && most >= 100.0
        && (rises.min(falls) > 0 || numbers.iter().any(|it| it % 50.0 != 0.0))
        && table
            .rows()
            .iter()
            .filter_map(|row| number(row.cell(column)))
            .all(|it| packed_clock(it, has_seconds).is_some());
    match word {
        _ if years.contains(&word) && (1000.0..3000.0).contains(&middle) => Some(Part::Year),
        "month" | "mo" | "monat" if most <= 12.0 => Some(Part::Month),
        "mm" if years.contains(&before.as_str()) && most <= 12.0 => Some(Part::Month),
        "day" | "dy" | "dd" | "doy" | "tag" if most <= 366.0 => Some(Part::Day),
        _ if hours.contains(&word) && most <= 24.0 => Some(Part::Hour),
        "minute" | "mn" if most < 60.0 => Some(Part::Minute),
        "mm" | "min" | "mi" if hours.contains(&before.as_str()) && most < 60.0 => Some(Part::Minute),
        _ if is_packed => Some(Part::Packed { has_seconds }),
        _ if says_time && unit.is_some() => unit.map(Part::Unix),
        _ if says_time
            && (20_000.0..80_000.0).contains(&numbers[0])
            && most < 80_000.0
            && numbers.iter().any(|it| it.fract() != 0.0) =>
        {
            Some(Part::Spreadsheet)
        }
        // A time of day that is written as a plain number starts again, and a duration goes up and down.
        _ if (says_time || ["hour", "hours", "day", "days"].contains(&word))
            && (is_named || rises.max(falls) > 50 * rises.min(falls) && rises.max(falls) * 2 > numbers.len()) =>
        {
            Some(Part::Elapsed)
        }
        _ => None,
    }
}
