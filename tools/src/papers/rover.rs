//! The rover beside its thesis, which gives figures only for the fuzzy controller.

use ethogram_behaviors::fuzzy::System;
use ethogram_middleware::Simulation;
use ethogram_middleware::files::{File, Source, Table};
use ethogram_middleware::program::Failure;
use ethogram_middleware::report::{Run, Statistics};

use super::{Experiments, Row};

pub(super) const PAPER: &str = "N. N. Padukka, *Modeling Situated Cognition in Reactive Robotic Architecture* (2018).";

const SEEDS: usize = 100;
/// The line alone, as in the thesis's Figure 5.6.
const BARE_LINE: [&str; 2] = ["world.gaps=0", "world.obstacles=0"];

fn runs(experiments: &Experiments, robot: u8, settings: &[&str]) -> Result<Vec<Run>, Failure> {
    experiments.trials(&Simulation::new(&experiments.graph(&format!("rover/{robot}"), settings)?), SEEDS)
}

fn method(graphs: &str, runs: &[Run], settings: &[&str]) -> String {
    let settings: String = settings.iter().map(|setting| format!(", `{setting}`")).collect();
    format!("{graphs}, seeds 1 to {}{settings}", runs.len())
}

/// One metric of several experiments, in order.
fn side_by_side(experiments: &[Vec<Run>], metric: &str) -> String {
    experiments.iter().map(|runs| Statistics::of_metric(runs, metric).to_string()).collect::<Vec<_>>().join("; ")
}

/// In how many runs of each experiment a metric is above zero.
fn counts(experiments: &[Vec<Run>], metric: &str) -> String {
    let count = |runs: &Vec<Run>| runs.iter().filter(|run| run.metrics.get(metric) > Some(&0.0)).count();
    experiments.iter().map(|runs| format!("{} of {}", count(runs), runs.len())).collect::<Vec<_>>().join("; ")
}

pub(super) fn rows(experiments: &Experiments) -> Result<Vec<Row>, Failure> {
    let arena = [runs(experiments, 1, &[])?, runs(experiments, 2, &[])?];
    let how = method("`rover/1`, `rover/2`", &arena[0], &[]);
    let mut rows = vec![
        Row::new(
            "Ground covered in 2 min by I; II (m)",
            "I stops to scan, II does not",
            side_by_side(&arena, "world.distance_m"),
            &how,
        ),
        Row::new("Runs with a collision: I; II", "–", counts(&arena, "world.collisions"), &how),
    ];

    let course = [runs(experiments, 3, &[])?, runs(experiments, 4, &[])?, runs(experiments, 5, &[])?];
    let how = method("`rover/3` to `rover/5`", &course[0], &[]);
    rows.extend([
        Row::new("Runs that reach the target: III; IV; V", "–", counts(&course, "world.reached"), &how),
        Row::new("Runs with a collision: III; IV; V", "–", counts(&course, "world.collisions"), &how),
        Row::new("Time to the target: III; IV; V (s)", "–", side_by_side(&course, "world.time_to_target"), &how),
        Row::new("Energy used: III; IV; V (J)", "–", side_by_side(&course, "world.energy_j"), &how),
    ]);

    let charges = [runs(experiments, 4, &["world.charge=0.2"])?, runs(experiments, 4, &["world.charge=1"])?];
    let how = method("`rover/4`", &charges[0], &["world.charge=0.2,1"]);
    let factors = side_by_side(&charges, "wheels.mean_factor");
    rows.push(Row::new("IV's mean speed factor at 20%; 100% energy", "varies; III's does not", factors, how));
    rows.extend(smoothness(experiments)?);
    rows.extend(table_5_1()?);
    Ok(rows)
}

fn smoothness(experiments: &Experiments) -> Result<[Row; 4], Failure> {
    let line = [runs(experiments, 4, &BARE_LINE)?, runs(experiments, 5, &BARE_LINE)?];
    let how = method("`rover/4`, `rover/5`", &line[0], &BARE_LINE);
    // The thesis gives no rates for IV's turns, so they are also set to those that V's attractor gives.
    let gentle = [&BARE_LINE[..], &["follow.inner_wheel=[0.75, 0.55, 0.4]"]].concat();
    let matched = [runs(experiments, 4, &gentle)?];
    let (jolts, smoother) = ("world.turn_changes_per_m", "V: \"a significant improvement\"");
    Ok([
        Row::new(
            "Changes of turning rate along the line: IV; V (rad/s per m)",
            smoother,
            side_by_side(&line, jolts),
            &how,
        ),
        Row::new(
            "The same for IV with turns as gentle as V's",
            "–",
            side_by_side(&matched, jolts),
            method("`rover/4`", &matched[0], &gentle),
        ),
        Row::new("Turning along the line: IV; V (rad/m)", "–", side_by_side(&line, "world.turning_per_m"), &how),
        Row::new("Mean distance from the line: IV; V (m)", "–", side_by_side(&line, "world.line_error_m"), &how),
    ])
}

fn table_5_1() -> Result<Vec<Row>, Failure> {
    let names = ["energy", "distance", "temperature", "thesis_k"];
    let table = File::in_memory("table-5.1.csv", include_str!("../../configs/rover/table-5.1.csv"));
    let table = Table::read(&table, &names)?;
    let columns = names.iter().map(|name| table.numbers(name)).collect::<Result<Vec<_>, _>>()?;
    let appendix =
        System::read(&Source::new("thesis-speed.toml", include_str!("../../configs/rover/thesis-speed.toml")))?;
    let own = System::read(&Source::new("speed.toml", include_str!("../../configs/rover/parts/speed.toml")))?;
    let row = |row: usize| {
        let [energy, distance, temperature, thesis] = std::array::from_fn(|at| columns[at][row].unwrap_or(f64::NAN));
        let k = |system: &System| system.evaluate(&[energy, distance, temperature])[0].unwrap_or(f64::NAN);
        Row::new(
            format!("k at {energy}% energy, {distance} cm, {temperature} °C"),
            format!("{thesis:.2}"),
            format!("appendix's rules {:.3}; our rules {:.3}", k(&appendix), k(&own)),
            "Table 5.1; `thesis-speed.toml`, `parts/speed.toml`",
        )
    };
    Ok((0..table.rows().len()).map(row).collect())
}
