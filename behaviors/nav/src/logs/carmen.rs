//! Reads the scans of a CARMEN log: its `FLASER` or `ROBOTLASER1` lines, each of which also holds the odometry.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use ethogram_core::files::{Diagnostic, Source};

use super::{Log, LogOptions, MAX_SCANS};
use crate::observation::{MAX_BEAMS, MAX_MOUNT, MAX_RANGE, Observation};
use crate::plane::{Frame, Vector};

const LASERS: [&str; 2] = ["FLASER", "ROBOTLASER1"];
/// The other messages of CARMEN's logger that say nothing which a laser's line does not.
const REDUNDANT: [&str; 5] = ["ODOM", "PARAM", "SYNC", "TRUEPOS", "RAWLASER1"];
/// So many damaged lines are named.
const NAMED: usize = 20;

/// A line of a laser.
struct Line {
    seconds: f64,
    ranges: Vec<f32>,
    /// The direction of the first beam, the angle between beams, and the greatest range. `FLASER` does not state them.
    geometry: Option<[f64; 3]>,
    laser: Frame,
    robot: Frame,
}

fn number(field: &str) -> Result<f64, String> {
    // A logger in a German locale writes decimal commas.
    let value = field.parse().or_else(|_| field.replace(',', ".").parse());
    value.map_err(|_| format!("`{}` is not a number", field.chars().take(20).collect::<String>()))
}

fn numbers<const N: usize>(fields: &[&str]) -> Result<[f64; N], String> {
    let mut values = [0.0; N];
    for (value, field) in values.iter_mut().zip(fields.get(..N).ok_or("it ends too soon")?) {
        *value = Some(number(field)?).filter(|value| value.is_finite()).ok_or(format!("`{field}` is not finite"))?;
    }
    Ok(values)
}

/// Splits `fields` after a list that begins with its length.
fn counted<'a>(fields: &'a [&'a str]) -> Result<(&'a [&'a str], &'a [&'a str]), String> {
    let [count] = numbers(fields)?;
    if count.fract() != 0.0 || !(0.0..=MAX_BEAMS as f64).contains(&count) {
        return Err(format!("a scan has 0 to {MAX_BEAMS} readings, not {}", fields[0]));
    }
    fields[1..].split_at_checked(count as usize).ok_or(format!("it ends before its {count} readings do"))
}

/// `fields` follow the line's name.
fn parse(is_flaser: bool, fields: &[&str]) -> Result<Line, String> {
    let header = if is_flaser { None } else { Some(numbers::<7>(fields)?) };
    let (ranges, mut rest) = counted(&fields[header.map_or(0, |header| header.len())..])?;
    // Two poses, and the two times with the host between them. `ROBOTLASER1` has two speeds and two safety distances
    // too. Later versions of it add the axis of turning, and a list of remissions.
    let lengths = if is_flaser { 9..=9 } else { 13..=14 };
    if !is_flaser && let Some((_, after)) = counted(rest).ok().filter(|(_, after)| lengths.contains(&after.len())) {
        rest = after;
    }
    if !lengths.contains(&rest.len()) {
        return Err(format!("{} fields follow its {} readings, not {}", rest.len(), ranges.len(), lengths.end()));
    }
    let ([x, y, heading, robot_x, robot_y, robot_heading], [seconds]) =
        (numbers(rest)?, numbers(&rest[rest.len() - 3..])?);
    // A line that is one field short must not pass for the older version.
    number(rest[rest.len() - 1])?;
    let (laser, robot) = (Frame::new(x, y, heading), Frame::new(robot_x, robot_y, robot_heading));
    if !(laser.is_usable() && robot.is_usable()) {
        return Err("its pose is over 100,000 km away".into());
    }
    let geometry = header.map(|[_, first, _, step, farthest, ..]| [first, step, farthest]);
    if geometry.is_some_and(|[first, step, _]| {
        first.abs() > 1.1 * TAU || step == 0.0 || step.abs() * ranges.len() as f64 > 2.0 * TAU
    }) {
        return Err("its angles are not those of a scan in radians".into());
    }
    let ranges = ranges.iter().map(|field| Ok(number(field)? as f32)).collect::<Result<_, String>>()?;
    Ok(Line { seconds, ranges, geometry, laser, robot })
}

/// A log's lines, by their kind.
#[derive(Default)]
struct Contents<'a> {
    /// For each of [`LASERS`].
    lasers: [Vec<Line>; 2],
    params: BTreeMap<&'a str, f64>,
    /// The number of each such line, and what is wrong with it.
    damaged: Vec<(usize, String)>,
    /// For each other kind of line, the first one's number and how many there are.
    others: BTreeMap<&'a str, (usize, usize)>,
}

fn contents(text: &str) -> Contents<'_> {
    let mut contents = Contents::default();
    for (line, at) in text.lines().zip(1..) {
        // Logs that were joined have a byte order mark in the middle.
        let line = line.trim_start_matches('\u{feff}').split('#').next().unwrap_or_default();
        let fields: Vec<_> = line.split_whitespace().collect();
        let Some((&name, fields)) = fields.split_first() else { continue };
        let is_name = name.starts_with(|c: char| c.is_ascii_uppercase())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        let parsed = match (LASERS.iter().position(|laser| laser.eq_ignore_ascii_case(name)), fields) {
            (Some(kind), _) => parse(kind == 0, fields).map(|line| contents.lasers[kind].push(line)),
            _ if fields.iter().any(|field| LASERS.iter().any(|laser| field.ends_with(laser))) && fields.len() > 20 => {
                Err("a scan begins in the middle of it".into())
            }
            (_, [key, value, ..]) if name == "PARAM" => {
                contents.params.extend(numbers(&[value]).map(|[value]| (*key, value)));
                Ok(())
            }
            _ if name == "ODOM" => numbers::<3>(fields).map(drop),
            _ if REDUNDANT.contains(&name) => Ok(()),
            _ if is_name => {
                contents.others.entry(name).or_insert((at, 0)).1 += 1;
                Ok(())
            }
            _ => Err("it does not begin with the name of a message".into()),
        };
        contents.damaged.extend(parsed.err().map(|cause| (at, cause)));
    }
    contents
}

