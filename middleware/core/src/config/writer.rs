//! A value as a user would write it.

use serde_json::Value;

/// As it would stand in a file.
#[doc(hidden)]
pub fn toml_text(value: &Value) -> String {
    let key_text = |key: &str| match key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
        true if !key.is_empty() => key.to_owned(),
        _ => Value::from(key).to_string(),
    };
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(toml_text).collect::<Vec<_>>().join(", ")),
        Value::Object(fields) => {
            let fields: Vec<_> =
                fields.iter().map(|(key, value)| format!("{} = {}", key_text(key), toml_text(value))).collect();
            format!("{{{}}}", fields.join(", "))
        }
        other => other.to_string(),
    }
}

/// As it would be typed after `--set NODE.PARAM=`, where text needs quotes only if it looks like something else.
pub fn argument_text(value: &Value) -> String {
    match value.as_str() {
        Some(text) if toml::de::DeValue::parse(text).is_err() => text.to_owned(),
        _ => toml_text(value),
    }
}
