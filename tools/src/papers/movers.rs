//! The table movers beside their paper.

use ethogram_middleware::program::Failure;
use ethogram_middleware::report::{Run, Statistics};
use ethogram_middleware::{Faults, Simulation};

use super::{Experiments, Row};

pub(super) const PAPER: &str = "Sharma and Maire, *Insect Level Intelligence is Sufficient to Move Furniture*.";

const SEEDS: usize = 10;
const LOSS: &str = "[[fault]]\nkind = 'loss'\ntarget = ['a', 'b']\nrate = 0.2";
/// The rows of the paper's Figure 10, with their minutes.
const LAYOUTS: [(&str, &str); 6] = [
    ("opposite, at the long sides", "26.7"),
    ("one ahead of the other", "31.9"),
    ("facing away", "29.4"),
    ("facing the table", "26.6"),
    ("on the same side", "31.9"),
    ("opposite, at the short sides", "26.7"),
];

/// The runs of all layouts, in their order. Each layout has seeds of its own.
fn trials(experiments: &Experiments, graph: &str, faults: &str) -> Result<Vec<Run>, Failure> {
    let mut runs = Vec::new();
    for layout in 0..LAYOUTS.len() {
        let graph = experiments.graph(graph, &[&format!("world.layout={}", layout + 1)])?;
        let simulation =
            Simulation::new(&graph).seed((layout * SEEDS + 1) as u64).faults(&Faults::parse(faults, &graph)?);
        runs.extend(experiments.trials(&simulation, SEEDS)?);
    }
    Ok(runs)
}

/// In how many of the runs a metric is above zero.
fn count(runs: &[Run], metric: &str) -> String {
    let above = runs.iter().filter(|run| run.metrics.get(metric).is_some_and(|value| *value > 0.0));
    format!("{} of {}", above.count(), runs.len())
}

fn minutes(runs: &[Run]) -> Statistics {
    Statistics::of_metric(runs, "world.minutes")
}

pub(super) fn rows(experiments: &Experiments) -> Result<Vec<Row>, Failure> {
    let (pair, lossy) = (trials(experiments, "movers/pair", "")?, trials(experiments, "movers/pair", LOSS)?);
    let (hasty, fussy) = (trials(experiments, "movers/hasty", "")?, trials(experiments, "movers/fussy", "")?);
    let room = experiments.trials(&Simulation::new(&experiments.graph("movers/room", &[])?), SEEDS)?;
    let each = pair.len() / LAYOUTS.len();
    let all = |graph: &str| format!("`movers/{graph}`, 6 layouts x {each} seeds");
    let mut rows = vec![
        Row::new("the table arrives", "60 of 60", count(&pair, "world.success"), all("pair")),
        Row::new("trials with a collision", "0 of 60", count(&pair, "world.collisions"), all("pair")),
        Row::new("trials with a drop", "0 of 60", count(&pair, "world.drops"), all("pair")),
        Row::new("minutes", "28.9", minutes(&pair), all("pair")),
    ];
    for ((number, (layout, paper)), runs) in (1..).zip(LAYOUTS).zip(pair.chunks(each)) {
        let method = format!("`movers/pair`, layout {number}, {each} seeds");
        rows.push(Row::new(format!("minutes: {layout}"), paper, minutes(runs), method));
    }
    let (lossy_method, room_method) = (all("pair") + ", 20% lost", format!("`movers/room`, {} seeds", room.len()));
    rows.extend([
        Row::new("minutes without the waiting", "12", minutes(&hasty), all("hasty")),
        Row::new(
            "trials with a collision, without the waiting",
            "30%",
            count(&hasty, "world.collisions"),
            all("hasty"),
        ),
        Row::new("minutes with a 5% margin", "twice as many", minutes(&fussy), all("fussy")),
        Row::new("the table arrives, with messages lost", "–", count(&lossy, "world.success"), &lossy_method),
        Row::new("minutes, with messages lost", "–", minutes(&lossy), &lossy_method),
        Row::new("three tables reach their places", "–", count(&room, "world.success"), &room_method),
        Row::new("minutes for three tables", "–", minutes(&room), &room_method),
    ]);
    Ok(rows)
}
