//! How the cost grows with layers, nodes, robots and cores.

use std::time::{Duration, Instant};

use ethogram_middleware::program::Failure;
use ethogram_middleware::{Loader, Registry, Simulation};
use serde::{Deserialize, Serialize};

use super::hops::chain;
use super::{Bench, Part, Row, seconds};
use crate::child::{Child, cores, failed, megabytes, own_program};

/// How long the sweepers of a crowd are simulated.
const SWEEP: Duration = Duration::from_secs(20);
const TRIALS: usize = 48;

/// A sensor, `count` layers that all speak, and a subsumption arbiter over them.
fn layers(count: usize) -> String {
    let layer = |at| format!("nodes.layer{at} = {{ kind = 'util.relay', inputs.in = 'sensor.out' }}\n");
    let names: Vec<_> = (0..count).map(|at| format!("layer{at}.out")).collect();
    format!(
        "nodes.sensor.kind = 'util.inlet'\n{}nodes.arbiter = {{ kind = 'arbiter.subsumption', inputs.layers = {names:?} }}",
        (0..count).map(layer).collect::<String>()
    )
}

fn per_layer(bench: &Bench, count: usize) -> Result<f64, Failure> {
    let (mut robot, readings) =
        (Simulation::new(&Loader::new(bench.registry).parse(&layers(count))?).start(), 1_000_000 / count);
    let start = Instant::now();
    for _ in 0..readings {
        robot.feed("sensor.out", ethogram_behaviors::messages::Drive::STOP)?;
        robot.advance(Duration::from_millis(20));
    }
    Ok(start.elapsed().as_secs_f64() * 1e9 / (readings * count) as f64)
}

/// A large graph. Each is checked and run in a new process, where no earlier one has left it memory.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Growth {
    Nodes(usize),
    Sweepers(usize),
}

impl Growth {
    /// The milliseconds and the megabytes that checking, starting and running it takes.
    pub(super) fn run(self, registry: &Registry) -> Result<[f64; 2], Failure> {
        let sweeper = |at| format!("groups.r{at}.file = 'builtin:sweeper/random.toml'\n");
        let text = match self {
            Self::Nodes(count) => chain(count - 2, 100),
            Self::Sweepers(count) => (0..count).map(sweeper).collect(),
        };
        let peak = || megabytes(std::process::id(), "VmHWM").unwrap_or(f64::NAN);
        let (before, start) = (peak(), Instant::now());
        match Simulation::new(&Loader::new(registry).parse(&text)?).duration(SWEEP).run().error {
            Some(failure) => Err(failed(failure)),
            None => Ok([start.elapsed().as_secs_f64() * 1e3, peak() - before]),
        }
    }

    fn measure(self) -> Result<[f64; 2], Failure> {
        let report = Child::start(Part::Grow(self).command()?)?.report()?;
        Ok([0, 1].map(|index| report[index].as_f64().unwrap_or(f64::NAN)))
    }
}

/// The seconds that the trials take in processes that share nothing, which is the best that the machine can do.
fn in_processes() -> Result<f64, Failure> {
    let (count, start) = (cores().len().max(1), Instant::now());
    let share = |core: usize| {
        let trials = TRIALS.div_ceil(count).to_string();
        Child::start_on(core, own_program(["sim", "builtin:sweeper/random", "--threads", "1", "--trials", &trials])?)
    };
    (0..count).map(share).collect::<Result<Vec<_>, _>>()?.into_iter().try_for_each(|child| child.output().map(drop))?;
    Ok(start.elapsed().as_secs_f64())
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let [many, few] = bench.rounds(|_| Ok([per_layer(bench, 256)?, per_layer(bench, 16)?]))?;
    let [time, memory, less_time, less_memory] = bench.rounds(|_| {
        let ([time, memory], [less_time, less_memory]) =
            (Growth::Nodes(10_000).measure()?, Growth::Nodes(1000).measure()?);
        Ok([time, memory, less_time, less_memory])
    })?;
    let [pace, crowd_memory, among_many, among_few] = bench.rounds(|_| {
        let ([time, memory], [less_time, _]) = (Growth::Sweepers(1000).measure()?, Growth::Sweepers(100).measure()?);
        let each = |milliseconds: f64, robots: f64| milliseconds * 1e3 / robots / SWEEP.as_secs_f64();
        Ok([SWEEP.as_secs_f64() * 1e3 / time, memory, each(time, 1000.0), each(less_time, 100.0)])
    })?;
    let sweeps = Simulation::new(&bench.graph("sweeper/random", &[])?);
    let [parallel, serial, apart] = bench.rounds(|_| {
        let serial = seconds(|| (1..=TRIALS as u64).for_each(|seed| drop(sweeps.clone().seed(seed).run())));
        Ok([seconds(|| sweeps.trials(TRIALS)), serial, in_processes()?].map(|time| TRIALS as f64 / time))
    })?;
    let trials = || Row::new("Trials on all cores", "runs/s", &parallel);
    Ok(vec![
        Row::new("A reading through 256 layers, for each layer", "ns", &many).beside("16 layers", &few).at_most(1.2),
        Row::new("10,000 nodes: check, start and 100 messages", "ms", &time).beside("1,000", &less_time).at_most(12.0),
        Row::new("10,000 nodes: memory", "MB", &memory).beside("1,000", &less_memory).at_most(12.0),
        Row::new("1,000 sweepers in one simulation", "x real time", &pace),
        Row::new("A second of one sweeper among 1,000", "µs", &among_many).beside("among 100", &among_few).at_most(1.3),
        Row::new("1,000 sweepers: memory", "MB", &crowd_memory),
        trials().beside("one core", &serial).at_least(1.8),
        trials().beside("a process on each", &apart),
    ])
}
