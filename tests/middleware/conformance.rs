//! One suite that the simulated and the live executor both pass. Each run ends on a condition.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use ethogram_middleware::report::Run;
use ethogram_middleware::{
    Context, Feed, Graph, Live, Loader, Metrics, Node, Registry, Setup, Simulation, Tick, Timer,
};

use crate::process::PATIENCE;

/// Keeps what happens to it, and does what its parameters say.
struct Witness {
    /// The numbers of the ticks, as the digits of one number, each behind a 1.
    seen: f64,
    /// Ends the run at this tick.
    last: Option<u64>,
    /// Panics at the first tick that any life of it gets.
    trips: Option<std::sync::Arc<AtomicU64>>,
    stale_at: Option<Duration>,
    heard_at: Duration,
    stopped: bool,
}

impl Node for Witness {
    const KIND: &str = "test.witness";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let input = setup.input("in", "", |witness, tick: Tick, ctx| {
            assert!(witness.trips.as_ref().is_none_or(|trips| trips.fetch_add(1, SeqCst) > 0));
            (witness.seen, witness.heard_at) = (witness.seen * 10.0 + tick.seq as f64, ctx.now());
            if witness.last == Some(tick.seq) {
                ctx.finish();
            }
        });
        input.on_stale(|witness, ctx| {
            if witness.seen > 1.0 {
                witness.stale_at = Some(ctx.now());
                ctx.finish();
            }
        });
        let trips = setup.param("trips", false, "").then(|| setup.shared("trips", AtomicU64::default));
        Some(Self {
            seen: 1.0,
            last: setup.optional("last", ""),
            trips,
            stale_at: None,
            heard_at: Duration::ZERO,
            stopped: false,
        })
    }

    fn stop(&mut self, _: &mut Context) {
        self.stopped = true;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("seen", self.seen);
        metrics.set("silence", self.stale_at.map_or(f64::NAN, |at| (at - self.heard_at).as_secs_f64()));
        metrics.count("stopped", self.stopped.into());
    }
}

/// Sets, resets and cancels timers, and then asks for slow work.
struct Scheduler {
    timers: [Timer; 4],
    done: Feed<u64>,
    order: f64,
    early: bool,
    random: f64,
}

impl Node for Scheduler {
    const KIND: &str = "test.scheduler";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let timers = [(1, 30), (2, 10), (3, 0), (4, 40)].map(|(number, due)| {
            setup.timer(&number.to_string(), move |node, ctx| {
                node.order = node.order * 10.0 + f64::from(number);
                node.early |= ctx.now() < Duration::from_millis(due);
                if number == 4 {
                    [5, 6].into_iter().for_each(|result| ctx.compute(node.done, move || result));
                }
            })
        });
        let done = setup.feed("done", |node, result: u64, ctx| {
            node.order = node.order * 10.0 + result as f64;
            if result == 6 {
                ctx.finish();
            }
        });
        Some(Self { timers, done, order: 0.0, early: false, random: 0.0 })
    }

    fn start(&mut self, ctx: &mut Context) {
        for (timer, milliseconds) in [(0, 5), (1, 10), (2, 20), (3, 40), (0, 30)] {
            ctx.after(self.timers[timer], Duration::from_millis(milliseconds));
        }
        ctx.cancel(self.timers[2]);
        self.random = ctx.rng().uniform(0.0, 1.0);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("order", self.order);
        metrics.count("early", self.early.into());
        metrics.set("random", self.random);
    }
}

fn load(text: &str) -> Graph {
    let mut registry = Registry::new();
    registry.add::<Witness>().add::<Scheduler>();
    Loader::new(&registry).parse(text).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Runs a graph on each executor, and checks that each run ended by itself with its edges accounted for.
fn both(text: &str) -> [Run; 2] {
    let graph = load(text);
    let runs = [Simulation::new(&graph).duration(PATIENCE).run(), Live::new(&graph).duration(PATIENCE).run().unwrap()];
    for run in &runs {
        assert!(run.sim_seconds < PATIENCE.as_secs_f64(), "{run:?}");
        super::assert_accounted(run);
    }
    runs
}

#[test]
fn an_edge_keeps_its_order_from_the_first_message_on_and_across_threads() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', params = { period = '100 us', count = 1000 } }
         nodes.near = { kind = 'util.relay', inputs.in = 'ticker.out' }
         nodes.far = { kind = 'util.relay', thread = 'other', inputs.in = 'near.out' }
         nodes.probe = { kind = 'util.probe', host = 'b', params.until = 1000, inputs.in = 'far.out' }",
    ) {
        assert_eq!(
            ["received", "gaps", "out_of_order"].map(|name| run.metrics[&format!("probe.{name}")]),
            [1000.0, 0.0, 0.0]
        );
        assert_eq!(run.events, 4000);
    }
}

#[test]
fn a_full_queue_gives_up_its_oldest_or_the_newest() {
    for (policy, last, seen) in [("drop_oldest", 9, 1789.0), ("drop_newest", 2, 1012.0)] {
        for run in both(&format!(
            "nodes.ticker = {{ kind = 'util.ticker', params = {{ period = '1 ms', count = 10, burst = 10 }} }}
             nodes.witness = {{ kind = 'test.witness', params.last = {last}, inputs.in = {{ from = 'ticker.out', queue = 3, when_full = '{policy}' }} }}"
        )) {
            assert_eq!((run.metrics["witness.seen"], run.edges[0].dropped), (seen, 7));
        }
    }
}

