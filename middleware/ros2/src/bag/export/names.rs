//! The names that ROS allows: letters, digits and single underscores, with a letter first.

use std::collections::BTreeSet;

/// One part of a topic's or a frame's name.
pub(super) fn word(name: &str) -> String {
    let pieces: Vec<_> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|piece| !piece.is_empty()).collect();
    let word = pieces.join("_");
    if word.starts_with(|c: char| c.is_ascii_alphabetic()) { word } else { format!("n{word}") }
}

/// A node's or an output's name with slashes between its parts.
pub(super) fn path(name: &str) -> String {
    name.split(['/', '.']).map(word).collect::<Vec<_>>().join("/")
}

/// The topics that have been given out.
#[derive(Default)]
pub(super) struct Names(BTreeSet<String>);

impl Names {
    /// The topic for `r1/lidar.scan` is `/r1/lidar/scan`. One that is taken gets a number.
    pub(super) fn topic(&mut self, name: &str) -> String {
        let plain = format!("/{}", path(name));
        let mut topic = plain.clone();
        for number in 2.. {
            if self.0.insert(topic.clone()) {
                break;
            }
            topic = format!("{plain}_{number}");
        }
        topic
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn topics_are_valid_in_ros_and_differ() {
        let mut names = Names::default();
        let topics = ["r1/front-lidar.scan", "r1/front_lidar.scan", "2nd/_a__b.out"].map(|name| names.topic(name));
        assert_eq!(topics, ["/r1/front_lidar/scan", "/r1/front_lidar/scan_2", "/n2nd/a_b/out"]);
    }
}
