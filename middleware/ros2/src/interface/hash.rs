//! ROS's type hash, RIHS01: the SHA-256 of a type's description as JSON, in the layout that rosidl writes.

use sha2::{Digest, Sha256};

use super::{Count, Element, Field, Primitive, RosType};

pub(super) fn rihs01(message: &RosType) -> String {
    let inner: Vec<_> = message.inner_types().into_values().map(description).collect();
    let (own, inner) = (description(message), inner.join(", "));
    let json = format!(r#"{{"type_description": {own}, "referenced_type_descriptions": [{inner}]}}"#);
    format!("RIHS01_{:x}", Sha256::digest(json))
}

/// Names hold nothing that JSON escapes.
fn description(message: &RosType) -> String {
    let fields: Vec<_> = message.fields().iter().map(field).collect();
    format!(r#"{{"type_name": "{}", "fields": [{}]}}"#, message.name(), fields.join(", "))
}

/// The numbers are those of `type_description_interfaces/msg/FieldType`.
fn field(Field { name, element, count, .. }: &Field) -> String {
    let (id, bound, nested) = match element {
        Element::Message(message) => (1, 0, message.name()),
        Element::Primitive(primitive) => (primitive_id(*primitive), 0, ""),
        Element::String { wide, bound: None } => (17 + u8::from(*wide), 0, ""),
        Element::String { wide, bound: Some(bound) } => (21 + u8::from(*wide), *bound, ""),
    };
    let (id, capacity) = match *count {
        Count::One => (id, 0),
        Count::Exactly(length) => (id + 48, length),
        Count::AtMost(length) => (id + 96, length),
        Count::Any => (id + 144, 0),
    };
    let kind = format!(r#""type_id": {id}, "capacity": {capacity}, "string_capacity": {bound}"#);
    format!(r#"{{"name": "{name}", "type": {{{kind}, "nested_type_name": "{nested}"}}}}"#)
}

fn primitive_id(primitive: Primitive) -> u8 {
    match primitive {
        Primitive::Int8 => 2,
        Primitive::UInt8 => 3,
        Primitive::Int16 => 4,
        Primitive::UInt16 => 5,
        Primitive::Int32 => 6,
        Primitive::UInt32 => 7,
        Primitive::Int64 => 8,
        Primitive::UInt64 => 9,
        Primitive::Float32 => 10,
        Primitive::Float64 => 11,
        Primitive::Bool => 15,
        Primitive::Byte => 16,
    }
}
