//! Scans and odometry that were stored: in a CARMEN log, or as messages.

mod bytes;
mod carmen;
mod laser;
#[cfg(test)]
mod tests;

use std::time::Duration;

use ethogram_behaviors::messages::{Odometry, Scan};
use ethogram_core::files::{Diagnostic, File};
use ethogram_core::units::{Angle, Length};

use crate::observation::{Observation, OdometryHistory, Unbroken};

/// The most scans in a log.
const MAX_SCANS: usize = 500_000;

/// What a user knows of a laser better than its log does.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// From the first beam to the last, or a whole turn, centred ahead. Only a CARMEN log takes it.
    pub field_of_view: Option<Angle>,
    /// Readings from this range on are left out.
    pub max_range: Option<Length>,
}

/// Scans, each with its time and its odometry.
#[derive(Clone, Debug, Default)]
pub struct Log {
    /// With the log's own seconds, which need not ascend.
    pub(crate) scans: Vec<(f64, Observation)>,
    /// What was damaged, and is left out.
    pub warnings: Vec<String>,
    /// How the log was read, where there was a choice.
    pub notes: Vec<String>,
}

fn too_many_scans(name: &str) -> Diagnostic {
    Diagnostic::new(format!("`{name}` has more than the limit of {MAX_SCANS} scans")).help("map a part of it")
}

impl Log {
    /// Reads a CARMEN log, which may be compressed with gzip or bzip2.
    pub fn from_carmen(file: &File, options: &LogOptions) -> Result<Self, Diagnostic> {
        let mut warnings = Vec::new();
        let mut log = carmen::read(&bytes::text(file, &mut warnings)?, options)?;
        log.warnings.splice(..0, warnings);
        Ok(log)
    }

    /// Pairs the `scans` of the recording or bag `name` with its `odometry`, which comes in the order of its times.
    pub fn from_messages(
        name: &str,
        scans: impl Iterator<Item = Result<Scan, Diagnostic>>,
        odometry: &[(Duration, Odometry)],
        options: &LogOptions,
    ) -> Result<Self, Diagnostic> {
        if scans.size_hint().0 > MAX_SCANS {
            return Err(too_many_scans(name));
        }
        let (mut log, mut history, mut odometry) =
            (Self::default(), OdometryHistory::default(), odometry.iter().peekable());
        let (mut unbroken, mut unusable, mut bad_odometry) = (Unbroken::default(), Vec::new(), 0);
        for scan in scans {
            let mut scan = scan?;
            if log.scans.len() + unusable.len() == MAX_SCANS {
                return Err(too_many_scans(name));
            }
            let until = scan.measured.saturating_add(scan.sweep).saturating_add(Duration::from_secs(1));
            while let Some((time, reading)) = odometry.next_if(|(time, _)| *time <= until) {
                bad_odometry += usize::from(!history.add(*time, unbroken.pose(reading)));
            }
            for range in &mut scan.ranges {
                range.take_if(|range| options.max_range.is_some_and(|limit| *range >= limit));
            }
            match history.observe(&scan) {
                Ok(observation) => log.scans.push((scan.measured.as_secs_f64(), observation)),
                Err(cause) => unusable.push((scan.measured.as_secs_f64(), cause)),
            }
        }
        if let Some((seconds, cause)) = unusable.first() {
            log.warnings
                .push(format!("{} scans of `{name}` are left out, the first at {seconds} s: {cause}", unusable.len()));
        }
        if log.scans.is_empty() {
            return Err(Diagnostic::new(log.warnings.pop().unwrap_or_else(|| format!("`{name}` has no scans"))));
        }
        if bad_odometry > 0 {
            log.warnings
                .push(format!("{bad_odometry} readings of odometry in `{name}` are no poses, and are left out"));
        }
        Ok(log)
    }

    /// The seconds from its earliest scan to its latest.
    pub fn seconds(&self) -> f64 {
        let times = || self.scans.iter().map(|(seconds, _)| *seconds);
        (times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min)).max(0.0)
    }
}
