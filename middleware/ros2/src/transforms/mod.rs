//! The tree of frames that `/tf` and `/tf_static` describe, with a short history, as tf2 keeps it.

#[cfg(test)]
mod tests;
mod transform;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;

pub(crate) use self::transform::{Rotation, Transform, set_parts, vector_at};
use crate::interface::{RosValue, builtin};

const HISTORY: Duration = Duration::from_secs(10);
/// The most transforms that are kept of one frame.
const MAX_SAMPLES: usize = 2000;
const MAX_FRAMES: usize = 1000;
const MAX_NAME: usize = 255;

/// Times are ROS's.
#[derive(Clone, Debug, Default)]
pub(crate) struct Transforms {
    /// By the child's name. No frame is its own ancestor.
    links: BTreeMap<String, Link>,
}

#[derive(Clone, Debug, Default)]
struct Link {
    parent: String,
    is_static: bool,
    /// Oldest first, and never empty.
    samples: VecDeque<(Duration, Transform)>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum LookupError {
    #[error("tf has no frame `{frame:.60}`{hint}")]
    UnknownFrame { frame: String, hint: String },
    #[error("tf does not connect `{}` and `{}`: the one is under `{}`, the other under `{}`", frames[0], frames[1], roots[0], roots[1])]
    Unconnected { frames: [String; 2], roots: [String; 2] },
    #[error("the newest transform of `{frame}` is {:.3} s older than the time asked for", by.as_secs_f64())]
    TooNew { frame: String, by: Duration },
    #[error("the oldest transform of `{frame}` is {:.3} s newer than the time asked for", by.as_secs_f64())]
    TooOld { frame: String, by: Duration },
}

/// A frame's name without the leading slash that ROS 1 gave it.
pub(crate) fn frame_name(name: &str) -> &str {
    name.trim_start_matches('/')
}

impl Transforms {
    /// A `tf2_msgs/TFMessage` of each parent, child, the child's pose in the parent, and its time.
    pub(crate) fn message<'a>(links: impl IntoIterator<Item = (&'a str, &'a str, Pose, Duration)>) -> RosValue {
        let one = |(parent, child, pose, stamp): (&str, &str, Pose, Duration)| {
            let value = builtin("geometry_msgs/msg/TransformStamped").default_value();
            let mut value = value.with("header.stamp", stamp).with("header.frame_id", parent);
            let Transform { translation, rotation } = pose.into();
            set_parts(&mut value, "transform.translation", &translation);
            set_parts(&mut value, "transform.rotation", &rotation.0);
            value.with("child_frame_id", child)
        };
        let transforms: Vec<_> = links.into_iter().map(one).collect();
        builtin("tf2_msgs/msg/TFMessage").default_value().with("transforms", transforms)
    }

    /// Takes every sound transform of a `tf2_msgs/TFMessage`. The error is about the first that is not.
    pub(crate) fn insert(&mut self, message: &RosValue, is_static: bool) -> Result<(), String> {
        let transforms = message.get("transforms").and_then(RosValue::as_list).ok_or("it is not a `TFMessage`")?;
        let mut first = Ok(());
        for value in transforms {
            let [parent, child] = ["header.frame_id", "child_frame_id"].map(|path| frame_name(value.text(path)));
            let refuse = |cause| format!("the transform from `{parent:.60}` to `{child:.60}` {cause}");
            first = first.and(self.insert_one(parent, child, value, is_static).map_err(refuse));
        }
        first
    }

