//! A recording is refused, or can be read, explained and replayed without a panic.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use ethogram_middleware::Registry;
use ethogram_middleware::recording::Recording;

static FILE: LazyLock<tempfile::NamedTempFile> = LazyLock::new(|| tempfile::NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(FILE.path(), bytes).unwrap();
    let Ok(recording) = Recording::open(FILE.path()) else { return };
    let manifest = recording.manifest();
    drop((recording.shown(), recording.emergency_stops()));
    for output in &manifest.outputs {
        recording.messages(&output.name, Duration::from_millis(5)..).into_iter().flatten().for_each(drop);
    }
    let subjects =
        manifest.outputs.iter().map(|output| &output.name).chain(manifest.edges.iter().map(|edge| &edge.input));
    for subject in subjects.chain(manifest.nodes.iter().map(|node| &node.name)) {
        drop(recording.why(subject, recording.duration()).map(|why| why.to_string()));
    }
    // A damaged manifest may name any file as its graph. Only one that is in the recording is loaded.
    if !recording.is_cut_off()
        && recording.missing().iter().all(|what| !what.contains("attachments"))
        && let Ok(graph) = recording.graph(&Registry::new())
    {
        drop(recording.replay(&graph));
    }
});
