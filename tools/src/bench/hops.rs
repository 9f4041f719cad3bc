//! The cost of passing a message inside a process.

use std::time::Duration;

use actix::{Actor, Addr, Context, Handler, System};
use ethogram_middleware::program::Failure;
use ethogram_middleware::{Graph, Live, Loader, Simulation, Tick};

use super::{Bench, Peers, Row, seconds};

const RELAYS: usize = 100;
const MESSAGES: u64 = 20_000;

/// A ticker that is always due, `relays` relays, and a probe that ends the run. No queue can overflow.
pub(super) fn chain(relays: usize, messages: u64) -> String {
    let after = |at: usize| format!("inputs.in = {{ from = 'n{at}.out', queue = {messages} }}");
    let relay = |at: usize| format!("nodes.n{at} = {{ kind = 'util.relay', {} }}\n", after(at - 1));
    format!(
        "nodes.n0 = {{ kind = 'util.ticker', params = {{ period = '1 ns', count = {messages} }} }}\n{}\
         nodes.probe = {{ kind = 'util.probe', params.until = {messages}, {} }}",
        (1..=relays).map(relay).collect::<String>(),
        after(relays)
    )
}

/// Nanoseconds for each event of a live run.
fn live(graph: &Graph) -> Result<f64, Failure> {
    let run = Live::new(graph).duration(Duration::from_secs(5)).run()?;
    Ok(run.sim_seconds * 1e9 / run.events as f64)
}

struct Relay {
    next: Option<Addr<Relay>>,
}

struct Token(Tick);

impl actix::Message for Token {
    type Result = ();
}

impl Actor for Relay {
    type Context = Context<Self>;
}

impl Handler<Token> for Relay {
    type Result = ();

    fn handle(&mut self, Token(tick): Token, _: &mut Context<Self>) {
        match &self.next {
            Some(next) if tick.seq > 0 => next.do_send(Token(Tick { seq: tick.seq - 1, ..tick })),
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
        Relay::create(ring).do_send(Token(Tick { seq: hops, ..Tick::default() }));
    });
    seconds(|| system.run()) * 1e9 / hops as f64
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let graph = Loader::new(bench.registry).parse(&chain(RELAYS, MESSAGES))?;
    let [ours, actix, copper, simulated] = bench.rounds(|_| {
        let (run, [copper]) = (Simulation::new(&graph).run(), bench.of_peers(Peers::copper)?);
        Ok([live(&graph)?, bare_actix(), copper, run.events as f64 / run.wall_seconds / 1e6])
    })?;
    let hop = || Row::new("A hop inside a thread", "ns", &ours);
    Ok(vec![
        hop().beside("bare actix", &actix).at_most(1.0),
        hop().beside("Copper", &copper).at_most(3.0),
        Row::new("The simulator on a chain of relays", "million events/s", &simulated).at_least(5.0),
    ])
}
