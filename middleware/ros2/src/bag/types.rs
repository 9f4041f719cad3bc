//! The ROS type of a bag's topic.

use ethogram_core::files::{Diagnostic, Diagnostics};

use super::read::Topic;
use crate::interface::{Interfaces, RosType};

/// Iron added the field `variance` at the end, and was the first release whose SQLite bags have definitions.
const HUMBLE_RANGE: (&str, &str) = (
    "sensor_msgs/msg/Range",
    "std_msgs/Header header\nuint8 radiation_type\nfloat32 field_of_view\nfloat32 min_range\nfloat32 max_range\nfloat32 range\n",
);

impl Topic {
    /// It is the bag's own definition, or else that in `known`.
    pub(super) fn ros_type(&self, known: &Interfaces) -> Result<RosType, Diagnostics> {
        let Self { name, type_name, encoding, .. } = self;
        if encoding != "cdr" {
            return Err(Diagnostic::new(format!(
                "`{name}` is serialised as `{encoding:.20}`, and only `cdr` can be read"
            ))
            .into());
        }
        let parse = |text| Interfaces::from_concatenated(type_name, text)?.message(type_name);
        match self.definition.as_deref().or((type_name == HUMBLE_RANGE.0).then_some(HUMBLE_RANGE.1)) {
            Some(text) => parse(text).or_else(|error| known.message(type_name).map_err(|_| error)),
            None => known.message(type_name),
        }
    }
}
