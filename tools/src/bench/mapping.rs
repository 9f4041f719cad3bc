//! How well and how fast real logs are mapped.

use std::path::{Path, PathBuf};

use ethogram_middleware::files::File;
use ethogram_middleware::program::Failure;
use ethogram_nav::{Log, LogOptions, Map, MapOptions, Relations};
use rustix::time::{ClockId, clock_gettime};

use super::{Bench, Part, Row};
use crate::child::{Child, failed, megabytes};

/// The processor time that this process has had.
pub(super) fn cpu_seconds() -> f64 {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// The log `NAME.clf.bz2` or `NAME.clf`, and its map. `name` has the folder.
pub(super) fn mapped(name: &Path) -> Result<(Log, Map), Failure> {
    let packed = Some(name.with_extension("clf.bz2")).filter(|path| path.exists());
    let log = Log::from_carmen(&File::on_disk(packed.unwrap_or(name.with_extension("clf"))), &LogOptions::default())?;
    let map = Map::of_log(&log, &MapOptions::default(), |_, _| {})?;
    Ok((log, map))
}

/// For a process of its own: the errors in metres and degrees, the times real time, and the peak of megabytes.
pub(super) fn measure(name: &Path) -> Result<[f64; 4], Failure> {
    let (log, map) = mapped(name)?;
    std::hint::black_box(map.files(""));
    let errors = Relations::read(&File::on_disk(name.with_extension("relations")))?.errors(&map.trajectory);
    let errors = errors
        .filter(|errors| errors.unmatched == 0)
        .ok_or_else(|| failed("the relations are not those of the log"))?;
    let memory = megabytes(std::process::id(), "VmHWM").unwrap_or(f64::MAX);
    Ok([errors.position.si(), errors.heading.si().to_degrees(), log.seconds() / cpu_seconds(), memory])
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let Some(folder) = &bench.lidar else { return Ok(Vec::new()) };
    let rounds = |name: PathBuf| {
        bench.rounds::<4>(|_| {
            serde_json::from_str(&Child::start(Part::Map(name.clone()).command()?)?.output()?).map_err(failed)
        })
    };
    let ([intel, intel_turn, pace, memory], [aces, aces_turn, ..]) =
        (rounds(folder.join("intel"))?, rounds(folder.join("aces"))?);
    Ok(vec![
        Row::new("Mapping Intel: mean error of position", "m", &intel).at_most(0.035),
        Row::new("Mapping Intel: mean error of heading", "°", &intel_turn).at_most(0.6),
        Row::new("Mapping ACES: mean error of position", "m", &aces).at_most(0.05),
        Row::new("Mapping ACES: mean error of heading", "°", &aces_turn).at_most(0.6),
        Row::new("Mapping Intel on one core", "x real time", &pace).at_least(50.0),
        Row::new("Mapping Intel: resident memory", "MB", &memory).at_most(300.0),
    ])
}
