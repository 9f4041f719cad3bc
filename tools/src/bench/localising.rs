//! How well the robot is localised: in a simulated house that has changed since it was mapped, and in a real log.

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use ethogram_behaviors::messages::OccupancyGrid;
use ethogram_behaviors::ros_map;
use ethogram_middleware::files::File;
use ethogram_middleware::program::Failure;
use ethogram_middleware::{Loader, Rng, Simulation};
use ethogram_nav::{Log, Map, localise_log};

use super::mapping::{cpu_seconds, mapped};
use super::{Bench, Row};
use crate::child::failed;

/// The runs in the house, and the starts in the log, of each round.
const RUNS: u64 = 20;
const STARTS: u64 = 4;
/// Seeds under this were used while the localiser and the navigator were written.
pub(super) const FIRST_SEED: u64 = 1001;
/// The robot is found when it is this sure, and must be so within this many seconds.
const SURE: f64 = 0.95;
const IN_TIME: f64 = 60.0;

const ROBOT: &str = "include = ['builtin:examples/parts/wanderer.toml']
    nodes.world = { kind = 'sim.world', params.people.visitor.count = 3 }
    nodes.wheels.kind = 'sim.odometry'
    nodes.localiser = { kind = 'nav.localiser', inputs = { scan = 'lidar.scan', odometry = 'wheels.odometry' } }";

/// The seconds since the start, the metres of error, and the confidence.
type Sample = [f64; 3];

/// How one attempt went.
struct Outcome {
    /// Until the robot was first sure, and right.
    seconds: f64,
    /// Whether it was wrong or in doubt after that.
    was_lost: bool,
    /// Whether it was ever sure, and wrong.
    was_misled: bool,
    /// The mean, from when it was found.
    error: f64,
}

impl Outcome {
    /// An error of `wrong` metres is a wrong place.
    fn of(samples: &[Sample], wrong: f64) -> Self {
        let found = samples.iter().position(|[_, error, confidence]| *error < wrong && *confidence >= SURE);
        let after = &samples[found.unwrap_or(samples.len())..];
        Self {
            seconds: after.first().map_or(f64::INFINITY, |[seconds, ..]| *seconds),
            was_lost: after.iter().any(|[_, error, confidence]| *error >= wrong || *confidence < 0.5),
            was_misled: samples.iter().any(|[_, error, confidence]| *error >= wrong && *confidence >= SURE),
            error: after.iter().map(|[_, error, _]| error).sum::<f64>() / after.len() as f64,
        }
    }
}

fn percent(outcomes: &[Outcome], holds: impl Fn(&Outcome) -> bool) -> [f64; 1] {
    [100.0 * outcomes.iter().filter(|outcome| holds(outcome)).count() as f64 / outcomes.len() as f64]
}

fn mean_error(outcomes: &[Outcome]) -> [f64; 1] {
    let errors: Vec<_> = outcomes.iter().map(|outcome| outcome.error).filter(|error| !error.is_nan()).collect();
    [100.0 * errors.iter().sum::<f64>() / errors.len() as f64]
}

fn slowest(outcomes: &[Outcome]) -> [f64; 1] {
    [outcomes.iter().map(|outcome| outcome.seconds).fold(0.0, f64::max)]
}

/// The cells of each group of solid cells that stands free of the map's edge.
fn furniture(is_solid: &[bool], width: usize) -> Vec<Vec<usize>> {
    let (mut unseen, mut pieces) = (is_solid.to_vec(), Vec::new());
    for first in 0..unseen.len() {
        let (mut open, mut piece, mut is_wall) = (vec![first], Vec::new(), false);
        while let Some(at) = open.pop() {
            if unseen.get_mut(at).is_some_and(std::mem::take) {
                is_wall |= at < width || at + width >= unseen.len() || (at + 1) % width < 2;
                open.extend([at.wrapping_sub(1), at + 1, at.wrapping_sub(width), at + width]);
                piece.push(at);
            }
        }
        pieces.extend(Some(piece).filter(|piece| !is_wall && !piece.is_empty()));
    }
    pieces
}

