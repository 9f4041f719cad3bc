//! What the code of a node can do, and the mistakes in it that a check finds.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use ethogram_middleware::files::{Diagnostic, File};
use ethogram_middleware::{
    Context, DynamicNode, Graph, Live, Loader, Metrics, Node, Registry, Setup, Simulation, Tick, Timer,
};

type Builder<'s, 'a, 'b> = &'s mut Setup<'a, 'b, DynamicNode<u64>>;
type Declare = fn(Builder);

/// A graph of a ticker `t` and of `nodes`, in which the kind `test.it` declares what `declare` does and reports its
/// state.
fn load(nodes: &str, declare: impl Fn(Builder) -> u64 + Send + Sync + 'static) -> Result<Graph, String> {
    let mut registry = Registry::new();
    registry.add_kind("test.it", "", move |setup| {
        Some(DynamicNode::new(declare(setup)).on_metrics(|state, metrics| metrics.count("state", *state)))
    });
    let text = format!("nodes.t = {{ kind = 'util.ticker', params = {{ count = 6, period = '20 ms' }} }}\n{nodes}");
    Loader::new(&registry).parse(&text).map_err(|errors| errors.to_string())
}

/// Fails at the tick 2, and ends the run at the last.
fn fussy(setup: Builder) -> u64 {
    setup.try_input("in", "", |node, tick: Tick, ctx| {
        node.state += if tick.seq == 2 { "two".parse()? } else { 1 };
        if tick.seq == 5 {
            ctx.finish();
        }
        Ok(())
    });
    0
}

#[test]
fn a_handlers_error_restarts_its_node_and_is_reported() {
    let graph = load("nodes.n = { kind = 'test.it', inputs.in = 't.out' }", fussy).unwrap();
    for run in [Simulation::new(&graph).run(), Live::new(&graph).run().unwrap()] {
        assert_eq!((run.metrics["n.state"], run.restarts["n"], run.error), (5.0, 1, None));
        assert_eq!(run.panic.unwrap(), "`n` failed: invalid digit found in string");
    }
}

#[test]
fn a_handlers_error_follows_the_nodes_restart_key() {
    let run = |restart| {
        let nodes = format!("nodes.n = {{ kind = 'test.it', inputs.in = 't.out', restart = '{restart}' }}");
        Simulation::new(&load(&nodes, fussy).unwrap()).run()
    };
    assert_eq!((run("never").metrics["n.state"], run("never").error), (2.0, None));
    assert_eq!(run("stop").error.unwrap(), "`n` failed: invalid digit found in string");
}

#[test]
fn a_mistyped_name_in_a_nodes_code_fails_the_check() {
    let check = |mistake: Declare| {
        load("nodes.n = { kind = 'test.it', inputs.ticks = 't.out' }", move |setup| {
            mistake(setup);
            setup.any_input("ticks", "", |_, _| ());
            setup.output::<Tick>("out", "");
            setup.param("speed", 0, "")
        })
    };
    let mistakes: [(Declare, &str); 7] = [
        (|setup| _ = setup.sources("tick"), "did you mean `ticks`?"),
        (|setup| _ = setup.sources("something"), "gives `sources` the name `something`"),
        (|setup| _ = setup.check(true, "sped", "high"), "did you mean `speed`?"),
        (|setup| setup.fixed(&["sped"], "it is"), "gives `fixed` the name `sped`"),
        (|setup| _ = setup.output_like("copy", "", "tick"), "gives `output_like` the name `tick`"),
        (|setup| _ = setup.any_input("ticks", "", |_, _| ()), "declares the input `ticks` twice"),
        (|setup| _ = setup.any_output("out", ""), "declares the output `out` twice"),
    ];
    for (mistake, said) in mistakes {
        let error = check(mistake).unwrap_err();
        assert!(error.contains(said) && error.contains("<graph>:2"), "{error}");
    }
    check(|setup| {
        setup.check(setup.sources("ticks").len() == 1, "speed.limit", "low");
        setup.output_like("ticks", "", "ticks");
        // An input that exists only when it is wired is no mistake.
        if !setup.sources("extra").is_empty() {
            setup.any_input("extra", "", |_, _| ());
        }
    })
    .unwrap();
}

#[test]
fn each_parser_of_a_file_gets_its_own_result_and_a_plain_one_runs_once() {
    static RUNS: AtomicU64 = AtomicU64::new(0);
    let nodes = "nodes.a = { kind = 'test.it', params.times = 1 }\nnodes.b = { kind = 'test.it', params.times = 2 }";
    let graph = load(nodes, |setup| {
        let (times, file): (u64, _) = (setup.param("times", 0, ""), File::in_memory("five", "12345"));
        let length = |file: &File| file.bytes().map(|bytes| bytes.len() as u64);
        let counted = setup.parse("times", &file, |_| Ok::<_, Diagnostic>(RUNS.fetch_add(1, SeqCst) + 1));
        let plain = setup.parse("times", &file, length);
        let capturing = setup.parse("times", &file, |file| length(file).map(|length| length * times));
        *counted.unwrap() * 1000 + *plain.unwrap() * 100 + *capturing.unwrap()
    });
    for run in Simulation::new(&graph.unwrap()).trials(2) {
        assert_eq!([run.metrics["a.state"], run.metrics["b.state"]], [1505.0, 1510.0]);
    }
}

/// Keeps its timer when `label` changes, and restarts for anything else.
struct Pulse {
    timer: Timer,
    beats: f64,
}

impl Node for Pulse {
    const KIND: &str = "test.pulse";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let _ = (setup.param("label", 0, ""), setup.param("other", 0, ""));
        Some(Self { timer: setup.timer("beat", |node, _| node.beats += 1.0), beats: 0.0 })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, Duration::from_secs(1));
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        if ctx.changed_param() != Some("label") {
            self.restart_as(fresh, ctx);
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("beats", self.beats);
    }
}

#[test]
fn an_overriding_retune_can_do_what_the_default_does() {
    let graph = Loader::new(Registry::new().add::<Pulse>()).parse("nodes.p.kind = 'test.pulse'").unwrap();
    let beats = ["p.label=1", "p.other=1"].map(|setting| {
        let mut robot = Simulation::new(&graph).start();
        robot.advance(Duration::from_millis(2500));
        robot.set(setting).unwrap();
        robot.advance(Duration::from_millis(1700));
        robot.metric("p.beats").unwrap()
    });
    assert_eq!(beats, [4.0, 1.0]);
}

#[test]
fn a_message_may_be_forwarded_to_its_own_input_and_not_to_an_output_of_another_type() {
    let twice_round = |setup: Builder| {
        let out = setup.output_like("out", "", "in");
        setup.any_input("in", "", move |node, ctx| {
            node.state += 1;
            if node.state % 3 != 0 {
                ctx.forward(out);
            }
        });
        0
    };
    let run =
        Simulation::new(&load("nodes.n = { kind = 'test.it', inputs.in = ['t.out', 'n.out'] }", twice_round).unwrap())
            .run();
    assert_eq!((run.metrics["n.state"], run.panic), (18.0, None));
    let misfit = |setup: Builder| {
        let out = setup.any_output("out", "");
        setup.any_input("in", "", move |_, ctx| ctx.forward(out));
        0
    };
    let run = Simulation::new(&load("nodes.n = { kind = 'test.it', inputs.in = 't.out' }", misfit).unwrap()).run();
    assert_eq!(run.panic.unwrap(), "`n` failed: `n.out` sends `Json`, so it cannot forward `Tick`");
}
