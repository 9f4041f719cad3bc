//! The pair as separate processes, over Zenoh.

use crate::process::{Process, free_endpoint};

#[test]
fn two_processes_choose_one_leader() {
    let endpoint = free_endpoint();
    // The world is on the host `main`. From this layout `a` is the closer by half a metre.
    let [world, mut a, mut b] = [("main", "--listen"), ("a", "--connect"), ("b", "--connect")].map(|(host, link)| {
        let settings =
            ["world.layout=2", "*/brain.settle=50 ms", "*/brain.head_speed=900 deg/s"].map(|it| ["--set", it]);
        let arguments = ["run", "movers/pair", "--json", "--host", host, link, &endpoint];
        Process::start(&[&arguments[..], settings.as_flattened()].concat())
    });
    a.wait_for("member 1 leads");
    b.wait_for("member 1 leads");
    let leads = [("a", a), ("b", b)]
        .map(|(name, robot)| robot.stop().json()["runs"][0]["metrics"][format!("{name}/brain.leader")].as_f64());
    assert_eq!(leads, [Some(1.0), Some(0.0)]);
    world.stop().ok();
}
