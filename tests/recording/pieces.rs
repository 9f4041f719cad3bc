//! Recordings that rotate.

use std::time::Duration;

use ethogram_middleware::recording::{Recording, Rotation};
use ethogram_middleware::{Live, Loader, Registry};

use super::{CHAIN, Folder};
use crate::process::{ethogram, until};

#[test]
fn each_piece_opens_alone_and_together_they_are_the_whole_run() {
    let folder = Folder::with("");
    folder.run("sim sweeper/random --for 25s --record run.mcap --rotate-every 10s").ok();
    assert_eq!(folder.recordings("."), ["./run-000001.mcap", "./run-000002.mcap", "./run-000003.mcap"]);
    folder.run("sim sweeper/random --for 25s --record whole.mcap").ok();
    assert!(folder.run("replay run-000001.mcap --verify").ok().contains("the run goes on in `run-000002.mcap`"));
    let later = folder.run("replay run-000002.mcap --verify");
    assert!(later.fails_with(1).contains("lacks the first 10.000 s of its run"), "{}", later.stderr);
    assert!(folder.run("replay run-000002.mcap --set avoid.max_turn=90deg").fails_with(2).contains("from its start"));
    let why = |files: &str| folder.run(&format!("why {files} arbiter.out --at 12.5s")).ok().to_owned();
    let all = "run-000003.mcap run-000001.mcap run-000002.mcap";
    assert_eq!([why("run-000002.mcap"), why(all)], [why("whole.mcap"), why("whole.mcap")]);
    let replayed = |files: &str| folder.run(&format!("replay {files} --verify --json")).json();
    assert_eq!(replayed(all), replayed("whole.mcap"));
    assert!(folder.run("replay run-000001.mcap run-000003.mcap --verify").fails_with(1).contains("has gaps"));
    assert!(folder.run("replay run-000001.mcap whole.mcap").fails_with(2).contains("not pieces of one run"));
}

#[test]
fn a_later_piece_has_the_latched_messages_and_the_behaviours_from_before_it() {
    let folder = Folder::with("");
    folder.run("sim sweeper/random --for 6s --record run.mcap --rotate-every 5s").ok();
    let [first, second] = ["run-000001.mcap", "run-000002.mcap"].map(|it| Recording::open(folder.path(it)).unwrap());
    assert_eq!(second.start(), Duration::from_secs(5));
    let latest = |it: &Recording, port: &str| it.message_at(port, Duration::MAX / 2).unwrap().map(|it| it.value);
    assert!(latest(&first, "world.plan").is_some());
    assert_eq!(latest(&second, "world.plan"), latest(&first, "world.plan"));
    let before: Vec<_> = first.shown().into_iter().map(|(node, it)| (node, (5.0, it[it.len() - 1].1))).collect();
    assert!(!before.is_empty());
    assert_eq!(Vec::from_iter(second.shown().into_iter().map(|(node, changes)| (node, changes[0]))), before);
}

#[test]
fn a_later_piece_names_all_the_layers_that_lost() {
    let folder = Folder::with(&super::size::layers(100));
    folder.run("sim graph.toml --for 1.5s --record run.mcap --rotate-every 1s").ok();
    assert!(folder.run("why run-000002.mcap arbiter.out --at 1s").ok().contains("suppressed: layer1, layer2, "));
}

#[test]
fn pieces_keep_to_their_size_and_the_oldest_make_room_also_after_a_restart() {
    let folder = Folder::with("");
    let line = "sim sweeper/cb1 --for 15min --record run.mcap --rotate-size 1MB --record-budget 3MB";
    let mut earlier = vec!["./run-000001.mcap".to_owned()];
    for _ in 0..2 {
        folder.run(line).ok();
        let names = folder.recordings(".");
        let sizes: Vec<_> = names.iter().map(|name| folder.size(name)).collect();
        assert!(sizes[..sizes.len() - 1].iter().all(|size| (800_000..=1_000_000).contains(size)), "{sizes:?}");
        assert!((1_600_000..=3_000_000).contains(&sizes.iter().sum::<u64>()), "{sizes:?}");
        assert!(names[0] > earlier[earlier.len() - 1], "{names:?} after {earlier:?}");
        assert_eq!(Recording::open(folder.path(&names[names.len() - 1])).unwrap().duration().as_secs(), 900);
        earlier = names;
    }
}

#[test]
fn a_piece_has_the_graph_as_a_reload_left_it() {
    let folder = Folder::with(CHAIN);
    let added = "nodes.added = { kind = 'util.relay', inputs.in = 'relay.out', host = 'b' }";
    std::fs::write(folder.path("new.toml"), format!("{CHAIN}{added}")).unwrap();
    folder.run("sim graph.toml --for 3.5s --reload 1.5s=new.toml --record run.mcap --rotate-every 1s").ok();
    ["graph.toml", "new.toml"].into_iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    assert!(folder.run("why run-000001.mcap added.out").fails_with(2).contains("has no port or node"));
    assert!(folder.run("why run-000003.mcap added.out").ok().contains("ticker (util.ticker), on its timer"));
    assert_eq!(folder.run("replay run-000003.mcap --json").json()["reloads"][0]["from"], 1.5);
    let all = folder.run(&format!("replay {} --verify --json", folder.recordings(".").join(" "))).json();
    assert_eq!((all["reloads"].as_array().unwrap().len(), &all["skipped_steps"]), (1, &0.into()));
}

#[test]
fn a_live_run_rotates() {
    let folder = Folder::with("");
    let live = Live::new(&Loader::new(&Registry::new()).parse(CHAIN).unwrap());
    let live = live.rotate(Rotation::default().every(Duration::from_secs(1)));
    assert!(live.run().unwrap_err().message().contains("no recording to rotate"));
    let (handle, path) = (live.handle(), folder.path("run.mcap"));
    let robot = std::thread::spawn(move || live.record(path).unwrap());
    until(|| folder.path("run-000002.mcap").exists().then_some(()));
    handle.stop();
    let received = robot.join().unwrap().metrics["probe.received"];
    let all = Recording::open_pieces(folder.recordings(".").iter().map(|name| folder.path(name))).unwrap();
    let replayed = all.replay(&all.graph(&Registry::new()).unwrap()).unwrap();
    assert!(replayed.difference.is_none() && replayed.skipped_steps == 0, "{replayed:?}");
    assert!(received > 0.0 && replayed.messages as f64 >= 2.0 * received);
}

#[test]
fn rotation_that_cannot_work_is_refused() {
    let folder = Folder::with(CHAIN);
    for (flags, cause) in [
        ("--rotate-size 2MB", "--record"),
        ("--record run.mcap --rotate-size 100", "at least 1 MB"),
        ("--record run.mcap --rotate-every 0s", "at least 1 s"),
        ("--record run.mcap --rotate-size 2MB --record-budget 3MB", "two pieces"),
        ("--record none/run.mcap --rotate-size 2MB", "cannot record to `none/run.mcap`"),
    ] {
        assert!(folder.run(&format!("sim graph.toml {flags}")).fails_with(2).contains(cause), "{flags}");
    }
    assert!(folder.recordings(".").is_empty());
}

#[test]
fn a_stored_piece_opens_and_explains() {
    let sample = "tests/formats/recording-2-piece.mcap";
    let replayed = ethogram(&["replay", sample, "--json"]).json();
    assert_eq!((&replayed["start"], &replayed["seconds"]), (&1.0.into(), &1.95.into()));
    assert!(ethogram(&["why", sample, "arbiter.out"]).ok().contains("winner: cruise"));
}
