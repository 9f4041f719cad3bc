//! What travels along an edge: a typed value under a header.

pub(crate) mod codec;
mod field;
mod header;
mod json;
mod message_type;
mod schema;
mod stop_rule;

pub use field::field;
pub(crate) use header::{Header, Lineage, Nanos, nanos};
pub use json::Json;
pub(crate) use message_type::MessageType;
pub(crate) use stop_rule::StopRule;

/// A value that ports can carry. Deriving `Clone`, `Serialize`, `Deserialize` and `JsonSchema` makes one.
///
/// Between hosts it is bincode, which does not describe itself: serde's `untagged`, `tag`, `flatten`
/// and `skip_serializing_if` cannot be used, and a graph that sends such a type to another host is refused.
/// Keep bulk bytes in a [`Blob`](crate::Blob).
///
/// A command for an actuator says in its schema what the emergency stop does with it:
/// `#[schemars(extend("x-stop" = { "flow": 0 }))]` puts that message in the place of each command, and
/// `#[schemars(extend("x-hold" = true))]` holds commands back until the release.
pub trait Message:
    Clone + Send + serde::Serialize + serde::de::DeserializeOwned + schemars::JsonSchema + 'static
{
}

impl<T> Message for T where
    T: Clone + Send + serde::Serialize + serde::de::DeserializeOwned + schemars::JsonSchema + 'static
{
}

/// A message of any type, for those who only want it encoded.
pub(crate) trait Payload {
    fn encode(&self, into: &mut Vec<u8>) -> Result<(), codec::CodecError>;
    #[cfg(feature = "zenoh")]
    fn size(&self) -> Result<usize, codec::CodecError>;
    #[cfg(feature = "zenoh")]
    fn encode_exactly(&self, into: &mut [u8]) -> Result<(), codec::CodecError>;
    fn json(&self) -> serde_json::Value;
}

impl<T: Message> Payload for T {
    fn encode(&self, into: &mut Vec<u8>) -> Result<(), codec::CodecError> {
        codec::encode(self, into)
    }

    #[cfg(feature = "zenoh")]
    fn size(&self) -> Result<usize, codec::CodecError> {
        codec::size(self)
    }

    #[cfg(feature = "zenoh")]
    fn encode_exactly(&self, into: &mut [u8]) -> Result<(), codec::CodecError> {
        codec::encode_exactly(self, into)
    }

    fn json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }
}
