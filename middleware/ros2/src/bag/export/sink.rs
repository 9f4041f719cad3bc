//! The bag that is being written, with its clock and its static transforms.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_core::message::nanos;

use crate::bag::reports::ExportedTopic;
use crate::bag::write::BagWriter;
use crate::convert::Now;
use crate::interface::RosValue;
use crate::transforms::Transforms;

pub(super) struct Sink {
    bag: BagWriter,
    /// The time since the start of the run.
    pub now: Duration,
    /// The date of that start.
    epoch: Duration,
    /// Each sensor's frame, with the robot's and its place in that.
    mounts: BTreeMap<String, (String, Pose)>,
    /// Nothing is looked up on the way out.
    no_transforms: Transforms,
}

impl Sink {
    pub(super) fn new(bag: BagWriter, epoch: Duration) -> Self {
        Self { bag, now: Duration::ZERO, epoch, mounts: BTreeMap::new(), no_transforms: Transforms::default() }
    }

    pub(super) fn moment(&self) -> Now<'_> {
        Now { run: self.now, epoch: self.epoch, transforms: &self.no_transforms }
    }

    pub(super) fn stamp(&self) -> Duration {
        self.epoch.saturating_add(self.now)
    }

    /// The error is of the kind `InvalidData` if the value does not fit its type.
    pub(super) fn write(&mut self, topic: &str, latched: bool, value: &RosValue) -> io::Result<()> {
        let invalid = |cause: String| io::Error::new(io::ErrorKind::InvalidData, cause);
        let RosValue::Message(ros, _) = value else { return Err(invalid(format!("{value} is no message"))) };
        let cdr = ros.encode(value).map_err(|error| invalid(error.to_string()))?;
        self.bag.write(topic, ros, latched, nanos(self.stamp()), &cdr)
    }

    /// Writes each parent, child and the child's pose on `/tf`.
    pub(super) fn transforms(&mut self, links: &[(&str, &str, Pose)]) -> io::Result<()> {
        let stamp = self.stamp();
        let message = Transforms::message(links.iter().map(|&(parent, child, pose)| (parent, child, pose, stamp)));
        self.write("/tf", false, &message)
    }

    /// Says where a sensor is, and returns the frame for its reading. A sensor that has left its first place, as one on a
    /// servo does, has a second frame on `/tf`.
    pub(super) fn mount(&mut self, base: &str, frame: &str, pose: Pose) -> io::Result<String> {
        match self.mounts.get(frame) {
            Some((_, first)) if *first == pose => {}
            Some(_) => {
                let moved = format!("{frame}_moved");
                return self.transforms(&[(base, &moved, pose)]).map(|()| moved);
            }
            None => {
                self.mounts.insert(frame.to_owned(), (base.to_owned(), pose));
                // A late subscriber gets only the last message, so each has them all.
                let all = self
                    .mounts
                    .iter()
                    .map(|(frame, (base, pose))| (base.as_str(), frame.as_str(), *pose, self.stamp()));
                self.write("/tf_static", true, &Transforms::message(all))?;
            }
        }
        Ok(frame.to_owned())
    }

    pub(super) fn finish(self) -> io::Result<Vec<ExportedTopic>> {
        self.bag.finish()
    }
}
