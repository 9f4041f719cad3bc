//! `bench`: measures Ethogram on this machine. Whatever is compared is measured in turns, in one run.

#[cfg(feature = "zenoh")]
mod bare;
#[cfg(all(feature = "zenoh", feature = "record"))]
mod dashboard;
mod factory;
#[cfg(feature = "zenoh")]
mod fleet;
mod footprint;
mod hops;
#[cfg(feature = "zenoh")]
mod links;
mod localising;
mod mapping;
mod monitor;
mod movers;
mod navigating;
mod observing;
mod peers;
mod python;
mod realtime;
mod reload;
mod rover;
mod row;
mod rules;
mod scale;
#[cfg(feature = "zenoh")]
mod slow;
mod sweeper;
mod timer;
mod trees;
mod world;

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::{Graph, Loader, Registry};
use serde::{Deserialize, Serialize};

use self::peers::Peers;
use self::row::Row;
use crate::child::{failed, own_program};

type Group = fn(&Bench) -> Result<Vec<Row>, Failure>;

const GROUPS: &[(&str, Group)] = &[
    ("hop", hops::rows),
    #[cfg(feature = "zenoh")]
    ("link", links::latency),
    #[cfg(feature = "zenoh")]
    ("frame", links::frames),
    #[cfg(feature = "zenoh")]
    ("throughput", links::throughput),
    ("python", python::rows),
    ("timer", timer::rows),
    ("realtime", realtime::rows),
    ("reload", reload::rows),
    ("scale", scale::rows),
    ("footprint", footprint::rows),
    #[cfg(feature = "zenoh")]
    ("fleet", fleet::rows),
    #[cfg(feature = "zenoh")]
    ("slow", slow::slow),
    #[cfg(feature = "zenoh")]
    ("lossy", slow::lossy),
    ("world", world::rows),
    ("mapping", mapping::rows),
    ("localising", localising::rows),
    ("errands", navigating::errands),
    ("patrol", navigating::rounds),
    ("patrol-cost", navigating::cost),
    ("patrol-fleet", navigating::fleet),
    ("patrol-pi", navigating::drivers),
    ("vacuum", navigating::vacuum),
    ("sweeper", sweeper::rows),
    ("rover", rover::rows),
    ("monitor", monitor::rows),
    ("movers", movers::rows),
    ("factory", factory::rows),
    ("rules", rules::rows),
    ("trees", trees::rows),
    ("observing", observing::rows),
    #[cfg(all(feature = "zenoh", feature = "record"))]
    ("dashboard", dashboard::rows),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only these groups of measures
    groups: Vec<String>,
    /// How often each measure is taken
    #[arg(long, value_name = "N", default_value = "5")]
    rounds: std::num::NonZeroUsize,
    /// Also measure Copper, dora and Cyclone DDS, whose programs `peers/run` has put in this folder
    #[arg(long, value_name = "DIR")]
    peers: Option<PathBuf>,
    /// The room or ROS map of the group `world` [default: 12.5 x 12.5 m of offices], and one more for `errands`
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The folder with the Intel and ACES logs and their relations, for the groups `mapping` and `localising`
    #[arg(long, value_name = "DIR")]
    lidar: Option<PathBuf>,
    /// The ROS map of a furnished house, for the groups `localising`, `errands`, `patrol`, `patrol-cost`, `patrol-fleet`, `patrol-pi` and `vacuum`
    #[arg(long, value_name = "FILE")]
    house: Option<PathBuf>,
    /// The program that joins two network namespaces by a slow link, for the groups `slow` and `lossy`
    #[arg(long, value_name = "PROGRAM")]
    slow_link: Option<PathBuf>,
    /// Write the plots to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
    /// Play a part in a measure
    #[arg(long, hide = true)]
    part: Option<String>,
}

/// What a measure has done in a process of its own.
#[derive(Serialize, Deserialize)]
enum Part {
    #[cfg(feature = "zenoh")]
    End(bare::End),
    #[cfg(feature = "zenoh")]
    Router(String),
    Grow(scale::Growth),
    Map(PathBuf),
}

impl Part {
    fn command(&self) -> Result<Command, Failure> {
        own_program(["bench", "--part", &serde_json::json!(self).to_string()])
    }

