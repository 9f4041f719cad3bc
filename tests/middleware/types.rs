//! Message types and kinds that no Rust type stands behind.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Drive;
use ethogram_core::link::goal::{REQUEST_TYPE, STATUS_TYPE};
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{
    DynamicNode, Graph, Live, Loader, MessageType, Metrics, Node, Output, Registry, Setup, Simulation, message,
};
use serde_json::json;

use crate::process::ethogram;

const SAMPLE: &str = "tests/formats/graph-1-types.toml";

/// The types of the sample, in Rust.
#[message]
#[derive(PartialEq)]
struct Parcel {
    room: String,
    reach: Length,
    stops: Vec<Pose>,
    note: Option<String>,
    to: Option<Address>,
    within: Duration,
}

#[message]
#[derive(PartialEq)]
struct Address {
    floor: i8,
    is_urgent: bool,
}

fn the_samples_parcel() -> Parcel {
    Parcel {
        room: "hall".into(),
        reach: Length::cm(35.0),
        stops: vec![Pose { x: Length::m(1.0), y: Length::m(2.0), heading: Angle::deg(90.0) }],
        note: None,
        to: Some(Address { floor: -1, is_urgent: true }),
        within: Duration::from_secs(120),
    }
}

/// Counts the parcels that are as the sample has them, passes them on, and ends the run at the third.
struct Courier {
    intact: u64,
    out: Output<Parcel>,
}

impl Node for Courier {
    const KIND: &str = "test.courier";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("in", "", |node, parcel: Parcel, ctx| {
            node.intact += u64::from(parcel == the_samples_parcel());
            ctx.send(node.out, parcel);
            if ctx.seq() == 2 {
                ctx.finish();
            }
        });
        Some(Self { intact: 0, out: setup.output("out", "") })
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("intact", self.intact);
    }
}

/// `test.reader` takes the type that its parameter names, and reports the `reach` of the last message.
fn registry() -> Registry {
    let mut registry = ethogram_robots::registry();
    registry.add::<Courier>().add_kind("test.reader", "", |setup: &mut Setup<DynamicNode<f64>>| {
        let name = setup.param("type", "Parcel".to_owned(), "");
        let taken = setup.message_type(&name)?;
        setup.dynamic_input("in", "", &taken, |node, ctx| node.state = ctx.json()["reach"].as_f64().unwrap());
        Some(DynamicNode::new(f64::NAN).on_metrics(|reach, metrics| metrics.set("reach", *reach)))
    });
    registry
}

fn sample_with(more: &str) -> Graph {
    let text = format!("include = ['{}']\n{more}", crate::repository(SAMPLE).display());
    Loader::new(&registry()).parse(&text).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Each mistake's line, cause and advice.
fn mistakes(text: &str) -> Vec<(usize, String)> {
    let errors = Loader::new(&registry()).parse(&format!("{text}\n[nodes.t]\nkind = 'util.ticker'")).unwrap_err();
    let advice = |error: &ethogram_middleware::files::Diagnostic| error.advice().unwrap_or_default().to_owned();
    errors
        .iter()
        .map(|error| (error.place().unwrap().line(), format!("{}; {}", error.message(), advice(error))))
        .collect()
}

#[track_caller]
fn assert_mistakes(text: &str, expected: &[(usize, &str)]) {
    let found = mistakes(text);
    let fits = |((line, said), (at, part)): (&(usize, String), &(usize, &str))| line == at && said.contains(part);
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(fits), "{found:#?}");
}

#[test]
fn a_declared_type_has_the_bytes_and_the_json_of_its_rust_twin() {
    let graph = sample_with("");
    assert_eq!(graph.types(), [MessageType::of::<Parcel>(), MessageType::of::<Address>()]);
    let mut robot = Simulation::new(&graph).start();
    robot.watch("order.out").unwrap();
    assert_eq!(robot.take::<Parcel>("order.out").unwrap()[0].1, the_samples_parcel());
    robot.feed("order.out", the_samples_parcel()).unwrap();
    assert_eq!(robot.take_json("order.out").unwrap()[0].1, json!(the_samples_parcel()));
}

