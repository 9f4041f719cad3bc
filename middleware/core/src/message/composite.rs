//! Message types that are put together at run time. Their bytes are those that a Rust struct, `Vec` or `Option` has.

use bytes::Bytes;
use schemars::SchemaGenerator;
use serde_json::{Map, Value, json};

use super::codec::{self, CodecError};
use super::message_type::Definition;
use super::{DynamicMessage, MessageType, Payload};
use crate::config;
use crate::files::{Diagnostic, Diagnostics};

/// How deep records, lists and options may nest.
pub(super) const MAX_DEPTH: usize = 32;
/// The most fields of a type, with those of the types inside it.
pub(super) const MAX_FIELDS: usize = 10_000;

pub(super) enum Composite {
    Record { fields: Vec<Field>, size: Size },
    List(MessageType),
    Optional(MessageType),
}

pub(super) struct Field {
    pub name: String,
    pub message: MessageType,
    pub about: String,
    /// What a message that leaves the field out has in its place.
    pub default: Option<DynamicMessage>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    depth: usize,
    fields: usize,
    /// Whether its messages take any bytes.
    has_bytes: bool,
}

impl MessageType {
    /// A type with these named fields, in this order. It is refused if two share a name, if it has more than 10,000
    /// with those of the types inside it, or if it nests more than 32 deep.
    pub fn record(name: &str, fields: impl IntoIterator<Item = (impl Into<String>, Self)>) -> Result<Self, Diagnostic> {
        let field = |(name, message)| Field { name: Into::into(name), message, about: String::new(), default: None };
        Self::record_of(name, fields.into_iter().map(field).collect())
    }

    /// As [`record`](Self::record), where a field may have a default.
    #[doc(hidden)]
    pub fn record_with_defaults(name: &str, fields: Vec<(String, Self, Option<Value>)>) -> Result<Self, Diagnostic> {
        let field = |(name, message, default): (_, Self, Option<Value>)| {
            let default = default.map(|default| message.read_json(&default)).transpose()?;
            Ok(Field { name, message, about: String::new(), default })
        };
        Self::record_of(name, fields.into_iter().map(field).collect::<Result<_, Diagnostic>>()?)
    }

    pub(super) fn record_of(name: &str, fields: Vec<Field>) -> Result<Self, Diagnostic> {
        let size = fields.iter().map(|field| field.message.size()).fold(Size::default(), |all, one| Size {
            depth: all.depth.max(one.depth + 1),
            fields: all.fields + one.fields + 1,
            has_bytes: all.has_bytes || one.has_bytes,
        });
        if size.depth > MAX_DEPTH || size.fields > MAX_FIELDS {
            let error = format!("`{name}` is past the limit of {MAX_FIELDS} fields or {MAX_DEPTH} levels");
            return Err(Diagnostic::new(error).help("the types inside it count too: use a list for what repeats"));
        }
        let mut names = std::collections::HashSet::new();
        match fields.iter().find(|field| !names.insert(&field.name)) {
            Some(twice) => Err(Diagnostic::new(format!("`{name}` has two fields named `{}`", twice.name))),
            None => Ok(Self::composite(name.to_owned(), Composite::Record { fields, size })),
        }
    }

    /// A list of this type, as a `Vec` is.
    #[must_use]
    pub fn list(&self) -> Self {
        Self::composite(format!("list of {}", self.label()), Composite::List(self.clone()))
    }

    /// This type or no value, as an `Option` is.
    #[must_use]
    pub fn optional(&self) -> Self {
        Self::composite(format!("optional {}", self.label()), Composite::Optional(self.clone()))
    }

    /// The type inside the optional field of this name.
    pub(crate) fn optional_field(&self, name: &str) -> Option<&Self> {
        let Definition::Composite(Composite::Record { fields, .. }) = self.definition() else { return None };
        match fields.iter().find(|field| field.name == name)?.message.definition() {
            Definition::Composite(Composite::Optional(inner)) => Some(inner),
            _ => None,
        }
    }

    /// Its name as a graph writes it: `length`, and not `Length`.
    fn label(&self) -> String {
        if self.is_native() { self.shape().label() } else { self.name().to_owned() }
    }