    fn play(self, registry: &Registry) -> Result<(), Failure> {
        match self {
            #[cfg(feature = "zenoh")]
            Self::End(end) => print_json(&end.run().map_err(failed)?),
            #[cfg(feature = "zenoh")]
            Self::Router(address) => bare::route(&address).map_err(failed),
            Self::Grow(growth) => print_json(&growth.run(registry)?),
            Self::Map(name) => print_json(&mapping::measure(&name)?),
        }
    }
}

/// What is sent between two processes. Without a period, it is sent as fast as can be.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Load {
    bytes: usize,
    period: Duration,
    count: usize,
}

const SMALL: Load = Load { bytes: 64, period: Duration::from_millis(1), count: 3000 };
const FRAME: Load = Load { bytes: 640 * 480 * 3, period: Duration::from_millis(10), count: 300 };

/// What a group of measures is handed.
struct Bench<'a> {
    registry: &'a Registry,
    rounds: usize,
    peers: Option<Peers>,
    map: Option<PathBuf>,
    lidar: Option<PathBuf>,
    house: Option<PathBuf>,
    #[cfg_attr(not(feature = "zenoh"), expect(dead_code))]
    slow_link: Option<PathBuf>,
}

impl Bench<'_> {
    fn graph(&self, name: &str, settings: &[&str]) -> Result<Graph, Failure> {
        Ok(Loader::new(self.registry).set_all(settings).load(name)?)
    }

    /// What `measure` finds of the peers, or NaN without them.
    fn of_peers<const N: usize>(
        &self,
        measure: impl FnOnce(&Peers) -> Result<[f64; N], Failure>,
    ) -> Result<[f64; N], Failure> {
        self.peers.as_ref().map_or(Ok([f64::NAN; N]), measure)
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

/// The median and the 99th percentile, in microseconds.
fn percentiles(mut nanos: Vec<u64>) -> [f64; 2] {
    nanos.sort_unstable();
    [50, 99].map(|percent| nanos.get(nanos.len() * percent / 100).map_or(f64::NAN, |&nanos| nanos as f64 / 1e3))
}

pub(crate) fn run(registry: &Registry, args: Args) -> Result<(), Failure> {
    if let Some(part) = &args.part {
        return serde_json::from_str::<Part>(part).map_err(failed)?.play(registry);
    }
    let names = || GROUPS.iter().map(|(name, _)| *name);
    if let Some(unknown) = args.groups.iter().find(|group| names().all(|name| name != *group)) {
        return Err(Diagnostic::new(format!("there is no group `{unknown}`")).suggest(unknown, names()).into());
    }
    if args.slow_link.is_none() && args.groups.iter().any(|group| ["slow", "lossy"].contains(&group.as_str())) {
        let error = Diagnostic::new("the groups `slow` and `lossy` need a slow link");
        return Err(error.help("give --slow-link PROGRAM, as docs/performance.md describes").into());
    }
    if args.lidar.is_none() && args.groups.iter().any(|group| group == "mapping") {
        let error = Diagnostic::new("the group `mapping` needs the Intel and ACES logs");
        return Err(error.help("give --lidar DIR, as docs/mapping.md describes").into());
    }
    if args.lidar.is_none() && args.house.is_none() && args.groups.iter().any(|group| group == "localising") {
        let error = Diagnostic::new("the group `localising` needs a map or a log");
        return Err(error.help("give --house FILE or --lidar DIR, as docs/mapping.md describes").into());
    }
    let peers = args.peers.as_deref().map(Peers::in_folder).transpose()?;
    let (bench, mut all) = (
        Bench {
            registry,
            rounds: args.rounds.get(),
            peers,
            map: args.map,
            lidar: args.lidar,
            house: args.house,
            slow_link: args.slow_link,
        },
        Vec::new(),
    );
    if !args.json {
        print(row::HEADER)?;
    }
    for (_, group) in
        GROUPS.iter().filter(|(name, _)| args.groups.is_empty() || args.groups.iter().any(|group| group == name))
    {
        let mut rows = group(&bench)?;
        rows.retain(Row::was_measured);
        if !args.json {
            print(row::table(&rows))?;
        }
        all.extend(rows);
    }
    if let Some(folder) = &args.out {
        let write = || row::plots(&all).try_for_each(|(name, svg)| std::fs::write(folder.join(name), svg));
        std::fs::create_dir_all(folder)
            .and_then(|()| write())
            .map_err(|error| Failure::Failed(format!("cannot write to `{}`: {error}", folder.display())))?;
    }
    if args.json { print_json(&serde_json::json!({ "format": 1, "rows": all })) } else { Ok(()) }
}
