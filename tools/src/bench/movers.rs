//! How long a trial of the table movers takes to simulate.

use ethogram_middleware::Simulation;
use ethogram_middleware::program::Failure;

use super::{Bench, Row, seconds};

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    // From the same side of the table, the robots have most to do.
    let graph = bench.graph("movers/pair", &["world.layout=5"])?;
    let [trial] = bench.rounds(|seed| Ok([seconds(|| Simulation::new(&graph).seed(seed).run())]))?;
    Ok(vec![Row::new("A trial of `movers/pair`, layout 5", "s", &trial).at_most(3.0)])
}
