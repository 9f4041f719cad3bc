//! The bound on a node's `compute` jobs.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use ethogram_middleware::{Context, Feed, Graph, Live, Loader, Metrics, Node, Registry, Setup, Simulation, Timer};

/// Asks for `burst` jobs every 100 ms. If `blocked`, no job ends, and the run ends when one is dropped.
struct Asker {
    burst: u64,
    blocked: bool,
    counts: [u64; 2],
    gate: (mpsc::Sender<()>, Arc<Mutex<mpsc::Receiver<()>>>),
    feed: Feed<()>,
    timer: Timer,
}

impl Asker {
    fn ask(&mut self, ctx: &mut Context) {
        for _ in 0..self.burst {
            let gate = self.blocked.then(|| self.gate.1.clone());
            let taken = ctx.try_compute(self.feed, move || _ = gate.map(|gate| gate.lock().unwrap().recv()));
            self.counts[0] += u64::from(taken);
            if !taken && self.blocked {
                ctx.finish();
            }
        }
    }
}

impl Node for Asker {
    const KIND: &str = "test.asker";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let (open, gate) = mpsc::channel();
        Some(Self {
            burst: setup.param("burst", 1, ""),
            blocked: setup.param("blocked", false, ""),
            counts: [0; 2],
            gate: (open, Arc::new(gate.into())),
            feed: setup.feed("done", |node, (), _| node.counts[1] += 1),
            timer: setup.timer("ask", Self::ask),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, Duration::from_millis(100));
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("taken", self.counts[0]);
        metrics.count("results", self.counts[1]);
    }
}

fn graph(params: &str) -> Graph {
    let text = format!("nodes.n = {{ kind = 'test.asker', params = {{ {params} }} }}");
    Loader::new(Registry::new().add::<Asker>()).parse(&text).unwrap()
}

#[test]
fn each_job_of_a_burst_gives_a_result_or_is_counted() {
    let run = Simulation::new(&graph("burst = 1500")).duration(Duration::from_millis(250)).run();
    assert_eq!(["n.taken", "n.results", "n.jobs_dropped"].map(|name| run.metrics[name]), [2048.0, 2048.0, 952.0]);
}

#[test]
fn a_backlog_of_jobs_stops_growing_after_a_second() {
    let run = Live::new(&graph("burst = 5, blocked = true")).run().unwrap();
    assert!(
        (16.0..=55.0).contains(&run.metrics["n.taken"]) && run.metrics["n.jobs_dropped"] >= 1.0,
        "{:?}",
        run.metrics
    );
}