    fn insert_one(&mut self, parent: &str, child: &str, value: &RosValue, is_static: bool) -> Result<(), &'static str> {
        if [parent, child].iter().any(|name| name.is_empty() || name.len() > MAX_NAME) {
            return Err("needs two names of 1 to 255 bytes");
        }
        let translation = vector_at(value, "transform.translation").ok_or("is not finite")?;
        let rotation = Rotation::at(value, "transform.rotation").ok_or("has a quaternion that is no rotation")?;
        let time = value.get("header.stamp").and_then(RosValue::as_time).ok_or("has a negative time")?;
        let known = self.links.get(child);
        if known.is_none() && self.links.len() >= MAX_FRAMES {
            return Err("is past the limit of 1,000 frames");
        }
        if known.is_none_or(|link| link.parent != parent || link.is_static != is_static) {
            if self.ancestors(parent).any(|frame| frame == child) {
                return Err("would close a loop");
            }
            self.links.insert(child.into(), Link { parent: parent.into(), is_static, samples: VecDeque::new() });
        }
        self.links.get_mut(child).into_iter().for_each(|link| link.insert(time, Transform { translation, rotation }));
        Ok(())
    }

    /// The frame itself, its parent, and so on.
    fn ancestors<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        std::iter::successors(Some(frame), |frame| self.links.get(*frame).map(|link| link.parent.as_str()))
    }

    /// Where `source` is in `target`, at `time` or else at the newest time that is known of every link between them.
    pub(crate) fn lookup(&self, target: &str, source: &str, time: Option<Duration>) -> Result<Transform, LookupError> {
        self.find(target, source, time).map(|(transform, _)| transform)
    }

    /// The newest transform, and its time. It has none if every link on the way is fixed.
    pub(crate) fn latest(&self, target: &str, source: &str) -> Result<(Transform, Option<Duration>), LookupError> {
        self.find(target, source, None)
    }

    fn find(
        &self,
        target: &str,
        source: &str,
        time: Option<Duration>,
    ) -> Result<(Transform, Option<Duration>), LookupError> {
        let frames = [target, source].map(frame_name);
        let [mut down, mut up] = frames.map(|frame| self.ancestors(frame).collect::<Vec<_>>());
        if down.last() != up.last() {
            let roots = [down, up].map(|chain| chain.last().copied().unwrap_or_default().to_owned());
            let unconnected = || LookupError::Unconnected { frames: frames.map(str::to_owned), roots };
            return Err(frames.iter().rev().find_map(|frame| self.unknown(frame)).unwrap_or_else(unconnected));
        }
        while !up.is_empty() && down.last() == up.last() {
            (_, _) = (down.pop(), up.pop());
        }
        let moving = down.iter().chain(&up).map(|frame| &self.links[*frame]).filter(|link| !link.is_static);
        let time = time.or_else(|| moving.filter_map(|link| Some(link.samples.back()?.0)).min());
        let in_ancestor = |chain: &[&str]| {
            let outwards = |inner: Transform, frame: &&str| {
                Ok(self.links[*frame].at(frame, time.unwrap_or_default())?.then(&inner))
            };
            chain.iter().try_fold(Transform::IDENTITY, outwards)
        };
        Ok((in_ancestor(&down)?.inverse().then(&in_ancestor(&up)?), time))
    }

    fn unknown(&self, frame: &str) -> Option<LookupError> {
        let names = || self.links.iter().flat_map(|(child, link)| [child, &link.parent]);
        if names().any(|name| name == frame) {
            return None;
        }
        let hint = match ethogram_core::files::nearest(frame, names().take(100)) {
            Some(name) => format!(": did you mean `{name}`?"),
            None if self.links.is_empty() => ": nothing has come on /tf or /tf_static".into(),
            None => String::new(),
        };
        Some(LookupError::UnknownFrame { frame: frame.into(), hint })
    }
}

impl Link {
    fn insert(&mut self, time: Duration, transform: Transform) {
        // A time far in the past means that the sender's clock has started again, as a simulator's does.
        if self.is_static || self.samples.back().is_some_and(|newest| newest.0.saturating_sub(time) > HISTORY) {
            self.samples.clear();
        }
        match self.samples.binary_search_by_key(&time, |sample| sample.0) {
            Ok(at) => self.samples[at].1 = transform,
            Err(at) => self.samples.insert(at, (time, transform)),
        }
        while self.samples.len() > MAX_SAMPLES || self.samples[self.samples.len() - 1].0 - self.samples[0].0 > HISTORY {
            self.samples.pop_front();
        }
    }

    fn at(&self, frame: &str, time: Duration) -> Result<Transform, LookupError> {
        let samples = &self.samples;
        match samples.binary_search_by_key(&time, |sample| sample.0) {
            _ if self.is_static => Ok(samples[0].1),
            Ok(at) => Ok(samples[at].1),
            Err(0) => Err(LookupError::TooOld { frame: frame.into(), by: samples[0].0 - time }),
            Err(at) if at == samples.len() => {
                Err(LookupError::TooNew { frame: frame.into(), by: time - samples[at - 1].0 })
            }
            Err(at) => {
                let ((start, before), (end, after)) = (&samples[at - 1], &samples[at]);
                Ok(before.towards(after, (time - *start).div_duration_f64(*end - *start)))
            }
        }
    }
}
