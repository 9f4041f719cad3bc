//! Finds the frames of a bag's lidar, robot and odometry.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::files::Diagnostic;

use super::{ros_type, stamp};
use crate::bag::frames::Frames;
use crate::bag::read::Bag;
use crate::interface::RosValue;
use crate::transforms::{Transforms, frame_name};

/// So many nanoseconds of `/tf` after the first scan show which frames there are.
const SURVEY: u64 = 30_000_000_000;

/// What the start of a bag shows.
#[derive(Default)]
pub(super) struct Survey {
    /// The first scan's frame, its stamp, and the time at which it was recorded.
    pub scan: Option<(String, Duration, u64)>,
    /// Each frame's parent, and whether it moves in that.
    parents: BTreeMap<String, (String, bool)>,
    /// The frame whose pose the odometry's topic gives.
    pub odometry_child: Option<String>,
    pub transforms: Transforms,
}

pub(super) fn links(value: &RosValue) -> impl Iterator<Item = (&str, &str, &RosValue)> {
    let all = value.get("transforms").and_then(RosValue::as_list).unwrap_or_default();
    all.iter().map(|link| (frame_name(link.text("header.frame_id")), frame_name(link.text("child_frame_id")), link))
}

impl Survey {
    pub(super) fn of(bag: &Arc<Bag>, scan: usize, odometry: Option<usize>) -> Result<Self, Diagnostic> {
        let (mut survey, contents) = (Self::default(), &bag.contents);
        let (scan_type, odometry_type) =
            (ros_type(contents, scan)?, odometry.map(|at| ros_type(contents, at)).transpose()?);
        let mut frames = Frames::new(contents, &[scan]);
        for message in bag.messages(&Vec::from_iter(frames.topics().chain([scan]).chain(odometry)), 0) {
            let message = message?;
            let is_over = survey.scan.as_ref().is_some_and(|(.., time)| message.time.saturating_sub(*time) > SURVEY);
            if is_over && (odometry.is_none() || survey.odometry_child.is_some()) {
                break;
            }
            if let Some(Ok(value)) = frames.take(&message) {
                let moves = !contents.topics[message.topic].name.ends_with("static");
                survey.parents.extend(links(&value).map(|(parent, child, _)| (child.into(), (parent.into(), moves))));
            } else if message.topic == scan && survey.scan.is_none() {
                let value = scan_type.decode(&message.data).ok();
                survey.scan = value.map(|it| (frame_name(it.text("header.frame_id")).into(), stamp(&it), message.time));
            } else if Some(message.topic) == odometry && survey.odometry_child.is_none() {
                let value = odometry_type.as_ref().and_then(|it| it.decode(&message.data).ok());
                survey.odometry_child = value.map(|it| frame_name(it.text("child_frame_id")).into());
            }
        }
        Ok(Self { transforms: frames.transforms, ..survey })
    }

    /// The odometry's frame and the robot's: the link above `lidar` whose parent is called so, or else the first that moves.
    pub(super) fn odometry_link<'a>(&'a self, lidar: &'a str) -> Option<(&'a str, &'a str)> {
        let upwards =
            std::iter::successors(self.parents.get_key_value(lidar), |(_, link)| self.parents.get_key_value(&link.0));
        let moving: Vec<_> = upwards.take(self.parents.len()).filter(|(_, (_, moves))| *moves).collect();
        let (child, (parent, _)) = moving.iter().find(|(_, (parent, _))| parent.contains("odom")).or(moving.first())?;
        Some((parent, child))
    }
}