pub(super) fn read(source: &Source, options: &LogOptions) -> Result<Log, Diagnostic> {
    let Contents { lasers: [flaser, robotlaser], params, damaged, others } = contents(source.text());
    let (name, mut log) = (source.file().name(), Log::default());
    let (kind, lines, unused) =
        if flaser.len() > robotlaser.len() { (0, flaser, robotlaser) } else { (1, robotlaser, flaser) };
    let last_line = source.text().trim_end().lines().count();
    if lines.is_empty() {
        let is_scan = |at: usize| {
            source.text().lines().nth(at - 1).is_some_and(|line| LASERS.iter().any(|laser| line.starts_with(laser)))
        };
        return Err(match damaged.iter().take(NAMED).find(|(at, _)| is_scan(*at)) {
            Some((at, cause)) => {
                Diagnostic::new(format!("{name}:{at}: no scan can be read, and this is the first: {cause}"))
            }
            None => Diagnostic::new(format!("`{name}` has no scans"))
                .help("give a CARMEN log with `FLASER` or `ROBOTLASER1` lines, or a recording"),
        });
    }
    if lines.len() > MAX_SCANS {
        return Err(super::too_many_scans(name, lines.len()));
    }
    for (at, cause) in damaged.iter().take(NAMED) {
        let state = if *at == last_line { "cut off" } else { "damaged" };
        log.warnings.push(format!("{name}:{at}: line {at} is {state}, and is left out: {cause}"));
    }
    if let Some((at, _)) = damaged.get(NAMED) {
        log.warnings
            .push(format!("{name}:{at}: from here on, {} more damaged lines are left out", damaged.len() - NAMED));
    }
    for (other, (at, count)) in others.iter().take(NAMED) {
        log.notes.push(format!("{name}:{at}: lines of `{other}` are not used ({count} in all)"));
    }
    if others.len() > NAMED {
        log.notes.push(format!("{name}: lines of {} more kinds are not used", others.len() - NAMED));
    }
    if !unused.is_empty() {
        log.notes.push(format!(
            "{name}: the `{}` lines are used, and not the {} of `{}`",
            LASERS[kind],
            unused.len(),
            LASERS[1 - kind]
        ));
    }
    let laser = Laser::of(&lines, &params, options, &mut log.notes);
    log.scans = lines.into_iter().map(|line| (line.seconds, laser.observe(&line))).collect();
    Ok(log)
}

/// What the whole log says of its laser.
struct Laser {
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
    fn of(lines: &[Line], params: &BTreeMap<&str, f64>, options: &LogOptions, notes: &mut Vec<String>) -> Self {
        let param = |key: &str| params.get(key).copied();
        let moves = |pose: fn(&Line) -> Frame| lines.iter().any(|line| pose(line) != pose(&lines[0]));
        let has_robot_pose = moves(|line| line.robot) || !moves(|line| line.laser);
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

    fn observe(&self, line: &Line) -> Observation {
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
