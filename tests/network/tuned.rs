//! `param` with no node: what differs from the files, and how it is saved and kept.

use super::{PAIR, Rig};

fn period(rig: &Rig) -> String {
    rig.start(&["param", "ticker.period"]).wait().ok().trim().to_owned()
}

#[test]
fn what_differs_on_any_host_is_listed_and_saved_as_a_graph_that_can_be_added_to() {
    let rig = Rig::new(PAIR);
    let hosts = rig.pair([&["--set", "ticker.bytes=8"], &[]]);
    for setting in ["ticker.period=7ms", "probe.until=99999999", "ticker.period=6 ms"] {
        rig.start(&["param", setting]).wait().ok();
    }
    let listed = rig.start(&["param"]).wait();
    let rows: Vec<_> =
        listed.ok().lines().skip(1).map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(
        rows,
        ["ticker.period 6 ms 5 ms tuned", "ticker.bytes 8 (not set) --set", "probe.until 99999999 (not set) tuned"]
    );
    assert!(rig.start(&["param", "--save", "graph.toml"]).wait().fails_with(2).contains("is part of the graph"));
    rig.start(&["param", "--save", "out/tuned.toml"]).wait().ok();
    drop(hosts);

    let mut robot = rig.start(&["run", "out/tuned.toml"]);
    robot.wait_for("running");
    assert_eq!(rig.start(&["param"]).wait().ok(), "every parameter is as the files have it\n");
    rig.start(&["param", "ticker.bytes=16"]).wait().ok();
    rig.start(&["param", "--save", "out/tuned.toml"]).wait().ok();
    let saved = std::fs::read_to_string(rig.folder.path().join("out/tuned.toml")).unwrap();
    let expected = "format = 1\nname = \"graph\"\ninclude = [\"../graph.toml\"]\n\nnodes.ticker.params.bytes = 16\n\
        nodes.ticker.params.period = \"6 ms\"\nnodes.probe.params.until = 99999999\n";
    assert_eq!(saved.split_once('\n').unwrap().1, expected);
    // The file now says what was tuned, so nothing changes, and nothing differs.
    assert!(rig.start(&["reload"]).wait().ok().starts_with("no node changes"));
    assert_eq!(rig.start(&["param", "--json"]).wait().json(), serde_json::json!([]));
}

#[test]
fn kept_values_outlast_a_kill_and_a_new_release_and_each_that_no_longer_applies_is_named() {
    let extra = "\nnodes.gone.kind = 'util.ticker'\nnodes.other.kind = 'util.ticker'";
    let rig = Rig::new(&format!("{PAIR}{extra}"));
    let mut robot = rig.whole(&[]);
    for setting in ["ticker.period=7 ms", "ticker.bytes=4", "gone.bytes=1", "other.bytes=2"] {
        rig.start(&["param", setting]).wait().ok();
    }
    assert!(rig.start(&["param", "--keep"]).wait().ok().contains("keeps 4"));
    rig.start(&["param", "ticker.period=9 ms"]).wait().ok();
    robot.kill();

    let release = PAIR.replace("'5 ms'", "'5 ms', params.bytes = 32") + "\nnodes.other.kind = 'util.inlet'";
    rig.write("graph.toml", &release);
    let robot = rig.whole(&[]);
    assert_eq!(period(&rig), "7 ms");
    assert!(rig.start(&["param"]).wait().ok().ends_with("kept\n"));
    rig.start(&["param", "--forget"]).wait().ok();
    let warnings = robot.stop().json()["runs"][0]["warnings"].clone();
    let expected = [
        "the kept value `ticker.bytes=4` no longer applies: the graph's own value has changed from the default to 32",
        "the kept value `gone.bytes=1` no longer applies: there is no node `gone`",
        "the kept value `other.bytes=2` no longer applies: `util.inlet` has no parameter `bytes`",
    ];
    assert_eq!(warnings, serde_json::json!(expected));
    let _robot = rig.whole(&[]);
    assert_eq!(period(&rig), "5 ms");
}
