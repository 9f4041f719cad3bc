//! Hosts find each other, and every message arrives.

use zenoh::Wait;

use super::{PAIR, Rig, accounted, counts, until, zenoh_client};

const THOUSAND: [&str; 6] = ["--set", "ticker.count=1000", "--set", "ticker.period=500us", "--set", "probe.until=1000"];

#[test]
fn a_thousand_messages_arrive_in_order_whoever_listens_and_whoever_starts_first() {
    for (listener, first) in [("a", "a"), ("a", "b"), ("b", "a"), ("b", "b")] {
        let rig = Rig::new(PAIR);
        let start = |host| rig.host(host, if host == listener { "--listen" } else { "--connect" }, &THOUSAND);
        let mut early = start(first);
        early.wait_for("waiting for host");
        let late = start(if first == "a" { "b" } else { "a" });
        let [early, late] = [early, late].map(|process| accounted(process.wait().json()));
        assert_eq!(counts(if first == "b" { &early } else { &late }, "probe"), [1000, 0, 0]);
    }
}

#[test]
fn hosts_that_only_connect_reach_each_other_and_a_source_waits_for_the_last() {
    let rig = Rig::new(
        "nodes.ticker = { kind = 'util.ticker', host = 'a' }
         nodes.relay = { kind = 'util.relay', host = 'b', inputs.in = 'ticker.out' }
         nodes.probe = { kind = 'util.probe', host = 'c', inputs.in = 'relay.out' }",
    );
    let mut early = [rig.host("a", "--connect", &THOUSAND), rig.host("c", "--listen", &THOUSAND)];
    early.iter_mut().for_each(|process| drop(process.wait_for("waiting for host")));
    let _relay = rig.host("b", "--connect", &THOUSAND);
    let [source, probe] = early;
    assert_eq!(counts(&accounted(probe.wait().json()), "probe"), [1000, 0, 0]);
    // The probe's host shares no edge with the source's, and still ends its run.
    assert_eq!(accounted(source.wait().json())["events"], 1000);
}

#[test]
fn the_sweeper_sweeps_with_its_world_in_another_process() {
    let rig = Rig::new("include = ['builtin:sweeper/random.toml']");
    let (world, _robot) = (rig.host("world", "--listen", &[]), rig.host("robot", "--connect", &[]));
    rig.grown("world.drive", "delivered", 20);
    assert!(accounted(world.stop().json())["metrics"]["world.distance_m"].as_f64().unwrap() > 0.0);
}

#[test]
fn hosts_that_disagree_on_a_type_both_say_so_by_name() {
    let (ours, mut theirs) =
        (Rig::new(PAIR), Rig::new(&PAIR.replace("util.ticker", "util.inlet").replace(", params.period = '5 ms'", "")));
    theirs.endpoint = ours.endpoint.clone();
    for process in [ours.host("b", "--listen", &[]), theirs.host("a", "--connect", &[])] {
        assert!(
            process.wait().fails_with(1).contains("the type of `ticker.out`: `a` sends `Json`, and `b` takes `Tick`")
        );
    }
}

#[test]
fn a_late_host_is_reported_and_still_gets_the_latched_value() {
    let rig = Rig::new(
        "nodes.ticker = { kind = 'util.ticker', host = 'a', latch = ['out'], params = { period = '1 ms', count = 3 } }
         nodes.own = { kind = 'util.probe', host = 'a', inputs.in = 'ticker.out' }
         nodes.probe = { kind = 'util.probe', host = 'b', params.until = 1, inputs.in = 'ticker.out' }",
    );
    let mut source = rig.host("a", "--listen", &["--wait", "10ms"]);
    source.wait_for("host `b` is late");
    let remote = rig.remote();
    until(|| (remote.status().ok()?.edges().next()?["delivered"] == 3).then_some(()));
    let run = accounted(rig.host("b", "--connect", &[]).wait().json());
    assert_eq!((counts(&run, "probe"), &run["edges"][0]["dropped"]), ([1, 2, 0], &2.into()));
    assert!(source.wait().json()["runs"][0]["warnings"][0].as_str().unwrap().contains("late"));
}

