//! Reads a column of a table as a series with one value for each step, by the table's times if it has any.

mod calendar;
mod columns;
mod grid;
mod labels;
mod part;
mod sentinels;
mod stamp;

use std::collections::BTreeSet;
use std::time::Duration;

use calendar::Unreadable;
use columns::TimeColumns;
use ethogram_core::files::{Diagnostic, File, Row, Table};
use ethogram_core::units::format_duration;
use grid::{Grid, Step};

use super::{ForecastError, Settings};

/// What a spreadsheet's last rows start with, in lower case.
const SUMMARIES: [&str; 7] = ["total", "totals", "grand total", "subtotal", "sum", "average", "mean"];
/// Times that leave more steps than this without a row, for each that has one, are a mistake.
const MAX_HOLES_PER_ROW: usize = 20;
const MAX_LENGTH: usize = 10_000_000;

/// Which comes first in a date such as `01/02/2025`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 1 February.
    DayFirst,
    /// 2 January.
    MonthFirst,
}

/// How to read a table. By default all is found out from the table itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TableOptions {
    /// The columns that give each row's time. With `none`, the rows are evenly spaced, oldest first.
    pub time: Vec<String>,
    /// The order in dates.
    pub dates: Option<DateOrder>,
    /// More texts and numbers that stand for no value. With `none`, no number is taken for one unless it is listed.
    pub missing: Vec<String>,
    /// Only the rows with these texts in these columns are read, as (column, text). The text `*` matches any.
    pub only: Vec<(String, String)>,
    /// Whether a step with no row keeps the value before it, as in a log that is written only when the value changes.
    pub hold: bool,
}

