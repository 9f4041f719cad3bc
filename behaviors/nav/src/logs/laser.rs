//! Works out from a whole CARMEN log where its laser was mounted, which way its beams point, and which readings are real.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use super::LogOptions;
use crate::observation::{MAX_MOUNT, MAX_RANGE, Observation};
use crate::plane::{Frame, Vector};

/// A line of a laser.
pub(super) struct Line {
    pub seconds: f64,
    pub ranges: Vec<f32>,
    /// The direction of the first beam, the angle between beams, and the greatest range. `FLASER` does not state them.
    pub geometry: Option<[f64; 3]>,
    pub laser: Frame,
    pub robot: Frame,
}

/// What the whole log says of its laser.
pub(super) struct Laser {
    mount: Frame,
    /// Some converters leave the robot's pose at zero, and give only the laser's.
    has_robot_pose: bool,
    /// A reading from here on means that nothing came back.
    no_return: f64,
    /// From the first beam to the last, if the user gave it.
    field_of_view: Option<f64>,
    /// The angle between beams and the field of view, as the `PARAM` lines state them.
    stated: [Option<f64>; 2],
}

impl Laser {
    pub(super) fn of(
        lines: &[Line],
        params: &BTreeMap<&str, f64>,
        options: &LogOptions,
        notes: &mut Vec<String>,
    ) -> Self {
        let param = |key: &str| params.get(key).copied();
        let moves = |pose: fn(&Line) -> Frame| lines.iter().any(|line| pose(line) != pose(&lines[0]));
        let has_robot_pose = moves(|line| line.robot) || !moves(|line| line.laser);
        if lines.len() > 1 && has_robot_pose && !moves(|line| line.robot) {
            notes.push("the odometry never changes: if the robot moved, the map may be wrong".into());
        }
        // In a raw log the laser's pose is the robot's and the mount. In a corrected one it is some mapper's result.
        let mounts: Vec<_> = lines.iter().map(|line| line.robot.step_to(&line.laser)).collect();
        let middle = mounts[mounts.len() / 2];
        let is_rigid =
            mounts.iter().filter(|mount| mount.is_near(&middle, 0.02, 0.02)).count() * 10 >= mounts.len() * 9;
        let stated_mount = ["offset", "side_offset", "angular_offset"].map(|key| {
            param(&format!("robot_frontlaser_{key}")).filter(|value| value.abs() < MAX_MOUNT).unwrap_or(0.0)
        });
        let mount = match is_rigid && (1e-3..MAX_MOUNT).contains(&(middle.at.length() + middle.heading().abs())) {
            true => middle,
            false => Frame::new(stated_mount[0], stated_mount[1], stated_mount[2]),
        };
        if has_robot_pose && !is_rigid {
            notes.push(
                "the laser's poses do not follow the odometry, as in a corrected log, so they are not used".into(),
            );
        }
        // A laser writes its greatest value where nothing came back, and few logs say which that is.
        let ranges = lines.iter().flat_map(|line| &line.ranges).filter(|range| range.is_finite());
        let greatest = f64::from(ranges.fold(0.0_f32, |greatest, range| greatest.max(*range)));
        let stated_range = param("robot_front_laser_max").filter(|range| *range > 0.0 && lines[0].geometry.is_none());
        let limits = [Some(greatest), stated_range, options.max_range.map(|range| range.si())];
        let no_return = limits.into_iter().flatten().fold(MAX_RANGE, f64::min);
        let field = param("laser_front_laser_fov").map(|field| if field > 7.0 { field.to_radians() } else { field });
        let stated = [param("laser_front_laser_resolution").map(f64::to_radians), field]
            .map(|angle| angle.filter(|angle| (1e-5..=1.01 * TAU).contains(angle)));
        let laser = Self {
            mount,
            has_robot_pose,
            no_return,
            field_of_view: options.field_of_view.map(|angle| angle.si()),
            stated,
        };
        let beams = lines[0].ranges.len();
        if lines[0].geometry.is_none() && laser.known_fan(beams).is_none() {
            notes.push(format!(
                "the log does not say what its {beams} beams span, so 180° is assumed; --fov gives another angle"
            ));
        }
        laser
    }

    /// The direction of the first of so many beams of an `FLASER` line, and the angle between them.
    fn known_fan(&self, beams: usize) -> Option<[f64; 2]> {
        let spanning = |field: f64| {
            // A whole turn has no beam at its end. Nor has a SICK's half turn, where CARMEN dropped the last one.
            let is_open = field > 0.999 * TAU
                || self.field_of_view.is_none() && beams.is_multiple_of(180) && (field - PI).abs() < 0.01;
            let is_open = is_open && beams % 360 != 1;
            [-field / 2.0, field / (beams - usize::from(!is_open && beams > 0)).max(1) as f64]
        };
        let is_sick = [180, 181, 360, 361].contains(&beams);
        let by_step = self.stated[0].map(|step| [-step * (beams / 2) as f64, step]).filter(|[first, _]| {
            // CARMEN writes its default resolution whatever the laser is set to.
            let field = -2.0 * first;
            field <= 1.01 * TAU
                && self.stated[1].map_or(!is_sick || field > 0.9 * PI, |stated| (stated - field).abs() < 0.05)
        });
        self.field_of_view.map(spanning).or(by_step).or(self.stated[1].or(is_sick.then_some(PI)).map(spanning))
    }

    pub(super) fn observe(&self, line: &Line) -> Observation {
        let beams = line.ranges.len();
        let assumed = [-PI / 2.0, PI / beams.saturating_sub(1).max(1) as f64];
        let ([first, step], farthest) = match line.geometry {
            Some([first, step, farthest]) => {
                let given = self.field_of_view.and_then(|_| self.known_fan(beams));
                (given.unwrap_or([first, step]), if farthest > 0.0 { farthest } else { MAX_RANGE })
            }
            None => (self.known_fan(beams).unwrap_or(assumed), MAX_RANGE),
        };
        // Lasers write small numbers as codes of errors.
        let seen = 0.05..self.no_return.min(farthest) - 1e-3;
        let ranges =
            line.ranges.iter().map(|range| f64::from(*range)).zip(0..).filter(|(range, _)| seen.contains(range));
        let point = |(range, beam): (f64, u32)| {
            let (sin, cos) = libm::sincos(first + step * f64::from(beam));
            self.mount.outer(Vector::new(cos, sin) * range)
        };
        let odometry =
            if self.has_robot_pose { line.robot } else { line.laser.then(&self.mount.step_to(&Frame::ORIGIN)) };
        Observation { odometry, sensor: self.mount.at, points: ranges.map(point).collect() }
    }
}
