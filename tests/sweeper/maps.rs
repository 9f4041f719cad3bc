//! Rooms and ROS maps. What a pixel means comes from nav2_map_server's `map_io.cpp`.

use ethogram_behaviors::geometry::Point;
use ethogram_middleware::files::File;
use ethogram_robots::world::Floor;

const USUAL: &str = "resolution: 1.0\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";

fn load(yaml: &str, image: &[u8]) -> Result<Floor, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("map.img"), image).unwrap();
    std::fs::write(folder.path().join("map.yaml"), format!("image: map.img\n{yaml}")).unwrap();
    Floor::load(&File::on_disk(folder.path().join("map.yaml"))).map_err(|errors| errors.to_string())
}

/// A map of one row, with `.` for each free cell and `#` for each solid one.
fn row(yaml: &str, image: &[u8], cells: u32) -> String {
    let floor = load(yaml, image).unwrap();
    (0..cells).map(|x| if floor.is_free(Point::m(f64::from(x) + 0.5, 0.5)) { '.' } else { '#' }).collect()
}

fn greys(values: &[u8]) -> Vec<u8> {
    [format!("P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n{} 1\n# again\n255\n", values.len()).as_bytes(), values]
        .concat()
}

#[test]
fn unknown_cells_are_solid_unless_the_threshold_lets_them_in() {
    // 205 is an occupancy of 0.19608.
    assert_eq!(row(USUAL, &greys(&[0, 205, 206, 254]), 4), "##..");
    assert_eq!(row(&USUAL.replace("0.196", "0.25"), &greys(&[191, 192, 205]), 3), "#..");
    assert_eq!(row(&USUAL.replace("0.196", "0"), &greys(&[254, 255]), 2), "#.");
}

#[test]
fn a_map_reads_alike_however_its_yaml_was_typed() {
    let as_a_block = USUAL.replace(" [0, 0, 0]", "\n- 0.0\n- -0.0\n- 0");
    let with_more = format!("# saved by hand\nnotes: {{ origin: [9, [9]] }}\n{USUAL}");
    for yaml in [USUAL.replace('\n', "\r\n"), USUAL.replace(": ", ":\u{a0}"), as_a_block, with_more] {
        assert_eq!(row(&yaml, &greys(&[0, 205, 254]), 3), "##.", "{yaml}");
    }
}

#[test]
fn negate_swaps_black_and_white() {
    for yes in ["1", "true", "True", "yes"] {
        assert_eq!(row(&USUAL.replace("negate: 0", &format!("negate: {yes}")), &greys(&[0, 49, 50, 254]), 4), "..##");
    }
}

#[test]
fn in_scale_mode_what_rounds_to_zero_percent_is_free() {
    // 204 is 0.88% of the way between the thresholds, and 205 is 0.02%.
    assert_eq!(row(&format!("{USUAL}mode: Scale\n"), &greys(&[0, 204, 205, 254]), 4), "##..");
}

#[test]
fn in_raw_mode_only_zero_is_free_whatever_negate_says() {
    assert_eq!(
        row(&format!("{}mode: raw\n", USUAL.replace("negate: 0", "negate: 1")), &greys(&[0, 1, 100, 255]), 4),
        ".###"
    );
}

#[test]
fn an_opaque_alpha_changes_nothing_and_any_other_means_unknown() {
    let header = b"P7\nWIDTH 3\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n";
    let image = [&header[..], &[195, 195, 195, 255, 255, 255, 255, 254, 255, 255, 255, 255]].concat();
    assert_eq!(row(USUAL, &image, 3), "##.");
    assert_eq!(row(&format!("{USUAL}mode: scale\n"), &image, 3), "##.");
}

#[test]
fn plain_deep_and_coloured_images_read_alike() {
    let deep = [&b"P5 3 1 65535\n"[..], &[0, 0, 205, 205, 255, 255]].concat();
    // By luma, magenta with some green is 193, and yellow is 226. By their means they would be 220 and 170.
    let coloured = [&b"P6 3 1 255\n"[..], &[0, 0, 0, 255, 150, 255, 255, 255, 0]].concat();
    for image in [b"P2\n3 1\n15\n0 12 15\n".to_vec(), deep, coloured] {
        assert_eq!(row(USUAL, &image, 3), "##.");
    }
}

#[test]
fn the_last_row_lies_at_the_origin_and_yaw_turns_the_map_about_it() {
    let yaml = USUAL.replace("[0, 0, 0]", "[10, 20, 1.5707963268]");
    let floor = load(&yaml, b"P2 3 2 255 0 0 0 0 0 254 ").unwrap();
    let (min, max) = floor.bounds();
    assert!((min - Point::m(9.0, 22.0)).length().si() + (max - Point::m(10.0, 23.0)).length().si() < 1e-9);
    assert!(floor.is_free(Point::m(9.5, 22.5)));
}

