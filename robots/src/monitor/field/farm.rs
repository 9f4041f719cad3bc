//! The crop through its seasons: when its aphids become critical, how soon the robot says so, and the farmer's answer.

use std::time::Duration;

use ethogram_behaviors::forecast::History;
use ethogram_middleware::{Metrics, Node, Rng, Setup};

use super::aphids::{DAY, Outbreak, Species};

/// The step of the record of earlier seasons, as in the paper.
const RECORD_STEP: Duration = Duration::from_secs(12 * 3600);

pub(super) struct Farm {
    usual_species: Species,
    species: Species,
    season: Duration,
    usual_arrival: [Duration; 2],
    arrival: [Duration; 2],
    past_seasons: u32,
    pub(super) threshold: f64,
    survivors: f64,
    seed: u64,
    /// How many seasons of the run are over.
    seasons: u32,
    outbreak: Outbreak,
    /// Whether the next rise through the threshold is a new crossing, and not noise about the last.
    armed: bool,
    /// When a crossing happened that has not been detected.
    undetected: Option<Duration>,
    now: Duration,
    /// When each crossing happened, and when it was detected or its season ended.
    crossings: Vec<(Duration, Duration)>,
    missed: u64,
    false_alarms: u64,
}

impl Farm {
    pub(super) fn declare<N: Node>(s: &mut Setup<N>) -> Option<Self> {
        let usual_species =
            s.param("usual_aphids", Species::default(), "The aphid model's constants in earlier seasons.");
        let species = s.optional("aphids", "Its constants now. Without them, as usual.").unwrap_or(usual_species);
        let season = s.period("season", 90 * DAY, "The length of a season. A longer run has several.");
        let usual_arrival =
            s.param("usual_arrival", [5 * DAY, 38 * DAY], "Between these times aphids came in earlier seasons.");
        let arrival =
            s.optional("arrival", "Between these they come now. Without it, as usual.").unwrap_or(usual_arrival);
        let past_seasons: u32 = s.param("past_seasons", 9, "How many earlier seasons are on record.");
        let threshold: f64 = s.param("threshold", 30.0, "The critical density, in aphids per square metre.");
        let survivors: f64 = s.param("survivors", 0.0, "The share that outlives the farmer's answer to a true alarm.");
        let sound = [
            s.check(usual_species.is_sound(), "usual_aphids", Species::SOUND)
                && s.check(species.is_sound(), "aphids", Species::SOUND),
            s.check((DAY..=366 * DAY).contains(&season), "season", "from 1 to 366 days"),
            s.check(usual_arrival.is_sorted(), "usual_arrival", "an earlier and a later time")
                && s.check(arrival.is_sorted(), "arrival", "an earlier and a later time"),
            s.check(past_seasons <= 100, "past_seasons", "at most 100"),
            s.check(threshold > 0.0, "threshold", "above zero"),
            s.check((0.0..=1.0).contains(&survivors), "survivors", "from 0 to 1"),
        ];
        let seed = s.rng().bits();
        (!sound.contains(&false)).then(|| Self {
            usual_species,
            species,
            season,
            usual_arrival,
            arrival,
            past_seasons,
            threshold,
            survivors,
            seed,
            seasons: 0,
            outbreak: Outbreak::new(species, arrival, Rng::new(seed, "season 0")),
            armed: true,
            undetected: None,
            now: Duration::ZERO,
            crossings: Vec::new(),
            missed: 0,
            false_alarms: 0,
        })
    }

    /// The earlier seasons, which ran their course untreated.
    pub(super) fn record(&self) -> History {
        let steps = (self.season.as_secs() / RECORD_STEP.as_secs()) as u32;
        let step = self.season / steps;
        let season = |index| {
            Outbreak::new(self.usual_species, self.usual_arrival, Rng::new(self.seed, &format!("past {index}")))
        };
        let values = (0..self.past_seasons).flat_map(|index| season(index).record(step, steps)).collect();
        History { step, age: Duration::ZERO, values }
    }

    pub(super) fn density(&self) -> f64 {
        self.outbreak.density()
    }

    pub(super) fn advance(&mut self, now: Duration) {
        self.now = now;
        loop {
            let began = self.season * self.seasons;
            while let Some(time) = self.outbreak.step_towards(now.saturating_sub(began).min(self.season)) {
                if self.armed && self.density() >= self.threshold {
                    self.armed = false;
                    self.undetected.get_or_insert(began + time);
                }
                self.armed |= self.density() < self.threshold / 2.0;
            }
            if now < began + self.season {
                return;
            }
            self.give_up(began + self.season);
            self.seasons += 1;
            self.outbreak =
                Outbreak::new(self.species, self.arrival, Rng::new(self.seed, &format!("season {}", self.seasons)));
        }
    }

    /// The farmer comes to look, and treats the crop if it has truly become critical.
    pub(super) fn alarm(&mut self) {
        match self.undetected.take() {
            Some(crossed) => {
                self.crossings.push((crossed, self.now));
                self.outbreak.thin(self.survivors);
            }
            None => self.false_alarms += u64::from(self.density() < self.threshold),
        }
    }

    /// Counts a crossing that is still undetected as missed until `end`.
    pub(super) fn give_up(&mut self, end: Duration) {
        if let Some(crossed) = self.undetected.take() {
            self.crossings.push((crossed, end));
            self.missed += 1;
        }
    }

    pub(super) fn metrics(&self, metrics: &mut Metrics) {
        let delays =
            self.crossings.iter().map(|&(crossed, detected)| detected.saturating_sub(crossed).as_secs_f64() / 60.0);
        metrics.set("detection_min", delays.sum::<f64>() / self.crossings.len() as f64);
        metrics
            .set("crossing_day", self.crossings.first().map_or(f64::NAN, |(crossed, _)| crossed.div_duration_f64(DAY)));
        metrics.count("crossings", self.crossings.len() as u64);
        metrics.count("missed", self.missed);
        metrics.count("false_alarms", self.false_alarms);
    }
}
