//! What the commands are told of a bag, in every build.

use std::io::Read;
use std::path::Path;

use serde::Serialize;

/// What an export wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// By name.
    pub topics: Vec<ExportedTopic>,
    /// The outputs that sent nothing, and so have no topic.
    pub silent: Vec<String>,
    /// What had to be written as JSON text, and why.
    pub notes: Vec<String>,
}

/// A topic of an exported bag.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExportedTopic {
    /// Such as `/lidar/scan`.
    pub name: String,
    /// Such as `sensor_msgs/msg/LaserScan`.
    #[serde(rename = "type")]
    pub type_name: String,
    /// How many it has.
    pub messages: u64,
    /// Whether it is transient local.
    pub latched: bool,
}

/// Whether a path is meant as a bag, and not as a recording or a log. It may still be damaged, or of ROS 1.
pub fn is_bag(path: &Path) -> bool {
    let mut start = Vec::new();
    if path.is_file() {
        _ = std::fs::File::open(path).and_then(|file| file.take(32).read_to_end(&mut start));
    }
    // An MCAP file's first record begins with the length and the name of its profile, which our recordings leave empty.
    let has_profile = start.starts_with(b"\x89MCAP") && start.get(17..21).is_some_and(|length| length != [0; 4]);
    let has_extension = |own: &str| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(own));
    let starts: [&[u8]; 3] = [b"SQLite format 3", b"#ROSBAG", b"\x28\xb5\x2f\xfd"];
    path.is_dir()
        || has_profile
        || starts.iter().any(|own| start.starts_with(own))
        || ["db3", "yaml", "yml", "bag"].into_iter().any(has_extension)
}
