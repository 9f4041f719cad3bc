//! Finds the columns of a table that say when each row was measured.

use std::collections::HashSet;

use ethogram_core::files::{Diagnostic, Row, Table};

use super::part::{Part, number, packed_clock, part_of, sample};
use super::stamp::{DAY, Day, HOUR, Stamp, days};

/// Day 0 of a spreadsheet's dates is so many days before 1970.
const SPREADSHEET_EPOCH: f64 = 25_569.0;

pub(super) struct TimeColumns(Vec<(usize, Part)>);

impl TimeColumns {
    /// The columns of these names, or without any the first that give a time. `None` if there are none.
    pub(super) fn find(table: &Table, values: usize, names: &[String]) -> Result<Option<Self>, Diagnostic> {
        let header = table.header();
        let named = |name: &String| {
            let column = table.column(name)?;
            let error = || {
                Diagnostic::new(format!("the column `{name}` holds no times")).help("write them as 2025-03-01 12:00")
            };
            Ok::<_, Diagnostic>((column, part_of(table, &header, column, true).ok_or_else(error)?))
        };
        let found: Vec<_> = match names {
            [] => (0..header.len())
                .filter(|&column| column != values)
                .filter_map(|column| Some((column, part_of(table, &header, column, false)?)))
                .collect(),
            _ => names.iter().map(named).collect::<Result<_, _>>()?,
        };
        // Of several such columns, some may say when the table was made, or which span of time was asked for.
        let variety = |&(column, _): &(usize, Part)| sample(table, column).collect::<HashSet<_>>().len();
        let best = |wanted: &dyn Fn(usize, Part) -> bool| {
            let fitting = || found.iter().copied().filter(|&(column, part)| wanted(column, part));
            let most = fitting().map(|it| variety(&it)).max()?;
            fitting().find(|it| 3 * variety(it) > 2 * most)
        };
        let of = |part: Part| best(&|_, own| own == part);
        let stamps = |column: usize| sample(table, column).filter_map(Stamp::parse);
        let text = |day: bool, clock: bool| {
            best(&|column, part| {
                part == Part::Text
                    && stamps(column).any(|it| it.day.is_some()) == day
                    && stamps(column).any(|it| it.clock.is_some_and(|it| it > 0.0)) == clock
            })
        };
        let clock = || {
            text(false, true)
                .or_else(|| best(&|_, part| matches!(part, Part::Packed { .. })))
                .map(|it| vec![it])
                .or_else(|| Some([Some(of(Part::Hour)?), of(Part::Minute)].into_iter().flatten().collect()))
        };
        let whole = text(true, true)
            .filter(|it| variety(it) > 1)
            .or_else(|| best(&|_, part| matches!(part, Part::Unix(_) | Part::Spreadsheet)));
        let date = || {
            text(true, false).map(|it| vec![it]).or_else(|| {
                Some([Some(of(Part::Year)?), of(Part::Month), of(Part::Day)].into_iter().flatten().collect())
            })
        };
        let chosen = match (whole, date(), of(Part::Elapsed)) {
            (Some(whole), ..) => Some(vec![whole]),
            (_, Some(date), _) => Some([date, clock().unwrap_or_default()].concat()),
            (.., Some(elapsed)) => Some(vec![elapsed]),
            _ => clock(),
        };
        match found.iter().find(|it| !names.is_empty() && chosen.as_ref().is_none_or(|chosen| !chosen.contains(it))) {
            Some(&(unused, _)) => {
                Err(Diagnostic::new(format!("the column `{}` adds nothing to the time", header[unused]))
                    .help("name one column with the whole time, or one for each of its parts"))
            }
            None => Ok(chosen.map(Self)),
        }
    }

    pub(super) fn names(&self, table: &Table) -> String {
        let header = table.header();
        self.0.iter().map(|(column, _)| format!("`{}`", header[*column])).collect::<Vec<_>>().join(" and ")
    }

    pub(super) fn contains(&self, column: usize) -> bool {
        self.0.iter().any(|(own, _)| *own == column)
    }

    /// Whether the times are numbers without a unit.
    pub(super) fn are_plain_numbers(&self) -> bool {
        self.0.iter().any(|(_, part)| *part == Part::Elapsed)
    }

    pub(super) fn text(&self, row: &Row) -> String {
        self.0.iter().map(|(column, _)| row.cell(*column)).collect::<Vec<_>>().join(" ")
    }

    /// A plain number is given as a time of day.
    pub(super) fn stamp(&self, row: &Row) -> Option<Stamp> {
        let (mut stamp, mut year, mut month, mut day) = (Stamp::default(), None, None, 1);
        for &(column, part) in &self.0 {
            let cell = row.cell(column);
            match part {
                Part::Text => {
                    let own = Stamp::parse(cell)?;
                    stamp = Stamp {
                        day: stamp.day.or(own.day),
                        clock: own.clock.or(stamp.clock),
                        offset: own.offset.or(stamp.offset),
                    };
                }
                Part::Unix(unit) => stamp = Stamp { offset: Some(0.0), ..Stamp::at(number(cell)? / unit)? },
                Part::Spreadsheet => stamp = Stamp::at(((number(cell)? - SPREADSHEET_EPOCH) * DAY).round())?,
                Part::Elapsed => stamp.clock = Some(number(cell)?),
                Part::Packed { has_seconds } => stamp.clock = Some(packed_clock(number(cell)?, has_seconds)?),
                Part::Year => year = Some(number(cell)? as i32),
                Part::Month => month = Some(number(cell)? as u8),
                Part::Day => day = number(cell)? as u16,
                Part::Hour => stamp.clock = Some(number(cell)? * HOUR),
                Part::Minute => *stamp.clock.get_or_insert_default() += number(cell)? * 60.0,
            }
        }
        match (year, month) {
            (Some(year), Some(month)) => {
                stamp.day = days(year, month, day.try_into().ok()?).map(|_| Day::Known(year, month, day as u8))
            }
            // Without a month, the day is that of the year.
            (Some(year), None) => {
                stamp.day = Stamp::at((f64::from(days(year, 1, 1)?) + f64::from(day) - 1.0) * DAY)?.day
            }
            _ => return Some(stamp),
        }
        stamp.day.map(|_| stamp)
    }
}
