//! How fast a game of the factory simulates.

use ethogram_middleware::Simulation;
use ethogram_middleware::program::Failure;

use super::{Bench, Row, seconds};

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let graph = bench.graph("factory/simple", &[])?;
    let [game] = bench.rounds(|seed| Ok([seconds(|| Simulation::new(&graph).seed(seed).run())]))?;
    Ok(vec![Row::new("A 15-minute game of `factory/simple`", "s", &game).at_most(3.0)])
}