#[test]
fn two_robots_with_one_graph_do_not_drive_each_other() {
    let rig = Rig::new(PAIR);
    let mut source = rig.host("a", "--listen", &["--name", "*", "--wait", "0s"]);
    source.wait_for("running");
    let other =
        accounted(rig.host("b", "--connect", &["--name", "other", "--wait", "1s", "--for", "200ms"]).wait().json());
    let own = accounted(rig.host("b", "--connect", &["--name", "*", "--set", "probe.until=5"]).wait().json());
    assert_eq!((counts(&other, "probe")[0], counts(&own, "probe")[0]), (0, 5));
}

#[test]
fn messages_of_many_megabytes_arrive() {
    for bytes in ["ticker.bytes=5000000", "ticker.bytes=40000000"] {
        let rig = Rig::new(PAIR);
        let settings = ["--set", bytes, "--set", "ticker.count=2", "--set", "probe.until=2"];
        let (_source, sink) = (rig.host("a", "--listen", &settings), rig.host("b", "--connect", &settings));
        assert_eq!(counts(&accounted(sink.wait().json()), "probe"), [2, 0, 0]);
    }
}

#[test]
fn past_64_mb_the_sender_gets_an_error() {
    use ethogram_middleware::{Context, Live, Loader, Node, Output, Registry, Setup, Tick};

    struct Flood(Output<Tick>);

    impl Node for Flood {
        const KIND: &str = "util.ticker";
        const ABOUT: &str = "";

        fn build(setup: &mut Setup<Self>) -> Option<Self> {
            setup.period("period", std::time::Duration::MAX, "");
            Some(Self(setup.output("out", "")))
        }

        fn start(&mut self, ctx: &mut Context) {
            ctx.send(self.0, Tick { seq: 0, payload: vec![0; 64 << 20].into() });
            ctx.finish();
        }
    }

    let rig = Rig::new(&format!("name = 'flood'\n{PAIR}"));
    let sink = rig.host("b", "--listen", &[]);
    let graph = Loader::new(Registry::new().add::<Flood>())
        .load(rig.folder.path().join("graph.toml").to_str().unwrap())
        .unwrap();
    rig.remote();
    let run = Live::new(&graph).host("a").connect(&rig.endpoint).run().unwrap();
    assert!(
        run.warnings.iter().any(|warning| warning.contains("`ticker.out`") && warning.contains("limit is 64 MB")),
        "{run:?}"
    );
    assert_eq!(accounted(sink.wait().json())["edges"][0]["dropped"], 1);
}

#[test]
fn garbage_on_our_keys_is_counted_and_ignored() {
    let rig = Rig::new(PAIR);
    let (sink, _source) = (rig.host("b", "--listen", &[]), rig.host("a", "--connect", &[]));
    rig.grown("probe.in", "delivered", 1);
    let (client, mut rng) = (zenoh_client(&rig.endpoint), ethogram_middleware::Rng::new(1, "garbage"));
    for key in ["data/ticker/out", "heartbeat", "data/ticker/out", "heartbeat/a"].repeat(25) {
        let noise = (0..rng.below(200)).map(|_| rng.bits() as u8).collect::<Vec<_>>();
        let put = client.put(format!("ethogram/graph/{key}"), [&b"EGM\x01"[..], &noise].concat());
        put.congestion_control(zenoh::qos::CongestionControl::Block).wait().unwrap();
    }
    let remote = rig.remote();
    until(|| {
        remote
            .status()
            .ok()?
            .processes()
            .iter()
            .find(|process| process["host"] == "b" && process["garbage"] == 100)
            .cloned()
    });
    rig.grown("probe.in", "delivered", 5);
    assert_eq!(counts(&accounted(sink.stop().json()), "probe")[1..], [0, 0]);
}
