//! Localisation on a map that is given, by a particle filter.

mod cloud;
mod field;
mod filter;
mod node;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::{OccupancyGrid, PoseEstimate};
use ethogram_core::Rng;
use ethogram_core::files::Diagnostic;

use self::field::Field;
use self::filter::Filter;
pub(crate) use self::node::LocaliserNode;
use crate::logs::Log;
use crate::observation::{Observation, Pace};
use crate::plane::Frame;

/// The most particles, unless a graph says otherwise.
const PARTICLES: usize = 2000;

/// For the benchmark: localises some `stretches` of a log's scans from no known pose, as `nav.localiser` would. Between
/// two stretches the robot is carried, so its odometry does not move. Each estimate comes with the index of its scan.
pub fn localise_log(
    log: &Log,
    map: &OccupancyGrid,
    stretches: &[Range<usize>],
    seed: u64,
) -> Result<Vec<(usize, PoseEstimate)>, Diagnostic> {
    let field = Field::new(map).map_err(|error| Diagnostic::new(format!("cannot localise on the map: {error}")))?;
    let (mut filter, mut pace) =
        (Filter::new(Arc::new(field), None, PARTICLES, Rng::new(seed, "localiser")), Pace::default());
    let (mut estimates, mut time, mut odometry) = (Vec::new(), Duration::ZERO, Frame::ORIGIN);
    for stretch in stretches {
        let scans = log.scans.get(stretch.clone()).ok_or_else(|| Diagnostic::new("the log has no such scans"))?;
        let (Some((first_seconds, first)), began, put_down) = (scans.first(), time, odometry) else { continue };
        for (index, (seconds, scan)) in stretch.clone().zip(scans) {
            time = began.saturating_add(Duration::try_from_secs_f64(seconds - first_seconds).unwrap_or_default());
            odometry = put_down.then(&first.odometry.step_to(&scan.odometry));
            if pace.admits(time, odometry) {
                estimates.push((index, filter.update(time, &Observation { odometry, ..scan.clone() }).estimate));
            }
        }
    }
    Ok(estimates)
}
