//! How fast the monitor is.

use ethogram_middleware::Simulation;
use ethogram_middleware::program::Failure;

use super::{Bench, Row, seconds};

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let simulation = Simulation::new(&bench.graph("monitor/pests", &[])?);
    let [season] = bench.rounds(|seed| {
        let mut error = None;
        let time = seconds(|| error = simulation.clone().seed(seed).run().error);
        error.map_or(Ok([time]), |error| Err(Failure::Failed(error)))
    })?;
    Ok(vec![Row::new("A 90-day season of `monitor/pests`, with its refits", "s", &season).at_most(5.0)])
}
