//! The numbers of a message that its channel's schema cannot declare, in a form that a viewer can plot.
//!
//! A viewer's paths reach no list inside a list, and no message that is a bare number.

use std::fmt::Write;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::schema::Declared;

/// The numbers of one message that its schema does not declare.
#[derive(Default, Serialize, JsonSchema)]
pub(super) struct Numbers {
    pub numbers: Vec<Named>,
}

/// A number, or a list of them. True is 1.
#[derive(Serialize, JsonSchema)]
pub(super) struct Named {
    /// Its path in the message, such as `ground.0.3.x`. A message that is no record is called `value`.
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<Vec<f64>>,
}

#[derive(Clone, Copy)]
enum Key<'a> {
    Name(&'a str),
    Place(usize),
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_bool().map(f64::from))
}

impl Numbers {
    pub(super) fn undeclared(message: &Value, declared: &Declared) -> Self {
        let mut found = Self::default();
        let mut path = if message.is_object() { Vec::new() } else { vec![Key::Name("value")] };
        found.visit(message, Some(declared), &mut path);
        found
    }

    fn visit<'a>(&mut self, value: &'a Value, declared: Option<&Declared>, path: &mut Vec<Key<'a>>) {
        let mut enter = |found: &mut Self, key, part, declared| {
            path.push(key);
            found.visit(part, declared, path);
            path.pop();
        };
        match (value, declared) {
            (Value::Null | Value::String(_), _) => {}
            (Value::Number(_) | Value::Bool(_), Some(Declared::Scalar(kind))) if *kind != "string" => {}
            (Value::Number(_) | Value::Bool(_), _) => self.add(path, number(value), None),
            (Value::Array(items), Some(Declared::List(item))) => {
                items.iter().enumerate().for_each(|(at, part)| enter(self, Key::Place(at), part, Some(&**item)));
            }
            (Value::Array(items), _) => match items.iter().map(number).collect::<Option<Vec<_>>>() {
                Some(values) if !values.is_empty() => self.add(path, None, Some(values)),
                _ => items.iter().enumerate().for_each(|(at, part)| enter(self, Key::Place(at), part, None)),
            },
            (Value::Object(parts), _) => {
                let fields = if let Some(Declared::Record(fields)) = declared { &fields[..] } else { &[] };
                for (at, (name, part)) in parts.iter().enumerate() {
                    let field = fields.get(at).into_iter().chain(fields).find(|(own, _)| own == name);
                    enter(self, Key::Name(name), part, field.map(|(_, field)| field));
                }
            }
        }
    }

    fn add(&mut self, path: &[Key], value: Option<f64>, values: Option<Vec<f64>>) {
        let mut name = String::new();
        for (at, key) in path.iter().enumerate() {
            let dot = if at > 0 { "." } else { "" };
            _ = match key {
                Key::Name(key) => write!(name, "{dot}{key}"),
                Key::Place(key) => write!(name, "{dot}{key}"),
            };
        }
        self.numbers.push(Named { name, value, values });
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Of free JSON whose first message was `first`.
    fn undeclared(first: Value, message: Value) -> Value {
        json!(Numbers::undeclared(&message, &Declared::of(&json!(true), &first)).numbers)
    }

    #[test]
    fn only_what_the_schema_lacks_is_listed() {
        let first = json!({ "speed": 1, "path": [{ "x": 1 }] });
        assert_eq!(undeclared(first.clone(), first.clone()), json!([]));
        let later = json!({ "path": [{ "x": 2, "y": 3 }], "grid": [[4, 5], [6, null]], "speed": { "fast": true } });
        let expected = json!([
            { "name": "path.0.y", "value": 3.0 },
            { "name": "grid.0", "values": [4.0, 5.0] },
            { "name": "grid.1.0", "value": 6.0 },
            { "name": "speed.fast", "value": 1.0 },
        ]);
        assert_eq!(undeclared(first, later), expected);
    }

    #[test]
    fn a_bare_number_is_called_value() {
        assert_eq!(undeclared(json!(2.5), json!(2.5)), json!([{ "name": "value", "value": 2.5 }]));
    }
}
