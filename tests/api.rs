//! A user's program against the public API of the first release. It must keep compiling and passing as it is:
//! add to it, and change nothing in it.

use std::error::Error;
use std::time::Duration;

use ethogram_behaviors::messages::{Drive, Range, Ranges};
use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::recording::Recording;
use ethogram_middleware::report::{Run, Statistics};
use ethogram_middleware::units::{Length, Speed, TurnRate};
use ethogram_middleware::{
    Context, Faults, Graph, Live, Loader, Metrics, Node, Output, Program, Registry, Setup, Simulation, Timer,
};

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Room {
    ahead: Option<Length>,
}

/// Drives ahead while its last reading shows room.
struct Shy {
    near: Length,
    clear: bool,
    beats: u64,
    last_beat: Option<u64>,
    beat: Timer,
    drive: Output<Drive>,
    room: Output<Room>,
}

impl Shy {
    fn on_ranges(&mut self, ranges: Ranges, ctx: &mut Context) {
        let ahead = ranges.ranges.iter().filter_map(|range| range.distance).reduce(Length::min);
        self.clear = ahead.is_none_or(|ahead| ahead > self.near);
        ctx.note("clear", self.clear);
        ctx.send(self.room, Room { ahead });
    }

    fn on_beat(&mut self, ctx: &mut Context) {
        self.beats += 1;
        ctx.show(if self.clear { "go" } else { "wait" });
        let ahead = Drive::new(Speed::m_per_s(0.2), TurnRate::ZERO).lasting(Duration::from_millis(50));
        ctx.send(self.drive, if self.clear { ahead } else { Drive::STOP });
        if self.last_beat == Some(self.beats) {
            ctx.finish();
        }
    }
}

impl Node for Shy {
    const KIND: &str = "my.shy";
    const ABOUT: &str = "Drives ahead while there is room.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("ranges", "The range sensors.", Self::on_ranges);
        let near = setup.param("near", Length::cm(30.0), "Where it stops.");
        setup.check(near > Length::ZERO, "near", "above zero");
        Some(Self {
            near,
            clear: false,
            beats: 0,
            last_beat: setup.optional("beats", "End the run after so many beats."),
            beat: setup.timer("beat", Self::on_beat),
            drive: setup.output("drive", "The command."),
            room: setup.latched_output("room", "The room ahead."),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.beat, Duration::from_millis(10));
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("beats", self.beats);
    }
}

fn registry() -> Registry {
    let mut registry = ethogram_robots::registry();
    registry.add::<Shy>();
    registry
}

fn robot(setting: &str) -> Result<Graph, Diagnostics> {
    Loader::new(&registry()).set(setting).parse(
        r#"
        format = 1
        name = "shy"
        duration = "1005 ms"
        nodes.sonar = { kind = "util.inlet" }
        nodes.shy = { kind = "my.shy", inputs.ranges = "sonar.out" }
        nodes.probe = { kind = "util.probe", host = "base", inputs.in = "shy.drive" }
        "#,
    )
}

#[test]
fn a_test_drives_a_node_step_by_step() -> Result<(), Box<dyn Error>> {
    let mut robot = Simulation::new(&robot("shy.near=50cm")?).seed(7).start();
    robot.watch("shy.drive")?;
    robot.watch("shy.room")?;
    for (centimetres, shown) in [(80.0, "go"), (40.0, "wait")] {
        let distance = Some(Length::cm(centimetres));
        robot.feed("sonar.out", Ranges { ranges: vec![Range { sensor: Default::default(), distance }] })?;
        robot.advance(Duration::from_millis(15));
        assert_eq!(robot.shown("shy")?, shown);
        assert_eq!(robot.take::<Room>("shy.room")?[0].1, Room { ahead: distance });
        assert_eq!(robot.take::<Drive>("shy.drive")?[0].1.is_stop(), shown == "wait");
    }
    assert_eq!(robot.metric("shy.beats")?, 3.0);
    Ok(())
}

#[test]
fn trials_run_under_faults() -> Result<(), Box<dyn Error>> {
    let graph = robot("shy.beats=1000")?;
    let cut = "[[fault]]\nkind = 'partition'\ntarget = ['main', 'base']\nat = '205 ms'\nfor = '500 ms'";
    let runs: Vec<Run> = Simulation::new(&graph).faults(&Faults::parse(cut, &graph)?).trials(3);
    assert_eq!(Statistics::of_metric(&runs, "probe.received").mean, 50.0);
    Ok(())
}

#[test]
fn a_graph_runs_live() -> Result<(), Box<dyn Error>> {
    let run = Live::new(&robot("shy.beats=3")?).run()?;
    assert_eq!((run.metrics["shy.beats"], run.error), (3.0, None));
    Ok(())
}

#[test]
#[cfg_attr(not(feature = "record"), ignore)]
fn a_recording_explains_a_command() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("shy.mcap");
    Simulation::new(&robot("shy.beats=20")?).record(&file)?;
    let why = Recording::open(&file)?.why("shy.drive", Duration::from_millis(105))?;
    assert!(why.to_string().contains("shy.drive #9"), "{why}");
    Ok(())
}

#[test]
fn a_mistake_is_named_and_a_program_knows_its_kinds() {
    assert!(robot("shy.near=0cm").err().is_some_and(|errors| errors.to_string().contains("above zero")));
    let program = Program::new("shy", registry()).default_graph("robot.toml");
    assert!(program.schema().to_string().contains("my.shy"));
}

#[test]
fn a_graph_may_cross_threads_and_be_used_where_panics_are_caught() -> Result<(), Box<dyn Error>> {
    let (registry, graph) = (registry(), robot("shy.beats=3")?);
    let (loader, simulation) = (Loader::new(&registry), Simulation::new(&graph));
    let work = || (registry.graphs().is_empty(), loader.parse("").is_ok(), graph.name(), simulation.run().metrics);
    let caught = std::thread::scope(|scope| scope.spawn(|| std::panic::catch_unwind(work).ok()).join());
    assert_eq!(caught.ok().flatten().map(|(.., metrics)| metrics["shy.beats"]), Some(3.0));
    Ok(())
}
