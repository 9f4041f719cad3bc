//! Mapping: each scan is matched with the last few, loops are closed in a pose graph, and the result is drawn as a grid.

mod canvas;
mod files;
mod keyframe;
mod loops;
mod mapper;
mod node;
#[cfg(test)]
mod tests;
mod tracker;

use std::ops::RangeInclusive;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::OccupancyGrid;
use ethogram_core::files::Diagnostic;
use ethogram_core::units::Length;

use self::canvas::{Canvas, TooLarge};
use self::mapper::{Anchor, MAX_KEYFRAMES, Mapper};
pub(crate) use self::node::MapperNode;
use crate::logs::Log;
use crate::plane::Frame;

/// How a map is made.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MapOptions {
    /// The side of a cell, from 2 cm to 1 m.
    pub resolution: Length,
    /// Whether places that were seen before correct the drift.
    pub close_loops: bool,
    /// The robot's pose on the map at the first scan.
    pub start: Pose,
}

impl MapOptions {
    /// The sides that a cell may have.
    pub const RESOLUTIONS: RangeInclusive<Length> = Length::m(0.02)..=Length::m(1.0);
}

impl Default for MapOptions {
    fn default() -> Self {
        Self { resolution: Length::cm(5.0), close_loops: true, start: Pose::default() }
    }
}

/// A finished map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Map {
    /// Each cell is 0, 100 or unknown.
    pub grid: OccupancyGrid,
    /// The seconds of each scan, and the robot's pose then.
    pub trajectory: Vec<(f64, Pose)>,
    /// How many scans the map is drawn from.
    pub keyframes: usize,
    /// How often a place was recognised from an earlier visit.
    pub loops: usize,
    /// How often the odometry jumped by over 10 m, and was taken to have been reset.
    pub odometry_jumps: u64,
}

impl Map {
    /// Maps a log. `progress` is told how many scans are done, and how many there are.
    pub fn of_log(log: &Log, options: &MapOptions, mut progress: impl FnMut(usize, usize)) -> Result<Self, Diagnostic> {
        if !MapOptions::RESOLUTIONS.contains(&options.resolution) {
            return Err(Diagnostic::new("the resolution is out of range").help("it must be from 2 cm to 1 m"));
        }
        if !Frame::from(options.start).is_usable() {
            return Err(Diagnostic::new("the start is over 100,000 km from the origin"));
        }
        if log.scans.iter().all(|(_, scan)| scan.points.is_empty()) {
            return Err(Diagnostic::new("no scan has a reading to map").help("ranges must be in metres, and under 40"));
        }
        let too_long = || {
            let error = Diagnostic::new(format!("the log needs more than the limit of {MAX_KEYFRAMES} keyframes"));
            error.help("map a part of it: a keyframe is taken every 35 cm or 20°")
        };
        if mapper::keyframes_for(log.scans.iter().map(|(_, scan)| scan.odometry)) > MAX_KEYFRAMES {
            return Err(too_long());
        }
        let (mut mapper, mut anchors) = (Mapper::new(options.start.into(), options.close_loops), Vec::new());
        for (seconds, observation) in &log.scans {
            anchors.push((*seconds, mapper.add(observation).map_err(|_| too_long())?));
            progress(anchors.len(), log.scans.len());
        }
        Self::finish(mapper, &anchors, options.resolution)
            .map_err(|error| Diagnostic::new(error.to_string()).help("choose a coarser resolution"))
    }

    fn finish(mut mapper: Mapper, anchors: &[(f64, Anchor)], resolution: Length) -> Result<Self, TooLarge> {
        mapper.finish();
        let mut canvas = Canvas::new(resolution.si());
        mapper.draw(&mut canvas)?;
        Ok(Self {
            grid: canvas.grid(),
            trajectory: anchors.iter().map(|(seconds, anchor)| (*seconds, mapper.pose(anchor).into())).collect(),
            keyframes: mapper.keyframes(),
            loops: mapper.loops(),
            odometry_jumps: mapper.jumps(),
        })
    }

    /// The names and contents of `map.yaml`, its image `map.pgm`, `trajectory.tum` and the picture `trajectory.png`. Each
    /// name begins with `prefix`.
    pub fn files(&self, prefix: &str) -> [(String, Vec<u8>); 4] {
        [
            ("map.yaml", files::yaml(&self.grid, &format!("{prefix}map.pgm"))),
            ("map.pgm", files::pgm(&self.grid)),
            ("trajectory.tum", files::tum(&self.trajectory)),
            ("trajectory.png", files::png(&self.grid, &self.trajectory)),
        ]
        .map(|(name, bytes)| (format!("{prefix}{name}"), bytes))
    }
}
