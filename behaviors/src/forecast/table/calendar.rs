//! Turns a table's stamps into times, where they can be read in more than one way: the order of day and month, a typical
//! year whose months come from different years, and changes to and from daylight saving time.

use super::DateOrder;
use super::grid::{Grid, Step};
use super::stamp::{DAY, Day, HOUR, NO_YEAR, Stamp, date_of, days};

/// One way to read the stamps.
pub(super) struct Reading {
    pub grid: Grid,
    local: Vec<f64>,
    /// What the user should know of it.
    pub notes: Vec<String>,
}

pub(super) enum Unreadable {
    /// This row's date does not exist in the order that the others have.
    Date(usize),
    /// Day and month can be swapped, and neither order is more regular.
    Order,
    AllTheSame,
}

/// The most regular reading. With `are_plain`, the stamps hold only numbers.
pub(super) fn read(stamps: &[Stamp], order: Option<DateOrder>, are_plain: bool) -> Result<Reading, Unreadable> {
    let are_dates = stamps.iter().any(|stamp| stamp.day.is_some());
    let reading = |local: Vec<f64>, notes| {
        Grid::new(&local, are_dates).map(|grid| Reading { grid, local, notes }).ok_or(Unreadable::AllTheSame)
    };
    if !are_dates {
        let mut times: Vec<_> = stamps.iter().map(|stamp| stamp.clock.unwrap_or_default()).collect();
        if !are_plain {
            count_days(&mut times);
        }
        return reading(times, Vec::new());
    }
    let in_order = |order| {
        let dated = reading(local_times(stamps, order, None).map_err(Unreadable::Date)?, Vec::new())?;
        let typical = [2001, 2004].into_iter().find_map(|year| local_times(stamps, order, Some(year)).ok());
        let note =
            "the months come from different years, as in a typical year, so the years are passed over".to_owned();
        let typical = typical.filter(|times| times.is_sorted()).and_then(|times| reading(times, vec![note]).ok());
        let is_better = |it: &Reading| {
            it.grid.filled == dated.grid.filled && 10 * it.grid.irregularity() < dated.grid.irregularity()
        };
        Ok(typical.filter(is_better).unwrap_or(dated))
    };
    if order.is_some() || !stamps.iter().any(|stamp| matches!(stamp.day, Some(Day::Either(..)))) {
        return in_order(order.unwrap_or(DateOrder::DayFirst));
    }
    let noted = |mut reading: Reading, order: &str| {
        reading.notes.push(format!("the dates are read as {order}, which spaces them more evenly; `--dates` chooses"));
        Ok(reading)
    };
    match (in_order(DateOrder::DayFirst), in_order(DateOrder::MonthFirst)) {
        (Ok(day), Ok(month)) if day.grid.places == month.grid.places => Ok(day),
        (Ok(day), Ok(month)) if day.grid.irregularity() < month.grid.irregularity() => noted(day, "day/month/year"),
        (Ok(day), Ok(month)) if day.grid.irregularity() > month.grid.irregularity() => noted(month, "month/day/year"),
        (Ok(_), Ok(_)) => Err(Unreadable::Order),
        (Ok(only), _) | (_, Ok(only)) => Ok(only),
        (Err(Unreadable::Date(one)), Err(Unreadable::Date(other))) => Err(Unreadable::Date(one.max(other))),
        (Err(error), _) => Err(error),
    }
}

/// With `year`, all dates are taken to be in that. The error is the first row that has no such date.
fn local_times(stamps: &[Stamp], order: DateOrder, year: Option<i32>) -> Result<Vec<f64>, usize> {
    let date = |stamp: &Stamp| match (stamp.day?, order) {
        (Day::Either(year, day, month), DateOrder::DayFirst) => Some((year, month, day)),
        (Day::Known(year, month, day) | Day::Either(year, month, day), _) => Some((year, month, day)),
    };
    let mut dates =
        stamps.iter().enumerate().map(|(row, stamp)| date(stamp).ok_or(row)).collect::<Result<Vec<_>, _>>()?;
    if dates.iter().all(|date| date.0 == NO_YEAR) {
        count_years(&mut dates);
    }
    let time = |(row, (own, month, day)): (usize, (i32, u8, u8))| {
        Ok(f64::from(days(year.unwrap_or(own), month, day).ok_or(row)?) * DAY + stamps[row].clock.unwrap_or_default())
    };
    dates.into_iter().enumerate().map(time).collect()
}