/// Writes `map` to `folder`, with at least a tenth of its furniture, by number and by area, moved by 0.5 to 1.5 m.
fn rearrange(map: &OccupancyGrid, rng: &mut Rng, folder: &Path) -> Result<(), Failure> {
    let (width, cell) = (map.width as usize, map.resolution.si());
    let mut is_solid: Vec<_> = map.cells.iter().map(|percent| *percent != 0).collect();
    let mut pieces = furniture(&is_solid, width);
    rng.shuffle(&mut pieces);
    let (mut count, mut area) = (pieces.len().div_ceil(10), pieces.iter().map(Vec::len).sum::<usize>().div_ceil(10));
    for piece in &pieces {
        if count + area == 0 {
            break;
        }
        piece.iter().for_each(|at| is_solid[*at] = false);
        let shifts = (0..50).map(|_| [(); 2].map(|()| rng.uniform(-1.5, 1.5)));
        let mut shifts = shifts
            .filter(|[x, y]| (0.25..=2.25).contains(&(x * x + y * y)))
            .map(|[x, y]| (y / cell) as isize * width as isize + (x / cell) as isize);
        let shift =
            shifts.find(|shift| piece.iter().all(|at| is_solid.get(at.wrapping_add_signed(*shift)) == Some(&false)));
        piece.iter().for_each(|at| is_solid[at.wrapping_add_signed(shift.unwrap_or(0))] = true);
        if shift.is_some() {
            (count, area) = (count.saturating_sub(1), area.saturating_sub(piece.len()));
        }
    }
    if pieces.is_empty() || count + area > 0 {
        return Err(failed("the map has too little furniture that stands free and can be moved"));
    }
    let mut image = format!("P5 {width} {} 255\n", map.height).into_bytes();
    image.extend(is_solid.chunks(width).rev().flatten().map(|is_solid| if *is_solid { 0 } else { 254 }));
    let origin = [map.origin.x.si(), map.origin.y.si(), map.origin.heading.si()];
    let yaml = format!(
        "image: map.pgm\nresolution: {cell}\norigin: {origin:?}\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    );
    std::fs::write(folder.join("map.pgm"), image)
        .and_then(|()| std::fs::write(folder.join("map.yaml"), yaml))
        .map_err(failed)
}

/// Two minutes of wandering from a random pose, judged twice a second by the true one.
fn wander(bench: &Bench, path: &Path, map: &OccupancyGrid, seed: u64) -> Result<Outcome, Failure> {
    let folder = tempfile::tempdir().map_err(failed)?;
    rearrange(map, &mut Rng::new(seed, "furniture"), folder.path())?;
    let maps = [("world", &*folder.path().join("map.yaml")), ("localiser", path)]
        .map(|(node, path)| format!("{node}.map={}", path.display()));
    let mut robot = Simulation::new(&Loader::new(bench.registry).set_all(&maps).parse(ROBOT)?).seed(seed).start();
    let sample = |_| {
        robot.advance(Duration::from_millis(500));
        let apart = |axis: &str| {
            Ok::<_, Failure>(
                robot.metric(&format!("localiser.{axis}")).unwrap_or(f64::INFINITY)
                    - robot.metric(&format!("body.{axis}"))?,
            )
        };
        Ok([robot.now().as_secs_f64(), apart("x")?.hypot(apart("y")?), robot.metric("localiser.confidence")?])
    };
    Ok(Outcome::of(&(0..240).map(sample).collect::<Result<Vec<_>, Failure>>()?, 0.25))
}

fn house(bench: &Bench, path: &Path) -> Result<Vec<Row>, Failure> {
    let ((map, _), began) = (ros_map::read(&File::on_disk(path).text()?)?, cpu_seconds());
    let seeds = FIRST_SEED..FIRST_SEED + RUNS * bench.rounds as u64;
    let runs: Vec<_> = seeds.map(|seed| wander(bench, path, &map, seed)).collect::<Result<_, _>>()?;
    let (pace, name) = (120.0 * runs.len() as f64 / (cpu_seconds() - began), |what: &str| {
        format!("{} runs in the house: {what}", runs.len())
    });
    Ok(vec![
        Row::new(&name("mean error"), "cm", &mean_error(&runs)).at_most(5.0),
        Row::new(
            &name("found within 60 s, and never lost"),
            "%",
            &percent(&runs, |run| run.seconds <= IN_TIME && !run.was_lost),
        )
        .at_least(95.0),
        Row::new(&name("the longest search"), "s", &slowest(&runs)),
        Row::new(&name("ever sure of a wrong place"), "%", &percent(&runs, |run| run.was_misled)),
        Row::new(&name("the whole simulation on one core"), "x real time", &[pace]),
    ])
}

/// Localises `stretches` of a log, and judges the last one by the mapper's trajectory.
fn follow(log: &Log, map: &Map, stretches: &[Range<usize>], seed: u64) -> Result<Outcome, Failure> {
    let (estimates, judged) = (localise_log(log, &map.grid, stretches, seed)?, &stretches[stretches.len() - 1]);
    let samples = estimates.iter().filter(|(scan, _)| judged.contains(scan)).map(|(scan, estimate)| {
        let (seconds, mapped) = map.trajectory[*scan];
        let error = estimate.pose.map_or(f64::INFINITY, |pose| (pose.position() - mapped.position()).length().si());
        [seconds - map.trajectory[judged.start].0, error, estimate.confidence.unwrap_or(0.0)]
    });
    Ok(Outcome::of(&samples.collect::<Vec<_>>(), 0.5))
}

fn real_log(bench: &Bench, name: &Path) -> Result<Vec<Row>, Failure> {
    let (log, map) = mapped(name)?;
    let (scans, mut starts, mut carried) = (map.trajectory.len(), Vec::new(), Vec::new());
    for seed in FIRST_SEED..FIRST_SEED + STARTS * bench.rounds as u64 {
        let (start, part) = (Rng::new(seed, "start").below((scans * 9 / 10).max(1)), scans / 20);
        starts.push(follow(&log, &map, std::slice::from_ref(&(start..scans)), seed)?);
        let elsewhere = (start + scans / 2) % (scans - part);
        carried.push(follow(&log, &map, &[start..start + part, elsewhere..elsewhere + part], seed)?);
    }
    let name = |what: &str| format!("{} starts in the Intel log: {what}", starts.len());
    let holds = |outcome: &Outcome| outcome.seconds.is_finite() && !outcome.was_lost;
    Ok(vec![
        Row::new(&name("found, and never lost"), "%", &percent(&starts, holds)).at_least(100.0),
        Row::new(&name("the longest search"), "s", &slowest(&starts)),
        Row::new(&name("ever sure of a wrong place"), "%", &percent(&starts, |start| start.was_misled)),
        Row::new(&name("mean distance from the mapper's pose"), "cm", &mean_error(&starts)),
        Row::new(&name("found again after being carried"), "%", &percent(&carried, holds)).at_least(100.0),
        Row::new(&name("the longest search after being carried"), "s", &slowest(&carried)),
    ])
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let house = bench.house.as_ref().map(|path| house(bench, path)).transpose()?;
    let log = bench.lidar.as_ref().map(|folder| real_log(bench, &folder.join("intel"))).transpose()?;
    Ok(house.into_iter().chain(log).flatten().collect())
}
