//! How much room a recording takes, and that saving room loses nothing.

use std::time::Duration;

use ethogram_middleware::recording::Recording;

use super::Folder;
use crate::process::ethogram;

/// Each layer is active all the time.
pub(super) fn layers(count: usize) -> String {
    let drive = "type = 'Drive', value = { forward = '0.1 m/s', lifetime = '250 ms' }";
    let nodes =
        (0..count).map(|at| format!("nodes.layer{at} = {{ kind = 'glue.constant', params = {{ {drive} }} }}\n"));
    let names: Vec<_> = (0..count).map(|at| format!("layer{at}.out")).collect();
    nodes.collect::<String>()
        + &format!("nodes.arbiter = {{ kind = 'arbiter.subsumption', inputs.layers = {names:?} }}")
}

fn size(folder: &Folder, run: &str) -> u64 {
    folder.run(&format!("sim {run} --record run.mcap")).ok();
    folder.size("run.mcap")
}

fn suppressed(recording: &Recording, at: Duration) -> (String, usize) {
    let link = recording.why("arbiter.out", at).unwrap().chain.remove(0);
    let note = link.notes.into_iter().find(|(key, _)| key == "suppressed").unwrap();
    (note.1, link.held.iter().filter(|held| held.lost).count())
}

fn all_but_the_first(count: usize) -> (String, usize) {
    ((1..count).map(|at| format!("layer{at}")).collect::<Vec<_>>().join(", "), count - 1)
}

#[test]
fn a_minute_of_the_sweeper_takes_less_than_400_kb() {
    let size = size(&Folder::with(""), "sweeper/cb1 --for 3min");
    assert!(size < 3 * 400_000, "{size}");
}

#[test]
fn the_size_grows_with_the_number_of_layers_and_why_still_names_them_all() {
    let [few, many] = [100, 1000].map(|count| Folder::with(&layers(count)));
    let [small, large] = [&few, &many].map(|folder| size(folder, "graph.toml --for 2s"));
    assert!(large < 12 * small, "{large} against {small}");
    let recording = Recording::open(few.path("run.mcap")).unwrap();
    for tenth in 1..=20 {
        assert_eq!(suppressed(&recording, Duration::from_millis(100 * tenth)), all_but_the_first(100));
    }
}

#[test]
fn a_recording_of_the_second_format_replays_and_explains() {
    let sample = "tests/formats/recording-2.mcap";
    assert_eq!(ethogram(&["replay", sample, "--verify", "--json"]).json()["messages"], 3 * 41);
    let recording = Recording::open(crate::repository(sample)).unwrap();
    assert_eq!(suppressed(&recording, Duration::from_millis(200)), all_but_the_first(40));
}