/// Gives dates their years: a new one begins between December and January, and a leap year is where a 29 February is.
fn count_years(dates: &mut [(i32, u8, u8)]) {
    let (mut count, mut last) = (0, None);
    for (year, month, _) in dates.iter_mut() {
        count += match (last.replace(*month), *month) {
            (Some(12), 1) => 1,
            (Some(1), 12) => -1,
            _ => 0,
        };
        *year = count;
    }
    let first = dates.iter().find(|date| (date.1, date.2) == (2, 29)).map_or(2001, |leap| 2004 - leap.0);
    dates.iter_mut().for_each(|date| date.0 += first);
}

/// Gives times of day their days: a new one begins wherever the clock falls back by more than the hour of daylight saving.
fn count_days(times: &mut [f64]) {
    let backwards = 2 * times.windows(2).filter(|pair| pair[1] < pair[0]).count() > times.len();
    let (direction, mut day, mut last) = (if backwards { -1.0 } else { 1.0 }, 0.0, None);
    for time in times {
        if last.replace(*time).is_some_and(|last| direction * (last - *time) > 1.5 * HOUR) {
            day += direction * DAY;
        }
        *time += day;
    }
}

impl Reading {
    /// Each row's time by its own clock, in seconds.
    pub(super) fn times(&self) -> &[f64] {
        &self.local
    }

    /// Where the clocks change, the values may keep to the clock, as people's habits do, or to the sun. This takes
    /// whichever makes one period more like the next. If neither does, it takes the times as they are written.
    pub(super) fn follow_daylight_saving(mut self, stamps: &[Stamp], values: &[Option<f64>], period: usize) -> Self {
        let Step::Seconds(step @ ..=HOUR) = self.grid.step else { return self };
        let written: Option<Vec<f64>> = stamps.iter().map(|stamp| stamp.offset).collect();
        let has_offsets = written.is_some();
        let offsets = written.unwrap_or_else(|| guess_offsets(&self.local, stamps, step));
        if offsets.iter().all(|offset| *offset == offsets[0]) {
            return self;
        }
        let elapsed: Vec<_> = self.local.iter().zip(&offsets).map(|(time, offset)| time - offset).collect();
        let Some(by_sun) = Grid::new(&elapsed, true) else { return self };
        let (sun, clock) = (roughness(&by_sun, values, period), roughness(&self.grid, values, period));
        let keeps_to_sun = if has_offsets { clock >= 0.98 * sun } else { sun < 0.98 * clock };
        self.notes.push(format!(
            "the clocks change for daylight saving, and the rows are laid out by {}",
            if keeps_to_sun { "elapsed time" } else { "the local clock" }
        ));
        if keeps_to_sun { Self { grid: by_sun, ..self } } else { self }
    }
}

/// Takes an hour that is skipped or repeated early on a Sunday in spring or autumn for a change of the clocks.
fn guess_offsets(local: &[f64], stamps: &[Stamp], step: f64) -> Vec<f64> {
    let mut offsets = vec![0.0; local.len()];
    let direction = if local.first() > local.last() { -1.0 } else { 1.0 };
    let has_weekdays = !matches!(stamps[0].day, Some(Day::Known(NO_YEAR, ..) | Day::Either(NO_YEAR, ..)));
    for row in (1..local.len()).filter(|_| stamps[0].day.is_some()) {
        let jump = local[row] - local[row - 1] - direction * step;
        let is_due = date_of(local[row]).is_some_and(|date| {
            (date.weekday() == time::Weekday::Sunday || !has_weekdays)
                && matches!(u8::from(date.month()), 3 | 4 | 9..=11)
                && local[row].rem_euclid(DAY) < 4.5 * HOUR
        });
        let is_change = is_due && (jump.abs() - HOUR).abs() < step / 2.0;
        offsets[row] = offsets[row - 1] + if is_change { HOUR.copysign(jump) } else { 0.0 };
    }
    offsets
}

/// The mean squared distance of the values from the mean of their place in the period.
fn roughness(grid: &Grid, values: &[Option<f64>], period: usize) -> f64 {
    let known = || grid.places.iter().zip(values).filter_map(|(place, value)| Some((place % period, (*value)?)));
    let mut sums = vec![(0.0, 0.0); period];
    known().for_each(|(phase, value)| sums[phase] = (sums[phase].0 + value, sums[phase].1 + 1.0));
    let squares =
        known().map(|(phase, value)| (value - sums[phase].0 / sums[phase].1) * (value - sums[phase].0 / sums[phase].1));
    squares.sum::<f64>() / known().count().max(1) as f64
}
