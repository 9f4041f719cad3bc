//! How well the patrol robots and the lidar vacuum do their jobs, by the world's judge.

use std::path::Path;
use std::time::Duration;

use ethogram_middleware::program::Failure;
use ethogram_middleware::report::Run;
use ethogram_middleware::{Graph, Loader, Simulation};

use super::footprint::usage;
use super::localising::FIRST_SEED;
use super::mapping::cpu_seconds;
use super::{Bench, Row};

/// The runs of one graph on one map.
struct Runs {
    name: String,
    runs: Vec<Run>,
}

impl Runs {
    /// `each` runs for each round, of a built-in graph with the keys `more`. Without a map it is on its own floor.
    fn of(bench: &Bench, (graph, more): (&str, &str), map: Option<&Path>, each: usize) -> Result<Self, Failure> {
        let runs = Simulation::new(&on_map(bench, graph, more, map)?).seed(FIRST_SEED).trials(each * bench.rounds);
        let floor = map.map_or("its own floor".into(), |map| map.display().to_string());
        Ok(Self { name: format!("{} runs of `{}` on {floor}", runs.len(), graph.trim_end_matches("/showcase")), runs })
    }

    /// A metric of each run, and of each group's node of that name.
    fn values(&self, metric: &str) -> Vec<f64> {
        let metrics = self.runs.iter().flat_map(|run| run.metrics.iter());
        metrics.filter(|(name, _)| name.rsplit('/').next() == Some(metric)).map(|(_, value)| *value).collect()
    }

    fn sum(&self, metric: &str) -> f64 {
        self.values(metric).iter().sum()
    }

    fn least(&self, metric: &str) -> f64 {
        self.values(metric).into_iter().fold(f64::NAN, f64::min)
    }

    fn row(&self, what: &str, unit: &'static str, value: f64) -> Row {
        Row::new(&format!("{}: {what}", self.name), unit, &[value])
    }

    fn arrivals(&self, at_least: f64) -> [Row; 2] {
        let (goals, collisions) = (self.sum("world.goals"), self.sum("world.collisions"));
        let arrivals = self.row(&format!("arrivals at {goals} goals"), "%", 100.0 * self.sum("world.arrivals") / goals);
        [arrivals.at_least(at_least), self.row("collisions", "", collisions).at_most(0.0)]
    }
}

fn on_map(bench: &Bench, graph: &str, more: &str, map: Option<&Path>) -> Result<Graph, Failure> {
    let settings = Vec::from_iter(map.map(|map| format!("world.map={}", map.display())));
    Ok(Loader::new(bench.registry).set_all(&settings).parse(&format!("include = ['builtin:{graph}.toml']\n{more}"))?)
}

pub(super) fn errands(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let mut rows = Vec::new();
    for map in [bench.house.as_deref()].into_iter().chain(bench.map.as_deref().map(Some)) {
        for (is_told, how) in [(true, "told its start"), (false, "from no pose")] {
            let mut runs = Runs::of(bench, ("patrol/errands", &format!("nodes.start.enabled = {is_told}")), map, 10)?;
            runs.name += &format!(", {how}");
            let driven = runs
                .values("world.path_ratio")
                .into_iter()
                .zip(runs.values("world.shortest_m"))
                .map(|(ratio, metres)| ratio * metres);
            rows.extend(runs.arrivals(99.0));
            rows.push(
                runs.row("paths", "x the shortest", driven.sum::<f64>() / runs.sum("world.shortest_m")).at_most(1.2),
            );
        }
    }
    Ok(rows)
}

/// One robot for eight hours.
pub(super) fn rounds(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let house = bench.house.as_deref();
    let runs = Runs::of(bench, ("patrol/showcase", "duration = '8 h'"), house, 10)?;
    // A robot that has stopped doing its rounds or docking falls far short of these.
    let least = [("battery.lowest_charge", 0.01), ("docker.undock_succeeded", 20.0), ("world.arrivals", 600.0)];
    let passed = runs
        .runs
        .iter()
        .filter(|run| least.iter().all(|(name, least)| run.metrics.get(*name).is_some_and(|it| it >= least)));
    let mut rows = Vec::from(runs.arrivals(99.0));
    rows.push(
        runs.row(
            "never flat, with 20 charges and 600 arrivals",
            "%",
            100.0 * passed.count() as f64 / runs.runs.len() as f64,
        )
        .at_least(98.0),
    );
    rows.push(runs.row("the lowest charge", "%", 100.0 * runs.least("battery.lowest_charge")));
    Ok(rows)
}

