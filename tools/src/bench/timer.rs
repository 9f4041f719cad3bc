//! How late a 1 kHz timer fires, beside a loop that sleeps.

use std::time::{Duration, Instant};

use ethogram_middleware::program::Failure;
use ethogram_middleware::{Context, Live, Loader, Metrics, Node, Registry, Setup, Timer};

use super::{Bench, Row, percentiles};

const PERIOD: Duration = Duration::from_millis(1);
const TICKS: usize = 3000;

/// Keeps by how many nanoseconds each tick is after its multiple of the period.
pub(super) struct LatenessProbe {
    timer: Timer,
    started: Duration,
    lateness: Vec<u64>,
}

impl Node for LatenessProbe {
    const KIND: &str = "bench.metronome";
    const ABOUT: &str = "Times its own timer.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let timer = setup.timer("tick", |node, ctx| {
            let due = node.started + PERIOD * (node.lateness.len() as u32 + 1);
            node.lateness.push(ctx.now().abs_diff(due).as_nanos() as u64);
            if node.lateness.len() == TICKS {
                ctx.finish();
            }
        });
        Some(Self { timer, started: Duration::ZERO, lateness: Vec::with_capacity(TICKS) })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.started = ctx.now();
        ctx.every(self.timer, PERIOD);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        let median = |ticks: Option<&[u64]>| percentiles(ticks.unwrap_or_default().to_vec())[0];
        metrics.set("p99", percentiles(self.lateness.clone())[1]);
        metrics.set("worst", self.lateness.iter().max().map_or(0.0, |nanos| *nanos as f64 / 1e3));
        metrics.set("drift", median(self.lateness.rchunks(500).next()) - median(self.lateness.chunks(500).next()));
    }
}

fn sleep_loop() -> f64 {
    let start = Instant::now();
    let lateness = (1..=TICKS as u32).map(|tick| start + PERIOD * tick).map(|due| {
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        due.elapsed().as_nanos() as u64
    });
    percentiles(lateness.collect())[1]
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let graph = Loader::new(Registry::new().add::<LatenessProbe>()).parse("nodes.m.kind = 'bench.metronome'")?;
    let [tail, drift, sleep] = bench.rounds(|_| {
        let run = Live::new(&graph).run()?;
        Ok([run.metrics["m.p99"], run.metrics["m.drift"], sleep_loop()])
    })?;
    Ok(vec![
        Row::new("A 1 kHz timer: p99 lateness", "µs", &tail).beside("a sleep loop", &sleep).at_most(1.5),
        Row::new("A 1 kHz timer: drift over 3,000 ticks", "µs", &drift),
    ])
}
