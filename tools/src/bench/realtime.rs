//! How late a 1 kHz timer fires while every core is busy, with and without real-time settings.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use ethogram_middleware::program::Failure;
use ethogram_middleware::{Live, Loader, Registry};

use super::timer::LatenessProbe;
use super::{Bench, Row};

const ORDINARY: &str = "nodes.m = { kind = 'bench.metronome', thread = 'loop' }";
/// Without `lock_memory`, which would outlast the run and change what is measured after it.
const SETTINGS: &str = "threads.loop = { priority = 50, core = 0 }";
const SPINNERS_PER_CORE: usize = 4;

/// The worst and the p99 lateness, or NaN if a setting is refused.
fn under_load(text: &str) -> Result<[f64; 2], Failure> {
    let graph = Loader::new(Registry::new().add::<LatenessProbe>()).parse(text)?;
    let is_over = AtomicBool::new(false);
    let run = std::thread::scope(|scope| {
        for _ in 0..SPINNERS_PER_CORE * std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| while !std::hint::black_box(is_over.load(Relaxed)) {});
        }
        let run = Live::new(&graph).run();
        is_over.store(true, Relaxed);
        run
    })?;
    Ok(["m.worst", "m.p99"].map(|metric| if run.warnings.is_empty() { run.metrics[metric] } else { f64::NAN }))
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let [worst, tail, usual_worst, usual_tail] = bench.rounds(|_| {
        let [with, without] = [under_load(&format!("{ORDINARY}\n{SETTINGS}"))?, under_load(ORDINARY)?];
        Ok([with[0], with[1], without[0], without[1]])
    })?;
    if worst.iter().any(|figure| figure.is_nan()) {
        return Ok(Vec::new());
    }
    let row = |figure, with: &[f64], without: &[f64]| {
        Row::new(&format!("A real-time 1 kHz timer on busy cores: {figure} lateness"), "µs", with)
            .beside("no settings", without)
    };
    Ok(vec![row("worst", &worst, &usual_worst), row("p99", &tail, &usual_tail)])
}
