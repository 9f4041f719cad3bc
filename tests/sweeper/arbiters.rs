//! Subsumption, the lock and the alternator, on a virtual clock.

use std::time::Duration;

use ethogram_behaviors::arbiter::priority::{Lock, RELEASE};
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::units::{Speed, TurnRate};
use ethogram_middleware::{Harness, Loader, Simulation};

const INLETS: &str = "nodes.high.kind = 'util.inlet'\nnodes.low.kind = 'util.inlet'\nnodes.alarm.kind = 'util.inlet'\n";
const SUBSUMPTION: &str = "kind = 'arbiter.subsumption'\ninputs.layers = ['high.out', 'low.out']\n";

/// An arbiter between the inlets `high`, `low` and `alarm`, and a watch on its output.
struct Bench(Harness);

impl Bench {
    fn new(arbiter: &str) -> Self {
        let graph = crate::parse(&format!("{INLETS}[nodes.arbiter]\n{arbiter}"));
        let mut run = Simulation::new(&graph).duration(Duration::from_secs(3600)).start();
        run.watch("arbiter.out").unwrap();
        Self(run)
    }

    fn until(&mut self, ms: u64) -> &mut Self {
        self.0.advance(Duration::from_millis(ms) - self.0.now());
        self
    }

    fn drive(&mut self, inlet: &str, speed: f64, lifetime_ms: u64) -> &mut Self {
        self.feed(inlet, Drive::new(Speed::m_per_s(speed), TurnRate::ZERO).lasting(Duration::from_millis(lifetime_ms)))
    }

    fn feed(&mut self, inlet: &str, message: impl ethogram_middleware::Message) -> &mut Self {
        self.0.feed(&format!("{inlet}.out"), message).unwrap();
        self.0.advance(Duration::ZERO);
        self
    }

    /// The milliseconds and the speed of each command since this was last asked.
    fn sent(&mut self) -> Vec<(u128, f64)> {
        let sent = self.0.take::<Drive>("arbiter.out").unwrap();
        sent.iter().map(|(time, command)| (time.as_millis(), command.forward.si())).collect()
    }

    fn shown(&self) -> &str {
        self.0.shown("arbiter").unwrap()
    }
}

#[test]
fn lower_layer_resumes_when_the_higher_command_lapses() {
    let mut bench = Bench::new(SUBSUMPTION);
    bench.drive("low", 1.0, 1000).until(100).drive("high", 2.0, 200).until(150).drive("low", 3.0, 1000);
    assert_eq!(bench.shown(), "high");
    assert_eq!(bench.until(400).shown(), "low");
    assert_eq!(bench.until(5000).sent(), [(0, 1.0), (100, 2.0), (300, 3.0), (1150, 0.0)]);
}

#[test]
fn a_resumed_command_keeps_only_the_rest_of_its_lifetime() {
    let mut bench = Bench::new(SUBSUMPTION);
    bench.drive("high", 2.0, 5000).drive("low", 1.0, 1000).until(700).feed("high", RELEASE);
    let (_, resumed) = bench.0.take::<Drive>("arbiter.out").unwrap().pop().unwrap();
    assert_eq!((resumed.forward.si(), resumed.lifetime.as_millis()), (1.0, 300));
}

#[test]
fn a_hold_outlasts_its_command_with_a_stop() {
    let mut bench = Bench::new(&format!("{SUBSUMPTION}params.hold.high = '2 s'"));
    bench.drive("high", 2.0, 200).drive("low", 1.0, 9000);
    assert_eq!(bench.until(3000).sent(), [(0, 2.0), (200, 0.0), (2000, 1.0)]);
}

#[test]
fn an_inhibited_layer_neither_drives_nor_suppresses() {
    let inhibit = "params.inhibit.fright = { layers = ['high'], for = '1 s' }\ninputs.fright = 'alarm.out'";
    let mut bench = Bench::new(&format!("{SUBSUMPTION}{inhibit}"));
    bench
        .drive("high", 2.0, 9000)
        .drive("low", 1.0, 9000)
        .until(500)
        .feed("alarm", ethogram_middleware::Json::default());
    assert_eq!(bench.until(3000).sent(), [(0, 2.0), (500, 1.0), (1500, 2.0)]);
}

