//! Writes a recording as a ROS 2 bag.

mod generated;
mod markers;
mod names;
mod output;
mod ranges;
mod robots;
mod sink;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::path::Path;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_observe::recording::Recording;
use serde_json::Value;

use self::generated::Generator;
use self::output::Output;
use self::robots::Robots;
use self::sink::Sink;
use super::reports::Exported;
use super::write::BagWriter;
use crate::interface::builtin;

/// Where the next message comes from. Of those with one time, odometry is first, as poses are measured against it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Track {
    Odometry(usize),
    Output(usize),
    /// The behaviours that a node showed, and how many of them have been written.
    Shown(usize, usize),
}

fn time(seconds: f64) -> Duration {
    Duration::from_nanos((seconds * 1e9).round() as u64)
}

/// Writes every message of a recording into a bag in `folder`.
pub fn export(recording: &Recording, folder: &Path) -> Result<Exported, Diagnostic> {
    let unwritable = |error: io::Error| {
        let refusal = Diagnostic::new(format!("cannot write a bag to `{}`: {error}", folder.display()));
        if error.kind() == io::ErrorKind::DirectoryNotEmpty { refusal.help("name a new folder") } else { refusal }
    };
    let (manifest, mut generator, mut names) = (recording.manifest(), Generator::default(), names::Names::default());
    let (mut robots, mut outputs, mut silent) = (Robots::new(recording)?, Vec::new(), Vec::new());
    let (mut queue, mut heads) = (BinaryHeap::new(), Vec::new());
    for (at, recorded) in manifest.outputs.iter().enumerate() {
        let mut samples = recording.messages(&recorded.name, ..)?;
        let Some(first) = samples.next().transpose()? else {
            silent.push(recorded.name.clone());
            continue;
        };
        let track = if recorded.message == "Odometry" { Track::Odometry } else { Track::Output };
        queue.push(Reverse((time(first.seconds), track(outputs.len()))));
        outputs.push((at, Output::new(recording, recorded, robots.prefix(at), &mut names, &mut generator)?, samples));
        heads.push(first.value);
    }
    let shown =
        Vec::from_iter(recording.shown().into_iter().map(|(node, it)| (names.topic(&format!("{node}.behaviour")), it)));
    queue.extend(
        shown.iter().enumerate().filter_map(|(at, (_, it))| Some(Reverse((time(it.first()?.0), Track::Shown(at, 0))))),
    );
    let began = recording.began().duration_since(std::time::UNIX_EPOCH).unwrap_or_default();
    let mut sink = Sink::new(BagWriter::create(folder).map_err(unwritable)?, began);
    while let Some(Reverse((now, track))) = queue.pop() {
        sink.now = now;
        match track {
            Track::Odometry(at) | Track::Output(at) => {
                let ((index, output, samples), value) = (&mut outputs[at], Value::take(&mut heads[at]));
                robots
                    .see(*index, &value, &mut sink)
                    .and_then(|()| output.write(&value, &mut sink))
                    .map_err(unwritable)?;
                if let Some(next) = samples.next().transpose()? {
                    queue.push(Reverse((time(next.seconds), track)));
                    heads[at] = next.value;
                }
            }
            Track::Shown(at, done) => {
                let (topic, changes) = &shown[at];
                let text =
                    builtin("std_msgs/msg/String").default_value().with("data", changes[done].1.replace('\0', ""));
                sink.write(topic, true, &text).map_err(unwritable)?;
                queue.extend(changes.get(done + 1).map(|next| Reverse((time(next.0), Track::Shown(at, done + 1)))));
            }
        }
    }
    let notes = outputs.iter().filter_map(|(_, output, _)| output.note()).collect();
    Ok(Exported { topics: sink.finish().map_err(unwritable)?, silent, notes })
}
