//! A message whose type is known only at run time.

use std::fmt;

use bytes::Bytes;
use serde_json::Value;

use super::codec::CodecError;
use super::{Carried, MessageType, Payload};

/// A checked message of a [`MessageType`], which [`Context::send_dynamic`](crate::Context::send_dynamic) sends.
/// Cheap to clone.
#[derive(Clone, PartialEq)]
pub struct DynamicMessage {
    message: MessageType,
    bytes: Bytes,
}

impl DynamicMessage {
    /// `bytes` must be a message of this type.
    pub(super) fn trusted(message: &MessageType, bytes: Bytes) -> Self {
        Self { message: message.clone(), bytes }
    }

    /// Its type.
    pub fn message_type(&self) -> &MessageType {
        &self.message
    }

    /// Its value, with quantities in SI units.
    pub fn to_json(&self) -> Value {
        self.message.to_json(&self.bytes).unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }
}

impl fmt::Debug for DynamicMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.message.name(), self.to_json())
    }
}

impl Payload for DynamicMessage {
    fn encode(&self, into: &mut Vec<u8>) -> Result<(), CodecError> {
        into.extend_from_slice(&self.bytes);
        Ok(())
    }

    fn size(&self) -> Result<usize, CodecError> {
        Ok(self.bytes.len())
    }

    fn encode_exactly(&self, into: &mut [u8]) -> Result<(), CodecError> {
        if into.len() != self.bytes.len() {
            return Err(CodecError::Trailing(into.len().abs_diff(self.bytes.len())));
        }
        into.copy_from_slice(&self.bytes);
        Ok(())
    }

    fn json(&self) -> Value {
        self.to_json()
    }
}

impl Carried for DynamicMessage {
    fn decode(message: &MessageType, bytes: &Bytes) -> Result<Self, CodecError> {
        message.decode(bytes, false).map(|_| Self::trusted(message, bytes.clone()))
    }
}
