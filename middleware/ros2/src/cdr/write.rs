//! Encodes little-endian CDR.

use super::{CdrError, HEADER, check_bound};
use crate::interface::{Count, Element, Field, RosType, RosValue};

pub(super) fn message(message: &RosType, value: &RosValue, into: &mut Vec<u8>) -> Result<(), CdrError> {
    match value {
        RosValue::Message(_, values) if values.len() == message.fields().len() => {
            let write = |(own, value): (&Field, _)| field(own, value, into).map_err(|error| error.inside(&own.name));
            message.fields().iter().zip(values).try_for_each(write)
        }
        other => Err(format!("{other} is not a `{}`", message.name()).into()),
    }
}

fn align(size: usize, into: &mut Vec<u8>) {
    into.resize(HEADER.len() + (into.len() - HEADER.len()).next_multiple_of(size), 0);
}

fn length(length: usize, into: &mut Vec<u8>) -> Result<(), CdrError> {
    align(4, into);
    into.extend(u32::try_from(length).map_err(|_| "it is too long for CDR")?.to_le_bytes());
    Ok(())
}

fn field(field: &Field, value: &RosValue, into: &mut Vec<u8>) -> Result<(), CdrError> {
    if field.count == Count::One {
        return element(&field.element, value, into);
    }
    let count = value.length().ok_or_else(|| format!("{value} is not an array"))?;
    field.count.check(count)?;
    if !matches!(field.count, Count::Exactly(_)) {
        length(count, into)?;
    }
    match (value, &field.element) {
        (RosValue::Numbers(own, bytes), Element::Primitive(each)) if own == each && count > 0 => {
            align(each.size(), into);
            into.extend_from_slice(bytes);
            Ok(())
        }
        _ => (value.items().enumerate())
            .try_for_each(|(at, item)| element(&field.element, &item, into).map_err(|error| error.inside(at))),
    }
}

fn element(element: &Element, value: &RosValue, into: &mut Vec<u8>) -> Result<(), CdrError> {
    match (element, value) {
        (Element::Message(inner), _) => message(inner, value, into)?,
        (Element::Primitive(primitive), _) => {
            align(primitive.size(), into);
            primitive.write(value, into)?;
        }
        (Element::String { wide: false, bound }, RosValue::String(text)) => {
            check_bound(text.len(), *bound)?;
            length(text.len() + 1, into)?;
            into.extend_from_slice(text.as_bytes());
            into.push(0);
        }
        (Element::String { wide: true, bound }, RosValue::String(text)) => {
            let units = text.encode_utf16().count();
            check_bound(units, *bound)?;
            length(units, into)?;
            into.extend(text.encode_utf16().flat_map(|unit| u32::from(unit).to_le_bytes()));
        }
        (Element::String { .. }, other) => return Err(format!("{other} is not a string").into()),
    }
    Ok(())
}
