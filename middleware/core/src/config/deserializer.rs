//! Reads a [`Value`] into a `serde` type, giving each error the place that caused it.

use std::cell::RefCell;
use std::fmt;

use serde::de::value::SeqDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Unexpected, Visitor};

use super::located::{HANDED, WHOLE_VALUE};
use super::{Data, Entry, Value};
use crate::files::{Diagnostic, Diagnostics, Place};
use crate::units;

pub(super) fn read<T: DeserializeOwned>(value: &Value) -> Result<T, Diagnostics> {
    let unknown_keys = RefCell::default();
    let result = T::deserialize(Reader { value, unknown_keys: &unknown_keys });
    let mut errors: Diagnostics = unknown_keys.into_inner();
    match result {
        Ok(read) => errors.or_ok(read),
        Err(error) => {
            // A misspelt key is one mistake, though it also leaves a key missing.
            let misspelt = |key| errors.iter().any(|e| e.advice() == Some(&format!("did you mean `{key}`?")));
            if !error.missing.is_some_and(misspelt) {
                errors.add(error.diagnostic.at(&value.place));
            }
            Err(errors)
        }
    }
}

#[derive(Debug)]
struct Error {
    diagnostic: Diagnostic,
    missing: Option<&'static str>,
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, missing: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)
    }
}

impl std::error::Error for Error {}

impl de::Error for Error {
    /// A second line of the message is its help.
    fn custom<T: fmt::Display>(message: T) -> Self {
        let message = message.to_string();
        match message.split_once('\n') {
            Some((cause, help)) => Diagnostic::new(cause).help(help).into(),
            None => Diagnostic::new(message).into(),
        }
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let expected = expected.to_string();
        let expected = match expected.as_str() {
            "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number from 0 up",
            "i8" | "i16" | "i32" | "i64" | "isize" => "a whole number",
            "f32" | "f64" => "a number",
            "a boolean" => "true or false",
            "a sequence" => "an array",
            "a string" => "text in quotes",
            other if other == "a map" || other.starts_with("struct ") => "a table",
            other => other,
        };
        let found = match found {
            Unexpected::Map => "a table".to_owned(),
            Unexpected::Seq => "an array".to_owned(),
            other => other.to_string(),
        };
        Diagnostic::new(format!("expected {expected}, found {found}")).help(format!("write {expected} here")).into()
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        match found {
            Unexpected::Signed(number) if number > 0 => {
                Self::custom(format!("{number} is too large\nexpected {expected}"))
            }
            _ => Self::invalid_type(found, expected),
        }
    }

    fn unknown_variant(name: &str, expected: &'static [&'static str]) -> Self {
        Diagnostic::new(format!("`{name}` is not one of the choices")).suggest(name, expected).into()
    }

    fn missing_field(key: &'static str) -> Self {
        let diagnostic = Diagnostic::new(format!("the key `{key}` is missing")).help(format!("add `{key} = …`"));
        Self { diagnostic, missing: Some(key) }
    }
}

fn at<T>(place: &Place, result: Result<T, Error>) -> Result<T, Error> {
    result.map_err(|error| Error { diagnostic: error.diagnostic.at(place), ..error })
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    value: &'a Value,
    /// Reading goes on past these, so that they all come at once.
    unknown_keys: &'a RefCell<Diagnostics>,
}

