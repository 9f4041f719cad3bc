//! A particle filter that keeps a cloud of particles for each place where the robot may be.
//!
//! Resampling one cloud would soon lose all places but one, even where they look alike. So the places compete by their
//! own evidence, with each other and with "somewhere else". When that gains, a search of the whole map proposes new ones.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::PoseEstimate;
use ethogram_core::Rng;
use ethogram_core::units::{Angle, Length};

use super::cloud::{Cloud, FEWEST_PARTICLES};
use super::field::Field;
use crate::observation::{MAX_STEP, Observation};
use crate::plane::{Frame, Vector};

/// So many beams of a scan are weighed, and one with fewer than `FEWEST_BEAMS` says nothing of the place.
const BEAMS: usize = 90;
const FEWEST_BEAMS: usize = 15;
/// A search proposes up to so many places.
const PLACES: usize = 20;
/// The standard deviations of a proposed place and of a known start, in metres and radians.
const PROPOSED: (f64, f64) = (0.03, 0.01);
const KNOWN: (f64, f64) = (0.2, 0.1);
/// The fit with which "somewhere else" explains any scan.
const ELSEWHERE_FIT: f64 = 0.55;
/// The evidence that a wholly new view gives for each unit by which one place fits better than another.
const GAIN: f64 = 10.0;
/// Fits that differ by less than this differ by chance.
const SAME_FIT: f64 = 0.04;
/// A view is wholly new after so many metres or radians. One from the same pose counts for `REPEATED` of that.
const NEW_VIEW: f64 = 0.4;
const REPEATED: f64 = 0.1;
/// A place with so much less evidence than the best is given up. "Somewhere else" never has less.
const HOPELESS: f64 = -12.0;
/// A place with less than `UNLIKELY` is given up after so many scans.
const PATIENCE: u32 = 50;
const UNLIKELY: f64 = -6.0;
/// A fit that stays under this may be that of a place that only looks like the right one.
const GOOD_FIT: f64 = 0.75;
/// After being lost, the map is searched so many more times, as one search may miss the right place.
const SECOND_LOOKS: u32 = 3;
/// The time between two searches when the robot is lost, and when its fit is poor.
const SEARCH_EVERY: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(10)];

#[derive(Clone, Debug)]
struct Place {
    cloud: Cloud,
    /// The logarithm of its odds against the best.
    evidence: f64,
    /// That of the last scan.
    fit: f64,
    scans: u32,
}

/// What the filter believes after a scan.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Belief {
    pub estimate: PoseEstimate,
    /// The recent mean of the best place's fit.
    pub fit: Option<f64>,
    pub places: usize,
    pub particles: usize,
    pub searches: u64,
}

pub(super) struct Filter {
    field: Arc<Field>,
    rng: Rng,
    pub most_particles: usize,
    /// Whether the map is searched when the robot is lost.
    pub recovers: bool,
    /// The best comes first.
    places: Vec<Place>,
    /// The evidence that the robot is at none of them.
    elsewhere: f64,
    odometry: Option<Frame>,
    fit: Option<f64>,
    searched: Option<Duration>,
    searches: u64,
    second_looks: u32,
    /// Whether the last search, while lost, found so many places alike that it will have missed others.
    is_swamped: bool,
}

impl Filter {
    /// `start` is in the map's frame.
    pub(super) fn new(field: Arc<Field>, start: Option<Frame>, most_particles: usize, rng: Rng) -> Self {
        let known = |start| Place {
            cloud: Cloud::about(field.origin.step_to(&start), KNOWN),
            evidence: 0.0,
            fit: 0.0,
            scans: 0,
        };
        let (places, elsewhere) =
            (start.map(known).into_iter().collect(), if start.is_some() { UNLIKELY } else { 0.0 });
        Self {
            field,
            rng,
            most_particles,
            recovers: true,
            places,
            elsewhere,
            odometry: None,
            fit: None,
            searched: None,
            searches: 0,
            second_looks: 0,
            is_swamped: false,
        }
    }

    pub(super) fn update(&mut self, time: Duration, scan: &Observation) -> Belief {
        let before = self.odometry.replace(scan.odometry).unwrap_or(scan.odometry);
        let step =
            Some(before.step_to(&scan.odometry)).filter(|step| step.at.length() <= MAX_STEP).unwrap_or(Frame::ORIGIN);
        let ends = spread(&scan.points);
        let most = (self.most_particles / self.places.len().max(1)).max(FEWEST_PARTICLES);
        for place in &mut self.places {
            place.cloud.advance(&step, most, &mut self.rng);
            place.cloud.weigh(&self.field, &ends);
            (place.fit, place.scans) =
                (self.field.fit(scan.sensor, &ends, &place.cloud.mean), place.scans.saturating_add(1));
        }
        if ends.len() >= FEWEST_BEAMS {
            self.compare(((step.at.length() + step.heading().abs()) / NEW_VIEW).clamp(REPEATED, 1.0));
            if self.wants_search(time) {
                self.search(time, scan.sensor, &ends);
            }
        }
        self.belief(time)
    }

