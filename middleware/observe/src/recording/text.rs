//! Messages as short text, for people.

use std::fmt::{self, Write};

use serde_json::Value;

/// How many characters of a message the text shows.
const WIDTH: usize = 160;

/// A message in one line, with its numbers rounded.
pub(super) fn brief(value: &Value) -> String {
    fn write(value: &Value, text: &mut String) -> fmt::Result {
        match value {
            _ if text.len() > 4 * WIDTH => Ok(()),
            Value::Number(number) if number.is_f64() => {
                let rounded = format!("{:.3e}", number.as_f64().unwrap_or_default()).parse::<f64>().unwrap_or_default();
                write!(text, "{rounded:?}")
            }
            Value::Array(items) => {
                text.push('[');
                for (at, item) in items.iter().enumerate() {
                    text.push_str(if at > 0 { ", " } else { "" });
                    write(item, text)?;
                }
                text.write_char(']')
            }
            Value::Object(fields) => match (fields.len(), serde::Deserialize::deserialize(value)) {
                (2, Ok(time)) => text.write_str(&ethogram_core::units::format_duration(time)),
                _ => {
                    text.push('{');
                    for (at, (name, field)) in fields.iter().enumerate() {
                        write!(text, "{}{}: ", if at > 0 { ", " } else { "" }, name.escape_debug())?;
                        write(field, text)?;
                    }
                    text.write_char('}')
                }
            },
            other => write!(text, "{other}"),
        }
    }
    let mut text = String::new();
    let _ = write(value, &mut text);
    clipped(text)
}

fn clipped(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(WIDTH) {
        text.replace_range(end.., "…");
    }
    text
}

/// Two versions of a message, one to a line, and in full the first field in which they differ.
pub(super) fn contrast(sides: [(&str, &Option<Value>); 2]) -> String {
    let line = |(label, value): (&str, &Option<Value>)| {
        format!("  {:<12} {}\n", format!("{label}:"), value.as_ref().map_or("nothing".into(), brief))
    };
    let mut text = sides.map(line).concat();
    let [(_, Some(a)), (_, Some(b))] = sides else { return text };
    let (mut a, mut b, mut path) = (a, b, Vec::new());
    let within = |value: &Value| match value {
        Value::Array(items) => (0..items.len()).map(|at| at.to_string()).collect(),
        Value::Object(fields) => fields.keys().cloned().collect(),
        _ => Vec::new(),
    };
    let part = |value, key: &String| Value::get(value, key).or_else(|| Value::get(value, key.parse::<usize>().ok()?));
    while let Some((key, (inner_a, inner_b))) = within(a)
        .into_iter()
        .find_map(|key| part(a, &key).zip(part(b, &key)).filter(|(a, b)| a != b).map(|parts| (key, parts)))
    {
        (a, b) = (inner_a, inner_b);
        path.push(key);
    }
    if !path.is_empty() {
        let _ =
            writeln!(text, "  {} goes from {} to {}", path.join("."), clipped(a.to_string()), clipped(b.to_string()));
    }
    text
}
