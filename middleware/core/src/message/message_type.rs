//! A message's type as a value, so that a graph read at run time can be checked and wired.

use std::any::TypeId;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

use bytes::Bytes;
use schemars::SchemaGenerator;
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::codec::CodecError;
use super::composite::Composite;
use super::native::Native;
use super::queue::{AnyEdgeQueue, AnyMailbox, QueueFactory, QueueSpec};
use super::{DynamicMessage, Message, Shape, Slot};
use crate::config;
use crate::files::Diagnostics;
use crate::sync::lock;

/// The type of a port's messages: a Rust type, or one that was put together at run time. Cheap to clone.
///
/// Two types are equal if they have the same name and the same shape: the same fields in the same order, with the same
/// types and units. Ports of equal types can be wired together, on one host and between hosts.
///
/// ```
/// use ethogram_core::{MessageType, message, units::Length};
///
/// #[message]
/// struct Parcel { room: String, reach: Option<Length> }
///
/// let fields = [("room", MessageType::of::<String>()), ("reach", MessageType::of::<Length>().optional())];
/// assert_eq!(MessageType::record("Parcel", fields)?, MessageType::of::<Parcel>());
/// # Ok::<(), ethogram_core::files::Diagnostic>(())
/// ```
#[derive(Clone)]
pub struct MessageType(Arc<Details>);

struct Details {
    name: Cow<'static, str>,
    definition: Definition,
    queues: QueueFactory,
    schema: OnceLock<Value>,
    shape: OnceLock<Shape>,
    shape_hash: OnceLock<u64>,
    fingerprint: OnceLock<u64>,
}

pub(super) enum Definition {
    Native(Native),
    Composite(Composite),
}

impl MessageType {
    /// The type that `T` is.
    pub fn of<T: Message>() -> Self {
        Self::cached(TypeId::of::<T>(), || {
            Self::new(T::schema_name(), Definition::Native(Native::of::<T>()), QueueFactory::of::<T>())
        })
    }

    /// Each Rust type is described once, as a large graph has thousands of ports.
    fn cached(id: TypeId, make: fn() -> Self) -> Self {
        static KNOWN: Mutex<BTreeMap<TypeId, MessageType>> = Mutex::new(BTreeMap::new());
        lock(&KNOWN).entry(id).or_insert_with(make).clone()
    }

    pub(super) fn composite(name: String, composite: Composite) -> Self {
        Self::new(name.into(), Definition::Composite(composite), QueueFactory::of::<DynamicMessage>())
    }

    fn new(name: Cow<'static, str>, definition: Definition, queues: QueueFactory) -> Self {
        let (schema, shape, shape_hash, fingerprint) = Default::default();
        Self(Arc::new(Details { name, definition, queues, schema, shape, shape_hash, fingerprint }))
    }

    /// Its name, as in `Drive`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The JSON Schema of its messages. A quantity has a `unit`.
    pub fn schema(&self) -> &Value {
        self.0.schema.get_or_init(|| match self.definition() {
            Definition::Native(native) => (native.schema)(),
            Definition::Composite(composite) => composite.root_schema(self.name()),
        })
    }

    /// Reads a message as a graph file writes it: quantities need units, and an unknown key is an error.
    pub fn read(&self, value: &config::Value) -> Result<DynamicMessage, Diagnostics> {
        let mut bytes = Vec::new();
        self.write_config(value, &mut bytes).map(|()| DynamicMessage::trusted(self, bytes.into()))
    }

    pub(super) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    /// Whether a Rust type stands behind it.
    pub(crate) fn is_native(&self) -> bool {
        matches!(self.definition(), Definition::Native(_))
    }

    /// Tells this very type from others, also from equal ones.
    #[inline]
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    #[doc(hidden)]
    pub fn shape(&self) -> &Shape {
        self.0.shape.get_or_init(|| Shape::of(self.schema()))
    }

    /// A hash that equal types share.
    pub(crate) fn shape_hash(&self) -> u64 {
        *self.0.shape_hash.get_or_init(|| xxh3_64(format!("{} {}", self.name(), self.shape().canonical()).as_bytes()))
    }

    /// The hash of its name and schema that recordings and the wire header carry. Comments do not count.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> u64 {
        *self.0.fingerprint.get_or_init(|| {
            let mut schema = self.schema().clone();
            super::schema::strip_prose(&mut schema);
            xxh3_64(format!("{}{schema}", self.name()).as_bytes())
        })
    }

    /// Tries examples of the type on the codec. `None` if all come back as they were.
    pub(crate) fn why_unencodable(&self) -> Option<String> {
        match self.definition() {
            Definition::Native(native) => native.why_unencodable(self.schema()),
            Definition::Composite(composite) => composite.parts().find_map(Self::why_unencodable),
        }
    }
}

/// Conversions. A message's bytes are those of its fields in order, so a composite type leaves each field to its own
/// type.
impl MessageType {
    /// Encodes JSON as serde would read it.
    #[doc(hidden)]
    pub fn from_json(&self, json: &Value) -> Result<Bytes, String> {
        let mut bytes = Vec::new();
        self.write_json(json, &mut bytes)?;
        super::codec::check_length(bytes.len()).map(|()| bytes.into()).map_err(|error| error.to_string())
    }

    #[doc(hidden)]
    pub fn to_json(&self, bytes: &Bytes) -> Result<Value, CodecError> {
        self.decode(bytes, true)
    }

