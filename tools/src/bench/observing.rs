//! What tracing costs while it is off, and what recording costs while it is on.

use std::time::Duration;

use ethogram_middleware::program::Failure;
use ethogram_middleware::recording::BlackBox;
use ethogram_middleware::{Context, Graph, Live, Loader, Node, Registry, Setup, Simulation, Tick};
use rustix::time::{ClockId, clock_gettime};

use super::{Bench, Row};

const HOPS: u32 = 20;
const TICKS: u32 = 50_000;
const DRIVE: Duration = Duration::from_secs(4);

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let [noting, plain] = bench.rounds(|_| Ok([hop::<true>()?, hop::<false>()?]))?;
    let hop = Row::new("A hop that says why it acts, with tracing off", "ns", &noting);
    let mut rows = vec![hop.beside("one that says nothing", &plain).at_most(1.1)];
    if cfg!(feature = "record") {
        let rover = Live::new(&bench.graph("rover", &[])?).duration(DRIVE);
        let file = tempfile::NamedTempFile::new().map_err(|error| Failure::Failed(error.to_string()))?;
        let [share, rate] = bench.rounds(|_| {
            let added = cpu_seconds(|| rover.record(&file))? - cpu_seconds(|| rover.run())?;
            let bytes = std::fs::metadata(&file).map_or(f64::NAN, |file| file.len() as f64);
            Ok([100.0 * added, bytes / 1e6].map(|total| total / DRIVE.as_secs_f64()))
        })?;
        rows.push(Row::new("Recording the live rover", "% of a core", &share).at_most(5.0));
        rows.push(Row::new("The rover's recording", "MB/s", &rate));
        let folder = tempfile::tempdir().map_err(|error| Failure::Failed(error.to_string()))?;
        let ringed = rover.clone().black_box(BlackBox::new(folder.path()));
        let [share] = bench.rounds(|_| {
            Ok([100.0 * (cpu_seconds(|| ringed.run())? - cpu_seconds(|| rover.run())?) / DRIVE.as_secs_f64()])
        })?;
        rows.push(Row::new("The live rover's black box", "% of a core", &share).at_most(5.0));
        let megabytes = |graph, seconds| -> Result<[f64; 1], Failure> {
            Simulation::new(&graph).duration(Duration::from_secs(seconds)).record(&file)?;
            Ok([std::fs::metadata(&file).map_or(f64::NAN, |file| file.len() as f64 / 1e6)])
        };
        let sweeper = megabytes(bench.graph("sweeper/cb1", &[])?, 6000)?;
        rows.push(Row::new("A recording of 100 min of sweeper/cb1", "MB", &sweeper).at_most(40.0));
        let [many, few] = [megabytes(layers(2000)?, 10)?, megabytes(layers(200)?, 10)?];
        let many = Row::new("A recording of 10 s of 2,000 subsumption layers", "MB", &many);
        rows.push(many.beside("200", &few).at_most(12.0));
    }
    Ok(rows)
}

/// An arbiter whose layers are all active, at 10 Hz.
fn layers(count: usize) -> Result<Graph, Failure> {
    let params = "{ type = 'Drive', value = { forward = '0.1 m/s', lifetime = '250 ms' } }";
    let nodes = (0..count).map(|at| format!("nodes.layer{at} = {{ kind = 'glue.constant', params = {params} }}\n"));
    let names: Vec<_> = (0..count).map(|at| format!("layer{at}.out")).collect();
    let arbiter = format!("nodes.arbiter = {{ kind = 'arbiter.subsumption', inputs.layers = {names:?} }}");
    Ok(Loader::new(&ethogram_robots::registry()).parse(&(nodes.collect::<String>() + &arbiter))?)
}

/// A relay. With `NOTES`, it calls all that an arbiter calls for the sake of traces.
struct Relay<const NOTES: bool>;

impl<const NOTES: bool> Node for Relay<NOTES> {
    const KIND: &str = "bench.relay";
    const ABOUT: &str = "Passes on a tick.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let out = setup.output("out", "The tick.");
        setup.input("in", "A tick.", move |_, tick: Tick, ctx: &mut Context| {
            if NOTES {
                ctx.note("winner", tick.seq);
                ctx.note("suppressed", format_args!("{} bytes", tick.payload.len()));
            }
            ctx.send(out, tick);
        });
        Some(Self)
    }
}

/// The nanoseconds of processor time for one live hop on one thread.
fn hop<const NOTES: bool>() -> Result<f64, Failure> {
    let mut registry = Registry::new();
    registry.add::<Relay<NOTES>>();
    let mut graph = format!("nodes.n0 = {{ kind = 'util.ticker', params = {{ period = '1 us', count = {TICKS} }} }}\n");
    for hop in 1..=HOPS {
        let input = format!("inputs.in = {{ from = 'n{}.out', queue = {TICKS} }}", hop - 1);
        let node = if hop < HOPS { "'bench.relay'".into() } else { format!("'util.probe', params.until = {TICKS}") };
        graph += &format!("nodes.n{hop} = {{ kind = {node}, {input} }}\n");
    }
    let live = Live::new(&Loader::new(&registry).parse(&graph)?);
    Ok(cpu_seconds(|| live.run())? * 1e9 / f64::from(HOPS * TICKS))
}

/// How much processor time all threads spend on `work`.
fn cpu_seconds<T, E: Into<Failure>>(work: impl FnOnce() -> Result<T, E>) -> Result<f64, Failure> {
    let start = clock_gettime(ClockId::ProcessCPUTime);
    work().map_err(Into::into)?;
    Ok(Duration::try_from(clock_gettime(ClockId::ProcessCPUTime) - start).unwrap_or_default().as_secs_f64())
}
