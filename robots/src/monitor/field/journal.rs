//! Pictures of a season: the aphids with the robot's outings, and its battery.

use std::time::Duration;

use ethogram_middleware::Artifacts;
use ethogram_middleware::plot::Plot;

use super::aphids::DAY;
use super::farm::Farm;

/// The least time between entries.
const SPACING: Duration = Duration::from_secs(1800);

struct Entry {
    time: Duration,
    aphids: f64,
    charge: f64,
    /// Whether the robot drove before the next entry.
    drove: bool,
}

#[derive(Default)]
pub(super) struct SeasonLog(Vec<Entry>);

impl SeasonLog {
    pub(super) fn write(&mut self, time: Duration, aphids: f64, charge: f64, drove: bool) {
        match self.0.last_mut().filter(|last| time < last.time + SPACING) {
            Some(last) => last.drove |= drove,
            None => self.0.push(Entry { time, aphids, charge, drove }),
        }
    }

    pub(super) fn draw(&self, farm: &Farm, artifacts: &mut Artifacts) {
        let [first, .., last] = self.0.as_slice() else { return };
        let day = |entry: &Entry| entry.time.div_duration_f64(DAY);
        let season = Plot::new("The season", "day", "aphids per m²")
            .line("aphids", self.0.iter().map(|entry| (day(entry), entry.aphids)))
            .line("threshold", [first, last].map(|entry| (day(entry), farm.threshold)))
            .dots(
                "the robot drives",
                self.0.iter().filter(|entry| entry.drove).map(|entry| (day(entry), entry.aphids)),
            );
        artifacts.file("season.svg", season.svg());
        let charge = self.0.iter().map(|entry| (day(entry), 100.0 * entry.charge));
        artifacts.file("battery.svg", Plot::new("The battery", "day", "charge, %").line("", charge).svg());
    }
}
