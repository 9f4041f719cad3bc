//! The factory team beside its paper, which describes an agent and reports no scores.

use ethogram_behaviors::rules::Program;
use ethogram_middleware::files::Source;
use ethogram_middleware::program::Failure;
use ethogram_middleware::report::{Run, Statistics};
use ethogram_middleware::{Faults, Simulation};

use super::{Experiments, Row};

pub(super) const PAPER: &str = "Niemueller, Lakemeyer and Ferrein, *Incremental Task-level Reasoning in a Competitive Factory Automation Scenario*.";

const GAMES: usize = 50;
const CRASH: &str = include_str!("../../configs/factory/parts/r2-crashes.toml");
const TEAMMATE: [&str; 4] = [
    include_str!("../../configs/factory/parts/beliefs.clp"),
    include_str!("../../configs/factory/parts/jobs.clp"),
    include_str!("../../configs/factory/parts/paper.clp"),
    include_str!("../../configs/factory/parts/team.clp"),
];

pub(super) fn rows(experiments: &Experiments) -> Result<Vec<Row>, Failure> {
    let rules = Program::compile(&TEAMMATE.map(|text| Source::new("agent", text)))?.rule_count();
    let mut rows = vec![Row::new("rules in the agent", "74, of which 7 simulate", rules, "an agent of `factory/team`")];
    let sum = |runs: &[Run], metric: &str| runs.iter().map(|run| run.metrics[metric]).sum::<f64>();
    let mut earlier: Option<(&str, f64)> = None;
    for (name, who, crash) in [
        ("paper", "one robot", false),
        ("team", "three robots", false),
        ("best", "three robots that recycle", false),
        ("team", "three robots, of which r2 dies at minute 3", true),
    ] {
        let graph = experiments.graph(&format!("factory/{name}"), &[])?;
        let simulation = Simulation::new(&graph);
        let runs = experiments
            .trials(&if crash { simulation.faults(&Faults::parse(CRASH, &graph)?) } else { simulation }, GAMES)?;
        let method = format!(
            "`factory/{name}`, {} games of 15 min{}",
            runs.len(),
            if crash { ", `parts/r2-crashes.toml`" } else { "" }
        );
        let before = earlier.replace((name, sum(&runs, "referee.score"))).filter(|_| !crash);
        let ratio = before.map(|(name, score)| format!(", {:.2}x `{name}`", sum(&runs, "referee.score") / score));
        let score = format!("{}{}", Statistics::of_metric(&runs, "referee.score"), ratio.unwrap_or_default());
        let delivered = runs.iter().filter(|run| run.metrics["referee.products"] > 0.0).count();
        let products =
            format!("{}; at least one in {delivered} games", Statistics::of_metric(&runs, "referee.products"));
        let faults = format!("{} and {}", sum(&runs, "referee.violations"), sum(&runs, "world.collisions"));
        rows.push(Row::new(format!("score: {who}"), "–", score, &method));
        rows.push(Row::new(format!("products: {who}"), "–", products, "the same games"));
        rows.push(Row::new(format!("violations and collisions in all: {who}"), "–", faults, "the same games"));
    }
    Ok(rows)
}
