//! The tree of frames, as a bag's `/tf` and `/tf_static` give it.

use std::sync::Arc;

use ethogram_core::files::Diagnostic;

use super::read::{Bag, Contents, Message};
use crate::interface::{RosType, RosValue, builtin};
use crate::transforms::Transforms;

const TF: &str = "tf2_msgs/msg/TFMessage";
/// A recorder may get a static transform some time after a sensor's first message. So many nanoseconds are looked ahead.
const LOOK_AHEAD: u64 = 30_000_000_000;

pub(super) struct Frames {
    pub transforms: Transforms,
    /// The places of the bag's topics of transforms, each with whether it is static.
    topics: Vec<(usize, bool)>,
    message_type: RosType,
}

impl Frames {
    /// Takes `/tf` and `/tf_static`, and the topics of those names in the namespaces of the topics `used`.
    pub(super) fn new(contents: &Contents, used: &[usize]) -> Self {
        let is_near =
            |namespace: &str| used.iter().any(|at| contents.topics[*at].name.starts_with(&format!("{namespace}/")));
        let topics =
            contents.topics.iter().enumerate().filter(|(_, it)| it.type_name == TF).filter_map(|(at, topic)| {
                let (namespace, name) = topic.name.rsplit_once('/')?;
                (["tf", "tf_static"].contains(&name) && is_near(namespace)).then_some((at, name == "tf_static"))
            });
        Self { transforms: Transforms::default(), topics: topics.collect(), message_type: builtin(TF) }
    }

    pub(super) fn topics(&self) -> impl Iterator<Item = usize> {
        self.topics.iter().map(|(at, _)| *at)
    }

    /// Takes the static transforms from before `time`, and the first few after it. Malformed ones are not told of.
    pub(super) fn read_static(&mut self, bag: &Arc<Bag>, time: u64) -> Result<(), Diagnostic> {
        let topics: Vec<_> = self.topics.iter().filter(|(_, is_static)| *is_static).map(|(at, _)| *at).collect();
        let until =
            |end: u64| bag.messages(&topics, 0).take_while(move |it| !it.as_ref().is_ok_and(|it| it.time > end));
        // Later ones only fill in: where a frame is given twice, the last one before `time` wins.
        for message in until(time.saturating_add(LOOK_AHEAD)).chain(until(time)) {
            self.take(&message?);
        }
        Ok(())
    }

    /// Adds a message's transforms, and returns its value. `None` if it is of another topic.
    pub(super) fn take(&mut self, message: &Message) -> Option<Result<RosValue, String>> {
        let (_, is_static) = self.topics.iter().find(|(at, _)| *at == message.topic)?;
        let value = self.message_type.decode(&message.data).map_err(|error| error.to_string());
        Some(value.and_then(|value| self.transforms.insert(&value, *is_static).map(|()| value)))
    }
}
