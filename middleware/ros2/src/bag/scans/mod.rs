//! The scans and the odometry of a bag, for making a map.

mod survey;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::{Odometry, Scan};
use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::{Message as Ours, MessageType};

use self::survey::{Survey, links};
use super::frames::Frames;
use super::read::{Bag, Contents, Message, Messages};
use crate::convert::{Converter, Now, Options};
use crate::interface::{Interfaces, RosType, RosValue};
use crate::transforms::{Rotation, Transform, vector_at};

const SCAN: &str = "sensor_msgs/msg/LaserScan";
const ODOMETRY: &str = "nav_msgs/msg/Odometry";

/// The scans of a bag, read one at a time. Their `measured` is the bag's own time.
pub struct Scans {
    bag: Arc<Bag>,
    topic: Reader,
    frames: Frames,
    messages: Messages,
    /// Whether times are the headers' stamps, and not those at which the messages were recorded.
    by_stamp: bool,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// Converts the messages of one topic, and counts those that it cannot.
struct Reader {
    at: usize,
    ros: RosType,
    converter: Converter,
    malformed: Option<(u64, String)>,
}

/// A pose of the odometry, with its stamp and the time at which it was recorded.
type Reading = (Duration, u64, Odometry);

fn stamp(value: &RosValue) -> Duration {
    value.get("header.stamp").and_then(RosValue::as_time).unwrap_or_default()
}

fn ros_type(contents: &Contents, at: usize) -> Result<RosType, Diagnostic> {
    let first = |errors: Diagnostics| Diagnostic::new(format!("in `{}`: {errors}", contents.name));
    contents.topics[at].ros_type(&Interfaces::default()).map_err(first)
}

impl Reader {
    fn new<T: Ours>(contents: &Contents, at: usize, base: &str) -> Result<Self, Diagnostic> {
        let (ros, options) = (ros_type(contents, at)?, Options { base: base.to_owned(), ..Options::default() });
        let converter = Converter::new(&ros, Some(&MessageType::of::<T>()), options).map_err(Diagnostic::new)?;
        Ok(Self { at, ros, converter, malformed: None })
    }

    /// Our message, and its stamp.
    fn read<T: Ours>(&mut self, message: &Message, frames: &Frames) -> Option<(Duration, T)> {
        let read = self.ros.decode(&message.data).map_err(|error| error.to_string()).and_then(|value| {
            let now = Now { run: stamp(&value), epoch: Duration::ZERO, transforms: &frames.transforms };
            let ours = self.converter.receive(&value, &now).map_err(|error| error.0)?;
            serde_json::from_value(ours.to_json()).map(|ours| (now.run, ours)).map_err(|it| it.to_string())
        });
        read.map_err(|cause| self.malformed.get_or_insert((0, cause)).0 += 1).ok()
    }

