//! `bench`: measures Ethogram on this machine. Whatever is compared is measured in turns, in one run.

#[cfg(feature = "zenoh")]
mod bare;
mod factory;
mod hops;
#[cfg(feature = "zenoh")]
mod links;
mod monitor;
mod movers;
mod observing;
mod rover;
mod sweeper;

use std::time::Instant;

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::report::figure;
use ethogram_middleware::{Graph, Loader, Registry};

type Group = fn(&Bench) -> Result<Vec<Row>, Failure>;

const GROUPS: &[(&str, Group)] = &[
    ("hop", hops::hop),
    #[cfg(feature = "zenoh")]
    ("link", links::rows),
    ("scale", hops::scale),
    ("sweeper", sweeper::rows),
    ("rover", rover::rows),
    ("monitor", monitor::rows),
    ("movers", movers::rows),
    ("factory", factory::rows),
    ("observing", observing::rows),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only these groups of measures
    groups: Vec<String>,
    /// How often each measure is taken
    #[arg(long, value_name = "N", default_value = "5")]
    rounds: std::num::NonZeroUsize,
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
    /// One end of a measure of bare Zenoh or a raw socket
    #[cfg(feature = "zenoh")]
    #[arg(long, hide = true)]
    bare: Option<String>,
}

/// One measure, with a value for each round.
#[derive(serde::Serialize)]
struct Row {
    measure: String,
    unit: &'static str,
    ours: Vec<f64>,
    /// What ours is held against, and its values in the same rounds.
    beside: Option<(String, Vec<f64>)>,
    /// On the ratio if there is one, or else on our value.
    target: Option<Target>,
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "snake_case")]
enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Row {
    fn new(measure: &str, unit: &'static str, ours: &[f64]) -> Self {
        Self { measure: measure.to_owned(), unit, ours: ours.to_vec(), beside: None, target: None }
    }

    fn beside(self, name: &str, theirs: &[f64]) -> Self {
        Self { beside: Some((name.to_owned(), theirs.to_vec())), ..self }
    }

    fn at_most(self, limit: f64) -> Self {
        Self { target: Some(Target::AtMost(limit)), ..self }
    }

    fn at_least(self, limit: f64) -> Self {
        Self { target: Some(Target::AtLeast(limit)), ..self }
    }

    fn ratios(&self) -> Option<Vec<f64>> {
        self.beside
            .as_ref()
            .map(|(_, theirs)| self.ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs).collect())
    }

    fn markdown(&self) -> String {
        let value = |values: &[f64]| format!("{} {}", figure(spread(values)[1], 3), self.unit);
        let beside =
            self.beside.as_ref().map(|(name, theirs)| format!("{name}: {}", value(theirs))).unwrap_or_default();
        let ratio = self.ratios().map(|ratios| spread(&ratios));
        let (judged, unit) =
            ratio.map_or((spread(&self.ours)[1], format!(" {}", self.unit)), |[_, median, _]| (median, "x".into()));
        let verdict = |met: bool| if met { "met" } else { "**missed**" };
        let target = match self.target {
            Some(Target::AtMost(limit)) => format!("≤ {}{unit}, {}", figure(limit, 3), verdict(judged <= limit)),
            Some(Target::AtLeast(limit)) => format!("≥ {}{unit}, {}", figure(limit, 3), verdict(judged >= limit)),
            None => String::new(),
        };
        let ratio =
            ratio.map(|[low, median, high]| format!("{median:.2}x ({low:.2} to {high:.2})")).unwrap_or_default();
        format!("| {} | {} | {beside} | {ratio} | {target} |\n", self.measure, value(&self.ours))
    }
}

/// The least, the median and the greatest.
fn spread(values: &[f64]) -> [f64; 3] {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    [sorted.first(), sorted.get(sorted.len() / 2), sorted.last()].map(|value| value.copied().unwrap_or(f64::NAN))
}

/// What a group of measures is handed.
struct Bench<'a> {
    registry: &'a Registry,
    rounds: usize,
}

impl Bench<'_> {
    fn graph(&self, name: &str, settings: &[&str]) -> Result<Graph, Failure> {
        Ok(settings.iter().fold(Loader::new(self.registry), |loader, setting| loader.set(setting)).load(name)?)
    }

    /// Calls `round` with each round's number. It measures each contender once; the result has a list for each.
    fn rounds<const N: usize>(
        &self,
        round: impl FnMut(u64) -> Result<[f64; N], Failure>,
    ) -> Result<[Vec<f64>; N], Failure> {
        let rounds: Vec<_> = (1..=self.rounds as u64).map(round).collect::<Result<_, _>>()?;
        Ok(std::array::from_fn(|contender| rounds.iter().map(|round| round[contender]).collect()))
    }
}

/// How many seconds `work` takes.
fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

pub(crate) fn run(registry: &Registry, args: Args) -> Result<(), Failure> {
    #[cfg(feature = "zenoh")]
    if let Some(end) = &args.bare {
        return links::play_bare(end);
    }
    let names = || GROUPS.iter().map(|(name, _)| *name);
    if let Some(unknown) = args.groups.iter().find(|group| names().all(|name| name != *group)) {
        return Err(Diagnostic::new(format!("there is no group `{unknown}`")).suggest(unknown, names()).into());
    }
    let (bench, mut all) = (Bench { registry, rounds: args.rounds.get() }, Vec::new());
    if !args.json {
        print("| measure | Ethogram | beside | ratio (spread) | target |\n|---|---|---|---|---|\n")?;
    }
    for (_, group) in
        GROUPS.iter().filter(|(name, _)| args.groups.is_empty() || args.groups.iter().any(|group| group == name))
    {
        let rows = group(&bench)?;
        if !args.json {
            print(rows.iter().map(Row::markdown).collect::<String>())?;
        }
        all.extend(rows);
    }
    if args.json { print_json(&serde_json::json!({ "format": 1, "rows": all })) } else { Ok(()) }
}