/// What one robot costs to simulate and to run.
pub(super) fn cost(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let (house, driving) = (bench.house.as_deref(), Duration::from_secs(300));
    let graph = on_map(bench, "patrol/showcase", "", house)?;
    let [pace] = bench.rounds(|seed| {
        let began = cpu_seconds();
        Simulation::new(&graph).seed(FIRST_SEED + seed).duration(driving).run();
        Ok([driving.as_secs_f64() / (cpu_seconds() - began)])
    })?;
    let setting = house.map(|map| format!("--set=world.map={}", map.display()));
    let command = Vec::from_iter(["run", "builtin:patrol/showcase", "--json"].into_iter().chain(setting.as_deref()));
    let [memory, _, share] = bench.rounds(|_| usage(&command, 30))?;
    Ok(vec![
        Row::new("`sim patrol` while it drives, on one core", "x real time", &pace).at_least(200.0),
        Row::new("`run patrol`, with its world: processor", "% of a core", &share).at_most(3.0),
        Row::new("`run patrol`, with its world: resident memory", "MB", &memory).at_most(60.0),
    ])
}

pub(super) fn fleet(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let runs = Runs::of(bench, ("patrol/fleet", ""), bench.house.as_deref(), 2)?;
    let mut rows = Vec::from(runs.arrivals(95.0));
    // A robot that is caught in a deadlock arrives nowhere any more.
    rows.push(runs.row("the fewest arrivals of a robot", "", runs.least("body.arrivals")).at_least(15.0));
    rows.push(runs.row("dockings", "", runs.sum("docker.dock_succeeded")));
    rows.push(runs.row("waits for a dock", "", runs.sum("docks.waits")));
    rows.push(runs.row("the lowest charge", "%", 100.0 * runs.least("battery.lowest_charge")).at_least(1.0));
    Ok(rows)
}

pub(super) fn vacuum(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let runs = Runs::of(bench, ("sweeper/lidar", ""), bench.house.as_deref(), 2)?;
    let row = |what: &str, unit, metric: &str, scale: f64| {
        Row::new(
            &format!("{}: {what}", runs.name),
            unit,
            &Vec::from_iter(runs.values(metric).iter().map(|value| value * scale)),
        )
    };
    Ok(vec![
        row("coverage of all the floor", "%", "world.coverage", 100.0).at_least(95.0),
        row("efficiency", "%", "world.efficiency", 100.0).at_least(70.0),
        row("touches", "", "world.collisions", 1.0),
        row("time", "min", "mind.seconds_in_clean", 1.0 / 60.0),
    ])
}

/// The same seeds with simulated sensors, and through the drivers and their emulated parts.
pub(super) fn drivers(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let of = |graph| Runs::of(bench, (graph, "duration = '1200 s'"), bench.house.as_deref(), 2);
    let (plain, pi) = (of("patrol/showcase")?, of("patrol/pi")?);
    let mut rows = Vec::new();
    for runs in [&plain, &pi] {
        rows.extend(runs.arrivals(99.0));
        rows.push(runs.row("dockings", "", runs.sum("docker.dock_succeeded")).at_least(runs.runs.len() as f64));
        rows.push(
            runs.row("the pose's error", "cm", 100.0 * runs.sum("world.pose_error_m") / runs.runs.len() as f64)
                .at_most(5.0),
        );
    }
    let ratio = pi.sum("world.arrivals") / plain.sum("world.arrivals");
    // An INA219's gauge fills the battery, where the voltage alone says "full" early. So that robot stays longer on its dock.
    let away = |runs: &Runs, docked| 1200.0 * runs.runs.len() as f64 - runs.sum(docked);
    let pace = ratio * away(&plain, "battery.docked_s") / away(&pi, "world_battery.docked_s");
    rows.push(pi.row("arrivals", "x those of `patrol`", ratio));
    rows.push(pi.row("arrivals for its time off the dock", "x those of `patrol`", pace).at_least(0.95));
    Ok(rows)
}
