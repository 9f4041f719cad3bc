//! `why`, and `replay --set`.

use std::time::Duration;

use ethogram_middleware::recording::Recording;
use serde_json::Value;

use super::{CHAIN, Folder};

#[test]
fn why_leads_from_the_wheels_to_a_reading_past_the_losers() {
    let folder = Folder::with("");
    folder.run("sim sweeper/random --for 1min --record run.mcap").ok();
    let recording = Recording::open(folder.path("run.mcap")).unwrap();
    let (_, changes) = recording.shown().into_iter().find(|(node, _)| *node == "arbiter").unwrap();
    let (seconds, _) = changes.into_iter().find(|(_, name)| *name == "avoid").unwrap();
    let at = Duration::from_secs_f64(seconds + 0.01);

    let why = recording.why("world.drive", at).unwrap();
    let nodes: Vec<_> = why.chain.iter().map(|link| link.node.as_str()).collect();
    assert_eq!(nodes, ["lock", "arbiter", "avoid", "senses", "world"]);
    let losers = why.chain[1].held.iter().filter(|held| held.lost).map(|held| held.message.port.as_str());
    assert_eq!(losers.collect::<Vec<_>>(), ["cruise.out"]);

    let shown = recording.why("arbiter", at).unwrap();
    assert_eq!((shown.chain[0].seconds, shown.chain[0].showing.as_str()), (seconds, "avoid"));
    let text = folder.run(&format!("why run.mcap arbiter.out --at {}s", at.as_secs_f64()));
    assert!(text.ok().contains("winner: avoid") && text.ok().contains("overruled cruise.out"), "{}", text.stdout);
    assert!(folder.run("why run.mcap arbiter.uot").fails_with(2).contains("did you mean `arbiter.out`"));
}

#[test]
fn a_changed_parameter_first_acts_where_two_whole_simulations_part() {
    let (folder, setting) = (Folder::with(""), "--set avoid.max_turn=90deg");
    folder.run("sim sweeper/random --for 1min --record run.mcap").ok();
    folder.run(&format!("sim sweeper/random --for 1min --record changed.mcap {setting}")).ok();
    let [before, after] = ["run.mcap", "changed.mcap"].map(|name| Recording::open(folder.path(name)).unwrap());
    let commands =
        |recording: &Recording| recording.messages("lock.out", ..).unwrap().map(Result::unwrap).collect::<Vec<_>>();
    let (before, after) = commands(&before).into_iter().zip(commands(&after)).find(|(a, b)| a != b).unwrap();

    let what_if = folder.run(&format!("replay run.mcap --json {setting}")).json()["what_if"].take();
    let action = &what_if["first_action"];
    assert!(after.seconds > 1.0);
    assert_eq!(action["port"], "lock.out");
    assert_eq!(action["seconds"], before.seconds.min(after.seconds));
    assert_eq!((&action["before"], &action["after"]), (&before.value, &after.value));
    assert!(folder.run("replay run.mcap --set world.drift=0").fails_with(2).contains("from the recording"));
}

#[test]
fn a_setting_fails_verification_only_if_it_changes_something() {
    let folder = Folder::with(CHAIN);
    folder.run("sim graph.toml --for 1s --record run.mcap").ok();
    let same = folder.run("replay run.mcap --verify --json --set ticker.period=10ms").json();
    assert_eq!(
        (&same["what_if"]["first_message"], same["what_if"]["compared_seconds"].as_f64()),
        (&Value::Null, Some(1.0))
    );
    let fewer = folder.run("replay run.mcap --verify --set ticker.count=40");
    assert!(fewer.fails_with(1).contains("`ticker.out` differs from the recording at 0.410 s"), "{fewer:?}");
    assert!(folder.run("replay run.mcap --set ticker.perod=1s").fails_with(2).contains("did you mean `period`"));
}