    fn size(&self) -> Size {
        match self.definition() {
            Definition::Native(_) => {
                Size { has_bytes: self.take(&mut Bytes::new(), false).is_err(), ..Size::default() }
            }
            Definition::Composite(Composite::Record { size, .. }) => *size,
            Definition::Composite(Composite::List(item) | Composite::Optional(item)) => {
                let inner = item.size();
                Size { depth: inner.depth + 1, has_bytes: true, ..inner }
            }
        }
    }

    /// Whether its messages take no bytes, so that a list of them could claim any length.
    pub(super) fn is_empty(&self) -> bool {
        !self.size().has_bytes
    }
}

impl Field {
    /// Writes what stands in for the field when it is left out. Returns whether anything does.
    fn write_absent(&self, into: &mut Vec<u8>) -> bool {
        match &self.default {
            Some(default) => default.encode(into).is_ok(),
            None => self.is_optional() && self.message.write_json(&Value::Null, into).is_ok(),
        }
    }

    fn is_optional(&self) -> bool {
        match self.message.definition() {
            Definition::Native(_) => matches!(self.message.shape(), super::Shape::Optional(_)),
            Definition::Composite(composite) => matches!(composite, Composite::Optional(_)),
        }
    }
}

impl Composite {
    pub(super) fn parts(&self) -> impl Iterator<Item = &MessageType> {
        let (fields, item) = match self {
            Self::Record { fields, .. } => (&fields[..], None),
            Self::List(item) | Self::Optional(item) => (&[][..], Some(item)),
        };
        fields.iter().map(|field| &field.message).chain(item)
    }

    pub(super) fn take(&self, bytes: &mut Bytes, as_json: bool) -> Result<Value, CodecError> {
        match self {
            Self::Record { fields, .. } => {
                let mut object = Map::new();
                for field in fields {
                    let value = field.message.take(bytes, as_json)?;
                    object.extend(as_json.then(|| (field.name.clone(), value)));
                }
                Ok(object.into())
            }
            Self::List(item) => {
                let mut items = Vec::new();
                for _ in 0..codec::take_length(bytes)? {
                    items.extend(Some(item.take(bytes, as_json)?).filter(|_| as_json));
                }
                Ok(items.into())
            }
            Self::Optional(item) if codec::take::<bool>(bytes)? => item.take(bytes, as_json),
            Self::Optional(_) => Ok(Value::Null),
        }
    }

    pub(super) fn write_json(&self, json: &Value, into: &mut Vec<u8>) -> Result<(), String> {
        match (self, json) {
            (Self::Record { fields, .. }, Value::Object(given)) => {
                fields.iter().try_for_each(|field| match given.get(&field.name) {
                    Some(value) => {
                        field.message.write_json(value, into).map_err(|it| format!("`{}`: {it}", field.name))
                    }
                    None if field.write_absent(into) => Ok(()),
                    None => Err(format!("missing field `{}`", field.name)),
                })
            }
            (Self::Record { .. }, other) => Err(format!("expected an object, not {:.40}", other.to_string())),
            (Self::List(item), Value::Array(items)) => {
                codec::write_length(items.len(), into);
                let write = |(at, value)| item.write_json(value, into).map_err(|cause| format!("item {at}: {cause}"));
                items.iter().enumerate().try_for_each(write)
            }
            (Self::List(_), other) => Err(format!("expected a list, not {:.40}", other.to_string())),
            (Self::Optional(item), value) => {
                codec::write_presence(!value.is_null(), into);
                if value.is_null() { Ok(()) } else { item.write_json(value, into) }
            }
        }
    }

