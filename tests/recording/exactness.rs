//! What a replay must give back exactly, and what it must notice.

use std::time::Duration;

use ethogram_middleware::recording::{Recording, Replayed};
use ethogram_middleware::{Context, Live, Loader, Node, Output, Registry, Setup, Simulation, Tick};

use super::Folder;

/// Sends what JSON cannot hold, and what depends on time, chance and the order of slow work.
/// `FAULT` is the tick from which a changed program goes wrong.
struct Awkward<const FAULT: u64> {
    ticks: u64,
    out: Output<(f64, Option<Option<u8>>, u64)>,
}

impl<const FAULT: u64> Node for Awkward<FAULT> {
    const KIND: &str = "test.awkward";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let done = setup.feed("done", |node, drawn: u64, ctx| ctx.send(node.out, (-0.0, None, drawn ^ node.ticks)));
        setup.input("in", "", move |node, tick: Tick, ctx: &mut Context| {
            node.ticks += 1;
            let (drawn, times) = (ctx.rng().bits(), ctx.now() + ctx.sent_at() + ctx.age());
            ctx.compute(done, move || drawn);
            let nan = f64::from_bits(f64::NAN.to_bits() + u64::from(tick.seq >= FAULT));
            ctx.send(node.out, (nan, Some(None), times.as_nanos() as u64));
        });
        Some(Self { ticks: 0, out: setup.output("out", "") })
    }
}

fn registry<const FAULT: u64>() -> Registry {
    let mut registry = Registry::new();
    registry.add::<Awkward<FAULT>>();
    registry
}

const GRAPH: &str = r#"
nodes.ticker = { kind = "util.ticker", params = { period = "1 ms", burst = 2, count = 20 } }
nodes.awkward = { kind = "test.awkward", inputs.in = "ticker.out", thread = "own" }
nodes.probe = { kind = "util.probe", inputs.in = { from = "awkward.out", queue = 64 }, params.until = 40 }
"#;

fn replay(folder: &Folder, registry: &Registry) -> Replayed {
    let recording = Recording::open(folder.path("run.mcap")).unwrap();
    recording.replay(&recording.graph(registry).unwrap()).unwrap()
}

#[test]
fn nans_clocks_chance_and_slow_work_replay_bit_for_bit() {
    let (folder, registry) = (Folder::with(""), registry::<{ u64::MAX }>());
    let graph =
        Loader::new(&registry).parse(&GRAPH.replace("\"ticker.out\"", "{ from = 'ticker.out', queue = 64 }")).unwrap();
    for live in [false, true] {
        match live {
            true => Live::new(&graph).seed(7).record(folder.path("run.mcap")).unwrap(),
            false => Simulation::new(&graph).seed(7).record(folder.path("run.mcap")).unwrap(),
        };
        let replayed = replay(&folder, &registry);
        assert!(replayed.difference.is_none(), "{replayed:?}");
        assert_eq!(replayed.messages, 20 + 40);
    }
}

#[test]
fn one_changed_bit_is_named_with_its_port_and_time() {
    let folder = Folder::with("");
    let graph = Loader::new(&registry::<{ u64::MAX }>()).parse(GRAPH).unwrap();
    Simulation::new(&graph).record(folder.path("run.mcap")).unwrap();
    let difference = replay(&folder, &registry::<9>()).difference.unwrap();
    assert_eq!((difference.port.as_deref(), difference.seconds), (Some("awkward.out"), 0.005));
    assert_eq!(difference.trigger, "ticker.out #9");
}

#[test]
fn messages_are_read_by_time() {
    let folder = Folder::with(super::CHAIN);
    folder.run("sim graph.toml --for 1s --record run.mcap").ok();
    let (recording, ms) = (Recording::open(folder.path("run.mcap")).unwrap(), Duration::from_millis);
    let ticks = recording.messages("ticker.out", ms(100)..ms(160)).unwrap().step_by(2);
    assert_eq!(ticks.map(|tick| tick.unwrap().value["seq"].take()).collect::<Vec<_>>(), [9, 11, 13]);
    assert_eq!(recording.message_at("ticker.out", ms(25)).unwrap().unwrap().seconds, 0.02);
    assert_eq!(recording.message_at("ticker.out", ms(5)).unwrap(), None);
}
