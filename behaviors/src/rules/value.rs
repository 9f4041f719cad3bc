//! The values that facts hold and functions compute.

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Weak};

use super::functions::format::general;

/// Texts longer than this are compared by their 128-bit hashes alone, so that a comparison is one step at any length.
const LONG_TEXT: usize = 256;

/// Shared text that knows its hash, so that matching rarely looks at its letters.
#[derive(Clone, Debug)]
pub struct Text(Arc<(u128, Box<str>)>);

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self(Arc::new((xxhash_rust::xxh3::xxh3_128(text.as_bytes()), text.into())))
    }
}

impl std::ops::Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0.1
    }
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.0 == other.0.0 && (self.len() > LONG_TEXT || **self == **other)
    }
}

/// A CLIPS value. Values of different types are never equal: `1` is not `1.0`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// What a function without a result gives.
    Void,
    /// The symbol `TRUE` or `FALSE`.
    Bool(bool),
    /// Any other symbol. [`Value::symbol`] makes both kinds.
    Symbol(Text),
    /// A string.
    String(Text),
    /// An integer.
    Integer(i64),
    /// A float.
    Float(f64),
    /// The address of the fact with this index.
    Fact(u64),
    /// A multifield. It holds no multifields.
    Multi(Arc<Vec<Value>>),
}

impl Value {
    /// The symbol with this name.
    pub fn symbol(name: &str) -> Self {
        match name {
            "TRUE" => Self::Bool(true),
            "FALSE" => Self::Bool(false),
            _ => Self::Symbol(name.into()),
        }
    }

    /// A string.
    pub fn string(text: &str) -> Self {
        Self::String(text.into())
    }

    /// A multifield of `values`, with those that are multifields spliced in.
    pub fn multi(values: impl IntoIterator<Item = Value>) -> Self {
        let values = values.into_iter();
        let mut fields = Vec::with_capacity(values.size_hint().0);
        for value in values {
            match value {
                Self::Multi(more) => fields.extend_from_slice(&more),
                Self::Void => {}
                single => fields.push(single),
            }
        }
        Self::Multi(Arc::new(fields))
    }

    pub(super) fn from_fields(fields: &[Value]) -> Self {
        Self::Multi(Arc::new(fields.to_vec()))
    }

    /// The fields of a multifield, or any other value as one field.
    #[inline]
    pub fn fields(&self) -> &[Value] {
        match self {
            Self::Multi(fields) => fields,
            single => std::slice::from_ref(single),
        }
    }

    /// The letters of a symbol or a string.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Bool(true) => Some("TRUE"),
            Self::Bool(false) => Some("FALSE"),
            Self::Symbol(text) | Self::String(text) => Some(text),
            _ => None,
        }
    }

    /// An integer or a float, as a float.
    #[inline]
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            _ => None,
        }
    }

    /// Everything but the symbol `FALSE` is true.
    #[inline]
    pub(super) fn is_true(&self) -> bool {
        !matches!(self, Self::Bool(false))
    }

    /// The name of the type, as CLIPS spells it.
    pub(super) fn type_name(&self) -> &'static str {
        match self {
            Self::Void => "VOID",
            Self::Bool(_) | Self::Symbol(_) => "SYMBOL",
            Self::String(_) => "STRING",
            Self::Integer(_) => "INTEGER",
            Self::Float(_) => "FLOAT",
            Self::Fact(_) => "FACT-ADDRESS",
            Self::Multi(_) => "MULTIFIELD",
        }
    }

    /// The number of bytes or fields, which is what working on the value costs.
    #[inline]
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Symbol(text) | Self::String(text) => text.len(),
            Self::Multi(fields) => fields.len(),
            _ => 1,
        }
    }

    /// The number of bytes that printing it takes, roughly.
    pub(super) fn printed_size(&self) -> usize {
        self.fields().iter().fold(0, |size, field| size.saturating_add(field.size()))
    }

    /// The memory of a value that nothing else holds yet: a handle that shows when it is freed, and its bytes.
    #[inline]
    pub(super) fn allocation(&self) -> Option<(Weak<dyn Send + Sync>, usize)> {
        const OVERHEAD: usize = 80;
        let fresh_text = |value: &Self| match value {
            Self::Symbol(text) | Self::String(text) if Arc::strong_count(&text.0) == 1 => OVERHEAD + text.len(),
            _ => 0,
        };
        match self {
            Self::Symbol(text) | Self::String(text) if fresh_text(self) > 0 => {
                Some((Arc::downgrade(&text.0) as _, fresh_text(self)))
            }
            Self::Multi(fields) if Arc::strong_count(fields) == 1 => {
                let bytes =
                    OVERHEAD + fields.capacity() * size_of::<Self>() + fields.iter().map(fresh_text).sum::<usize>();
                Some((Arc::downgrade(fields) as _, bytes))
            }
            _ => None,
        }
    }

    /// The start of the value, for an error's message.
    pub(super) fn brief(&self) -> String {
        let shown = match self {
            Self::Multi(fields) => {
                format!("({})", fields.iter().take(40).map(Self::brief).collect::<Vec<_>>().join(" "))
            }
            single => single.to_string(),
        };
        format!("{shown:.80}")
    }

    /// `hash` with this value mixed in.
    #[inline]
    pub(super) fn mix(&self, hash: u64) -> u64 {
        let bits = match self {
            Self::Void => 0,
            Self::Bool(value) => u64::from(*value),
            Self::Symbol(text) | Self::String(text) => text.0.0 as u64,
            Self::Integer(value) => *value as u64,
            Self::Float(value) => value.to_bits(),
            Self::Fact(index) => *index,
            Self::Multi(fields) => Self::hash_of_fields(fields),
        };
        (hash.rotate_left(23) ^ bits).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    /// Apart from [`mix`](Self::mix), which could not be inlined if it called itself.
    #[inline(never)]
    fn hash_of_fields(fields: &[Value]) -> u64 {
        fields.iter().fold(1, |hash, field| field.mix(hash))
    }

    /// The value as `printout` and `str-cat` write it: a string has no quotes.
    pub(super) fn plain(&self) -> std::borrow::Cow<'_, str> {
        self.text().map_or_else(|| self.to_string().into(), Into::into)
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Symbol(a), Self::Symbol(b)) | (Self::String(a), Self::String(b)) => a == b,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
            (Self::Fact(a), Self::Fact(b)) => a == b,
            (Self::Multi(a), Self::Multi(b)) => a == b,
            (Self::Void, Self::Void) => true,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.mix(0));
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Void => Ok(()),
            Self::Bool(_) | Self::Symbol(_) => f.write_str(self.text().unwrap_or_default()),
            Self::String(text) => write!(f, "\"{}\"", &**text),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Float(value) => {
                let digits = general(*value, 15);
                write!(f, "{digits}{}", if digits.contains(['.', 'e']) { "" } else { ".0" })
            }
            Self::Fact(index) => write!(f, "<Fact-{index}>"),
            Self::Multi(fields) => {
                f.write_char('(')?;
                for (at, field) in fields.iter().enumerate() {
                    write!(f, "{}{field}", if at == 0 { "" } else { " " })?;
                }
                f.write_char(')')
            }
        }
    }
}
