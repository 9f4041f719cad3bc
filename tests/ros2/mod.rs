//! What can be shown of the live bridge without ROS: its checks, and a simulation. `.ci/ros2` has the rest.

use ethogram_middleware::Simulation;

use crate::{load, parse};

const TELEOP: &str =
    "nodes.teleop = { kind = 'ros2.subscribe', params = { topic = '/cmd_vel', type = 'geometry_msgs/msg/Twist' } }\n";

fn mistake(graph: &str) -> String {
    load(&[("robot.toml", graph)]).unwrap_err().to_string()
}

#[test]
fn a_mistake_in_a_bridge_is_found_by_the_check_with_its_line() {
    let publish = |params: &str, from: &str| {
        format!(
            "{TELEOP}nodes.tick.kind = 'util.ticker'\nnodes.say = {{ kind = 'ros2.publish', params = {{ {params} }}, inputs.in = {from} }}"
        )
    };
    let serve = |ros: &str| {
        format!(
            "include = 'builtin:examples/courier.toml'\n\n\
             nodes.ros = {{ kind = 'ros2.server', params = {{ name = '/go', type = '{ros}' }}, calls.goal = 'mind.deliver' }}"
        )
    };
    for (graph, line, cause) in [
        (TELEOP.replace("Twist", "Twsit"), 1, "did you mean `geometry_msgs/msg/Twist`?"),
        (TELEOP.replace("/cmd_vel", "/cmd/**"), 1, "must be a ROS name"),
        (TELEOP.replace("topic", "message = 'Battery', topic"), 1, "does not convert to `Battery`"),
        (publish("topic = '/t'", "'tick.out'"), 3, "`Tick`, for which no ROS type is usual"),
        (publish("topic = '/t', type = 'sensor_msgs/Imu'", "'teleop.out'"), 3, "does not convert to `Drive`"),
        (publish("topic = '/t'", "['teleop.out', 'tick.out']"), 3, "a topic has one type"),
        (serve("std_srvs/srv/SetBool"), 3, "the goal's request does not fit"),
        (format!("{TELEOP}nodes.ros = {{ kind = 'ros2.node', params.domain = 233 }}"), 2, "from 0 to 232"),
        (format!("{TELEOP}nodes.ros = {{ kind = 'ros2.node', params.router = 'tcp/a:1' }}"), 2, "unless `transport"),
        ("nodes.a.kind = 'ros2.node'\nnodes.b.kind = 'ros2.node'".into(), 2, "is used twice"),
    ] {
        let said = mistake(&graph);
        assert!(said.contains(cause) && said.contains(&format!("robot.toml:{line}")), "{graph}\n{said}");
    }
}

#[test]
fn an_automaton_can_serve_the_action_in_the_manual() {
    let page = std::fs::read_to_string(crate::repository("docs/ros2.md")).unwrap();
    let (_, example) = page.split_once("`post/action/Deliver.action`").unwrap();
    let blocks: Vec<_> =
        example.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1).collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(folder.path().join("post/action")).unwrap();
    std::fs::write(folder.path().join("post/action/Deliver.action"), blocks[0]).unwrap();
    std::fs::write(folder.path().join("robot.toml"), blocks[1]).unwrap();
    crate::process::ethogram_in(folder.path(), &["check", "robot.toml"]).ok();
}

#[test]
fn a_simulation_hears_nothing_and_converts_what_would_be_published() {
    let run = Simulation::new(&crate::graph("patrol/ros", &[])).duration(std::time::Duration::from_secs(2)).run();
    let counts = ["teleop.received", "ros_map.published", "ros_scan.dropped"].map(|name| run.metrics[name]);
    assert_eq!(counts, [0.0, 1.0, 0.0]);
    assert!(run.metrics["ros_scan.published"] >= 10.0 && run.metrics["frames.published"] >= 10.0);
}

#[test]
fn a_drive_is_repeated_while_it_holds_and_then_ends_with_one_zero() {
    let graph = parse(
        "duration = '5 s'
         nodes.go = { kind = 'glue.constant', params = { type = 'Drive', period = '1 h', value = { forward = '1 m/s', lifetime = '950 ms' } } }
         nodes.base = { kind = 'ros2.publish', params.topic = '/cmd_vel', inputs.in = 'go.out' }",
    );
    // At 0, 100, … 900 ms, and the zero at 950 ms.
    assert_eq!(Simulation::new(&graph).run().metrics["base.published"], 11.0);
}

#[cfg(feature = "zenoh")]
#[test]
fn the_ros_flag_does_not_lift_zenohs_guard() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("robot.toml"), "nodes.tick.kind = 'util.ticker'").unwrap();
    // An address for documentation, which no interface has.
    let run = crate::process::ethogram_in(
        folder.path(),
        &["run", "robot.toml", "--ros-network", "--listen", "tcp/203.0.113.1:7447"],
    );
    assert!(run.fails_with(2).contains("would let anyone on the network drive this robot"));
}