#[test]
fn a_layer_that_misses_its_deadline_loses_the_motors() {
    let layers = "inputs.layers = [{ from = 'high.out', deadline = '300 ms' }, 'low.out']";
    let mut bench = Bench::new(&format!("kind = 'arbiter.subsumption'\n{layers}"));
    bench.drive("high", 2.0, 9000).drive("low", 1.0, 9000);
    assert_eq!(bench.until(1000).sent(), [(0, 2.0), (300, 1.0)]);
}

#[test]
fn nan_passes_no_arbiter() {
    let alternator =
        "kind = 'arbiter.alternator'\nparams.phases = [{ name = 'a', for = '1 s' }]\ninputs.a = 'high.out'";
    for arbiter in [SUBSUMPTION, "kind = 'arbiter.lock'\ninputs.in = 'high.out'", alternator] {
        assert_eq!(Bench::new(arbiter).drive("high", f64::NAN, 100).sent(), [(0, 0.0)]);
    }
}

#[test]
fn a_misspelt_layer_is_an_error_with_the_nearest_name() {
    let text = format!("{INLETS}[nodes.arbiter]\n{SUBSUMPTION}params.hold.hihg = '2 s'");
    let errors = Loader::new(&ethogram_robots::registry()).parse(&text).err().unwrap().to_string();
    assert!(errors.contains("no layer `hihg`") && errors.contains("`high`?"), "{errors}");
}

#[test]
fn a_shut_lock_sends_stops_and_not_silence() {
    let mut bench = Bench::new("kind = 'arbiter.lock'\ninputs.in = 'high.out'\ninputs.locks = 'alarm.out'");
    bench.drive("high", 1.0, 9000).until(50).feed("alarm", Lock { locked: true }).until(100).drive("high", 2.0, 9000);
    bench.0.set("arbiter.period=200ms").unwrap();
    assert_eq!(bench.until(500).shown(), "locked");
    bench.feed("alarm", Lock { locked: false }).until(600).drive("high", 3.0, 9000);
    assert_eq!(bench.until(2000).sent(), [(0, 1.0), (50, 0.0), (250, 0.0), (450, 0.0), (600, 3.0)]);
}

#[test]
fn a_stale_input_gives_stops_and_not_silence() {
    let mut bench = Bench::new("kind = 'arbiter.lock'\ninputs.in = 'high.out'");
    assert_eq!(bench.drive("high", 1.0, 150).until(600).sent(), [(0, 1.0), (150, 0.0), (350, 0.0), (550, 0.0)]);
    assert_eq!(bench.shown(), "stale");
}

#[test]
fn a_lock_whose_source_falls_silent_shuts() {
    let mut bench = Bench::new(
        "kind = 'arbiter.lock'\ninputs.in = 'high.out'\ninputs.locks = { from = 'alarm.out', deadline = '1 s' }",
    );
    bench.feed("alarm", Lock { locked: false }).drive("high", 1.0, 9000);
    assert_eq!(bench.until(1100).sent(), [(0, 1.0), (1000, 0.0)]);
}

#[test]
fn phases_take_turns_and_an_alarm_ends_only_its_own() {
    let mut bench = Bench::new(
        "kind = 'arbiter.alternator'\nparams.phases = [{ name = 'a', for = '2 s' }, { name = 'b', for = '1 s' }]\n\
         inputs = { a = 'high.out', b = 'low.out', end_b = 'alarm.out' }",
    );
    let alarm = ethogram_middleware::Json::default;
    bench.drive("high", 1.0, 9000).drive("low", 2.0, 9000).feed("alarm", alarm());
    assert_eq!([1999, 2000, 3000, 5000].map(|ms| bench.until(ms).shown().to_owned()), ["a", "b", "a", "b"]);
    bench.drive("high", 3.0, 9000).drive("low", 4.0, 9000).until(5100).feed("alarm", alarm());
    assert_eq!([7099, 7100].map(|ms| bench.until(ms).shown().to_owned()), ["a", "b"]);
    assert_eq!(bench.sent(), [(0, 1.0), (2000, 0.0), (5000, 4.0), (5100, 0.0)]);
}
