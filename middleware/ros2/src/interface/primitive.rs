//! The numbers and truths of ROS's types, and their bytes.

use super::RosValue;

/// A type of a fixed size. A `char` is a `UInt8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    Bool,
    Byte,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Float32,
    Float64,
}

impl Primitive {
    pub(super) const NAMED: [(&str, Self); 13] = [
        ("bool", Self::Bool),
        ("byte", Self::Byte),
        ("int8", Self::Int8),
        ("uint8", Self::UInt8),
        ("char", Self::UInt8),
        ("int16", Self::Int16),
        ("uint16", Self::UInt16),
        ("int32", Self::Int32),
        ("uint32", Self::UInt32),
        ("int64", Self::Int64),
        ("uint64", Self::UInt64),
        ("float32", Self::Float32),
        ("float64", Self::Float64),
    ];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, own)| *own == self).map_or("", |(name, _)| name)
    }

    /// In bytes.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Bool | Self::Byte | Self::Int8 | Self::UInt8 => 1,
            Self::Int16 | Self::UInt16 => 2,
            Self::Int32 | Self::UInt32 | Self::Float32 => 4,
            Self::Int64 | Self::UInt64 | Self::Float64 => 8,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    fn is_signed(self) -> bool {
        matches!(self, Self::Int8 | Self::Int16 | Self::Int32 | Self::Int64)
    }

    /// The value of [`size`](Self::size) little-endian bytes.
    pub(crate) fn read(self, bytes: &[u8]) -> RosValue {
        let mut wide = [0; 8];
        wide[..bytes.len()].copy_from_slice(bytes);
        let (bits, unused) = (u64::from_le_bytes(wide), 64 - 8 * self.size());
        match self {
            Self::Bool => RosValue::Bool(bits != 0),
            Self::Float32 => f32::from_bits(bits as u32).into(),
            Self::Float64 => f64::from_bits(bits).into(),
            _ if self.is_signed() => ((bits << unused).cast_signed() >> unused).into(),
            _ => bits.into(),
        }
    }

    /// Appends `value` in little-endian order, or says why this type cannot hold it.
    pub(crate) fn write(self, value: &RosValue, into: &mut Vec<u8>) -> Result<(), String> {
        let width = 8 * self.size();
        let range = if self.is_signed() { -(1i128 << (width - 1))..1 << (width - 1) } else { 0..1 << width };
        let bits = match (self, value) {
            (Self::Bool, _) => value.as_bool().map(u64::from),
            (Self::Float32, _) => value.as_f64().map(|number| (number as f32).to_bits().into()),
            (Self::Float64, _) => value.as_f64().map(f64::to_bits),
            (_, RosValue::Integer(number)) => range.contains(number).then_some(*number as u64),
            _ => None,
        };
        let bits = bits.ok_or_else(|| format!("{:.40} does not fit the type `{}`", value.to_string(), self.name()))?;
        into.extend_from_slice(&bits.to_le_bytes()[..self.size()]);
        Ok(())
    }
}
