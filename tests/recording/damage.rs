//! Recordings that are cut off, damaged or incomplete, and disks that fail.

use std::time::{Duration, Instant};

use ethogram_middleware::Rng;
use ethogram_middleware::recording::Recording;

use super::{CHAIN, Folder};
use crate::process::{PATIENCE, Signal};

#[test]
fn a_killed_run_leaves_a_recording_that_replays() {
    let folder = Folder::with(CHAIN);
    let mut run = folder.start("run graph.toml --record run.mcap");
    run.wait_for("running");
    // Far less than a chunk, so only the clock can have put it in the file.
    let (began, path) = (Instant::now(), folder.path("run.mcap"));
    while !Recording::open(&path).is_ok_and(|so_far| so_far.duration() > Duration::from_millis(100)) {
        assert!(began.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(20));
    }
    run.signal(Signal::KILL);
    run.wait();
    let replayed = folder.run("replay run.mcap --verify --json").json();
    assert_eq!(replayed["cut_off"], true);
    assert!(replayed["messages"].as_u64() > Some(10), "{replayed}");
}

#[test]
fn no_cut_and_no_changed_byte_panics_or_passes_for_other_messages() {
    let folder = Folder::with(CHAIN);
    folder.run("sim graph.toml --for 1s --record compressed.mcap").ok();
    damage_at_random(&folder, &folder.path("compressed.mcap"));
    damage_at_random(&folder, &crate::repository("tests/formats/recording-1.mcap"));
}

#[test]
fn a_file_that_is_cut_off_opens_up_to_its_last_whole_chunk() {
    let folder = Folder::with(CHAIN);
    folder.run("sim graph.toml --for 200s --record run.mcap").ok();
    let whole = std::fs::read(folder.path("run.mcap")).unwrap();
    std::fs::write(folder.path("run.mcap"), &whole[..whole.len() / 2]).unwrap();
    let replayed = folder.run("replay run.mcap --verify --json").json();
    assert_eq!(replayed["cut_off"], true);
    assert!((80.0..120.0).contains(&replayed["seconds"].as_f64().unwrap()), "{replayed}");
}

fn damage_at_random(folder: &Folder, sample: &std::path::Path) {
    let mut rng = Rng::new(1, "damage");
    let ticks = |recording: &Recording| {
        recording.messages("relay.out", ..).map(|all| all.map(|message| message.unwrap().value).collect::<Vec<_>>())
    };
    let (whole, all) = (std::fs::read(sample).unwrap(), ticks(&Recording::open(sample).unwrap()).unwrap());
    let mut opened = 0;
    for round in 0..400 {
        let (mut bytes, at) = (whole.clone(), (rng.bits() % whole.len() as u64) as usize);
        match round % 3 {
            0 => bytes.truncate(at),
            1 => bytes[at..].fill(0),
            _ => bytes[at] ^= 1 << (rng.bits() % 8),
        }
        std::fs::write(folder.path("run.mcap"), bytes).unwrap();
        if let Ok(recording) = Recording::open(folder.path("run.mcap")) {
            opened += 1;
            assert!(all.starts_with(&ticks(&recording).unwrap_or_default()));
            let _ = recording.why("probe.in", Duration::MAX);
        }
    }
    assert!(opened > 100, "{opened}");
}

#[test]
fn other_files_are_refused_by_name_and_never_overwritten() {
    let folder = Folder::with(CHAIN);
    assert!(folder.run("replay graph.toml").fails_with(2).contains("`graph.toml`: it is not an MCAP file"));
    assert!(folder.run("why none.mcap a.b").fails_with(2).contains("no such file"));
    assert!(folder.run("sim graph.toml --record graph.toml").fails_with(2).contains("is not a recording"));
    assert_eq!(std::fs::read_to_string(folder.path("graph.toml")).unwrap(), CHAIN);
    let newer = std::fs::read(crate::repository("tests/formats/recording-1.mcap")).map(|mut bytes| {
        let at = bytes.windows(10).position(|window| window == br#""format":1"#).unwrap();
        bytes[at + 9] = b'3';
        bytes
    });
    std::fs::write(folder.path("newer.mcap"), newer.unwrap()).unwrap();
    assert!(folder.run("replay newer.mcap").fails_with(2).contains("it has format 3"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_stops_the_recording_and_not_the_robot() {
    let finished = Folder::with(CHAIN).run("run graph.toml --set probe.until=30 --record /dev/full --json");
    assert_eq!(finished.json()["runs"][0]["metrics"]["probe.received"], 30);
    assert!(finished.stderr.contains("has stopped: No space left"), "{}", finished.stderr);
}

#[test]
#[ignore = "slow: CI runs it"]
fn a_recorder_that_falls_behind_says_so_in_the_file() {
    let folder = Folder::with(
        "nodes.ticker = { kind = 'util.ticker', params = { period = '1 ms', count = 150, bytes = 1000000 } }
         nodes.bell = { kind = 'util.chaos', inputs.in = { from = 'ticker.out', queue = 150 }, params.panic_every = 150 }",
    );
    // A pipe that is not read stands for a slow disk, until more was sent than may wait.
    assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let mut run = folder.start("run graph.toml --record pipe --json");
    let mut pipe = std::fs::File::open(folder.path("pipe")).unwrap();
    run.wait_for("panicked");
    run.signal(Signal::TERM);
    std::io::copy(&mut pipe, &mut std::fs::File::create(folder.path("run.mcap")).unwrap()).unwrap();
    let lost = Recording::open(folder.path("run.mcap")).unwrap().lost_steps();
    assert!(run.wait().json()["runs"][0]["warnings"].to_string().contains(&format!("lacks {lost} steps")));
    assert!(folder.run("replay run.mcap --verify").fails_with(1).contains("has gaps"));
}