impl<'a> Reader<'a> {
    fn of<'b>(self, value: &'b Value) -> Reader<'b>
    where
        'a: 'b,
    {
        Reader { value, unknown_keys: self.unknown_keys }
    }

    fn seed<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        at(&self.value.place, seed.deserialize(self))
    }

    fn key<'de, S: DeserializeSeed<'de>>(self, key: &str, entry: &Entry, seed: S) -> Result<S::Value, Error> {
        self.of(&Value { place: entry.key.clone(), data: Data::Text(key.to_owned()) }).seed(seed)
    }

    /// A string or a number as written, so that a bare number is told that it needs a unit.
    fn scalar(self, expected: &str) -> Result<String, Error> {
        match &self.value.data {
            Data::Text(text) => Ok(text.clone()),
            Data::Integer(number) => Ok(number.to_string()),
            Data::Float(number) => Ok(number.to_string()),
            _ => Err(self.value.place.error(format!("expected {expected}")).help("write it in quotes").into()),
        }
    }

    fn entries(self, known: Option<&'static [&'static str]>) -> Entries<'a> {
        Entries { reader: self, known, next: 0 }
    }
}

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.value.data {
            Data::Text(text) => visitor.visit_str(text),
            Data::Integer(number) => visitor.visit_i64(*number),
            Data::Float(number) if number.is_finite() => visitor.visit_f64(*number),
            Data::Float(number) => Err(de::Error::custom(format!("{number} is not allowed\nwrite a finite number"))),
            Data::Boolean(truth) => visitor.visit_bool(*truth),
            Data::Table(_) => visitor.visit_map(self.entries(None)),
            Data::List(items) => {
                let mut rest = Items { reader: self, items };
                let read = visitor.visit_seq(&mut rest)?;
                match rest.items.first() {
                    Some(extra) => {
                        Err(extra.place.error("the array has too many items").help("end it before this one").into())
                    }
                    None => Ok(read),
                }
            }
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value.unquoted_argument() {
            Some(text) => visitor.visit_str(text),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_char<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Error> {
        match name {
            units::QUANTITY => return visitor.visit_str(&self.scalar("a number with a unit")?),
            WHOLE_VALUE => HANDED.set(Some(self.value.clone())),
            _ => {}
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if name == "Duration" && fields == ["secs", "nanos"] {
            let time = units::parse_duration(&self.scalar("a time, such as \"200 ms\"")?).map_err(Diagnostic::from)?;
            visitor.visit_seq(SeqDeserializer::new([time.as_secs(), time.subsec_nanos().into()].into_iter()))
        } else if self.value.is_table() {
            visitor.visit_map(self.entries(Some(fields)))
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if let Some(name) = self.value.unquoted_argument().filter(|name| names.contains(name)) {
            return visitor.visit_enum(name.into_deserializer());
        }
        match &self.value.data {
            Data::Text(name) => visitor.visit_enum(name.as_str().into_deserializer()),
            Data::Table(entries) if entries.len() == 1 => {
                visitor.visit_enum(de::value::MapAccessDeserializer::new(self.entries(None)))
            }
            _ => Err(Diagnostic::new("expected one of the choices").suggest("", names).into()),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 bytes byte_buf unit unit_struct seq tuple
        tuple_struct map identifier
    }
}

struct Items<'a> {
    reader: Reader<'a>,
    items: &'a [Value],
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        self.items.split_off_first().map(|item| self.reader.of(item).seed(seed)).transpose()
    }
}

struct Entries<'a> {
    reader: Reader<'a>,
    known: Option<&'static [&'static str]>,
    next: usize,
}

impl<'a> Entries<'a> {
    fn entry(&self) -> Option<(&'a String, &'a Entry)> {
        self.reader.value.table()?.get_index(self.next)
    }
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        while let Some((key, entry)) = self.entry() {
            match self.known {
                Some(known) if !known.contains(&key.as_str()) => {
                    let error = entry.key.error(format!("unknown key `{key}`")).suggest(key, known);
                    self.reader.unknown_keys.borrow_mut().add(error);
                    self.next += 1;
                }
                _ => return self.reader.key(key, entry, seed).map(Some),
            }
        }
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let (_, entry) = self.entry().ok_or_else(|| Diagnostic::new("a key has no value"))?;
        self.next += 1;
        self.reader.of(&entry.value).seed(seed)
    }
}

#[cfg(test)]
mod tests {
    use crate::config::{Located, read};
    use crate::files::{File, Source};
    use crate::units::Length;

    #[derive(Debug, serde::Deserialize)]
    struct Room {
        size: [Length; 2],
        name: Option<Located<String>>,
        map: Option<File>,
    }

    fn errors(text: &str) -> Vec<(usize, String)> {
        let errors = read::<Room>(&Source::new("room.toml", text)).unwrap_err();
        errors.iter().map(|e| (e.place().unwrap().line(), e.advice().unwrap().to_owned())).collect()
    }

    #[test]
    fn values_keep_their_lines_and_paths_their_folder() {
        let room: Room =
            read(&Source::new("a/room.toml", "size = ['1 m', '50cm']\nname = 'x'\nmap = 'm.yaml'")).unwrap();
        assert_eq!(room.size, [Length::m(1.0), Length::m(0.5)]);
        assert_eq!(room.name.unwrap().place.line(), 2);
        assert_eq!(room.map.unwrap().name(), "a/m.yaml");
    }

    #[test]
    fn a_misspelt_key_is_one_error() {
        assert_eq!(errors("\nsiez = ['1 m', '1 m']"), [(2, "did you mean `size`?".to_owned())]);
    }

    #[test]
    fn a_bare_number_is_told_its_units_on_its_own_line() {
        let found = errors("size = [\n'1 m',\n2]");
        assert_eq!(found[0].0, 3);
        assert!(found[0].1.contains("\"2 m\""), "{found:?}");
    }
}
