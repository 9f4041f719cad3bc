//! What the emergency stop does with the commands of a type. The type says so in its schema.

use bytes::Bytes;
use serde_json::Value;

use super::MessageType;
use crate::files::Diagnostic;

const STOP: &str = "x-stop";
pub(super) const HOLD: &str = "x-hold";

#[derive(Clone, Debug, PartialEq)]
pub enum StopRule {
    /// This message takes the place of each command.
    Replace(Bytes),
    /// No command is delivered. The newest waits for the release.
    Hold,
}

impl MessageType {
    /// The stop value with no `lifetime`, if it has one, so that an arbiter's lower layers take over at once.
    pub(crate) fn without_lifetime(&self, stop: &Bytes) -> Bytes {
        let lapsed = self.to_json(stop).ok().and_then(|mut json| {
            *json.get_mut("lifetime")? = serde_json::to_value(std::time::Duration::ZERO).ok()?;
            self.from_json(&json).ok()
        });
        lapsed.unwrap_or_else(|| stop.clone())
    }

    /// `None` if the type is no command.
    pub(crate) fn stop_rule(&self) -> Result<Option<StopRule>, Diagnostic> {
        let (root, name) = (self.schema(), self.name());
        // A newtype's schema refers to that of the type inside it.
        let inner = root["$ref"].as_str().and_then(|path| root.pointer(path.trim_start_matches('#')));
        let mut schemas = [Some(root), inner].into_iter().flatten();
        let Some(schema) = schemas.find(|schema| schema.get(STOP).or(schema.get(HOLD)).is_some()) else {
            return Ok(None);
        };
        let malformed = |cause: &str| Diagnostic::new(format!("the stop value of `{name}` is malformed: {cause}"));
        match (schema.get(STOP), schema.get(HOLD)) {
            (Some(stop), None) => {
                self.read_json(stop).map(|stop| Some(StopRule::Replace(stop.bytes().clone()))).map_err(|error| {
                    malformed(error.message()).help(error.advice().unwrap_or("give `x-stop` a whole message, as JSON"))
                })
            }
            (None, Some(Value::Bool(true))) => Ok(Some(StopRule::Hold)),
            _ => Err(malformed("`x-hold` must be true, and stand without `x-stop`").help("keep one of the two")),
        }
    }
}
