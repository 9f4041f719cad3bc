//! A tree of TOML values, each with its place.

use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::files::{Diagnostic, Diagnostics, Place, SETTING, Source};

/// Of a longer text only the first syntax error is reported, as there may be millions.
const MAX_RECOVERED_BYTES: usize = 1 << 20;
const MAX_SYNTAX_ERRORS: usize = 1000;

/// Any TOML value, with the place where it was written.
#[derive(Clone, Debug)]
pub struct Value {
    pub(crate) place: Place,
    pub(crate) data: Data,
}

#[derive(Clone, Debug)]
pub(crate) enum Data {
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    List(Vec<Value>),
    Table(IndexMap<String, Entry>),
}

/// A table's value, with the place of its key.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Entry {
    pub(crate) key: Place,
    pub(crate) value: Value,
}

impl Value {
    /// Parses a TOML document.
    pub fn parse(source: &Source) -> Result<Self, Diagnostics> {
        super::size::check(source)?;
        let (table, errors) = match source.text() {
            text if text.len() <= MAX_RECOVERED_BYTES => DeTable::parse_recoverable(text),
            text => (DeTable::parse(text).map_err(|error| syntax_error(source, &error))?, Vec::new()),
        };
        let mut errors: Vec<_> =
            errors.iter().take(MAX_SYNTAX_ERRORS).map(|error| syntax_error(source, error)).collect();
        // One slip makes the parser stumble several times on its line.
        errors.dedup_by_key(|error| error.place().map(Place::line));
        Diagnostics::from(errors).or_ok(())?;
        let data = convert_table(table.into_inner(), source, 0)?;
        Ok(Self { place: source.line(1), data })
    }

    /// Parses the text from `start` on as a command line's value: TOML if it is, or else plain text.
    pub(crate) fn parse_argument(source: &Source, start: usize) -> Self {
        let text = source.text()[start..].trim();
        let start = source.text().len() - source.text()[start..].trim_start().len();
        let parsed = super::size::check(source).ok().and_then(|()| DeValue::parse(text).ok());
        parsed.and_then(|value| convert(value, source, start).ok()).unwrap_or_else(|| Self {
            place: source.place(start..start + text.len()),
            data: Data::Text(text.to_owned()),
        })
    }

    /// The value as it was typed, if it is an argument that only looks like a number, a truth or an array, and may be
    /// meant as text.
    pub(super) fn unquoted_argument(&self) -> Option<&str> {
        let source = self.place.source();
        let typed = &source.text()[self.place.bytes()];
        (source.file().name() == SETTING && !matches!(self.data, Data::Text(_) | Data::Table(_))).then_some(typed)
    }

    /// How many values it holds, with a long text counting as several.
    pub(crate) fn size(&self) -> usize {
        1 + match &self.data {
            Data::Text(text) => text.len() / 128,
            Data::List(items) => items.iter().map(Self::size).sum(),
            Data::Table(entries) => entries.iter().map(|(key, entry)| key.len() / 128 + entry.value.size()).sum(),
            _ => 0,
        }
    }

    /// Reads this value as a `T`.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Diagnostics> {
        super::deserializer::read(self)
    }

    /// Where the value was written.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// The text, if this is a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    /// The items, if this is an array.
    pub fn as_list(&self) -> Option<&[Value]> {
        if let Data::List(items) = &self.data { Some(items) } else { None }
    }

    /// Whether this is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.data, Data::Table(_))
    }

    /// A table's value for `key`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.table()?.get(key).map(|entry| &entry.value)
    }

    /// A table's keys and values, in the order written.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.table().into_iter().flatten().map(|(key, entry)| (key.as_str(), &entry.value))
    }

    /// The same value as JSON.
    pub fn to_json(&self) -> serde_json::Value {
        match &self.data {
            Data::Text(text) => text.as_str().into(),
            Data::Integer(number) => (*number).into(),
            Data::Float(number) => (*number).into(),
            Data::Boolean(truth) => (*truth).into(),
            Data::List(items) => items.iter().map(Value::to_json).collect(),
            Data::Table(_) => self.entries().map(|(key, value)| (key, value.to_json())).collect(),
        }
    }

    pub(crate) fn table(&self) -> Option<&IndexMap<String, Entry>> {
        if let Data::Table(entries) = &self.data { Some(entries) } else { None }
    }

    pub(crate) fn remove(&mut self, key: &str) -> Option<Value> {
        let Data::Table(entries) = &mut self.data else { return None };
        entries.shift_remove(key).map(|entry| entry.value)
    }

    /// Lays `winner` over this value. Tables merge key by key; anything else is replaced.
    pub(crate) fn overlay(&mut self, winner: Value) {
        match (&mut self.data, winner.data) {
            (Data::Table(entries), Data::Table(winners)) => {
                for (key, winner) in winners {
                    match entries.get_mut(&key) {
                        Some(entry) => entry.value.overlay(winner.value),
                        None => drop(entries.insert(key, winner)),
                    }
                }
            }
            (_, data) => *self = Value { place: winner.place, data },
        }
    }
}

fn syntax_error(source: &Source, error: &toml::de::Error) -> Diagnostic {
    let place = source.place(error.span().unwrap_or(0..0));
    let line = &source.text()[source.line(place.line()).bytes()];
    let error = place.error(format!("this is not valid TOML: {}", error.message()));
    if line.contains(['“', '”', '‘', '’']) {
        error.help("use straight quotes, \" or '")
    } else if line.contains('\u{a0}') {
        error.help("this line has a no-break space: type a plain one")
    } else if line.contains('\\') {
        error.help("write a path with forward slashes, or in 'single quotes'")
    } else if line.contains('=') && !line.contains(['"', '\'']) {
        error.help("text and quantities go in quotes, as in near = \"12 cm\"")
    } else {
        error
    }
}

/// `start` is where in `source` the parsed text begins.
fn convert(value: Spanned<DeValue<'_>>, source: &Source, start: usize) -> Result<Value, Diagnostic> {
    let place = source.place(start + value.span().start..start + value.span().end);
    let data = match value.into_inner() {
        DeValue::String(text) => Data::Text(text.into_owned()),
        DeValue::Integer(number) => Data::Integer(
            i64::from_str_radix(number.as_str(), number.radix())
                .map_err(|_| place.error("this number is too large"))?,
        ),
        DeValue::Float(number) => {
            Data::Float(number.as_str().parse().map_err(|_| place.error("this is not a number"))?)
        }
        DeValue::Boolean(truth) => Data::Boolean(truth),
        DeValue::Datetime(time) => Data::Text(time.to_string()),
        DeValue::Array(items) => {
            Data::List(items.into_iter().map(|item| convert(item, source, start)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => convert_table(table, source, start)?,
    };
    Ok(Value { place, data })
}

fn convert_table(table: DeTable<'_>, source: &Source, start: usize) -> Result<Data, Diagnostic> {
    let entries = table.into_iter().map(|(key, value)| {
        let place = source.place(start + key.span().start..start + key.span().end);
        let entry = Entry { key: place, value: convert(value, source, start)? };
        Ok((key.into_inner().into_owned(), entry))
    });
    entries.collect::<Result<_, _>>().map(Data::Table)
}
