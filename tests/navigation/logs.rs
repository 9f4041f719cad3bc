//! The command `map`.

use std::path::Path;

use super::{read, trajectory};
use crate::process::{Finished, ethogram_in};

fn run(folder: impl AsRef<Path>, line: &str) -> Finished {
    ethogram_in(folder.as_ref(), &line.split(' ').collect::<Vec<_>>())
}

/// A robot drives 1 m towards the far wall of a room that is 4 m wide, and its odometry says 1.2 m.
fn carmen_log() -> String {
    let line = |scan: u32| {
        let (x, odometry) = (0.1 * f64::from(scan), 0.12 * f64::from(scan));
        let range = |beam: i32| {
            let (sin, cos) = f64::from(beam).to_radians().sin_cos();
            format!("{:.3} ", ((4.0 - x) / cos).min(if beam > 0 { 1.0 } else { 3.0 } / sin.abs()))
        };
        format!(
            "FLASER 181 {}{odometry} 0 0 {odometry} 0 0 {} host 0\n",
            (-90..=90).map(range).collect::<String>(),
            50 + scan
        )
    };
    (0..=10).map(line).collect()
}

#[test]
fn a_log_with_a_damaged_line_and_a_cut_off_one_gives_a_map_that_a_world_loads() {
    let (folder, log) = (tempfile::tempdir().unwrap(), carmen_log().replace(" 53 host", " 5e host"));
    std::fs::write(folder.path().join("a.clf"), format!("{log}{}", &log[..200])).unwrap();
    let finished = run(&folder, "map a.clf --out out --json");
    assert_eq!(finished.json()["scans"], 10);
    for said in ["a.clf:4: line 4 is damaged", "a.clf:12: line 12 is cut off", "mapped 10 of 10 scans"] {
        assert!(finished.stderr.contains(said), "{}", finished.stderr);
    }
    let (seconds, last) = trajectory(&read(&folder, "out/trajectory.tum"))[9];
    assert!(seconds == 60.0 && (last.x.si() - 1.0).abs() < 0.01, "{last:?}");
    assert!(std::fs::read(folder.path().join("out/trajectory.png")).unwrap().starts_with(b"\x89PNG"));
    let file = ethogram_middleware::files::File::on_disk(folder.path().join("out/map.yaml"));
    let floor = ethogram_robots::world::Floor::load(&file).unwrap();
    let is_free = |(x, y)| floor.is_free(ethogram_behaviors::geometry::Point::m(x, y));
    assert_eq!(
        [(2.0, 0.8), (2.0, 1.1), (1.0, -2.0), (3.8, 0.0), (4.1, 0.0)].map(is_free),
        [true, false, true, true, false]
    );
}

#[test]
fn what_cannot_take_effect_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.clf"), carmen_log()).unwrap();
    std::fs::write(folder.path().join("notes.txt"), "Nothing here.").unwrap();
    for (line, cause) in [
        ("map b.clf --out out", "no such file"),
        ("map notes.txt --out out", "has no scans"),
        ("map a.clf --out notes.txt", "cannot write to `notes.txt`"),
        ("map a.clf --out out --resolution 1mm", "from 2cm to 1m"),
        ("map a.clf --out out --scan lidar.scan", "are for recordings"),
        ("map a.clf --out out --max-range 10cm", "no scan has a reading"),
        ("map a.clf --out out --relations notes.txt", "this is no relation"),
    ] {
        let finished = run(&folder, line);
        assert!(finished.fails_with(2).contains(cause), "{line}: {}", finished.stderr);
    }
}

#[cfg(feature = "record")]
#[test]
fn a_recording_is_mapped_to_where_the_robot_truly_went() {
    let folder = tempfile::tempdir().unwrap();
    let more = "nodes.poor = { kind = 'sim.odometry', params.bias = 0.1 }";
    std::fs::write(folder.path().join("robot.toml"), super::wanderer(more)).unwrap();
    let graph = crate::graph(folder.path().join("robot.toml").to_str().unwrap(), &["lidar.rate=4 Hz"]);
    let simulation = ethogram_middleware::Simulation::new(&graph).duration(std::time::Duration::from_secs(30));
    let truth = simulation.record(folder.path().join("run.mcap")).unwrap().metrics;
    assert!(run(&folder, "map run.mcap --out out").fails_with(2).contains("give --odometry with one of"));
    let start =
        [super::START.x.si(), super::START.y.si(), super::START.heading.si()].map(|it| it.to_string()).join(",");
    run(&folder, &format!("map run.mcap --out out --odometry poor.odometry --start {start}")).ok();
    let poses = trajectory(&read(&folder, "out/trajectory.tum"));
    let end = poses[poses.len() - 1].1;
    // The last scan is a quarter of a second old, at up to 35 cm/s.
    let error = (end.x.si() - truth["body.x"]).hypot(end.y.si() - truth["body.y"]);
    assert!(poses.len() == 120 && truth["body.distance_m"] > 5.0 && error < 0.15, "{} poses, {error} m", poses.len());
}

#[test]
#[ignore = "slow: CI runs it"]
fn the_intel_and_aces_logs_are_mapped_within_their_targets() {
    let Some(lidar) = crate::shared("data/lidar") else { return };
    super::meets_its_targets("1", &["mapping", "--lidar", lidar.to_str().unwrap()], 6);
}
