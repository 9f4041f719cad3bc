//! The value of a ROS message, or of a part of one.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use bytes::Bytes;

use super::{Primitive, RosType, builtin};

/// A tree of values. Whether a number fits its field is checked when the message is encoded.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum RosValue {
    Bool(bool),
    Integer(i128),
    Float(f64),
    String(String),
    /// An array of numbers or truths, as little-endian bytes. A decoded one shares those of its message.
    Numbers(Primitive, Bytes),
    /// An array of strings or messages.
    List(Vec<RosValue>),
    /// A value for each field of the type, in order.
    Message(RosType, Box<[RosValue]>),
}

impl RosValue {
    fn position(&self, key: &str) -> Option<usize> {
        match self {
            Self::Message(message, _) => message.fields().iter().position(|field| field.name == key),
            _ => key.parse().ok(),
        }
    }

    /// The part at a path such as `header.stamp` or `poses.0.pose`.
    pub(crate) fn get(&self, path: &str) -> Option<&Self> {
        path.split('.').try_fold(self, |value, key| match value {
            Self::Message(_, parts) => parts.get(value.position(key)?),
            _ => value.as_list()?.get(value.position(key)?),
        })
    }

    pub(crate) fn get_mut(&mut self, path: &str) -> Option<&mut Self> {
        path.split('.').try_fold(self, |value, key| match (value.position(key)?, value) {
            (at, Self::Message(_, parts)) => parts.get_mut(at),
            (at, Self::List(items)) => items.get_mut(at),
            _ => None,
        })
    }

    /// Replaces the part at `path`. Returns whether there is one.
    pub(crate) fn set(&mut self, path: &str, value: impl Into<Self>) -> bool {
        self.get_mut(path).map(|part| *part = value.into()).is_some()
    }

    /// As [`set`](Self::set), in a chain.
    #[must_use]
    pub(crate) fn with(mut self, path: &str, value: impl Into<Self>) -> Self {
        self.set(path, value);
        self
    }

    pub(crate) fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(truth) = self { Some(*truth) } else { None }
    }

    pub(crate) fn as_i64(&self) -> Option<i64> {
        if let Self::Integer(number) = self { (*number).try_into().ok() } else { None }
    }

    /// Any number.
    pub(crate) fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Float(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            _ => None,
        }
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// An array whose items take a byte each.
    pub(crate) fn as_bytes(&self) -> Option<&Bytes> {
        match self {
            Self::Numbers(each, bytes) if each.size() == 1 => Some(bytes),
            _ => None,
        }
    }

    /// An array of strings or messages. For one of numbers there is [`items`](Self::items).
    pub(crate) fn as_list(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    /// A `builtin_interfaces` `Time` or `Duration` that is not negative.
    pub(crate) fn as_time(&self) -> Option<Duration> {
        let nanos = self.get("sec")?.as_i64()?.checked_mul(1_000_000_000)?.checked_add(self.get("nanosec")?.as_i64()?);
        Some(Duration::from_nanos(nanos?.try_into().ok()?))
    }

    /// The items of any array. Another value has none.
    pub(crate) fn items(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let (each, bytes) =
            if let Self::Numbers(each, bytes) = self { (*each, &bytes[..]) } else { (Primitive::Byte, &[][..]) };
        let numbers = bytes.chunks_exact(each.size()).map(move |bytes| Cow::Owned(each.read(bytes)));
        numbers.chain(self.as_list().unwrap_or_default().iter().map(Cow::Borrowed))
    }

    /// The length of an array.
    pub(crate) fn length(&self) -> Option<usize> {
        match self {
            Self::Numbers(each, bytes) => Some(bytes.len() / each.size()),
            _ => self.as_list().map(<[_]>::len),
        }
    }

    /// The number at `path`, or NaN if there is none.
    pub(crate) fn number(&self, path: &str) -> f64 {
        self.get(path).and_then(Self::as_f64).unwrap_or(f64::NAN)
    }

    /// The numbers of the array at `path`.
    pub(crate) fn numbers(&self, path: &str) -> impl Iterator<Item = f64> {
        self.get(path).into_iter().flat_map(Self::items).filter_map(|item| item.as_f64())
    }

    /// The string at `path`, or an empty one if there is none.
    pub(crate) fn text(&self, path: &str) -> &str {
        self.get(path).and_then(Self::as_str).unwrap_or_default()
    }

    /// A `float32[]`.
    pub(crate) fn floats(numbers: impl IntoIterator<Item = f32>) -> Self {
        let bytes: Vec<[u8; 4]> = numbers.into_iter().map(f32::to_le_bytes).collect();
        Self::Numbers(Primitive::Float32, bytes.into_flattened().into())
    }
}

macro_rules! from {
    ($($source:ty),+ => |$it:ident| $value:expr) => {$(
        impl From<$source> for RosValue {
            fn from($it: $source) -> Self {
                $value
            }
        }
    )+};
}

from!(bool => |it| Self::Bool(it));
from!(i8, u8, i16, u16, i32, u32, i64, u64 => |it| Self::Integer(it.into()));
from!(f32 => |it| Self::Float(it.into()));
from!(f64 => |it| Self::Float(it));
from!(&str => |it| Self::String(it.to_owned()));
from!(String => |it| Self::String(it));
from!(Bytes => |it| Self::Numbers(Primitive::UInt8, it));
from!(Vec<u8> => |it| Bytes::from(it).into());
from!(&[u8] => |it| it.to_vec().into());
from!([u8; 16] => |it| it.to_vec().into());
from!(Vec<RosValue> => |it| Self::List(it));

/// A `builtin_interfaces/Time`, which also fits a field that is a `Duration`.
impl From<Duration> for RosValue {
    fn from(time: Duration) -> Self {
        Self::Message(
            builtin("builtin_interfaces/msg/Time"),
            [time.as_secs().into(), time.subsec_nanos().into()].into(),
        )
    }
}

/// For an error's text.
impl fmt::Display for RosValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Float(number) => write!(f, "{number}"),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Numbers(..) | Self::List(_) => f.write_str("an array"),
            Self::Message(message, _) => write!(f, "a `{}`", message.name()),
        }
    }
}