    pub(super) fn write_config(
        &self,
        name: &str,
        value: &config::Value,
        into: &mut Vec<u8>,
    ) -> Result<(), Diagnostics> {
        let mut errors = Diagnostics::default();
        match (self, value.as_list()) {
            (Self::Optional(item), _) => {
                codec::write_presence(true, into);
                return item.write_config(value, into);
            }
            (Self::List(item), Some(items)) => {
                codec::write_length(items.len(), into);
                items.iter().for_each(|value| _ = errors.keep(item.write_config(value, into)));
            }
            (Self::List(_), None) => errors.add(value.place().error("expected a list").help("write it in [brackets]")),
            // As for a Rust struct, a list stands for the fields in order.
            (Self::Record { fields, .. }, Some(items)) if items.len() == fields.len() => {
                fields
                    .iter()
                    .zip(items)
                    .for_each(|(field, value)| _ = errors.keep(field.message.write_config(value, into)));
            }
            (Self::Record { fields, .. }, _) => return write_table(name, fields, value, into),
        }
        errors.or_ok(())
    }

    pub(super) fn unknown_field(&self, json: &Value) -> Option<String> {
        let inside = |key: &dyn std::fmt::Display, message: &MessageType, value| {
            message.unknown_field(value).map(|path| format!("{key}.{path}"))
        };
        match self {
            Self::Record { fields, .. } => json.as_object()?.iter().find_map(|(key, value)| {
                let field = fields.iter().find(|field| field.name == *key);
                field.map_or(Some(key.clone()), |field| inside(key, &field.message, value))
            }),
            Self::List(item) => json.as_array()?.iter().enumerate().find_map(|(at, value)| inside(&at, item, value)),
            Self::Optional(item) => item.unknown_field(json),
        }
    }

    pub(super) fn root_schema(&self, name: &str) -> Value {
        let mut generator = SchemaGenerator::default();
        let mut schema = self.schema(name, &mut generator);
        schema["$schema"] = json!(generator.settings().meta_schema);
        if !generator.definitions().is_empty() {
            schema["$defs"] = generator.take_definitions(true).into();
        }
        schema
    }

    pub(super) fn schema(&self, name: &str, generator: &mut SchemaGenerator) -> Value {
        match self {
            Self::List(item) => json!({ "type": "array", "items": item.subschema(generator) }),
            Self::Optional(item) => json!({ "anyOf": [item.subschema(generator), { "type": "null" }] }),
            Self::Record { fields, .. } => {
                let property = |field: &Field| {
                    let mut schema = field.message.subschema(generator);
                    if let Some(keywords) = schema.as_object_mut() {
                        keywords.extend((!field.about.is_empty()).then(|| ("description".into(), json!(field.about))));
                        keywords.extend(field.default.as_ref().map(|default| ("default".into(), default.json())));
                    }
                    (field.name.clone(), schema)
                };
                let properties: Map<_, _> = fields.iter().map(property).collect();
                let required = fields.iter().filter(|field| field.default.is_none() && !field.is_optional());
                let required: Vec<_> = required.map(|field| &field.name).collect();
                json!({ "title": name, "type": "object", "properties": properties, "required": required })
            }
        }
    }
}

fn write_table(name: &str, fields: &[Field], value: &config::Value, into: &mut Vec<u8>) -> Result<(), Diagnostics> {
    let names = || fields.iter().map(|field| field.name.as_str());
    let Some(table) = value.table() else {
        let example = names().take(8).map(|name| format!("{name} = …")).collect::<Vec<_>>().join(", ");
        return Err(value.place().error(format!("expected a `{name}`")).help(format!("write {{ {example} }}")).into());
    };
    let (mut errors, mut misspelt) = (Diagnostics::default(), Vec::new());
    for (key, entry) in table.iter().filter(|(key, _)| names().all(|known| known != *key)) {
        errors.add(entry.key.error(format!("`{name}` has no field `{key}`")).suggest(key, names()));
        misspelt.extend(crate::files::nearest(key, names()));
    }
    for field in fields {
        match value.get(&field.name) {
            Some(given) => _ = errors.keep(field.message.write_config(given, into)),
            None if field.write_absent(into) || misspelt.contains(&field.name) => {}
            None => errors.add(
                (value.place().error(format!("this `{name}` lacks the field `{}`", field.name))).help(format!(
                    "add `{} = …`, of the type `{}`",
                    field.name,
                    field.message.label()
                )),
            ),
        }
    }
    errors.or_ok(())
}
