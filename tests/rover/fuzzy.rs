//! The `fuzzy` command, and the two systems that ship with the rover.

use ethogram_behaviors::fuzzy::System;
use ethogram_middleware::Rng;
use ethogram_middleware::files::{File, Table};

use crate::process::{Finished, ethogram};

const THESIS: &str = "configs/rover/thesis-speed.toml";

fn system(path: &str) -> System {
    System::read(&File::on_disk(crate::repository(path)).text().unwrap()).unwrap()
}

fn evaluate(table: &str, more: &[&str]) -> Finished {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();
    ethogram(&[&["fuzzy", THESIS, "--table", file.path().to_str().unwrap()], more].concat())
}

fn k(table: &str) -> Vec<Option<f64>> {
    Table::read(&File::in_memory("out.csv", table), &["k"]).unwrap().numbers("k").unwrap()
}

#[test]
fn the_thesis_system_matches_scikit_fuzzy() {
    let Some(path) = crate::shared("data/fuzzy/speed-factor.csv") else { return };
    let reference = std::fs::read_to_string(path).unwrap();
    let inputs: Vec<_> = reference.lines().map(|line| line.rsplit_once(',').unwrap().0).collect();
    let (ours, theirs) = (k(evaluate(&inputs.join("\n"), &[]).ok()), k(&reference));
    assert_eq!((ours.len(), theirs.len()), (200, 200));
    for (row, (ours, theirs)) in ours.into_iter().zip(theirs).enumerate() {
        let close = ours.zip(theirs).map_or(ours == theirs, |(ours, theirs)| (ours - theirs).abs() < 1e-5);
        assert!(close, "row {row}: {ours:?}, not {theirs:?}");
    }
}

#[test]
fn edge_cases_have_their_documented_results_and_are_counted() {
    // Only `low` fires at (0, 150, 20), and the centroid of that triangle is 1/6.
    let table = "energy,distance,temperature\n0,150,20\n-40,150,-5\nNaN,150,20\n,150,20\n100,150,20\n";
    let finished = evaluate(table, &[]);
    let sixths: Vec<_> = k(finished.ok()).iter().map(|k| k.map(|k| (k * 6000.0).round())).collect();
    assert_eq!(sixths, [Some(1000.0), Some(1000.0), None, None, None]);
    for note in ["nearer end, in 1 of 5 rows, first on line 3", "missing in 2 of 5", "no rule fires in 3 of 5"] {
        assert!(finished.stderr.contains(note), "{}", finished.stderr);
    }
    assert!(evaluate(table, &["--json"]).json()["rows"][4]["k"].is_null());
}

#[test]
fn a_spreadsheets_table_keeps_its_other_columns() {
    let table = "\u{feff}Temperature;note;Energy;Distance\r\n25,0;a, b;50;300\r\n";
    assert_eq!(evaluate(table, &[]).ok(), "Temperature,note,Energy,Distance,k\n25,\"a, b\",50,300,0.5\n");
}

#[test]
fn text_in_an_input_is_bad_input_with_its_line() {
    let finished = evaluate("energy,distance,temperature\n1,2,25\n1,far,25\n", &[]);
    assert!(finished.fails_with(2).contains(":3:") && finished.stdout.is_empty(), "{finished:?}");
}

#[test]
fn the_robots_rules_always_fire_and_less_energy_never_means_more_speed() {
    let (system, mut rng) = (system("configs/rover/parts/speed.toml"), Rng::new(1, "speed"));
    for _ in 0..100 {
        let (distance, temperature) = (rng.uniform(-50.0, 400.0), rng.uniform(15.0, 35.0));
        let k = |energy: u32| system.evaluate(&[energy.into(), distance, temperature])[0].unwrap();
        let rising: Vec<f64> = (0..=100).step_by(2).map(k).collect();
        assert!(rising.is_sorted() && rising[50] - rising[0] > 0.3, "{distance}, {temperature}: {rising:?}");
    }
    assert_eq!(system.evaluate(&[f64::NAN; 3]), [Some(0.3)]);
}

#[test]
fn a_system_in_format_1_still_reads() {
    let outputs = system("tests/formats/fuzzy-1.toml").evaluate(&[25.0, 60.0]);
    // On fires at 0.5 x 0.5, and off at 0.5 with a weight of 0.5. The vent's triangle is symmetric.
    assert_eq!(outputs[0], Some(0.5));
    assert!((outputs[1].unwrap() - 60.0).abs() < 1e-3);
}
