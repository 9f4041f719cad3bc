//! ROS 2's encoding of messages: plain CDR (XCDR version 1) after four bytes of encapsulation header.

mod read;
#[cfg(test)]
mod tests;
mod write;

use bytes::Bytes;

use crate::interface::{RosType, RosValue};

/// The header of little-endian CDR. Alignment is counted from its end.
const HEADER: [u8; 4] = [0, 1, 0, 0];

/// Why bytes are not a message of a type, or a value is not.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", if field.is_empty() { String::new() } else { format!("`{field}`: ") })]
pub(crate) struct CdrError {
    /// The path to the field.
    field: String,
    cause: String,
}

impl CdrError {
    #[cold]
    fn inside(mut self, key: impl ToString) -> Self {
        self.field = if self.field.is_empty() { key.to_string() } else { key.to_string() + "." + &self.field };
        self
    }
}

impl<T: Into<String>> From<T> for CdrError {
    #[cold]
    fn from(cause: T) -> Self {
        Self { field: String::new(), cause: cause.into() }
    }
}

fn check_bound(length: usize, bound: Option<usize>) -> Result<(), CdrError> {
    match bound {
        Some(bound) if length > bound => Err(format!("the string is {length} long, and may be {bound}").into()),
        _ => Ok(()),
    }
}

impl RosType {
    /// Reads a message in either byte order. Bytes after its end are padding.
    pub(crate) fn decode(&self, bytes: &Bytes) -> Result<RosValue, CdrError> {
        read::Reader::new(bytes)?.message(self)
    }

    /// Writes a message in little-endian order. It is refused if a number or a length does not fit its field.
    pub(crate) fn encode(&self, value: &RosValue) -> Result<Bytes, CdrError> {
        let mut bytes = Vec::with_capacity(256);
        bytes.extend(HEADER);
        write::message(self, value, &mut bytes).map(|()| bytes.into())
    }
}
