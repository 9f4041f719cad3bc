//! What lies along the time axis, and how any stretch of it is cut down to the pixels of a page.

mod series;
mod timeline;
mod track;
mod trail;

use serde::Deserialize;

pub(super) use self::series::{Point, around, compact, number, thinned};
pub(super) use self::timeline::{LogFilter, Timeline};
pub(super) use self::track::UNKNOWN;
pub(super) use self::trail::Trail;

const MAX_COLUMNS: usize = 8192;

/// A stretch of time, and how many pixels wide it is drawn.
#[derive(Deserialize)]
pub(super) struct Window {
    pub from: f64,
    pub to: f64,
    pub columns: usize,
}

impl Window {
    /// The pixel of a time. Pixels count from time 0, so that a picture that scrolls does not flicker.
    fn column(&self, at: f64) -> i64 {
        (at / self.pixel()).floor() as i64
    }

    /// The seconds of one pixel.
    fn pixel(&self) -> f64 {
        ((self.to - self.from) / self.columns.clamp(1, MAX_COLUMNS) as f64).max(1e-9)
    }
}
