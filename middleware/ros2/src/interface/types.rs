//! A ROS type, with every type inside it resolved.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use ethogram_core::files::Diagnostic;

use super::{Primitive, RosValue};

/// The one field that ROS gives a type without any.
pub(crate) const PLACEHOLDER: &str = "structure_needs_at_least_one_member";
/// How deep types may nest.
pub(super) const MAX_DEPTH: usize = 32;
/// The most fields of a type, with those of the types inside it, and with every item of a fixed array of them.
const MAX_FIELDS: usize = 100_000;
/// The most bytes that a type's fixed arrays may take.
const MAX_FIXED_BYTES: usize = 64 << 20;

/// What a field holds one or several of.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Element {
    Primitive(Primitive),
    /// The bound counts bytes, or for a wide one UTF-16 units.
    String {
        wide: bool,
        bound: Option<usize>,
    },
    Message(RosType),
}

/// How many elements a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    One,
    Exactly(usize),
    AtMost(usize),
    Any,
}

impl Count {
    /// Says why an array cannot have this length.
    pub(crate) fn check(self, length: usize) -> Result<(), String> {
        match self {
            Self::Exactly(fixed) if length != fixed => Err(format!("it has {length} items, and must have {fixed}")),
            Self::AtMost(bound) if length > bound => Err(format!("it has {length} items, and may have {bound}")),
            _ => Ok(()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Field {
    pub name: String,
    pub element: Element,
    pub count: Count,
    /// The value that the definition gives it.
    pub default: Option<RosValue>,
}

impl Element {
    fn zero(&self) -> RosValue {
        match self {
            Self::Primitive(primitive) => primitive.read(&[]),
            Self::String { .. } => "".into(),
            Self::Message(message) => message.default_value(),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Primitive(primitive) => f.write_str(primitive.name()),
            Self::String { wide, .. } => f.write_str(if *wide { "wstring" } else { "string" }),
            Self::Message(message) => f.write_str(message.name()),
        }
    }
}

impl Field {
    pub(crate) fn default_value(&self) -> RosValue {
        let length = if let Count::Exactly(length) = self.count { length } else { 0 };
        match (&self.default, &self.element) {
            (Some(default), _) => default.clone(),
            (None, element) if self.count == Count::One => element.zero(),
            (None, &Element::Primitive(each)) => RosValue::Numbers(each, vec![0; length * each.size()].into()),
            (None, element) => RosValue::List((0..length).map(|_| element.zero()).collect()),
        }
    }
}

/// A message type. Cheap to clone. Two are equal if their hashes are.
#[derive(Clone)]
pub(crate) struct RosType(Arc<Details>);

struct Details {
    name: String,
    fields: Vec<Field>,
    /// Its own definition, without comments.
    text: String,
    size: Size,
    hash: OnceLock<String>,
}

#[derive(Clone, Copy, Default)]
struct Size {
    depth: usize,
    fields: usize,
    fixed_bytes: usize,
}

pub(super) fn too_deep(name: &str) -> Diagnostic {
    Diagnostic::new(format!("the types in `{name}` are nested past the limit of {MAX_DEPTH} levels"))
}

impl RosType {
    pub(super) fn new(name: String, mut fields: Vec<Field>, text: String) -> Result<Self, Diagnostic> {
        if fields.is_empty() {
            let element = Element::Primitive(Primitive::UInt8);
            fields.push(Field { name: PLACEHOLDER.into(), element, count: Count::One, default: None });
        }
        let mut size = Size::default();
        for field in &fields {
            let copies = if let Count::Exactly(length) = field.count { length } else { 1 };
            let (inner, values) = match &field.element {
                Element::Primitive(each) => (Size { fixed_bytes: each.size(), ..Size::default() }, 1),
                Element::String { .. } => (Size::default(), copies),
                Element::Message(message) => (message.0.size, copies.saturating_mul(message.0.size.fields + 1)),
            };
            size.depth = size.depth.max(inner.depth + 1);
            size.fields = size.fields.saturating_add(values);
            size.fixed_bytes = size.fixed_bytes.saturating_add(copies.saturating_mul(inner.fixed_bytes));
        }
        if size.depth > MAX_DEPTH {
            return Err(too_deep(&name));
        }
        if size.fields > MAX_FIELDS || size.fixed_bytes > MAX_FIXED_BYTES {
            let error = Diagnostic::new(format!("`{name}` is past the limit of {MAX_FIELDS} fields or 64 MB"));
            return Err(error.help("the types inside it and its fixed arrays count too: use a sequence, as in `T[]`"));
        }
        Ok(Self(Arc::new(Details { name, fields, text, size, hash: OnceLock::new() })))
    }

    /// As in `geometry_msgs/msg/Twist`.
    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    /// ROS's hash of the type, as in `RIHS01_…`.
    pub(crate) fn hash(&self) -> &str {
        self.0.hash.get_or_init(|| super::hash::rihs01(self))
    }

    pub(crate) fn fields(&self) -> &[Field] {
        &self.0.fields
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Field> {
        self.fields().iter().find(|field| field.name == name)
    }

    /// The types inside it at any depth, by name.
    pub(super) fn inner_types(&self) -> BTreeMap<&str, &Self> {
        let (mut found, mut waiting) = (BTreeMap::new(), vec![self]);
        while let Some(next) = waiting.pop() {
            for field in next.fields() {
                if let Element::Message(inner) = &field.element
                    && found.insert(inner.name(), inner).is_none()
                {
                    waiting.push(inner);
                }
            }
        }
        found
    }

    /// Its definition and those of the types inside it, in the `ros2msg` form that bags carry.
    pub(crate) fn definition(&self) -> String {
        self.inner_types().into_iter().fold(self.0.text.clone(), |text, (name, inner)| {
            text + &format!("{}\nMSG: {}\n{}", "=".repeat(80), name.replace("/msg/", "/"), inner.0.text)
        })
    }

    /// The message whose fields have their defaults, or else are zero or empty.
    pub(crate) fn default_value(&self) -> RosValue {
        RosValue::Message(self.clone(), self.fields().iter().map(Field::default_value).collect())
    }
}

impl PartialEq for RosType {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.hash() == other.hash()
    }
}

impl fmt::Debug for RosType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ServiceType {
    /// As in `std_srvs/srv/Trigger`, or `pkg/action/Name_SendGoal`.
    pub name: String,
    pub hash: String,
    pub request: RosType,
    pub response: RosType,
}

#[derive(Clone, Debug)]
pub(crate) struct ActionType {
    pub goal: RosType,
    pub result: RosType,
    pub feedback: RosType,
    /// `goal_id` and `feedback`.
    pub feedback_message: RosType,
    /// From `goal_id` and `goal`, to `accepted` and `stamp`.
    pub send_goal: ServiceType,
    /// From `goal_id`, to `status` and `result`.
    pub get_result: ServiceType,
}
