//! Declared message types between processes.

use serde_json::json;

use super::{Rig, accounted};

/// `sender` sends `Drive` to a node that takes the built-in one.
const DRIVING: &str = "name = 'g'
nodes.sender = { kind = 'glue.constant', host = 'a', params = { type = 'Drive', value = ['10 cm/s', 0, 0, '1 s'], period = '5 ms' } }
nodes.arbiter = { kind = 'arbiter.subsumption', host = 'b', inputs.layers = 'sender.out' }
nodes.probe = { kind = 'util.probe', host = 'b', params.until = 3, inputs.in = 'sender.out' }";

/// Runs `b` from that graph, and `a` from one that has only its own `Drive`, with this last field.
fn meet(last_field: &str) -> [crate::process::Finished; 2] {
    let rig = Rig::new(DRIVING);
    let own = DRIVING.lines().filter(|line| !line.contains("arbiter")).collect::<Vec<_>>().join("\n");
    let fields = "forward = 'speed', sideways = 'speed', turn = 'turn_rate'";
    rig.write("own.toml", &format!("{own}\ntypes.Drive = {{ {fields}, {last_field} }}"));
    let a = rig.start(&["run", "own.toml", "--json", "--host", "a", "--listen", &rig.endpoint, "--wait", "2min"]);
    let b = rig.host("b", "--connect", &[]).wait();
    [a.stop(), b]
}

#[test]
fn a_host_with_a_declared_type_talks_to_one_with_the_equal_rust_type() {
    let [_, b] = meet("lifetime = 'time'");
    let run = accounted(b.json());
    assert_eq!((&run["metrics"]["probe.received"], &run["garbage"]), (&json!(3), &json!(0)));
}

#[test]
fn hosts_whose_types_of_one_name_differ_do_not_start() {
    let [_, b] = meet("lifespan = 'time'");
    assert!(b.fails_with(1).contains("takes another version of `Drive`"), "{b:?}");
}

#[test]
fn a_declared_message_is_published_and_echoed() {
    let rig = Rig::new(
        "types.Parcel = { room = 'text', reach = 'length', note = 'optional text' }
         nodes.order = { kind = 'glue.constant', latch = ['out'], params = { type = 'Parcel', period = '1 h', value = { room = 'hall', reach = 0 } } }",
    );
    let mut robot = rig.start(&["run", "graph.toml"]);
    robot.wait_for("running");
    let mut echo = rig.start(&["echo", "order.out"]);
    echo.wait_for("hall");
    assert!(rig.start(&["pub", "order.out", r#"{"room": "attic"}"#]).wait().fails_with(2).contains("`reach`"));
    rig.start(&["pub", "order.out", r#"{"room": "attic", "reach": "35 cm"}"#]).wait().ok();
    let echoed: serde_json::Value = serde_json::from_str(&echo.wait_for("attic")).unwrap();
    assert_eq!(echoed, json!({ "room": "attic", "reach": 0.35, "note": null }));
}
