//! Bags for tests.

use std::path::Path;
use std::time::Duration;

use super::write::BagWriter;
use crate::interface::RosValue;

/// The date of a sample's start.
pub(super) const START: Duration = Duration::from_secs(1_700_000_000);

/// Writes each message at so many milliseconds after [`START`]. `/map` and `/tf_static` are latched.
pub(super) fn write(folder: &Path, messages: impl IntoIterator<Item = (u64, &'static str, RosValue)>) {
    let mut bag = BagWriter::create(folder).unwrap();
    for (millis, topic, value) in messages {
        let RosValue::Message(ros, _) = &value else { panic!("{value} is no message") };
        let mut cdr = ros.encode(&value).unwrap().to_vec();
        // This frame marks a message that is to be cut short.
        cdr.truncate(if value.text("header.frame_id") == "malformed" { 9 } else { cdr.len() });
        let time = (START + Duration::from_millis(millis)).as_nanos() as u64;
        bag.write(topic, ros, ["/map", "/tf_static"].contains(&topic), time, &cdr).unwrap();
    }
    bag.finish().unwrap();
}
