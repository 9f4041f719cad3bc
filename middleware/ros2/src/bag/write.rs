//! Writes a rosbag2: one MCAP file and its `metadata.yaml`.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use mcap::records::MessageHeader;
use serde_json::json;

use super::reports::ExportedTopic;
use crate::interface::RosType;

/// Iron's. Jazzy and later read it too, and its QoS is in the numbers that Humble reads.
const VERSION: u32 = 8;
/// A line of `metadata.yaml` that marks a bag as ours, and so as one that may be replaced.
const MARK: &str = "  custom_data:\n    written_by: ethogram\n";

struct Channel {
    id: u16,
    ros: RosType,
    latched: bool,
    count: u64,
}

pub(super) struct BagWriter {
    folder: PathBuf,
    file_name: String,
    file: mcap::Writer<BufWriter<File>>,
    channels: BTreeMap<String, Channel>,
    /// The times of the first and the last message.
    span: Option<(u64, u64)>,
}

/// One reliable publisher, as rosbag2 writes its `offered_qos_profiles`.
fn qos(latched: bool) -> String {
    let (depth, durability) = if latched { (1, 1) } else { (10, 2) };
    let forever = "\n    sec: 9223372036\n    nsec: 854775807";
    format!(
        "- history: 1\n  depth: {depth}\n  reliability: 1\n  durability: {durability}\n  deadline:{forever}\n  \
         lifespan:{forever}\n  liveliness: 1\n  liveliness_lease_duration:{forever}\n  avoid_ros_namespace_conventions: false"
    )
}

fn cause(error: mcap::McapError) -> io::Error {
    if let mcap::McapError::Io(error) = error { error } else { io::Error::other(error) }
}

impl BagWriter {
    /// The folder may be missing, be empty, or hold an earlier bag of ours.
    pub(super) fn create(folder: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        let own_name = folder.canonicalize()?.file_name().map_or("bag".into(), |it| it.to_string_lossy().into_owned());
        let (file_name, metadata) = (format!("{own_name}_0.mcap"), folder.join("metadata.yaml"));
        let is_ours = std::fs::read_to_string(&metadata).is_ok_and(|text| text.contains(MARK));
        if !is_ours && folder.read_dir()?.next().is_some() {
            return Err(io::Error::new(io::ErrorKind::DirectoryNotEmpty, "the folder holds other files"));
        }
        // Until it is whole, the bag is ours and says that it is empty.
        std::fs::write(metadata, format!("rosbag2_bagfile_information:\n{MARK}"))?;
        let options =
            mcap::WriteOptions::new().profile("ros2").library(concat!("ethogram ", env!("CARGO_PKG_VERSION")));
        let file = options.compression(None).create(BufWriter::new(File::create(folder.join(&file_name))?));
        Ok(Self {
            folder: folder.to_owned(),
            file_name,
            file: file.map_err(cause)?,
            channels: BTreeMap::new(),
            span: None,
        })
    }

    /// A topic has the type and the durability of its first message.
    pub(super) fn write(&mut self, topic: &str, ros: &RosType, latched: bool, time: u64, cdr: &[u8]) -> io::Result<()> {
        let channel = match self.channels.get_mut(topic) {
            Some(channel) => channel,
            None => {
                let schema = self.file.add_schema(ros.name(), "ros2msg", ros.definition().as_bytes()).map_err(cause)?;
                let metadata =
                    [("offered_qos_profiles".into(), qos(latched)), ("topic_type_hash".into(), ros.hash().into())];
                let id = self.file.add_channel(schema, topic, "cdr", &metadata.into()).map_err(cause)?;
                self.channels.entry(topic.to_owned()).or_insert(Channel { id, ros: ros.clone(), latched, count: 0 })
            }
        };
        let header = MessageHeader {
            channel_id: channel.id,
            sequence: channel.count as u32,
            log_time: time,
            publish_time: time,
        };
        channel.count += 1;
        self.span = Some(self.span.map_or((time, time), |(start, end)| (start.min(time), end.max(time))));
        self.file.write_to_known_channel(&header, cdr).map_err(cause)
    }

    pub(super) fn finish(mut self) -> io::Result<Vec<ExportedTopic>> {
        self.file.finish().map_err(cause)?;
        let metadata = self.metadata();
        self.file.into_inner().into_inner()?.sync_all()?;
        std::fs::write(self.folder.join("metadata.yaml"), metadata)?;
        let topic = |(name, Channel { ros, latched, count, .. })| ExportedTopic {
            name,
            type_name: ros.name().to_owned(),
            messages: count,
            latched,
        };
        Ok(self.channels.into_iter().map(topic).collect())
    }

    /// Texts are quoted as JSON, which YAML reads.
    fn metadata(&self) -> String {
        let ((start, end), file) = (self.span.unwrap_or_default(), json!(self.file_name));
        let count: u64 = self.channels.values().map(|channel| channel.count).sum();
        let extent = |indent: &str| {
            let (duration, start) =
                (format!("nanoseconds: {}", end - start), format!("nanoseconds_since_epoch: {start}"));
            format!(
                "{indent}duration:\n{indent}  {duration}\n{indent}starting_time:\n{indent}  {start}\n{indent}message_count: {count}\n"
            )
        };
        let mut text =
            format!("rosbag2_bagfile_information:\n  version: {VERSION}\n  storage_identifier: mcap\n{}", extent("  "));
        text += if self.channels.is_empty() {
            "  topics_with_message_count: []\n"
        } else {
            "  topics_with_message_count:\n"
        };
        for (name, Channel { ros, latched, count, .. }) in &self.channels {
            let [name, kind, qos, hash] = [name, ros.name(), &qos(*latched), ros.hash()].map(|text| json!(text));
            _ = write!(
                text,
                "    - topic_metadata:\n        name: {name}\n        type: {kind}\n        serialization_format: cdr\n        \
                 offered_qos_profiles: {qos}\n        type_description_hash: {hash}\n      message_count: {count}\n"
            );
        }
        text += "  compression_format: \"\"\n  compression_mode: \"\"\n";
        format!(
            "{text}  relative_file_paths:\n    - {file}\n  files:\n    - path: {file}\n{}{MARK}  ros_distro: \"\"\n",
            extent("      ")
        )
    }
}
