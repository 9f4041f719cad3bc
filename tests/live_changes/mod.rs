//! Parameters and graphs that change while a robot runs, and the slow work that a node leaves behind.

mod every_parameter;
mod jobs;
pub(crate) mod random_reloads;
mod reloads;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_behaviors::messages::{Drive, Scalar};
use ethogram_middleware::{Context, Feed, Harness, Loader, Metrics, Node, Registry, Sender, Setup, Simulation};

const SECOND: Duration = Duration::from_secs(1);

fn start(text: &str, output: &str) -> Harness {
    let mut robot = Simulation::new(&crate::parse(text)).start();
    robot.watch(output).unwrap();
    robot
}

#[track_caller]
fn refusal(robot: &mut Harness, setting: &str) -> String {
    robot.set(setting).unwrap_err().to_string()
}

/// A node with the default `retune`, which counts what reaches it.
struct Counter {
    inputs: u64,
    results: u64,
    feed: Feed<()>,
    senders: Arc<Mutex<Vec<Sender<()>>>>,
}

impl Node for Counter {
    const KIND: &str = "test.counter";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("in", "", |node, _| node.inputs += 1);
        setup.param("anything", 0, "");
        let feed = setup.feed("results", |node, (), _| node.results += 1);
        Some(Self { inputs: 0, results: 0, feed, senders: setup.shared("senders", Mutex::default) })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.senders.lock().unwrap().push(ctx.sender(self.feed));
    }

    fn stop(&mut self, ctx: &mut Context) {
        ctx.compute(self.feed, || ());
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("inputs", self.inputs);
        metrics.count("results", self.results);
        metrics.set("open", self.senders.lock().unwrap().iter().filter(|it| !it.is_closed()).count() as f64);
    }
}

#[test]
fn by_default_a_node_gets_its_latched_inputs_again_and_nothing_from_its_former_self() {
    let text = "nodes.once = { kind = 'util.ticker', params.count = 1, latch = ['out'] }
        nodes.n = { kind = 'test.counter', inputs.in = 'once.out' }";
    let mut robot = Simulation::new(&Loader::new(Registry::new().add::<Counter>()).parse(text).unwrap()).start();
    robot.advance(SECOND);
    robot.set("n.anything=1").unwrap();
    robot.advance(SECOND);
    // The count goes on, and each instance got the one message.
    assert_eq!(["n.inputs", "n.results", "n.open"].map(|name| robot.metric(name).unwrap()), [2.0, 0.0, 1.0]);
}

#[test]
fn a_changed_arbiter_still_sends_a_stop_when_its_layer_lets_go() {
    let text = "nodes.hand.kind = 'util.inlet'
        nodes.arbiter = { kind = 'arbiter.subsumption', inputs.layers = ['hand.out'] }";
    let mut robot = start(text, "arbiter.out");
    let ahead = Drive { forward: "0.2 m/s".parse().unwrap(), ..Drive::STOP };
    robot.feed("hand.out", ahead.lasting(10 * SECOND)).unwrap();
    robot.set("arbiter.hold={ hand = '2 s' }").unwrap();
    robot.advance(5 * SECOND);
    let sent: Vec<_> =
        robot.take::<Drive>("arbiter.out").unwrap().iter().map(|(at, it)| (at.as_secs(), it.is_stop())).collect();
    assert_eq!(sent, [(0, false), (2, true)]);
}

#[test]
fn a_change_that_its_wires_could_not_carry_is_refused_and_the_messages_go_on() {
    let text = "nodes.c = { kind = 'glue.constant', params = { type = 'Drive', value = {} } }
        nodes.any = { kind = 'glue.constant', params = { type = 'any', value = { value = 2 } } }
        nodes.gate = { kind = 'glue.drive', inputs.when = 'any.out' }
        nodes.pick = { kind = 'glue.pick', params.field = 'turn', inputs.in = 'c.out' }";
    let mut robot = start(text, "pick.out");
    assert!(refusal(&mut robot, "c.type=Battery").contains("another type"));
    assert!(refusal(&mut robot, "pick.field=trun").contains("did you mean `turn`?"));
    assert!(refusal(&mut robot, "any.value={ value = 'two' }").contains("is not a `Scalar`"));
    assert!(refusal(&mut robot, "any.value={ valeu = 2 }").contains("did you mean `value`?"));
    robot.set("c.value={ turn = '0.5 rad/s' }").unwrap();
    robot.advance(SECOND);
    assert_eq!(robot.take::<Scalar>("pick.out").unwrap().last().unwrap(), &(SECOND, Scalar { value: Some(0.5) }));
}