#[test]
fn a_map_as_its_saver_left_it_has_its_floor_and_a_note_on_each_repair() {
    let saved = format!("image: floor.pgm\n{USUAL}");
    for (yaml, area, note) in [
        (format!("%YAML:1.0\n---\n{saved}"), 2, None),
        (saved.replace("0, 0]", "0, -nan]"), 2, Some("yaw is not a number")),
        (saved.replace("floor", "/home/pi/maps/floor"), 2, Some("floor.pgm` is used")),
        (saved.replace("floor", "C:\\maps\\floor"), 2, Some("floor.pgm` is used")),
        (saved.replace("0.196", "0.25"), 5, Some("makes floor of 3.00 m²")),
    ] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("floor.pgm"), greys(&[0, 254, 254, 205, 205, 205])).unwrap();
        std::fs::write(folder.path().join("map.yaml"), &yaml).unwrap();
        let map = format!("world.map={}", folder.path().join("map.yaml").display());
        let finished = crate::process::ethogram(&["sim", "sweeper/random", "--for", "1s", "--json", "--set", &map]);
        let floor = finished.json()["runs"][0]["metrics"]["world.floor_m2"].as_f64().unwrap();
        assert!((floor - f64::from(area)).abs() < 0.01, "{floor} m² in {yaml}");
        assert_eq!(finished.stderr.contains("note:"), note.is_some(), "{finished:?}");
        assert!(note.is_none_or(|note| finished.stderr.contains(note)), "{finished:?}");
    }
}

#[test]
fn cells_that_touch_only_at_a_corner_are_separate_regions() {
    let floor = load(USUAL, b"P2 4 3 255 254 0 0 0  0 254 254 254  0 254 0 0 ").unwrap();
    assert_eq!(floor.largest_region().unwrap().area, 4.0);
    assert_eq!(floor.region_at(Point::m(0.5, 2.5)).unwrap().area, 1.0);
}

#[test]
fn each_mistake_in_a_map_is_named_with_its_line() {
    let yaml = "resolution: 0\norigin: [0, 0]\nnegate: maybe\noccupied_tresh: 0.65\nfree_thresh: .nan\nmode: scael\n";
    let errors = load(yaml, &greys(&[254])).unwrap_err();
    for expected in
        (2..=7).map(|line| format!("map.yaml:{line}")).chain(["`occupied_thresh`?".into(), "`scale`?".into()])
    {
        assert!(errors.contains(&expected), "{expected} is not in {errors}");
    }
}

#[test]
fn an_image_that_lies_or_has_no_floor_is_refused() {
    let cases: [(&[u8], _); 4] = [
        (b"P5 16000 16000 255\n\xfe", "too short"),
        (b"version https://git-lfs.github.com/spec/v1\n", "not an image"),
        (b"P5 4 1 255\n\xfe", "cannot read the image"),
        (b"P5 1 1 255\n\0", "no free cell"),
    ];
    for (image, cause) in cases {
        let error = load(USUAL, image).unwrap_err();
        assert!(error.contains(cause) && error.contains("map.yaml:1"), "{error}");
    }
}

#[test]
fn the_shared_house_has_the_free_floor_that_its_source_states() {
    let Some(house) = crate::shared("data/maps/small-house/map.yaml") else { return };
    assert_eq!(Floor::load(&File::on_disk(house)).unwrap().cells().free_area().round(), 158.0);
}

#[test]
fn a_room_of_the_first_format_still_opens() {
    let floor = Floor::load(&File::in_memory("room.toml", include_str!("../formats/room-1.toml"))).unwrap();
    let free = 12.0 - 1.0 - 0.5 - std::f64::consts::PI * 0.09 - 0.125;
    assert!((floor.cells().free_area() - free).abs() < 0.01, "{}", floor.cells().free_area());
}

#[test]
fn each_mistake_in_a_room_is_named_with_its_line() {
    let room = "size = ['4 m', '0 m']\n[[obstacle]]\nat = ['1 m', '1 m']\nradius = '-1 m'\n[[obstacle]]\nat = ['1 m', '1 m']\n\
        [[obstacle]]\ncorners = [['0 m', '0 m'], ['1 m', '1 m'], ['1 m', '0 m'], ['0 m', '2 m']]\n";
    let errors = Floor::load(&File::in_memory("room.toml", room)).unwrap_err().to_string();
    for line in [1, 4, 5, 8] {
        assert!(errors.contains(&format!("room.toml:{line}")), "line {line} is not in {errors}");
    }
}