#[test]
fn equal_types_pass_messages_both_ways_on_a_thread_between_threads_and_between_hosts() {
    for place in ["host = 'office'", "host = 'office', thread = 'own'", "host = 'robot'"] {
        let graph = sample_with(&format!(
            "nodes.courier = {{ kind = 'test.courier', inputs.in = 'order.out', {place} }}
             nodes.relay = {{ kind = 'util.relay', host = 'office', inputs.in = ['courier.out', 'order.out'] }}
             nodes.direct = {{ kind = 'test.reader', host = 'office', inputs.in = 'courier.out' }}
             nodes.relayed = {{ kind = 'test.reader', host = 'office', inputs.in = 'relay.out' }}"
        ));
        for run in [Simulation::new(&graph).run(), Live::new(&graph).run().unwrap()] {
            let seen = ["courier.intact", "direct.reach", "relayed.reach"].map(|name| run.metrics[name]);
            assert_eq!((seen, run.error, run.panic), ([3.0, 0.35, 0.35], None, None), "{place}");
        }
    }
}

#[test]
fn types_differ_by_name_by_order_by_unit_and_by_width() {
    let record = |name, fields: [(&str, MessageType); 2]| MessageType::record(name, fields).unwrap();
    let (floor, urgent) = (|| ("floor", MessageType::of::<i8>()), || ("is_urgent", MessageType::of::<bool>()));
    assert_eq!(record("Address", [floor(), urgent()]), MessageType::of::<Address>());
    for other in [
        record("Place", [floor(), urgent()]),
        record("Address", [urgent(), floor()]),
        record("Address", [("floor", MessageType::of::<i16>()), urgent()]),
        record("Address", [("floor", MessageType::of::<i8>().optional()), urgent()]),
    ] {
        assert_ne!(other, MessageType::of::<Address>());
    }
    let with = |unit| record("Reading", [("value", unit), urgent()]);
    assert_ne!(with(MessageType::of::<Length>()), with(MessageType::of::<Angle>()));
    assert_ne!(with(MessageType::of::<Length>()), with(MessageType::of::<f64>()));
    assert_ne!(with(MessageType::of::<[u8; 2]>()), with(MessageType::of::<u8>().list()));
    assert_eq!(with(MessageType::of::<Vec<Option<u8>>>()), with(MessageType::of::<u8>().optional().list()));
}

#[test]
fn a_type_of_the_same_name_and_another_shape_is_refused_with_both_shapes() {
    let graph = "types.Parcel.room = 'text'
        nodes.order = { kind = 'glue.constant', params = { type = 'Parcel', value.room = 'hall' } }
        nodes.courier = { kind = 'test.courier', inputs.in = 'order.out' }";
    assert_mistakes(
        graph,
        &[(
            3,
            "another `Parcel`; their fields must be the same, in the same order: the first has no more fields where the second has `reach: length`",
        )],
    );
}

#[test]
fn a_declared_command_cannot_get_round_the_emergency_stop() {
    let graph = crate::parse(
        "include = ['builtin:sweeper/random.toml']
         types.Drive = { forward = 'speed', sideways = 'speed', turn = 'turn_rate', lifetime = 'time' }
         nodes.ahead = { kind = 'glue.constant', params = { type = 'Drive', value = ['10 cm/s', 0, 0, '1 s'] } }
         nodes.world.inputs.drive = 'ahead.out'",
    );
    assert_eq!(graph.types(), [MessageType::of::<Drive>()]);
    let moves = [false, true].map(|halted| {
        let mut robot = Simulation::new(&graph).start();
        robot.halt(halted);
        robot.advance(Duration::from_secs(2));
        robot.metric("world.distance_m").unwrap() > 0.01
    });
    assert_eq!(moves, [true, false]);
}

#[test]
fn all_mistakes_in_declarations_come_at_once_and_cause_no_others() {
    let graph = "[types.A]
        a = 'lenght'
        b = 'list Pose'
        c = 3
        'd.e' = 'bool'
        f = { type = 'length', default = '3 s' }
        g = 'list of Empty'
        [types.B]
        again = 'optional C'
        [types.C]
        back = 'list of B'
        [types.Empty]
        [types.text]
        [nodes.c]
        kind = 'glue.constant'
        params = { type = 'A', value = {} }";
    let expected = [
        (2, "did you mean `length`?"),
        (3, "is not a type"),
        (4, "`c` needs a type"),
        (5, "cannot be a name"),
        (5, "did you mean `truth`?"),
        (6, "a length is needed"),
        (7, "makes no list"),
        (11, "contains itself: B -> C -> B"),
        (13, "already has a meaning"),
    ];
    assert_mistakes(graph, &expected);
}