#[test]
fn a_slow_node_overflows_its_own_queue_and_does_not_slow_its_source() {
    for thread in ["", "thread = 'slow',"] {
        for run in both(&format!(
            "nodes.ticker = {{ kind = 'util.ticker', params.period = '1 ms' }}
             nodes.slow = {{ kind = 'util.chaos', {thread} params.block = '20 ms', inputs.in = {{ from = 'ticker.out', queue = 2 }} }}
             nodes.probe = {{ kind = 'util.probe', params.until = 8, inputs.in = 'slow.out' }}"
        )) {
            let edge = run.edge_to("slow.in").unwrap();
            assert!(edge.dropped > 3 * edge.delivered && edge.queued <= 2, "{edge:?}");
        }
    }
}

#[test]
fn a_restarted_node_gets_a_latched_value_again() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', latch = ['out'], params = { period = '1 ms', count = 1 } }
         nodes.witness = { kind = 'test.witness', params = { trips = true, last = 0 }, inputs.in = 'ticker.out' }",
    ) {
        assert_eq!((run.metrics["witness.seen"], run.restarts["witness"]), (10.0, 1));
    }
}

#[test]
fn a_deadline_passes_no_sooner_than_its_time_after_the_last_message() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', params = { period = '1 ms', count = 3, burst = 3 } }
         nodes.witness = { kind = 'test.witness', inputs.in = { from = 'ticker.out', deadline = '30 ms' } }",
    ) {
        assert_eq!((run.metrics["witness.seen"], run.edges[0].missed_deadlines), (1012.0, 1));
        assert!(run.metrics["witness.silence"] >= 0.03);
    }
}

#[test]
fn timers_fire_in_order_as_last_set_and_slow_work_returns_in_order() {
    let [simulated, live] = both("nodes.node.kind = 'test.scheduler'");
    for run in [&simulated, &live] {
        assert_eq!((run.metrics["node.order"], run.metrics["node.early"]), (21456.0, 0.0));
    }
    assert_eq!(simulated.metrics["node.random"], live.metrics["node.random"]);
}

#[test]
fn a_new_node_disturbs_no_others_random_numbers() {
    let random = |text: &str, seed| Simulation::new(&load(text)).seed(seed).run().metrics["node.random"];
    let (alone, joined) = (
        "nodes.node.kind = 'test.scheduler'",
        "nodes.first.kind = 'test.scheduler'\nnodes.node.kind = 'test.scheduler'",
    );
    assert_eq!(random(alone, 1), random(joined, 1));
    assert_ne!(random(alone, 1), random(alone, 2));
}

#[test]
fn a_period_does_not_drift() {
    let graph = load(
        "nodes.ticker = { kind = 'util.ticker', params.period = '3 ms' }\nnodes.probe = { kind = 'util.probe', inputs.in = 'ticker.out' }",
    );
    let time = Duration::from_millis(300);
    for run in [Simulation::new(&graph).duration(time).run(), Live::new(&graph).duration(time).run().unwrap()] {
        assert_eq!(run.edges[0].sent, 100);
    }
}

#[test]
fn a_panic_costs_its_own_message_and_spares_the_threads_other_nodes() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', params = { period = '1 ms', count = 31 } }
         nodes.chaos = { kind = 'util.chaos', params.panic_every = 10, inputs.in = 'ticker.out' }
         nodes.neighbour = { kind = 'util.probe', inputs.in = 'ticker.out' }
         nodes.behind = { kind = 'util.probe', params.until = 28, inputs.in = 'chaos.out' }",
    ) {
        assert_eq!(
            (run.restarts["chaos"], run.metrics["behind.gaps"], run.metrics["neighbour.received"]),
            (3, 3.0, 31.0)
        );
    }
}

#[test]
fn restarts_back_off_instead_of_spinning() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', params.period = '1 ms' }
         nodes.chaos = { kind = 'util.chaos', params.panic_every = 1, inputs.in = 'ticker.out' }
         nodes.clock = { kind = 'util.probe', params.until = 400, inputs.in = 'ticker.out' }",
    ) {
        // The first n back-offs take 10 ms x (2^n - 1).
        let most = (run.sim_seconds / 0.01 + 1.0).log2() as u64;
        assert!((1..=most).contains(&run.restarts["chaos"]), "{run:?}");
    }
}

#[test]
fn a_node_can_stay_down_or_fail_the_run() {
    for (restart, failed) in [("never", false), ("stop", true)] {
        for run in both(&format!(
            "nodes.ticker = {{ kind = 'util.ticker', params.period = '1 ms' }}
             nodes.chaos = {{ kind = 'util.chaos', restart = '{restart}', params.panic_every = 2, inputs.in = 'ticker.out' }}
             nodes.clock = {{ kind = 'util.probe', params.until = 50, inputs.in = 'ticker.out' }}"
        )) {
            assert_eq!((run.restarts["chaos"], run.edges[0].delivered, run.error.is_some()), (0, 2, failed));
        }
    }
}

#[test]
fn every_thread_is_stopped_when_one_node_ends_the_run() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', params.period = '1 ms' }
         nodes.first = { kind = 'test.witness', params.last = 3, inputs.in = 'ticker.out' }
         nodes.second = { kind = 'test.witness', thread = 'other', inputs.in = 'ticker.out' }",
    ) {
        assert_eq!((run.metrics["first.stopped"], run.metrics["second.stopped"]), (1.0, 1.0));
    }
}

#[test]
fn a_cycle_that_takes_no_time_is_stopped_by_name() {
    for run in both(
        "nodes.ticker = { kind = 'util.ticker', params = { period = '1 ms', count = 1 } }
         nodes.ping = { kind = 'util.relay', inputs.in = ['ticker.out', 'pong.out'] }
         nodes.pong = { kind = 'util.relay', inputs.in = 'ping.out' }",
    ) {
        let error = run.error.unwrap();
        assert!(error.contains("ping -> pong") && error.contains("takes no time"), "{error}");
    }
}