impl TableOptions {
    /// The column's value in each step. `notes` gets each choice that was made, and each repair.
    pub fn read(
        &self,
        file: &File,
        column: &str,
        settings: &Settings,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>, Diagnostic> {
        let mut table = Table::read(file, &[column])?;
        self.select(&mut table)?;
        let sums_up = |row: &&Row| SUMMARIES.contains(&row.cell(0).trim_end_matches(':').to_lowercase().as_str());
        if let Some(row) = table.rows().iter().find(sums_up) {
            let error = table.place(row).error("this row sums up the others, and would be read as one more step");
            return Err(error.help("remove it"));
        }
        let position = table.column(column)?;
        let times = self.time_columns(&table, position, notes)?;
        if let Some(times) = &times {
            drop_untimed_rows(&mut table, position, times, notes)?;
        }
        let values = self.values(&table, column, settings, notes)?;
        let series = match times {
            Some(times) => self.lay_out(&table, position, &times, values, settings.period, notes)?,
            None => values,
        };
        if let Some(open @ 1..) = series.iter().rev().position(Option::is_some) {
            notes.push(format!("the last {open} step(s) have no value, and the forecast starts after them"));
        }
        Ok(series)
    }

    /// `values` is the column to forecast.
    fn time_columns(
        &self,
        table: &Table,
        values: usize,
        notes: &mut Vec<String>,
    ) -> Result<Option<TimeColumns>, Diagnostic> {
        if self.time == ["none"] {
            return Ok(None);
        }
        let found = TimeColumns::find(table, values, &self.time)?;
        if found.is_none()
            && let Some((_, name)) =
                table.header().into_iter().enumerate().find(|&(at, name)| at != values && part::says_time(name))
        {
            notes.push(format!("`{name}` has no times that can be read, so the rows are taken as evenly spaced"));
        }
        Ok(found)
    }

    fn select(&self, table: &mut Table) -> Result<(), Diagnostic> {
        for (name, text) in &self.only {
            let column = table.column(name)?;
            let fits = |row: &Row| text == "*" || row.cell(column) == text;
            if !table.rows().iter().any(fits) {
                let known: BTreeSet<_> = table.rows().iter().map(|row| row.cell(column)).collect();
                return Err(Diagnostic::new(format!("no row has `{text}` in the column `{name}`")).suggest(text, known));
            }
            table.retain(fits);
        }
        Ok(())
    }

    fn values(
        &self,
        table: &Table,
        column: &str,
        settings: &Settings,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>, Diagnostic> {
        let mut values =
            table.numbers_without(column, &self.missing).map_err(|error| match error.has_tag(Table::NOT_A_NUMBER) {
                true => error.help("write a number, or give `--missing` this text if it stands for no value"),
                false => error,
            })?;
        let codes = if self.missing.iter().any(|name| name == "none") { Vec::new() } else { sentinels::find(&values) };
        for code in codes {
            let count = values.iter_mut().filter(|value| **value == Some(code)).map(Option::take).count();
            let code = if code.abs() < 1e15 { code.to_string() } else { format!("{code:e}") };
            notes.push(format!("{code} lies far outside the data, so it is taken for no value, in {count} rows; `--missing none` keeps it"));
        }
        for (index, (row, value)) in table.rows().iter().zip(&values).enumerate() {
            if let Some(value) = value.filter(|&value| !settings.admits(value)) {
                return Err(table.place(row).error(ForecastError::Value { index, value }.to_string()));
            }
        }
        Ok(values)
    }

    fn lay_out(
        &self,
        table: &Table,
        column: usize,
        times: &TimeColumns,
        values: Vec<Option<f64>>,
        period: usize,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>, Diagnostic> {
        let (rows, names) = (table.rows(), times.names(table));
        let stamps: Vec<_> = rows.iter().filter_map(|row| times.stamp(row)).collect();
        let refuse =
            |row: usize, cause: &str| table.place(&rows[row]).error(format!("`{}` {cause}", times.text(&rows[row])));
        let reading = match calendar::read(&stamps, self.dates, times.are_plain_numbers()) {
            Ok(reading) => reading.follow_daylight_saving(&stamps, &values, period),
            Err(Unreadable::AllTheSame) => {
                notes.push(format!("all rows have the same time in {names}, so they are taken as evenly spaced"));
                return Ok(values);
            }
            Err(Unreadable::Date(row)) => {
                return Err(refuse(row, "is not a date in the order of day and month that the others have"));
            }
            Err(Unreadable::Order) => {
                return Err(
                    refuse(0, "may have the day or the month first").help("give `--dates dmy` or `--dates mdy`")
                );
            }
        };
        let grid = &reading.grid;
        let is_chosen = |at| self.only.iter().any(|(name, _)| table.column(name).is_ok_and(|own| own == at));
        for (at, heading) in table.header().into_iter().enumerate() {
            if at != column && !times.contains(at) && !is_chosen(at) {
                labels::check(table, at, heading, grid)?;
            }
        }
        // Such as dates without their hours.
        if self.time.is_empty() && grid.places.len() > 2 * grid.filled + grid.filled / 2 {
            notes.push(format!("many rows have the same time in {names}, so the rows are taken as evenly spaced; `--time` uses it all the same"));
            let backwards = grid.places.first() > grid.places.last() && grid.places.iter().rev().is_sorted();
            return Ok(if backwards { values.into_iter().rev().collect() } else { values });
        }
        let hole = longest_hole(grid);
        if grid.length > (MAX_HOLES_PER_ROW * grid.filled).min(MAX_LENGTH) {
            // Of the two sides of the hole, the one with fewer rows is the likelier mistake.
            let before = grid.places.iter().filter(|&&place| place <= grid.places[hole.0]).count();
            let error = refuse(if 2 * before < rows.len() { hole.0 } else { hole.1 }, "is far from the other times");
            return Err(error.help("mend or remove such rows, or give `--time none` to take the rows as evenly spaced"));
        }
        notes.extend(reading.notes.iter().cloned());
        let step = match grid.step {
            Step::Seconds(step) if times.are_plain_numbers() => {
                format!("{step:.6}").trim_end_matches('0').trim_end_matches('.').to_owned()
            }
            Step::Seconds(step) => format_duration(Duration::from_millis((step * 1e3).round() as u64)),
            Step::Months(months) => format!("{months} month(s)"),
            Step::WorkingDay => "a working day".into(),
        };
        if !grid.places.is_sorted() {
            notes.push(format!("the rows are not oldest first, and are put in order by {names}"));
        }
        // Home Assistant's history has this heading. It repeats a value only at its ends and after a restart.
        let unchanged = values.windows(2).filter(|pair| pair[0].is_some() && pair[0] == pair[1]).count();
        let holds = self.hold || names == "`last_changed`" && 20 * unchanged < values.len();
        if let holes @ 1.. = grid.length.saturating_sub(grid.filled) {
            let what = match holds {
                true => "each keeps the value before it".into(),
                false => format!("the longest hole is after {}", times.text(&rows[hole.0])),
            };
            notes.push(format!("by {names}, {holes} steps of {step} have no row; {what}"));
        }
        if let repeats @ 1.. = grid.places.len() - grid.filled {
            notes.push(format!(
                "by {names}, {repeats} rows fall in a step of {step} that another row has; each step takes their mean"
            ));
        }
        Ok(if holds { grid.held(&values, reading.times()) } else { grid.series(&values) })
    }
}

/// The rows on either side of the longest run of steps that have none.
fn longest_hole(grid: &Grid) -> (usize, usize) {
    let mut rows: Vec<_> = (0..grid.places.len()).collect();
    rows.sort_by_key(|&row| grid.places[row]);
    let longest = rows.windows(2).rev().max_by_key(|pair| grid.places[pair[1]] - grid.places[pair[0]]);
    longest.map_or((0, 0), |pair| (pair[0], pair[1]))
}

/// Drops the rows that have no time and are no data. One with a value between the others, or with what looks like a
/// time, is a mistake.
fn drop_untimed_rows(
    table: &mut Table,
    column: usize,
    times: &TimeColumns,
    notes: &mut Vec<String>,
) -> Result<(), Diagnostic> {
    let rows = table.rows();
    let is_timed = |row: &Row| times.stamp(row).is_some();
    let body = rows.iter().position(is_timed).unwrap_or(0)..=rows.iter().rposition(is_timed).unwrap_or(rows.len());
    let is_numeric = |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let untimed: Vec<_> = rows.iter().enumerate().filter(|(_, row)| !is_timed(row)).collect();
    if let Some((_, row)) = untimed
        .iter()
        .find(|(at, row)| is_numeric(row.cell(column)) && (body.contains(at) || is_numeric(&times.text(row))))
    {
        let error = table.place(row).error(format!("`{}` in {} is not a time", times.text(row), times.names(table)));
        return Err(error.help("mend it, or give `--time none` to take the rows as evenly spaced"));
    }
    if let Some((_, first)) = untimed.first() {
        notes.push(format!(
            "{}: {} rows from here on have no time, and are left out",
            table.place(first),
            untimed.len()
        ));
        table.retain(is_timed);
    }
    Ok(())
}
