//! When one node showed which behaviour.

use indexmap::IndexSet;
use serde::Serialize;

use super::Window;

/// Stands for a behaviour while it is not known which one a node shows. No behaviour has a control character.
pub(in crate::dashboard) const UNKNOWN: &str = "\u{1a}";

#[derive(Default)]
pub(in crate::dashboard) struct Track {
    /// In the order in which they first came, which gives each its row and its colour.
    names: IndexSet<String>,
    changes: Vec<(f64, usize)>,
}

/// An unbroken time in which a row was active.
#[derive(Debug, PartialEq, Serialize)]
pub(in crate::dashboard) struct Bar<'a> {
    /// The behaviour that it began with.
    behaviour: &'a str,
    from: f64,
    to: f64,
}

/// Whether a behaviour is the row's own, or nested in it.
fn lights(row: &str, name: &str) -> bool {
    name.strip_prefix(row).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

impl Track {
    /// A change is never earlier than the one before it, and a repeat is none.
    pub(super) fn push(&mut self, at: f64, name: &str) {
        if self.at(f64::INFINITY) != name {
            let name = self.names.get_index_of(name).unwrap_or_else(|| self.names.insert_full(name.to_owned()).0);
            self.changes.push((self.changes.last().map_or(at, |(last, _)| at.max(*last)), name));
        }
    }

    /// Forgets the older half once there are more than `most` changes.
    pub(super) fn limit(&mut self, most: usize) {
        if self.changes.len() > most {
            let forgotten = self.changes.len() - most / 2;
            let kept: Vec<_> =
                self.changes[forgotten..].iter().map(|&(at, name)| (at, self.names[name].clone())).collect();
            self.changes.clear();
            // A node may make its names up without end.
            if self.names.len() > most / 2 {
                self.names.clear();
            }
            self.push(0.0, UNKNOWN);
            kept.iter().for_each(|(at, name)| self.push(*at, name));
        }
    }

    fn after(&self, time: f64) -> usize {
        self.changes.partition_point(|(at, _)| *at <= time)
    }

    /// The changes that show between two times, by their place.
    fn showing(&self, from: f64, to: f64) -> std::ops::Range<usize> {
        self.changes.partition_point(|(at, _)| *at < from).saturating_sub(1).min(self.after(to))..self.after(to)
    }

    fn name(&self, change: usize) -> &str {
        &self.names[self.changes[change].1]
    }

    /// When a change's behaviour began and ended.
    fn span(&self, change: usize, end: f64) -> [f64; 2] {
        let from = self.changes[change].0;
        [from, self.changes.get(change + 1).map_or(end.max(from), |(next, _)| *next)]
    }

    pub(super) fn at(&self, time: f64) -> &str {
        self.after(time).checked_sub(1).map_or("", |change| self.name(change))
    }

    /// The changes between two times, and the last one before.
    pub(in crate::dashboard) fn during(&self, from: f64, to: f64) -> impl Iterator<Item = (f64, &str)> {
        self.showing(from, to).map(|change| (self.changes[change].0, self.name(change)))
    }

    /// For each behaviour, its bars as start, end and the seconds that it was active between them. Bars that begin in
    /// one pixel are joined, so the shortest still shows and their number has a bound.
    pub(super) fn bars(&self, window: &Window, end: f64) -> Vec<(&str, Vec<[f64; 3]>)> {
        let mut rows: Vec<_> = self.names.iter().map(|name| (name.as_str(), Vec::<[f64; 3]>::new())).collect();
        for change in self.showing(window.from, window.to) {
            let ([from, to], bars) = (self.span(change, end), &mut rows[self.changes[change].1].1);
            match bars.last_mut() {
                Some([start, stop, active]) if window.column(*start) == window.column(from) => {
                    (*stop, *active) = (to, *active + to - from);
                }
                _ => bars.push([from, to, to - from]),
            }
        }
        rows.retain(|(name, _)| !name.is_empty());
        rows
    }

    /// The bar of `row` that is nearest to a time, and within `slack` of it. An empty row stands for any behaviour.
    pub(in crate::dashboard) fn bar(&self, row: &str, at: f64, slack: f64, end: f64) -> Option<Bar<'_>> {
        let is_lit = |change: &usize| match self.name(*change) {
            "" | UNKNOWN => false,
            name => row.is_empty() || lights(row, name),
        };
        let distance = |change: &usize| {
            let [from, to] = self.span(*change, end);
            (from - at).max(at - to)
        };
        let near = self.showing(at - slack, at + slack).filter(is_lit).filter(|change| distance(change) <= slack);
        let hit = near.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let goes_on = |change: &usize| !row.is_empty() && is_lit(change);
        let first = (0..hit).rev().take_while(goes_on).last().unwrap_or(hit);
        let last = (hit + 1..self.changes.len()).take_while(goes_on).last().unwrap_or(hit);
        Some(Bar { behaviour: self.name(first), from: self.span(first, end)[0], to: self.span(last, end)[1] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(changes: &[(f64, &str)]) -> Track {
        let mut track = Track::default();
        changes.iter().for_each(|(at, name)| track.push(*at, name));
        track
    }

    #[test]
    fn a_click_finds_the_bar_of_its_own_row_though_another_is_active_at_that_time() {
        let track = track(&[
            (0.0, "cruise"),
            (10.0, "avoid"),
            (10.0, "cruise"),
            (20.0, "go/a"),
            (21.0, "go/b"),
            (22.0, "gone"),
        ]);
        let bar = |row, at| track.bar(row, at, 0.5, 30.0).map(|bar| (bar.behaviour, bar.from, bar.to));
        assert_eq!(bar("avoid", 10.3), Some(("avoid", 10.0, 10.0)));
        assert_eq!(bar("avoid", 11.0), None);
        assert_eq!(bar("go", 21.5), Some(("go/a", 20.0, 22.0)));
        assert_eq!(bar("", 21.5), Some(("go/b", 21.0, 22.0)));
    }

    #[test]
    fn a_long_track_has_a_bounded_number_of_bars_that_keep_its_shares_and_every_row() {
        let mut track = track(&[(0.0, "once")]);
        for step in 0..100_000 {
            track.push(f64::from(step), "long");
            track.push(f64::from(step) + 0.75, "short");
        }
        let rows = track.bars(&Window { from: 0.0, to: 1e5, columns: 500 }, 1e5);
        let totals = rows.iter().map(|(name, bars)| (*name, bars.len(), bars.iter().map(|bar| bar[2]).sum::<f64>()));
        assert_eq!(totals.collect::<Vec<_>>(), [("once", 1, 0.0), ("long", 500, 75_000.0), ("short", 500, 25_000.0)]);
        track.limit(1000);
        assert_eq!((track.changes.len(), track.at(5.0), track.at(99_999.5)), (501, UNKNOWN, "long"));
    }
}
