//! The emulated pins: their values, their edges, what is due to happen to them, and their log.

use std::collections::VecDeque;
use std::fmt::Write;
use std::time::Duration;

use crate::board::Pin;
use crate::board::backend::{EDGE_BACKLOG, Edge, Pull};

/// How many changes the log keeps. Older ones are dropped.
const LOG_ROWS: usize = 2_000_000;

#[derive(Default)]
struct Line {
    /// The level or duty, while something drives it.
    driven: Option<f64>,
    pulled_up: bool,
    /// When the value last changed.
    since: Duration,
    /// Unread edges, while a driver records them.
    edges: Option<VecDeque<Edge>>,
    edge_count: u32,
}

impl Line {
    fn value(&self) -> f64 {
        self.driven.unwrap_or(f64::from(u8::from(self.pulled_up)))
    }
}

#[derive(Clone, Copy)]
struct Change {
    at: Duration,
    pin: Pin,
    value: f64,
}

/// All pins of one header.
#[derive(Default)]
pub(crate) struct Lines {
    lines: [Line; Pin::COUNT],
    /// In order of time.
    due: VecDeque<Change>,
    log: Option<VecDeque<Change>>,
}

impl Lines {
    fn line(&mut self, pin: Pin) -> &mut Line {
        &mut self.lines[usize::from(pin.bcm())]
    }

    /// The level, or the duty from 0 to 1.
    pub(crate) fn value(&self, pin: Pin) -> f64 {
        self.lines[usize::from(pin.bcm())].value()
    }

    /// When the value last changed.
    pub(crate) fn since(&self, pin: Pin) -> Duration {
        self.lines[usize::from(pin.bcm())].since
    }

    /// Drives a pin from `at` on, or with `None` lets go of it.
    pub(crate) fn drive(&mut self, pin: Pin, value: Option<f64>, at: Duration) {
        let line = self.line(pin);
        let (before, was_driven) = (line.value(), line.driven.is_some());
        line.driven = value;
        let after = line.value();
        if after == before && (was_driven || value.is_none()) {
            return;
        }
        let at = at.max(line.since);
        line.since = at;
        if let Some(edges) = line.edges.as_mut().filter(|_| after != before) {
            line.edge_count = line.edge_count.wrapping_add(1);
            if edges.len() < EDGE_BACKLOG {
                edges.push_back(Edge { at, high: after > before, number: line.edge_count });
            }
        }
        if let Some(log) = &mut self.log {
            if log.len() == LOG_ROWS {
                log.pop_front();
            }
            log.push_back(Change { at, pin, value: after });
        }
    }

    /// Drives a pin to a level once the time is `at`.
    pub(crate) fn schedule(&mut self, pin: Pin, high: bool, at: Duration) {
        let place = self.due.partition_point(|change| change.at <= at);
        self.due.insert(place, Change { at, pin, value: u8::from(high).into() });
    }

    /// Carries out what was scheduled up to `now`.
    pub(crate) fn settle(&mut self, now: Duration) {
        while let Some(change) = self.due.pop_front_if(|change| change.at <= now) {
            self.drive(change.pin, Some(change.value), change.at);
        }
    }

    pub(super) fn pull(&mut self, pin: Pin, pull: Pull) {
        self.line(pin).pulled_up = pull == Pull::Up;
    }

    pub(super) fn record_edges(&mut self, pin: Pin) {
        let line = self.line(pin);
        (line.edges, line.edge_count) = (Some(VecDeque::new()), 0);
    }

    pub(super) fn next_edge(&mut self, pin: Pin) -> Option<Edge> {
        self.line(pin).edges.as_mut()?.pop_front()
    }

    /// Keeps a log from now on.
    pub(crate) fn keep_log(&mut self) {
        self.log.get_or_insert_default();
    }

    /// Takes the log, as CSV in order of time.
    pub(crate) fn take_csv(&mut self) -> Option<String> {
        let mut log = self.log.take()?;
        log.make_contiguous().sort_by_key(|change| change.at);
        let mut csv = String::from("t,pin,value\n");
        for Change { at, pin, value } in log {
            let _ = writeln!(csv, "{:.6},{},{}", at.as_secs_f64(), pin.bcm(), (value * 1e5).round() / 1e5);
        }
        Some(csv)
    }
}
