//! Paths into a message's JSON, such as `ranges.0.distance`.

use serde_json::{Value, json};

use super::schema::{examples, forms, spell_out_times};
use super::{DynamicMessage, MessageType, Shape};
use crate::config::Located;
use crate::files::Diagnostic;

/// The part of `json` that a path of field names and list positions leads to, such as
/// `ranges.0.distance`. An empty path is the whole.
pub fn field<'a>(json: &'a Value, path: &str) -> Option<&'a Value> {
    path.split('.').filter(|key| !key.is_empty()).try_fold(json, |json, key| match json {
        Value::Array(items) => items.get(key.parse::<usize>().ok()?),
        _ => json.get(key),
    })
}

impl MessageType {
    /// Encodes JSON in which a time may also be text with a unit, or a number of seconds.
    /// A Rust type passes over an unknown field, as serde does. Any other refuses it.
    pub(crate) fn encode_json(&self, json: &Value) -> Result<bytes::Bytes, String> {
        if !self.is_native() {
            let help = |error: &Diagnostic| error.advice().map(|help| format!("; {help}")).unwrap_or_default();
            return self
                .read_json(json)
                .map(|read| read.bytes().clone())
                .map_err(|it| it.message().to_owned() + &help(&it));
        }
        let bytes = self.from_json(json).or_else(|_| self.from_json(&self.with_times_spelled_out(json)?));
        bytes.map_err(|cause| format!("this is not a `{}`: {cause}", self.name()))
    }

    fn with_times_spelled_out(&self, json: &Value) -> Result<Value, String> {
        let (mut json, root) = (json.clone(), self.schema());
        spell_out_times(&mut json, root, root).map(|()| json)
    }

    /// Reads a message from JSON. A quantity is a number in SI units or text with a unit, and an unknown field is an
    /// error.
    pub fn read_json(&self, json: &Value) -> Result<DynamicMessage, Diagnostic> {
        let refuse = |cause| Diagnostic::new(format!("this is not a `{}`: {cause}", self.name()));
        let (mut json, mut bytes) = (std::borrow::Cow::Borrowed(json), self.from_json(json));
        if bytes.is_err() {
            json = std::borrow::Cow::Owned(self.with_times_spelled_out(&json).map_err(refuse)?);
            bytes = self.from_json(&json);
        }
        if let Some(path) = self.unknown_field(&json) {
            let place = crate::files::Source::new("message", &path).line(1);
            let unknown = place.error(format!("`{}` has no field `{path}`", self.name()));
            return Err(self.check_field(&Located { value: path, place }).err().unwrap_or(unknown));
        }
        bytes.map(|bytes| DynamicMessage::trusted(self, bytes)).map_err(refuse)
    }

    /// Checks that messages of this type can have the field.
    pub(crate) fn check_field(&self, path: &Located<String>) -> Result<(), Diagnostic> {
        self.field_schemas(path).map(drop)
    }

    /// Checks that the field can be a number or a truth.
    pub(crate) fn check_number(&self, path: &Located<String>) -> Result<(), Diagnostic> {
        let forms = self.field_schemas(path)?;
        let counts = |form: &Value| {
            form["type"].is_null()
                || ["number", "integer", "boolean"].iter().any(|name| form["type"].to_string().contains(name))
        };
        match self.shape().simple_at(path) {
            simple if simple == Some("time") || forms.is_empty() || forms.iter().any(counts) => return Ok(()),
            Some(other) => {
                return Err(path.error(format!("this is `{other}`, not a number")).help("name another field"));
            }
            None if forms.iter().any(|form| form.get("items").is_some()) => {
                return Err(path.error("this is a list, not a number").help("add a position, from 0"));
            }
            None => {}
        }
        let names = forms.iter().filter_map(|form| form["properties"].as_object()).flat_map(|fields| fields.keys());
        Err(path.error("this is not a number: name a field in it").suggest("", names))
    }

