use std::io::Write;

use super::*;
use crate::plane::{Frame, Vector};

/// A line of so many beams, of which the last brought nothing back. The robot is `x` metres along.
fn flaser(beams: usize, x: f64) -> String {
    format!("FLASER {beams} {}81.83 {x} 0 0 {x} 0 0 {} host 0.5\n", "2.0 ".repeat(beams - 1), 100.0 + x)
}

fn three_scans() -> String {
    format!("# A log\nODOM 0 0 0 0 0 0 1 host 0\n{}{}{}", flaser(180, 0.0), flaser(180, 1.0), flaser(180, 2.0))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Log, Diagnostic> {
    Log::from_carmen(&File::in_memory("a.clf", bytes), &LogOptions::default())
}

/// The directions of the first two beams, in degrees.
fn fan(log: &Log) -> [f64; 2] {
    let Observation { sensor, points, .. } = &log.scans[0].1;
    [0, 1].map(|beam| points[beam] - *sensor).map(|ray| (libm::atan2(ray.y, ray.x).to_degrees() * 1e3).round() / 1e3)
}

#[test]
fn a_scan_has_the_third_time_from_the_end_and_no_point_where_nothing_came_back() {
    let log = read(three_scans().replace("81.83", "8.19")).unwrap();
    assert_eq!(log.scans.iter().map(|(seconds, _)| *seconds).collect::<Vec<_>>(), [100.0, 101.0, 102.0]);
    assert_eq!((log.scans[2].1.odometry, log.scans[2].1.points.len()), (Frame::new(2.0, 0.0, 0.0), 179));
    assert!(log.notes.is_empty() && log.warnings.is_empty(), "{log:?}");
}

#[test]
fn the_beams_of_flaser_span_what_the_user_or_the_log_says_or_else_half_a_turn() {
    let with = |params: &str, beams: usize| read(format!("{params}\n{}", flaser(beams, 0.0))).unwrap();
    assert_eq!([180, 181, 360, 361].map(|beams| fan(&with("", beams))[1]), [-89.0, -89.0, -89.5, -89.5]);
    assert_eq!(fan(&with("PARAM laser_front_laser_resolution 0.25 h 0", 1081)), [-135.0, -134.75]);
    assert_eq!(fan(&with("PARAM laser_front_laser_resolution 0.5 h 0", 181)), [-90.0, -89.0]);
    assert_eq!(fan(&with("PARAM laser_front_laser_fov 100 h 0", 401)), [-50.0, -49.75]);
    assert!(with("", 91).notes[0].contains("180° is assumed"));
    let options = LogOptions { field_of_view: Some(Angle::deg(360.0)), max_range: None };
    let whole_turn = Log::from_carmen(&File::in_memory("a", flaser(360, 0.0)), &options).unwrap();
    assert_eq!(fan(&whole_turn)[1], -179.0);
}

#[test]
fn robotlaser_lines_of_each_version_give_their_angles_and_their_mount() {
    for (remissions, axis) in [("", ""), ("0", "1000"), ("3 7 7 7", "1000"), ("0", "")] {
        let line = format!(
            "ROBOTLASER1 0 -1.0 1.0 0.5 5.6 0.01 0 3 2 3 5.6 {remissions} 1 2.25 1.570796 1 2 1.570796 0 0 0.5 0.3 {axis} 7.5 h 0\n"
        );
        let log = read(line + &flaser(180, 0.0)).unwrap();
        let (seconds, scan) = &log.scans[0];
        assert_eq!((*seconds, scan.points.len(), fan(&log)), (7.5, 2, [-57.296, -28.648]));
        assert!((scan.sensor - Vector::new(0.25, 0.0)).length() < 1e-6);
        assert!(log.notes[0].contains("not the 1 of `FLASER`"));
    }
    let stated = read(format!("PARAM robot_frontlaser_offset -0.04 h 0\n{}", three_scans())).unwrap();
    assert_eq!(stated.scans[0].1.sensor, Vector::new(-0.04, 0.0));
}

#[test]
fn odometry_that_never_changes_is_pointed_out() {
    assert!(read(flaser(180, 1.0).repeat(2)).unwrap().notes[0].contains("the odometry never changes"));
}

#[test]
fn a_damaged_line_is_named_and_costs_only_its_scan() {
    let good = flaser(180, 1.0);
    let damages = [
        ("2.0", "2.o"),
        ("2.0 ", ""),
        ("180", "1e18"),
        ("81.83 1 ", "81.83 nan "),
        ("FLASER", "\0\0"),
        ("FLASER", "ODOM 1 2 3FLASER"),
    ];
    for (from, to) in damages {
        let log = read(three_scans().replace(&good, &good.replacen(from, to, 1))).unwrap();
        assert_eq!((log.scans.len(), log.warnings.len()), (2, 1), "{to}");
        assert!(log.warnings[0].starts_with("a.clf:4: line 4 is damaged"), "{:?}", log.warnings);
    }
}

#[test]
fn wherever_a_log_is_cut_off_the_scans_before_are_read_and_none_is_misread() {
    let (text, whole) = (three_scans(), read(three_scans()).unwrap());
    let start = text.rfind("FLASER").unwrap();
    for end in start + "FLASER".len()..text.len() {
        let log = read(&text[..end]).unwrap();
        assert!(log.scans.len() >= 2 && whole.scans.starts_with(&log.scans), "at {end}");
        assert!(log.scans.len() == 3 || log.warnings[0].contains("line 5 is cut off"), "at {end}");
    }
}

#[test]
fn a_log_reads_alike_however_it_was_saved() {
    let text = three_scans();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    gzip.write_all(text.as_bytes()).and_then(|()| bzip2.write_all(text.as_bytes())).unwrap();
    let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let edited =
        [text.replace('\n', " \r\n\r\n"), text.replace(' ', "\t "), text.replace('.', ",")].map(String::into_bytes);
    for bytes in [gzip.finish().unwrap(), bzip2.finish().unwrap(), wide].into_iter().chain(edited) {
        let log = read(bytes).unwrap();
        assert_eq!((log.scans, log.warnings), (read(&text).unwrap().scans, Vec::new()));
    }
}

#[test]
fn what_holds_no_scan_is_refused_with_the_cause() {
    let cause = |bytes: &[u8]| read(bytes).unwrap_err().message().to_owned();
    assert_eq!(cause(b""), "`a.clf` has no scans");
    assert!(
        cause(b"\nFLASER 20001 1 2")
            .contains("a.clf:2: no scan can be read, and this is the first: a scan has 0 to 20000")
    );
    assert!(cause(&b"x\n".repeat(100_001)).contains("is no CARMEN log"));
    assert!(cause(b"BZh9 and then no block").starts_with("cannot decompress"));
}

#[test]
fn no_number_in_any_field_makes_reading_or_mapping_panic() {
    let params = [
        "laser_front_laser_resolution 20",
        "laser_front_laser_fov 80",
        "robot_front_laser_max 9",
        "robot_frontlaser_offset 0.1",
    ];
    let lasers =
        ["FLASER 4 2 2.1 2.2 9 X 0 0 X 0 0", "ROBOTLASER1 0 -1 1 0.1 9 0 0 4 2 2.1 2.2 9 0 X 0 0 X 0 0 0 0 0 0 0"];
    for laser in lasers {
        let scans = ["0", "0.5"].map(|x| format!("{} 1 h 1 \n ", laser.replace('X', x)));
        let text = params.map(|param| format!("PARAM {param} \n ")).concat() + &scans.concat();
        let (fields, mut mapped) = (text.split(' ').collect::<Vec<_>>(), 0);
        for at in (0..fields.len()).filter(|at| fields[*at].parse::<f64>().is_ok()) {
            for number in ["0", "-1", "1e-300", "39.9", "9e7", "-1e308", "inf", "nan"] {
                let log = read([&fields[..at], &[number], &fields[at + 1..]].concat().join(" "));
                let options = crate::MapOptions { resolution: Length::m(0.5), ..Default::default() };
                if let Ok(map) = log.and_then(|log| crate::Map::of_log(&log, &options, |_, _| {})) {
                    assert!(map.trajectory.iter().all(|(_, pose)| Frame::from(*pose).is_usable()), "{number} at {at}");
                    mapped += 1;
                }
            }
        }
        assert!(mapped > 100);
    }
}
