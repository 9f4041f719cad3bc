//! Reads a rosbag2. Opening one finds its topics and where its messages lie; they stay on disk until they are asked for.

mod folder;
mod mcap;
mod messages;
mod metadata;
mod part;
mod sqlite;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use ethogram_core::files::Diagnostic;
use serde::{Deserialize, Serialize};

pub(super) use self::messages::{Message, Messages};
use self::part::Part;

/// Decompressed files are kept until they take so many bytes. Further ones are decompressed again when they are read.
const KEPT_BYTES: u64 = 4 << 30;

/// The messages of one name and type.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Topic {
    /// With a slash in front.
    pub name: String,
    /// Such as `sensor_msgs/msg/LaserScan`.
    pub type_name: String,
    /// The `.msg` text of its type and of those inside it. Bags from before ROS 2 Iron have it only in MCAP.
    pub definition: Option<String>,
    /// How its messages are serialised: `cdr`, unless another program wrote them.
    pub encoding: String,
    /// Whether a publisher kept its last message for subscribers that joined later.
    pub latched: bool,
    pub count: u64,
}

/// What a bag holds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Contents {
    /// Its path, for errors.
    pub name: String,
    pub topics: Vec<Topic>,
    /// When its first message was recorded, in nanoseconds since 1970.
    pub start: u64,
    /// When its last one was.
    pub end: u64,
}

pub(super) struct Bag {
    pub contents: Contents,
    /// What is damaged or missing.
    pub warnings: Vec<String>,
    /// Its files, each with the place in `contents.topics` of each of its own topics.
    parts: Vec<(Part, Vec<usize>)>,
}

/// A topic's name as ROS resolves it at the root.
pub(super) fn absolute(name: &str) -> String {
    format!("/{}", name.trim_start_matches('/'))
}

/// Whether one of a topic's `offered_qos_profiles` is transient local, as a number or, from Jazzy on, in words.
fn is_latched(profiles: &str) -> bool {
    profiles
        .lines()
        .any(|line| matches!(line.trim_matches([' ', '-']), "durability: 1" | "durability: transient_local"))
}

impl Bag {
    /// `path` is a bag's folder, its `metadata.yaml`, or one of its files.
    pub(super) fn open(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let folder::Listing { files, message_count, warnings } = folder::list(path)?;
        let contents = Contents { name, topics: Vec::new(), start: u64::MAX, end: 0 };
        let (mut bag, mut room, mut errors) = (Self { contents, warnings, parts: Vec::new() }, KEPT_BYTES, Vec::new());
        for file in &files {
            match Part::open(file, &mut room, files.len() == 1, &mut bag.warnings) {
                Ok(part) => bag.add(part),
                Err(error) => errors.push(error),
            }
        }
        if bag.parts.is_empty() && !errors.is_empty() {
            return Err(errors.remove(0));
        }
        bag.warnings.extend(errors.iter().map(|error| format!("{}, and is left out", error.message())));
        bag.contents.start = bag.contents.start.min(bag.contents.end);
        bag.check(message_count).map(|()| bag)
    }

    fn add(&mut self, part: Part) {
        let Contents { topics, start, end, .. } = &mut self.contents;
        let mut place = |own: &Topic| {
            let name = absolute(&own.name);
            let found = topics.iter().position(|topic| topic.name == name && topic.type_name == own.type_name);
            let at = found.unwrap_or(topics.len());
            topics.extend(found.is_none().then(|| Topic { name, count: 0, ..own.clone() }));
            topics[at].count = topics[at].count.saturating_add(own.count);
            topics[at].definition = topics[at].definition.take().or_else(|| own.definition.clone());
            at
        };
        let places = part.index.topics.iter().map(&mut place).collect();
        for block in &part.index.blocks {
            (*start, *end) = (block.start.min(*start), block.end.max(*end));
        }
        self.parts.push((part, places));
    }

    fn check(&mut self, listed: Option<u64>) -> Result<(), Diagnostic> {
        let Contents { name, topics, .. } = &self.contents;
        let has = |encoding: &str| topics.iter().any(|topic| topic.encoding == encoding);
        if !has("cdr") && has("ros1") {
            return Err(Diagnostic::new(format!("`{name}` holds ROS 1 messages")).help(
                "convert the ROS 1 bag that it was made from with `rosbags-convert`, from `pip install rosbags`",
            ));
        }
        if topics.iter().any(|topic| topic.name == "/ethogram/steps") {
            return Err(Diagnostic::new(format!("`{name}` is a recording of Ethogram, and no ROS bag"))
                .help("make a bag of it with `ethogram export`"));
        }
        let found = topics.iter().fold(0u64, |sum, topic| sum.saturating_add(topic.count));
        // Some releases of rosbag2 count too few in the metadata of a split bag, so only a lack is told.
        if let Some(listed) = listed.filter(|listed| *listed > found) {
            self.warnings.push(format!("`{name}` holds {found} messages, and its metadata.yaml counts {listed}"));
        }
        for topic in topics.iter().filter(|topic| topic.count > 0) {
            if let Ok(at) = self.contents.find(&topic.name)
                && topics[at].type_name != topic.type_name
            {
                let (count, kind) = (topic.count, &topic.type_name);
                self.warnings.push(format!(
                    "{count} messages on `{}` are of another type, {kind}, and are left out",
                    topic.name
                ));
            }
        }
        Ok(())
    }

    /// The messages of some topics, by their place in `contents.topics`, in the order of the times at which they were
    /// recorded. Those from before `from` are left out.
    pub(super) fn messages(self: &Arc<Self>, topics: &[usize], from: u64) -> Messages {
        Messages::new(self.clone(), topics, from)
    }
}

impl Contents {
    /// The place of a topic. Where several types share its name, it is that with the most messages.
    pub(super) fn find(&self, name: &str) -> Result<usize, Diagnostic> {
        let (wanted, all) = (absolute(name), self.topics.iter().enumerate().rev());
        let found = all.filter(|(_, topic)| topic.name == wanted).max_by_key(|(_, topic)| topic.count);
        found.map(|(at, _)| at).ok_or_else(|| {
            let near = ethogram_core::files::nearest(&wanted, self.topics.iter().map(|topic| &topic.name));
            let near = near.map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
            Diagnostic::new(format!("the bag `{}` has no topic `{name}`", self.name))
                .help(format!("{near}{}", self.listed()))
        })
    }

    /// Its topics, for a user who has named a wrong one.
    pub(super) fn listed(&self) -> String {
        const MAX_LISTED: usize = 60;
        let width = self.topics.iter().map(|topic| topic.name.len()).max().unwrap_or_default().min(MAX_LISTED);
        let line =
            |Topic { name, type_name, count, .. }: &Topic| format!("\n    {name:width$}  {count:7}  {type_name}");
        let mut lines: Vec<_> = self.topics.iter().map(line).collect();
        lines.sort();
        if lines.len() > MAX_LISTED {
            let more = lines.split_off(MAX_LISTED).len();
            lines.push(format!("\n    and {more} more"));
        }
        if lines.is_empty() {
            "It has no topics.".into()
        } else {
            format!("Its topics, with their counts and types:{}", lines.concat())
        }
    }
}