const MIND: &str = "nodes.mind = { kind = 'automaton.machine', params.file = 'a.toml' }
    nodes.motors = { kind = 'arbiter.lock', inputs.in = 'mind.drive' }";

fn machine(speed: &str) -> String {
    format!("behaviours.go = {{ send.drive = {{ forward = {speed} }}, every = '100 ms' }}\nmachines.m.states.go = {{}}")
}

#[test]
fn naming_a_file_again_reads_it_again_and_a_broken_one_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (graph, file) = (folder.path().join("g.toml"), folder.path().join("a.toml"));
    std::fs::write(&graph, MIND).unwrap();
    std::fs::write(&file, machine("0.1")).unwrap();
    let (graph, setting) = (crate::graph(graph.to_str().unwrap(), &[]), format!("mind.file={}", file.display()));
    let speed = |robot: &mut Harness| {
        robot.watch("mind.drive").unwrap();
        robot.advance(SECOND);
        robot.take::<Drive>("mind.drive").unwrap().pop().unwrap().1.forward.si()
    };
    let mut robot = Simulation::new(&graph).start();
    std::fs::write(&file, machine("0.2")).unwrap();
    // The name that the graph gives it will do, although this is another folder.
    robot.set("mind.file=a.toml").unwrap();
    assert_eq!(speed(&mut robot), 0.2);
    for broken in ["[", &machine("'fast'")] {
        std::fs::write(&file, broken).unwrap();
        assert!(refusal(&mut robot, &setting).contains("a.toml:1"));
    }
    robot.crash("mind").unwrap();
    robot.restart("mind").unwrap();
    assert_eq!(speed(&mut robot), 0.2);
    assert_eq!(speed(&mut Simulation::new(&graph).start()), 0.1, "another run of the graph is not touched");
}

#[test]
#[cfg(all(feature = "record", feature = "zenoh"))]
fn a_recording_holds_each_version_of_a_file_and_a_refusal_has_status_2() {
    use crate::process::{Process, command};
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let start = |line: &str| {
        let mut command = command(&line.split(' ').collect::<Vec<_>>());
        Process::spawn(command.current_dir(&folder).env("ETHOGRAM_RUNTIME_DIR", folder.path()))
    };
    write("g.toml", MIND);
    write("a.toml", &machine("0.1"));
    let mut robot = start("run g.toml --record run.mcap");
    robot.wait_for("running");
    for speed in [0.2, 0.3] {
        write("a.toml", &machine(&speed.to_string()));
        let changed = start("param mind.file a.toml").wait();
        assert!(changed.ok().contains("a.toml") && changed.stderr.starts_with("read /"));
        assert_eq!(start("echo mind.drive --count 1").wait().json()["forward"], speed);
    }
    write("a.toml", "\n[");
    assert!(start("param mind.file a.toml").wait().fails_with(2).contains("a.toml:2: this is not valid TOML"));
    assert!(start("param motors.start_locked true").wait().fails_with(2).contains("it defines the start"));
    robot.stop().ok();
    std::fs::remove_file(folder.path().join("a.toml")).unwrap();
    start("replay run.mcap --verify").wait().ok();
}

#[test]
fn the_sonars_may_change_their_noise_and_not_their_places() {
    let mut robot = Simulation::new(&crate::graph("rover/5", &[])).start();
    robot.set("world.sonar.noise=1 cm").unwrap();
    let moved = "world.sonar.sensors=[{ at = ['5 cm', '0 cm'], angles = ['0 deg', '30 deg'] }]";
    assert!(refusal(&mut robot, moved).contains("where the sonars are"));
}
