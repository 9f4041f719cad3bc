//! The cost of passing a message inside a process, and how it grows with the graph.

use std::time::{Duration, Instant};

use actix::{Actor, Addr, Context, Handler, System};
use ethogram_middleware::program::Failure;
use ethogram_middleware::{Graph, Live, Loader, Simulation, Tick};

use super::{Bench, Row, seconds};

const RELAYS: usize = 100;
const MESSAGES: u64 = 20_000;

/// A ticker that is always due, `relays` relays, and a probe that ends the run. No queue can overflow.
fn chain(relays: usize, messages: u64) -> String {
    let after = |at: usize| format!("inputs.in = {{ from = 'n{at}.out', queue = {messages} }}");
    let relay = |at: usize| format!("nodes.n{at} = {{ kind = 'util.relay', {} }}\n", after(at - 1));
    format!(
        "nodes.n0 = {{ kind = 'util.ticker', params = {{ period = '1 ns', count = {messages} }} }}\n{}\
         nodes.probe = {{ kind = 'util.probe', params.until = {messages}, {} }}",
        (1..=relays).map(relay).collect::<String>(),
        after(relays)
    )
}

fn load(bench: &Bench, text: &str) -> Result<Graph, Failure> {
    Ok(Loader::new(bench.registry).parse(text)?)
}

/// Nanoseconds for each event of a live run.
fn live(graph: &Graph) -> Result<f64, Failure> {
    let run = Live::new(graph).duration(Duration::from_secs(5)).run()?;
    Ok(run.sim_seconds * 1e9 / run.events as f64)
}

struct Relay {
    next: Option<Addr<Relay>>,
}

struct Baton(Tick);

impl actix::Message for Baton {
    type Result = ();
}

impl Actor for Relay {
    type Context = Context<Self>;
}

impl Handler<Baton> for Relay {
    type Result = ();

    fn handle(&mut self, Baton(tick): Baton, _: &mut Context<Self>) {
        match &self.next {
            Some(next) if tick.seq > 0 => next.do_send(Baton(Tick { seq: tick.seq - 1, ..tick })),
            _ => System::current().stop(),
        }
    }
}

/// Nanoseconds for each hop of one message round a ring of bare actors.
fn bare_actix() -> f64 {
    let (system, hops) = (System::new(), MESSAGES * RELAYS as u64);
    system.block_on(async {
        let ring = |first: &mut Context<Relay>| {
            let next =
                (1..RELAYS).fold(actix::AsyncContext::address(first), |next, _| Relay { next: Some(next) }.start());
            Relay { next: Some(next) }
        };
        Relay::create(ring).do_send(Baton(Tick { seq: hops, ..Tick::default() }));
    });
    seconds(|| system.run()) * 1e9 / hops as f64
}

pub(super) fn hop(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let graph = load(bench, &chain(RELAYS, MESSAGES))?;
    let [ours, actix, simulated] = bench.rounds(|_| {
        let run = Simulation::new(&graph).run();
        Ok([live(&graph)?, bare_actix(), run.events as f64 / run.wall_seconds / 1e6])
    })?;
    Ok(vec![
        Row::new("a hop inside a thread", "ns", &ours).beside("bare actix", &actix).at_most(1.0),
        Row::new("the simulator on a chain of relays", "million events/s", &simulated).at_least(5.0),
    ])
}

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
    let (mut robot, readings) = (Simulation::new(&load(bench, &layers(count))?).start(), 1_000_000 / count);
    let start = Instant::now();
    for _ in 0..readings {
        robot.feed("sensor.out", ethogram_behaviors::messages::Drive::STOP)?;
        robot.advance(Duration::from_millis(20));
    }
    Ok(start.elapsed().as_secs_f64() * 1e9 / (readings * count) as f64)
}

pub(super) fn scale(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let whole = |nodes: usize| {
        let (text, start) = (chain(nodes - 2, 100), Instant::now());
        Simulation::new(&load(bench, &text)?).run();
        Ok::<_, Failure>(start.elapsed().as_secs_f64() * 1e3)
    };
    let sweeps = Simulation::new(&bench.graph("sweeper/random", &[])?);
    let [many, few, large, small, parallel, serial] = bench.rounds(|_| {
        let serial = seconds(|| (1..=20).for_each(|seed| drop(sweeps.clone().seed(seed).run())));
        Ok([
            per_layer(bench, 256)?,
            per_layer(bench, 16)?,
            whole(10_000)?,
            whole(1000)?,
            20.0 / seconds(|| sweeps.trials(20)),
            20.0 / serial,
        ])
    })?;
    Ok(vec![
        Row::new("a reading through 256 layers, for each layer", "ns", &many).beside("16 layers", &few).at_most(1.2),
        Row::new("10,000 nodes: check, start and 100 messages", "ms", &large)
            .beside("1,000 nodes", &small)
            .at_most(12.0),
        Row::new("trials on all cores", "runs/s", &parallel).beside("one core", &serial).at_least(1.8),
    ])
}
