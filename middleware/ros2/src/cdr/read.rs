//! Decodes CDR that anyone may have written.

use bytes::Bytes;

use super::{CdrError, HEADER, check_bound};
use crate::interface::{Count, Element, Field, Primitive, RosType, RosValue};

/// A message may have this many values, and one more for every two of its bytes. An array of numbers is one value.
const FREE_VALUES: usize = 1 << 17;

pub(super) struct Reader<'a> {
    bytes: &'a Bytes,
    at: usize,
    is_big_endian: bool,
    values_left: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a Bytes) -> Result<Self, CdrError> {
        match bytes[..] {
            [0, order @ (0 | 1), _, _, ..] => {
                let values_left = FREE_VALUES + bytes.len() / 2;
                Ok(Self { bytes, at: HEADER.len(), is_big_endian: order == 0, values_left })
            }
            [high, low, _, _, ..] => Err(format!("its encoding is 0x{high:02x}{low:02x}, and not plain CDR").into()),
            _ => Err("it is shorter than CDR's header".into()),
        }
    }

    /// The next `count` items of `size` bytes, in the sender's order. No padding precedes an empty array.
    fn take(&mut self, count: usize, size: usize) -> Result<&'a [u8], CdrError> {
        let start = if count == 0 { self.at } else { HEADER.len() + (self.at - HEADER.len()).next_multiple_of(size) };
        let end = start.saturating_add(count.saturating_mul(size));
        let taken = self.bytes.get(start..end).ok_or_else(|| self.too_short())?;
        self.at = end;
        Ok(taken)
    }

    fn too_short(&self) -> CdrError {
        format!("the message ends too soon, after {} bytes", self.bytes.len()).into()
    }

    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn length(&mut self) -> Result<usize, CdrError> {
        let bytes = self.take(1, 4)?;
        Ok(self.word([bytes[0], bytes[1], bytes[2], bytes[3]]) as usize)
    }

    /// Room for `count` values, each of which takes at least a byte.
    fn reserve(&mut self, count: usize) -> Result<Vec<RosValue>, CdrError> {
        let left = self.values_left.checked_sub(count);
        self.values_left = left.ok_or("the message is past the limit on the number of its values")?;
        Ok(Vec::with_capacity(count))
    }

    pub(super) fn message(&mut self, message: &RosType) -> Result<RosValue, CdrError> {
        let mut values = self.reserve(message.fields().len())?;
        for field in message.fields() {
            values.push(self.field(field).map_err(|error| error.inside(&field.name))?);
        }
        Ok(RosValue::Message(message.clone(), values.into()))
    }

    fn field(&mut self, field: &Field) -> Result<RosValue, CdrError> {
        let count = match field.count {
            Count::One => return self.element(&field.element),
            Count::Exactly(count) => count,
            Count::AtMost(_) | Count::Any => self.length()?,
        };
        field.count.check(count)?;
        if let Element::Primitive(each) = field.element {
            let bytes = self.primitives(count, each)?;
            if !self.is_big_endian || each.size() == 1 {
                return Ok(RosValue::Numbers(each, self.bytes.slice_ref(bytes)));
            }
            let swapped = bytes.chunks_exact(each.size()).flat_map(|item| item.iter().rev().copied());
            return Ok(RosValue::Numbers(each, swapped.collect()));
        }
        if count > self.bytes.len() - self.at {
            return Err(self.too_short());
        }
        let mut items = self.reserve(count)?;
        for at in 0..count {
            items.push(self.element(&field.element).map_err(|error| error.inside(at))?);
        }
        Ok(RosValue::List(items))
    }

    fn primitives(&mut self, count: usize, each: Primitive) -> Result<&'a [u8], CdrError> {
        match self.take(count, each.size())? {
            bytes if each == Primitive::Bool && bytes.iter().any(|byte| *byte > 1) => {
                Err("a truth is neither 0 nor 1".into())
            }
            bytes => Ok(bytes),
        }
    }

    fn element(&mut self, element: &Element) -> Result<RosValue, CdrError> {
        match *element {
            Element::Message(ref message) => self.message(message),
            Element::Primitive(primitive) => {
                let bytes = &mut [0; 8][..primitive.size()];
                bytes.copy_from_slice(self.primitives(1, primitive)?);
                if self.is_big_endian {
                    bytes.reverse();
                }
                Ok(primitive.read(bytes))
            }
            Element::String { wide: false, bound } => {
                let length = self.length()?;
                let bytes = self.take(length, 1)?;
                let bytes = bytes.strip_suffix(&[0]).unwrap_or(bytes);
                check_bound(bytes.len(), bound)?;
                Ok(String::from_utf8_lossy(bytes).into_owned().into())
            }
            // Fast DDS writes each UTF-16 unit in four bytes, and no zero after them.
            Element::String { wide: true, bound } => {
                let length = self.length()?;
                check_bound(length, bound)?;
                let units = self.take(length, 4)?.as_chunks().0.iter().map(|&unit| u16::try_from(self.word(unit)));
                let units = units.collect::<Result<Vec<_>, _>>().map_err(|_| "the string is not UTF-16")?;
                Ok(String::from_utf16_lossy(&units).into())
            }
        }
    }
}
