//! The values that a definition writes for constants and defaults.

use super::{Count, Element, Primitive, RosValue};

pub(super) fn parse(text: &str, element: &Element, count: Count) -> Result<RosValue, String> {
    if count == Count::One {
        return one(text, element);
    }
    let inside = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let items = split(inside.ok_or("an array's value stands in [brackets]")?);
    count.check(items.len())?;
    let items = items.into_iter().map(|item| one(item, element)).collect::<Result<Vec<_>, _>>()?;
    let Element::Primitive(each) = *element else { return Ok(items.into()) };
    let mut bytes = Vec::new();
    items.iter().try_for_each(|item| each.write(item, &mut bytes))?;
    Ok(RosValue::Numbers(each, bytes.into()))
}

/// At the commas that are not in quotes.
fn split(mut rest: &str) -> Vec<&str> {
    let mut items = Vec::new();
    while let text = rest.trim_start()
        && !text.is_empty()
    {
        let after_quotes = closing_quote(text).unwrap_or(0);
        let end = text[after_quotes..].find(',').map_or(text.len(), |at| after_quotes + at);
        items.push(text[..end].trim_end());
        rest = text.get(end + 1..).unwrap_or_default();
    }
    items
}

/// Where the quote with which `text` begins is closed.
fn closing_quote(text: &str) -> Option<usize> {
    let quote = text.chars().next().filter(|first| ['"', '\''].contains(first))?;
    text.match_indices(quote).skip(1).map(|(at, _)| at).find(|&at| !text[..at].ends_with('\\'))
}

fn one(text: &str, element: &Element) -> Result<RosValue, String> {
    match *element {
        Element::Primitive(primitive) => number(text, primitive),
        Element::String { wide, bound } => {
            let text = match closing_quote(text) {
                Some(end) if end + 1 == text.len() => text[1..end].replace(&format!("\\{}", &text[..1]), &text[..1]),
                Some(_) if text.ends_with(&text[..1]) => return Err("a quote inside it needs a `\\` before it".into()),
                _ => text.to_owned(),
            };
            let length = if wide { text.encode_utf16().count() } else { text.len() };
            match bound {
                Some(bound) if length > bound => Err(format!("it is {length} long, and may be {bound}")),
                _ => Ok(text.into()),
            }
        }
        Element::Message(_) => Err("a message cannot be given a value".into()),
    }
}

fn number(text: &str, primitive: Primitive) -> Result<RosValue, String> {
    let plain = text.to_ascii_lowercase().replace('_', "");
    let value = match (primitive, plain.as_str()) {
        (Primitive::Bool, "true" | "1") => Some(true.into()),
        (Primitive::Bool, "false" | "0") => Some(false.into()),
        (Primitive::Bool, _) => None,
        (Primitive::Float32, _) => plain.parse::<f32>().ok().map(Into::into),
        (Primitive::Float64, _) => plain.parse::<f64>().ok().map(Into::into),
        _ => integer(&plain).map(RosValue::Integer),
    };
    let value = value.ok_or_else(|| format!("`{text:.40}` is not of the type `{}`", primitive.name()))?;
    primitive.write(&value, &mut Vec::new()).map(|()| value)
}

fn integer(text: &str) -> Option<i128> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let based =
        [("0x", 16), ("0o", 8), ("0b", 2)].iter().find_map(|(mark, base)| Some((digits.strip_prefix(mark)?, *base)));
    let (digits, base) = based.unwrap_or((digits, 10));
    Some(sign * i128::from(u64::from_str_radix(digits, base).ok()?))
}