    /// Checks that the field is not text or another quantity, where a node takes it for the simple type `wanted`.
    pub(crate) fn check_kind(&self, path: &Located<String>, wanted: &str) -> Result<(), Diagnostic> {
        let (shape, is_quantity) = (self.shape(), |name: &str| Shape::Simple(name.to_owned()).unit().is_some());
        let clashes = |own: &&str| match is_quantity(wanted) {
            true => *own == "text" || *own != wanted && is_quantity(own),
            false => *own == "text" && wanted == "number",
        };
        shape.simple_at(path).filter(clashes).map_or(Ok(()), |own| {
            let error = format!("`{}` of `{}` is `{own}`, and is read as `{wanted}` here", path.value, self.name());
            Err(path.error(error).help(format!("`ethogram types` shows the fields of `{}`", self.name())))
        })
    }

    /// Checks that a quantity of the simple type `given` is not written into a field of another quantity.
    pub(crate) fn check_given_kind(&self, path: &Located<String>, given: &str) -> Result<(), Diagnostic> {
        let is_quantity = |name: &str| Shape::Simple(name.to_owned()).unit().is_some();
        let other = self.shape().simple_at(path).filter(|own| *own != given && is_quantity(own) && is_quantity(given));
        other.map_or(Ok(()), |own| {
            let error = format!("`{}` of `{}` is `{own}`, and is given `{given}` here", path.value, self.name());
            Err(path.error(error).help("change the parameter's kind, or the field"))
        })
    }

    /// A value of the simple type `kind` that fits the field, if any does.
    pub(crate) fn example_of_kind(&self, path: &Located<String>, kind: &str) -> Value {
        let unit = self.shape().simple_at(path).and_then(|own| Shape::Simple(own.to_owned()).unit());
        match (kind, unit) {
            ("truth", _) => json!(true),
            ("time", _) => json!(std::time::Duration::from_secs(1)),
            ("text", Some(unit)) => json!(format!("1 {unit}")),
            ("text", None) => {
                let forms = self.field_schemas(path).unwrap_or_default();
                let mut examples = forms.iter().flat_map(|form| examples(form, self.schema(), 0));
                examples.find(Value::is_string).unwrap_or(json!(""))
            }
            _ => json!(1),
        }
    }

    /// What the field may be. None are known where the type says nothing.
    fn field_schemas(&self, path: &Located<String>) -> Result<Vec<Value>, Diagnostic> {
        let root = self.schema();
        let mut schemas = vec![root];
        for key in path.split('.').filter(|key| !key.is_empty()) {
            let forms: Vec<_> = schemas.into_iter().flat_map(|schema| forms(schema, root)).collect();
            if forms.iter().any(|form| form.get("type").is_none()) {
                return Ok(Vec::new());
            }
            let inside = |form: &&'_ Value| -> Option<String> {
                let position = key.parse::<usize>().is_ok();
                let places = [
                    (true, format!("/properties/{key}")),
                    (position, format!("/prefixItems/{key}")),
                    (position, "/items".into()),
                ];
                let places =
                    places.into_iter().chain([(form["additionalProperties"] != false, "/additionalProperties".into())]);
                places.filter(|(fits, _)| *fits).map(|(_, place)| place).find(|place| form.pointer(place).is_some())
            };
            schemas = forms.iter().filter_map(|form| form.pointer(&inside(form)?)).collect();
            if schemas.is_empty() {
                let names =
                    forms.iter().filter_map(|form| form["properties"].as_object()).flat_map(|fields| fields.keys());
                let error = path.error(format!("`{}` has no field `{key}` there", self.name()));
                return Err(match forms.iter().any(|form| form.get("items").is_some()) {
                    true => error.help("that is a list: give a position first, from 0"),
                    false => error.suggest(key, names),
                });
            }
        }
        Ok(schemas.into_iter().flat_map(|schema| forms(schema, root)).cloned().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Source;

    #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
    struct Scan {
        ticks: Vec<Option<crate::utility::Tick>>,
    }

    #[test]
    fn paths_are_checked_through_lists_and_options() {
        let check = |path: &str| {
            let path = Located { value: path.to_owned(), place: Source::new("g", path).line(1) };
            MessageType::of::<Scan>().check_field(&path).map_err(|error| error.advice().unwrap().to_owned())
        };
        assert_eq!(check("ticks.3.seq"), Ok(()));
        assert_eq!(check("ticks.3.sqe"), Err("did you mean `seq`?".into()));
        assert!(check("ticks.seq").unwrap_err().contains("list"));
    }
}