    /// Shifts the evidence by the last scan's fits. `novelty` is the share of a wholly new view that it was.
    fn compare(&mut self, novelty: f64) {
        let Some(best) = self.places.first().map(|place| place.fit) else { return };
        let gain = |fit: f64| GAIN * novelty * (fit - best - (fit - best).clamp(-SAME_FIT, SAME_FIT));
        self.places.iter_mut().for_each(|place| place.evidence += gain(place.fit));
        self.elsewhere += gain(ELSEWHERE_FIT);
        self.fit = Some(self.fit.map_or(best, |mean| mean + 0.3 * novelty * (best - mean)));
        self.rank();
    }

    /// Sorts the places, and gives up those that are hopeless or have met a better one.
    fn rank(&mut self) {
        self.places.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        let best = self.places.first().map_or(self.elsewhere, |place| place.evidence);
        self.elsewhere = (self.elsewhere - best).clamp(if self.is_swamped { 0.0 } else { HOPELESS }, -UNLIKELY);
        for mut place in std::mem::take(&mut self.places) {
            place.evidence -= best;
            let least = if place.scans > PATIENCE { UNLIKELY } else { HOPELESS };
            if place.evidence > least && self.places.len() < PLACES && !self.has_place(&place.cloud.mean) {
                self.places.push(place);
            }
        }
    }

    fn has_place(&self, pose: &Frame) -> bool {
        self.places.iter().any(|place| place.cloud.mean.is_near(pose, 0.25, 0.1))
    }

    fn wants_search(&mut self, time: Duration) -> bool {
        if self.elsewhere > UNLIKELY / 2.0 {
            self.second_looks = SECOND_LOOKS + 1;
        }
        let has_waited = |pause: Duration| self.searched.is_none_or(|then| time.abs_diff(then) >= pause);
        let is_due = self.second_looks > 0 && has_waited(SEARCH_EVERY[0])
            || self.fit.is_some_and(|fit| fit < GOOD_FIT) && has_waited(SEARCH_EVERY[1]);
        is_due && (self.recovers || self.places.is_empty())
    }

    fn search(&mut self, time: Duration, sensor: Vector, ends: &[Vector]) {
        (self.searched, self.searches, self.second_looks) =
            (Some(time), self.searches + 1, self.second_looks.saturating_sub(1));
        let found = self.field.places(ends, PLACES).into_iter().map(|pose| (pose, self.field.fit(sensor, ends, &pose)));
        let found: Vec<_> = found.collect();
        let best = found.iter().map(|(_, fit)| *fit).fold(GOOD_FIT, f64::max);
        let alike = found.iter().filter(|(_, fit)| *fit > best - 2.0 * SAME_FIT).count();
        self.is_swamped = alike >= PLACES * 3 / 4 && self.elsewhere > UNLIKELY / 2.0;
        for (pose, fit) in found {
            if fit > ELSEWHERE_FIT && !self.has_place(&pose) {
                // The search has chosen the place for this scan, so the scan counts for only half a view.
                let evidence = self.elsewhere + GAIN / 2.0 * (fit - ELSEWHERE_FIT);
                self.places.push(Place { cloud: Cloud::about(pose, PROPOSED), evidence, fit, scans: 0 });
            }
        }
        self.rank();
    }

    fn belief(&self, measured: Duration) -> Belief {
        let odds = self.places.iter().map(|place| place.evidence).chain([self.elsewhere]).map(libm::exp).sum::<f64>();
        let best = self.places.first().map(|place| &place.cloud);
        let estimate = PoseEstimate {
            measured,
            pose: best.map(|cloud| self.field.origin.then(&cloud.mean).into()),
            position_deviation: best.map(|cloud| Length::m(cloud.covariance.position_eigenvalues()[1].sqrt())),
            heading_deviation: best.map(|cloud| Angle::rad(cloud.covariance.0[2][2].sqrt())),
            confidence: Some(best.map_or(0.0, |_| 1.0 / odds)),
        };
        let particles = self.places.iter().map(|place| place.cloud.len()).sum();
        Belief { estimate, fit: self.fit, places: self.places.len(), particles, searches: self.searches }
    }
}

/// Up to [`BEAMS`] of `points`, at least 10 cm apart, so that a person who stands close does not outweigh the room.
fn spread(points: &[Vector]) -> Vec<Vector> {
    let mut apart = points.to_vec();
    apart.dedup_by(|point, last| (*point - *last).length() < 0.1);
    let count = apart.len().min(BEAMS);
    (0..count).map(|beam| apart[beam * apart.len() / count]).collect()
}