    /// Decodes exactly one message. Without `as_json` it is only checked.
    pub(super) fn decode(&self, bytes: &Bytes, as_json: bool) -> Result<Value, CodecError> {
        let mut rest = bytes.clone();
        let json = self.take(&mut rest, as_json)?;
        if rest.is_empty() { Ok(json) } else { Err(CodecError::Trailing(rest.len())) }
    }

    /// Decodes the message at the start of `bytes`, and leaves the rest there.
    pub(super) fn take(&self, bytes: &mut Bytes, as_json: bool) -> Result<Value, CodecError> {
        match self.definition() {
            Definition::Native(native) => (native.take)(bytes, as_json),
            Definition::Composite(composite) => composite.take(bytes, as_json),
        }
    }

    pub(super) fn write_json(&self, json: &Value, into: &mut Vec<u8>) -> Result<(), String> {
        match self.definition() {
            Definition::Native(native) => (native.write_json)(json, into),
            Definition::Composite(composite) => composite.write_json(json, into),
        }
    }

    pub(super) fn write_config(&self, value: &config::Value, into: &mut Vec<u8>) -> Result<(), Diagnostics> {
        match self.definition() {
            Definition::Native(native) => (native.write_config)(value, into),
            Definition::Composite(composite) => composite.write_config(self.name(), value, into),
        }
    }

    /// The path of the first field that [`from_json`](Self::from_json) would pass over.
    pub(super) fn unknown_field(&self, json: &Value) -> Option<String> {
        match self.definition() {
            Definition::Native(native) => (native.unknown_field)(json),
            Definition::Composite(composite) => composite.unknown_field(json),
        }
    }

    /// Its schema as a part of another.
    pub(crate) fn subschema(&self, generator: &mut SchemaGenerator) -> Value {
        match self.definition() {
            Definition::Native(native) => (native.subschema)(generator).to_value(),
            Definition::Composite(composite) => composite.schema(self.name(), generator),
        }
    }
}

/// Containers for its values.
impl MessageType {
    pub(crate) fn queue(&self, spec: QueueSpec, mailbox: Option<Arc<dyn AnyMailbox>>) -> Box<dyn AnyEdgeQueue> {
        (self.0.queues.queue)(self, spec, mailbox)
    }

    #[doc(hidden)]
    pub fn mailbox(&self, spec: QueueSpec) -> Arc<dyn AnyMailbox> {
        (self.0.queues.mailbox)(self, spec)
    }

    pub(crate) fn slot(&self) -> Box<dyn Slot> {
        (self.0.queues.slot)()
    }
}

impl PartialEq for MessageType {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.name() == other.name() && self.shape_hash() == other.shape_hash()
    }
}

impl Eq for MessageType {}

impl fmt::Debug for MessageType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MessageType").field(&self.name()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    macro_rules! fingerprint {
        ($($fields:tt)*) => {{
            #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
            struct Reading { $($fields)* }
            MessageType::of::<Reading>().fingerprint()
        }};
    }

    macro_rules! is_encodable {
        ($($inner:tt)*) => {{
            #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
            $($inner)*
            #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
            enum Outer { Plain, Nested(u8, Vec<Option<Inner>>), Again(Box<Outer>) }
            [MessageType::of::<Inner>(), MessageType::of::<Outer>()].map(|it| it.why_unencodable().is_none())
        }};
    }

    #[test]
    fn types_that_bincode_cannot_carry_are_found_at_any_depth() {
        assert_eq!(
            is_encodable!(
                enum Inner {
                    A,
                    B { x: f64, tick: crate::Tick, any: crate::message::Json },
                }
            ),
            [true; 2]
        );
        assert_eq!(
            is_encodable!(
                #[serde(tag = "kind")]
                enum Inner {
                    A,
                    B { x: f64 },
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                #[serde(tag = "kind", content = "of")]
                enum Inner {
                    A(u8),
                    B(f64),
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                #[serde(untagged)]
                enum Inner {
                    A(u8),
                    B(String),
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                struct Inner {
                    a: u8,
                    #[serde(flatten)]
                    tick: crate::Tick,
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                struct Inner {
                    #[serde(skip_serializing_if = "Option::is_none")]
                    a: Option<u8>,
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                struct Inner {
                    any: Value,
                }
            ),
            [false; 2]
        );
    }

    #[test]
    fn a_time_in_json_may_have_a_unit_or_be_seconds() {
        use serde_json::json;
        let message = MessageType::of::<std::collections::BTreeMap<String, (u8, Option<std::time::Duration>)>>();
        let read =
            |time: Value| message.read_json(&json!({ "a": [1, time] })).map_err(|error| error.message().to_owned());
        let half = read(json!({ "secs": 0, "nanos": 500_000_000 })).unwrap();
        assert_eq!([read(json!("500 ms")), read(json!(0.5))], [Ok(half.clone()), Ok(half)]);
        assert!(read(json!("5 m")).unwrap_err().contains("a time is needed") && read(json!(-1)).is_err());
    }

    #[test]
    fn a_fingerprint_follows_the_shape_and_not_the_comments() {
        let plain = fingerprint!(title: Option<u32>, b: Option<f64>);
        assert_eq!(plain, fingerprint!(#[doc = "A comment."] title: Option<u32>, b: Option<f64>));
        assert_ne!(plain, fingerprint!(b: Option<f64>, title: Option<u32>));
        assert_ne!(plain, fingerprint!(title: Option<u64>, b: Option<f64>));
    }
}