#[test]
fn a_value_is_held_to_its_declared_fields_and_units() {
    let graph = "types.P = { reach = 'length', room = 'text', tags = 'list of text', count = 'u8' }
        [nodes.c]
        kind = 'glue.constant'
        params.type = 'P'
        params.value.reach = 35
        params.value.rooom = 'hall'
        params.value.count = 256";
    assert_mistakes(graph, &[(5, "lacks the field `tags`"), (5, "unit"), (6, "did you mean `room`?"), (7, "256")]);
}

#[test]
fn a_name_that_two_robots_types_share_is_listed_twice_and_names_neither() {
    assert_eq!(ethogram(&["types", "Percept", "--json"]).json()["types"].as_array().unwrap().len(), 2);
    assert_mistakes("types.A.seen = 'Percept'", &[(1, "several types are named `Percept`")]);
}

#[test]
fn types_past_the_limits_are_refused() {
    let chain = |count: usize, fields: &str| {
        let each =
            (0..count).map(|at| format!("types.T{at} = {{ {} }}\n", fields.replace('@', &format!("'T{}'", at + 1))));
        each.collect::<String>() + &format!("types.T{count} = {{}}")
    };
    assert!(mistakes(&chain(900, "a = @"))[0].1.contains("limit of 32 levels"));
    assert!(mistakes(&chain(30, "a = @, b = @"))[0].1.contains("limit of 10000 fields"));
    assert!(mistakes(&chain(1001, ""))[0].1.contains("limit of 1000 types"));
}

#[test]
fn json_from_outside_is_checked_and_may_have_units() {
    let mut robot = Simulation::new(&sample_with("")).start();
    robot.watch("order.out").unwrap();
    let mut feed = |json| robot.feed_json("order.out", &json).map_err(|error| error.to_string());
    assert!(
        feed(json!({ "room": "a", "reach": 1, "stops": [], "to": { "flor": 1 } })).unwrap_err().contains("`floor`")
    );
    assert!(
        feed(json!({ "room": "a", "reach": 1, "stops": [], "nite": "" })).unwrap_err().contains("did you mean `note`?")
    );
    assert!(feed(json!({ "room": "a", "reach": "1 s", "stops": [] })).unwrap_err().contains("a length is needed"));
    feed(json!({ "room": "a", "reach": "12 cm", "stops": [], "within": "3 s" })).unwrap();
    let (_, parcel) = robot.take::<Parcel>("order.out").unwrap().pop().unwrap();
    assert_eq!((parcel.reach, parcel.within, parcel.to), (Length::cm(12.0), Duration::from_secs(3), None));
}

#[test]
fn an_inlet_or_a_relay_gives_a_declared_type_to_ports_that_have_none() {
    let graph = sample_with(
        "nodes.typed = { kind = 'util.inlet', params.type = 'Address' }
         nodes.open.kind = 'util.inlet'
         nodes.relay = { kind = 'util.relay', params.type = 'Address', inputs.in = 'open.out' }",
    );
    let mut robot = Simulation::new(&graph).start();
    robot.watch("relay.out").unwrap();
    for port in ["typed.out", "open.out"] {
        assert!(robot.feed_json(port, &json!({ "floor": 200, "is_urgent": true })).is_err());
        robot.feed_json(port, &json!({ "floor": 2, "is_urgent": true })).unwrap();
    }
    assert_eq!(robot.take::<Address>("relay.out").unwrap()[0].1, Address { floor: 2, is_urgent: true });
}

#[test]
fn a_declared_default_holds_also_when_a_consumer_has_the_rust_type() {
    let graph = sample_with(
        "nodes.typed = { kind = 'util.inlet', params.type = 'Parcel' }
         nodes.open.kind = 'util.inlet'
         nodes.courier = { kind = 'test.courier', inputs.in = ['typed.out', 'open.out'] }
         nodes.relay = { kind = 'util.relay', params.type = 'Parcel', inputs.in = 'open.out' }",
    );
    let mut robot = Simulation::new(&graph).start();
    robot.watch("courier.out").unwrap();
    for port in ["typed.out", "open.out"] {
        robot.feed_json(port, &json!({ "room": "a", "reach": 1, "stops": [] })).unwrap();
        assert_eq!(robot.take::<Parcel>("courier.out").unwrap()[0].1.within, Duration::from_secs(120));
    }
}

