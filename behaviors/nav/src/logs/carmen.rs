//! Reads the scans of a CARMEN log: its `FLASER` or `ROBOTLASER1` lines, each of which also holds the odometry.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use ethogram_core::files::{Diagnostic, Source};

use super::laser::{Laser, Line};
use super::{Log, LogOptions, MAX_SCANS};
use crate::observation::MAX_BEAMS;
use crate::plane::Frame;

const LASERS: [&str; 2] = ["FLASER", "ROBOTLASER1"];
/// The other messages of CARMEN's logger that say nothing which a laser's line does not.
const REDUNDANT: [&str; 5] = ["ODOM", "PARAM", "SYNC", "TRUEPOS", "RAWLASER1"];
/// So many damaged lines are named.
const NAMED: usize = 20;
/// A file with more damaged lines, kinds of line and parameters than this is no log.
const MAX_ODDITIES: usize = 100_000;
/// No line has more fields than a scan with its remissions.
const MAX_FIELDS: usize = 2 * MAX_BEAMS + 100;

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

fn contents(source: &Source) -> Result<Contents<'_>, Diagnostic> {
    let mut contents = Contents::default();
    for (line, at) in source.text().lines().zip(1..) {
        // Logs that were joined have a byte order mark in the middle.
        let line = line.trim_start_matches('\u{feff}').split('#').next().unwrap_or_default();
        let fields: Vec<_> = line.split_whitespace().take(MAX_FIELDS).collect();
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
        if contents.lasers.iter().any(|lines| lines.len() > MAX_SCANS) {
            return Err(super::too_many_scans(source.file().name()));
        }
        if contents.damaged.len() + contents.others.len() + contents.params.len() > MAX_ODDITIES {
            let (name, first) = (source.file().name(), contents.damaged.first());
            let error = Diagnostic::new(format!("`{name}` is no CARMEN log: over {MAX_ODDITIES} lines cannot be used"));
            return Err(first
                .into_iter()
                .fold(error, |error, (at, cause)| error.help(format!("line {at} is the first: {cause}"))));
        }
    }
    Ok(contents)
}

pub(super) fn read(source: &Source, options: &LogOptions) -> Result<Log, Diagnostic> {
    let Contents { lasers: [flaser, robotlaser], params, damaged, others } = contents(source)?;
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
