//! For how long a reload holds up the nodes that it does not touch.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ethogram_middleware::program::Failure;
use ethogram_middleware::{Context, Live, Loader, Node, Registry, Setup, Timer};
use tracing_subscriber::util::SubscriberInitExt;

use super::{Bench, Row, percentiles};

const NODES: usize = 100;
const RELOADS: usize = 50;
const PERIOD: Duration = Duration::from_micros(200);
/// How long the ticks are watched for each reload.
const WINDOW: Duration = Duration::from_millis(40);

/// Keeps the longest time between two of its ticks.
struct PauseProbe {
    timer: Timer,
    last: Option<Instant>,
    longest: Arc<AtomicU64>,
}

impl Node for PauseProbe {
    const KIND: &str = "bench.pause";
    const ABOUT: &str = "Times the gaps between its own ticks.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let timer = setup.timer("tick", |node, _| {
            let gap = node.last.replace(Instant::now()).map_or(Duration::ZERO, |last| last.elapsed());
            node.longest.fetch_max(gap.as_nanos() as u64, Relaxed);
        });
        Some(Self { timer, last: None, longest: Arc::default() })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, PERIOD);
    }
}

/// A chain on the probe's own thread. Every other node differs between the two versions.
fn graph(version: usize) -> String {
    let name = |at: usize| if at.is_multiple_of(2) { format!("n{at}") } else { format!("n{at}-{version}") };
    let link =
        |at: usize| format!("nodes.{} = {{ kind = 'util.relay', inputs.in = '{}.out' }}\n", name(at), name(at - 1));
    let chain: String = (1..NODES - 1).map(link).collect();
    format!("nodes.probe.kind = 'bench.pause'\nnodes.n0 = {{ kind = 'util.ticker', params.period = '1 ms' }}\n{chain}")
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let failed = |error: &dyn std::fmt::Display| Failure::Failed(error.to_string());
    let (folder, longest) = (tempfile::tempdir().map_err(|error| failed(&error))?, Arc::<AtomicU64>::default());
    let (path, shared, mut registry) = (folder.path().join("graph.toml"), longest.clone(), Registry::new());
    registry.add_kind(PauseProbe::KIND, PauseProbe::ABOUT, move |setup: &mut Setup<PauseProbe>| {
        Some(PauseProbe { longest: shared.clone(), ..PauseProbe::build(setup)? })
    });
    let write = |version| std::fs::write(&path, graph(version)).map_err(|error| failed(&error));
    let [median, worst, idle_median, idle_worst] = bench.rounds(|_| {
        write(0)?;
        let live = Live::new(&Loader::new(&registry).load(&path.to_string_lossy())?);
        let handle = live.handle();
        let robot = std::thread::spawn(move || {
            // A subscriber with no layers, so that the reloads are not logged among the results.
            let _quiet = tracing_subscriber::registry().set_default();
            live.run()
        });
        while handle.watched().is_none() && !robot.is_finished() {
            std::thread::sleep(WINDOW);
        }
        let mut pauses = [Vec::new(), Vec::new()];
        for turn in 0..2 * RELOADS {
            longest.store(0, Relaxed);
            if turn % 2 == 0 {
                write((turn / 2 + 1) % 2)?;
                handle.reload().map_err(|refusal| failed(&refusal))?;
            }
            std::thread::sleep(WINDOW);
            pauses[turn % 2].push(longest.load(Relaxed));
        }
        handle.stop();
        robot.join().map_err(|_| failed(&"the run has panicked"))??;
        let [with, without] =
            pauses.map(|all| [all.iter().copied().max().unwrap_or(0) as f64 / 1e3, percentiles(all)[0]]);
        Ok([with[1], with[0], without[1], without[0]].map(|micros| micros / 1e3))
    })?;
    let measure = "A reload of 100 nodes: the longest pause of an untouched one";
    Ok(vec![
        Row::new(&format!("{measure}, median"), "ms", &median).beside("no reload", &idle_median),
        Row::new(&format!("{measure}, worst of {RELOADS}"), "ms", &worst).at_most(10.0),
        Row::new("The same with no reload, worst", "ms", &idle_worst),
    ])
}