#[test]
fn the_check_finds_a_field_that_is_mistyped_or_taken_for_another_quantity() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("m.toml");
    let machines = "facts.far = { from = 'order.stops.0.heading', kind = 'length' }
        behaviours.tell.send.job = { room = 'a', noet = 'b' }
        machines.m.states.tell = { until = 'far > 1 m', on.success = 'success' }";
    std::fs::write(&file, machines).unwrap();
    let graph = format!(
        "types.P = {{ room = 'text', note = 'optional text', stops = {{ type = 'list of Pose', default = [] }} }}
         nodes.order = {{ kind = 'util.inlet', params.type = 'P' }}
         nodes.mind = {{ kind = 'automaton.machine', params.file = '{}', inputs.order = 'order.out' }}
         nodes.job = {{ kind = 'util.relay', params.type = 'P', inputs.in = 'mind.job' }}
         nodes.high = {{ kind = 'glue.threshold', params = {{ field = 'room', above = 1 }}, inputs.in = 'order.out' }}
         nodes.reader = {{ kind = 'test.reader', params.type = 'Q', inputs.in = 'order.out' }}",
        file.display()
    );
    let expected = [
        (1, "is `angle`, and is read as `length`"),
        (2, "did you mean `note`?"),
        (5, "is `text`, and is read as `number`"),
        (6, "unknown type `Q`"),
    ];
    assert_mistakes(&graph, &expected);
}

#[test]
fn an_invariants_bounds_may_have_the_unit_of_its_field() {
    let folder = tempfile::tempdir().unwrap();
    let test = |bounds: &str| {
        let (file, sample) = (folder.path().join("g.toml"), crate::repository(SAMPLE));
        std::fs::write(&file, format!("include = ['{}']\ninvariant = {{ {bounds} }}", sample.display())).unwrap();
        ethogram(&["test", file.to_str().unwrap()]).status.unwrap()
    };
    let within =
        ["'3 min'", "121", "'1 min'", "'3 m'"].map(|max| test(&format!("value = 'order.out.within', max = {max}")));
    assert_eq!(within, [0, 0, 1, 2]);
    assert_eq!(
        ["'89 deg'", "'91 deg'"].map(|min| test(&format!("value = 'order.out.stops.0.heading', min = {min}"))),
        [0, 1]
    );
    assert_eq!(test("value = 'log.received', max = '3 m'"), 2);
}

#[test]
fn bytes_that_are_no_such_message_are_refused() {
    let parcel = sample_with("").types().remove(0);
    let whole = parcel.read_json(&json!(the_samples_parcel())).unwrap().bytes().clone();
    assert!((0..whole.len()).all(|length| parcel.to_json(&whole.slice(..length)).is_err()));
    assert!(parcel.to_json(&[&whole[..], &[0]].concat().into()).is_err());
    // A length of 2^64 - 1, in bincode's form.
    let endless = [[253].as_slice(), &[255; 8]].concat();
    assert!(MessageType::of::<()>().list().to_json(&endless.into()).is_err());
}

#[test]
fn a_condition_compares_a_declared_field_with_a_quantity() {
    let folder = tempfile::tempdir().unwrap();
    let machines = "facts.reach = { from = 'order.reach', kind = 'length' }
        machines.m.states.far = { run = 'wait', for = '1 h', on.success = 'far', guards = [{ when = 'reach < 40 cm', to = 'near' }] }
        machines.m.states.near = { run = 'wait', for = '1 h', on.success = 'near' }";
    let file = folder.path().join("m.toml");
    std::fs::write(&file, machines).unwrap();
    let mind = format!(
        "nodes.mind = {{ kind = 'automaton.machine', params.file = '{}', inputs.order = 'order.out' }}",
        file.display()
    );
    let shown = ["35 cm", "45 cm"].map(|reach| {
        let mut robot =
            Simulation::new(&sample_with(&mind).with(&format!("order.value.reach={reach}")).unwrap()).start();
        robot.advance(Duration::from_millis(500));
        robot.shown("mind").unwrap().to_owned()
    });
    assert_eq!(shown, ["near", "far"]);
}