    fn warning(&self, contents: &Contents) -> Option<String> {
        let ((count, cause), name) = (self.malformed.as_ref()?, &contents.topics[self.at].name);
        Some(format!("{count} messages on `{name}` are malformed, and are left out. The first: {cause}"))
    }
}

/// The topic that a flag names, or else the only one of its type that has messages.
fn choose(contents: &Contents, given: Option<&str>, flag: &str, types: &[&str]) -> Result<Option<usize>, Diagnostic> {
    let (name, wanted) = (&contents.name, types[0]);
    let all = contents.topics.iter().enumerate().filter(|(_, topic)| topic.type_name == wanted && topic.count > 0);
    let (places, names): (Vec<_>, Vec<_>) = all.map(|(at, topic)| (at, topic.name.as_str())).unzip();
    let Some(given) = given else {
        let several = Diagnostic::new(format!("several topics in `{name}` are of the type {wanted}"));
        let several = several.help(format!("give --{flag} with one of {}", names.join(", ")));
        return if places.len() > 1 { Err(several) } else { Ok(places.first().copied()) };
    };
    let at = contents.find(given)?;
    match contents.topics[at].type_name.as_str() {
        own if types.contains(&own) => Ok(Some(at)),
        own => Err(Diagnostic::new(format!("`{given}` is of the type {own}, and --{flag} takes {wanted}"))
            .help(contents.listed())),
    }
}

impl Scans {
    /// Opens a bag, and reads its odometry, in the order of time. `scan` and `odometry` name topics, where it has several.
    pub fn open(
        path: &Path,
        scan: Option<&str>,
        odometry: Option<&str>,
    ) -> Result<(Self, Vec<(Duration, Odometry)>), Diagnostic> {
        let bag = Arc::new(Bag::open(path)?);
        let (contents, mut warnings) = (&bag.contents, bag.warnings.clone());
        let lacks =
            |what: &str| Diagnostic::new(format!("the bag `{}` has no {what}", contents.name)).help(contents.listed());
        let scan =
            choose(contents, scan, "scan", &[SCAN])?.ok_or_else(|| lacks(&format!("messages of the type {SCAN}")))?;
        let odometry = choose(contents, odometry, "odometry", &[ODOMETRY, "tf2_msgs/msg/TFMessage"])?;
        let odometry = odometry.filter(|at| contents.topics[*at].type_name == ODOMETRY);
        let survey = Survey::of(&bag, scan, odometry)?;
        let (lidar, first_stamp, first_time) =
            survey.scan.clone().ok_or_else(|| lacks("scan that is not malformed"))?;
        let new_frames = || {
            let mut frames = Frames::new(contents, &[scan]);
            frames.read_static(&bag, first_time).map(|()| frames)
        };
        let (mut frames, link) = (new_frames()?, survey.odometry_link(&lidar));
        let child = survey.odometry_child.as_deref().filter(|child| !child.is_empty());
        let base = child.or(link.map(|(_, base)| base)).unwrap_or("base_link");
        let mut reader = odometry.map(|at| Reader::new::<Odometry>(contents, at, base)).transpose()?;
        let topics = odometry.map_or_else(|| frames.topics().collect(), |at| vec![at]);
        let (mut readings, mut messages) = (Vec::<Reading>::new(), bag.messages(&topics, 0));
        for message in &mut messages {
            let message = message?;
            if let Some(reader) = &mut reader {
                readings.extend(reader.read(&message, &frames).map(|(stamp, pose)| (stamp, message.time, pose)));
            } else if let Some(Ok(value)) = frames.take(&message) {
                let own = links(&value).filter(|(parent, child, _)| Some((*parent, *child)) == link);
                readings.extend(own.filter_map(|(.., link)| Some((stamp(link), message.time, link_pose(link)?))));
            }
        }
        warnings.extend(messages.damage.into_iter().chain(reader.and_then(|reader| reader.warning(contents))));
        let nearest = readings.iter().min_by_key(|(_, time, _)| time.abs_diff(first_time));
        let Some(&(odometry_stamp, odometry_time, _)) = nearest else {
            return Err(lacks(&format!("odometry: no {ODOMETRY}, and no frame above `{lidar}` that moves on /tf")));
        };
        let source = match (odometry, link) {
            (None, Some((parent, child))) => format!("`{parent}` -> `{child}` on /tf"),
            _ => format!("`{}`", contents.topics[topics[0]].name),
        };
        let mut notes = vec![format!("the scans are `{}`, and the odometry is {source}", contents.topics[scan].name)];
        let lag = |stamp: Duration, time: u64| time as f64 / 1e9 - stamp.as_secs_f64();
        let skew = lag(first_stamp, first_time) - lag(odometry_stamp, odometry_time);
        let by_stamp =
            skew.abs() < 1.0 && !(first_stamp.is_zero() && readings.iter().all(|(stamp, ..)| stamp.is_zero()));
        if !by_stamp {
            warnings.push("the stamps of the scans and of the odometry are not of one clock, so the times at which they were recorded are used".into());
        }
        match survey.transforms.lookup(base, &lidar, None).map(|it| it.planar()) {
            Ok(at) => notes.push(format!(
                "the lidar is at {:.3} m, {:.3} m, {:.1}° in `{base}`",
                at.x.si(),
                at.y.si(),
                at.heading.si().to_degrees()
            )),
            Err(cause) => warnings.push(format!("the lidar is taken to be at the robot's origin, as {cause}")),
        }
        let time = |stamp, time| if by_stamp { stamp } else { Duration::from_nanos(time) };
        let mut odometry: Vec<_> = readings.into_iter().map(|(stamp, at, pose)| (time(stamp, at), pose)).collect();
        odometry.sort_by_key(|(time, _)| *time);
        let (topic, frames) = (Reader::new::<Scan>(contents, scan, base)?, new_frames()?);
        let messages = bag.messages(&Vec::from_iter(frames.topics().chain([scan])), 0);
        Ok((Self { bag, topic, frames, messages, by_stamp, notes, warnings }, odometry))
    }

    /// How the bag was read, and what in it is damaged and was left out.
    pub fn remarks(mut self) -> (Vec<String>, Vec<String>) {
        self.messages.damage.retain(|damage| !self.warnings.contains(damage));
        self.warnings.extend(self.messages.damage.into_iter().chain(self.topic.warning(&self.bag.contents)));
        (self.notes, self.warnings)
    }
}

fn link_pose(link: &RosValue) -> Option<Odometry> {
    let (translation, rotation) =
        (vector_at(link, "transform.translation")?, Rotation::at(link, "transform.rotation")?);
    Some(Odometry { pose: Transform { translation, rotation }.planar(), ..Odometry::default() })
}

impl Iterator for Scans {
    type Item = Result<Scan, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let message = match self.messages.next()? {
                Ok(message) => message,
                Err(error) => return Some(Err(error)),
            };
            if self.frames.take(&message).is_none()
                && let Some((stamp, scan)) = self.topic.read::<Scan>(&message, &self.frames)
            {
                let measured = if self.by_stamp { stamp } else { Duration::from_nanos(message.time) };
                return Some(Ok(Scan { measured, ..scan }));
            }
        }
    }
}
