//! The cost of passing a message inside a process.

use std::time::Duration;

use ethogram_middleware::program::Failure;
use ethogram_middleware::{Graph, Live, Loader, Simulation};

use super::{Bench, Peers, Row};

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

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let graph = Loader::new(bench.registry).parse(&chain(RELAYS, MESSAGES))?;
    let [ours, copper, simulated] = bench.rounds(|_| {
        let (run, [copper]) = (Simulation::new(&graph).run(), bench.of_peers(Peers::copper)?);
        Ok([live(&graph)?, copper, run.events as f64 / run.wall_seconds / 1e6])
    })?;
    let hop = Row::new("A hop inside a thread", "ns", &ours);
    Ok(vec![
        if bench.peers.is_some() { hop.beside("Copper", &copper).at_most(3.0) } else { hop },
        Row::new("The simulator on a chain of relays", "million events/s", &simulated).at_least(5.0),
    ])
}