#[test]
#[cfg_attr(not(feature = "record"), ignore)]
fn declared_messages_are_tested_recorded_and_replayed() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.mcap").display().to_string();
    ethogram(&["test", SAMPLE]).ok();
    ethogram(&["sim", SAMPLE, "--record", &file]).ok();
    for file in [&file, &crate::repository("tests/formats/recording-1-types.mcap").display().to_string()] {
        ethogram(&["replay", file, "--verify"]).ok();
        let recording = ethogram_middleware::recording::Recording::open(file).unwrap();
        let first = recording.messages("order.out", Duration::ZERO..Duration::MAX).unwrap().next().unwrap().unwrap();
        assert_eq!(first.value, json!(the_samples_parcel()));
    }
}

#[test]
fn a_kind_that_is_added_at_run_time_has_ports_parameters_and_a_life() {
    let goal = MessageType::record("Goal", [("reach", MessageType::of::<Length>())]).unwrap();
    let mut registry = Registry::new();
    registry.add_kind(&format!("user.{}", "giver"), "Sends its goal.", move |setup: &mut Setup<DynamicNode<()>>| {
        let out = setup.dynamic_output("out", "The goal.", &goal);
        let given = setup.dynamic_param("goal", &goal, None, "What to send.")?;
        Some(DynamicNode::new(()).on_start(move |(), ctx| ctx.send_dynamic(out, &given).unwrap()))
    });
    assert!(registry.types().iter().any(|message| message.name() == "Goal"));
    let load = |goal: &str| Loader::new(&registry).parse(&format!("nodes.g = {{ kind = 'user.giver', {goal} }}"));
    assert!(load("").unwrap_err().to_string().contains("needs the parameter `goal`"));
    let mut robot = Simulation::new(&load("params.goal.reach = '1 m'").unwrap()).start();
    robot.watch("g.out").unwrap();
    robot.set("g.goal.reach=2 m").unwrap();
    assert!(robot.set("g.goal.reach=2 s").is_err());
    let sent: Vec<_> = robot.take_json("g.out").unwrap().into_iter().map(|(_, goal)| goal).collect();
    assert_eq!(sent, [json!({ "reach": 1.0 }), json!({ "reach": 2.0 })]);
}

#[test]
fn the_command_shows_fields_and_units() {
    let words = |text: &str, field: &str| {
        let line = text.lines().find(|line| line.trim_start().starts_with(field)).unwrap();
        line.split_whitespace().take(3).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(words(ethogram(&["types", "Drive"]).ok(), "turn"), "turn turn_rate rad/s");
    assert_eq!(words(ethogram(&["types", "Parcel", "--graph", SAMPLE]).ok(), "reach"), "reach length m");
    assert_eq!(ethogram(&["types", SAMPLE, "--json"]).json()["types"][1]["name"], "Address");
    let shared = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&shared, "types.Alone.reach = 'length'").unwrap();
    assert_eq!(words(ethogram(&["types", shared.path().to_str().unwrap()]).ok(), "reach"), "reach length m");
    assert!(ethogram(&["types", "Driv"]).fails_with(2).contains("did you mean `Drive`?"));
}

#[test]
fn the_manual_has_the_current_fields_of_every_message_of_every_built_in_graph() {
    let page = std::fs::read_to_string(crate::repository("docs/types.md")).unwrap();
    assert!(page == ethogram(&["types", "--markdown"]).ok(), "run `ethogram types --markdown > docs/types.md`");
    let registry = ethogram_robots::registry();
    let known = registry.types();
    for graph in registry.graphs().into_iter().filter_map(|name| Loader::new(&registry).load(name).ok()) {
        // A goal's messages are made of the types that its file gives, and `types GRAPH` lists those.
        let is_of_goal = |name: &str| [REQUEST_TYPE, STATUS_TYPE].contains(&name);
        for port in graph.0.outputs.iter().filter(|port| !is_of_goal(port.message.name())) {
            assert!(known.contains(&port.message), "`{}` sends {:?}, which is not listed", port.name, port.message);
        }
    }
    assert!(
        ["request.room", "result.battery"].map(|it| ethogram(&["types", "examples/courier"]).ok().contains(it))
            == [true; 2]
    );
}
