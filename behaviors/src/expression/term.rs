//! The values that machines and formulas pass around and compare, and their kinds.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use ethogram_core::MessageType;
use ethogram_core::config::Value;
use ethogram_core::files::Diagnostic;
use ethogram_core::units::{
    Acceleration, Angle, AngularAcceleration, Current, Energy, Frequency, Length, Power, Speed, Temperature, TurnRate,
    UnitError, Voltage, parse_duration,
};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An argument or a fact. A quantity is its number in SI units.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    /// True or false.
    Truth(bool),
    /// A plain number or a quantity.
    Number(f64),
    /// A name, or any other text.
    Text(String),
}

/// A Rust type that can be an argument or a fact.
pub trait Typed: Sized {
    /// Its kind, which `check` holds the machines to.
    const KIND: Kind;
    /// The value as a term.
    fn into_term(self) -> Term;
    /// The value of a term, if the term is of this kind.
    fn from_term(term: &Term) -> Option<Self>;
}

macro_rules! kinds {
    ($($name:ident $words:literal $new:ident;)+) => {
        /// What sort of value a parameter or a fact holds.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Kind {
            /// True or false.
            Truth,
            /// A number with no unit.
            Number,
            /// Any text.
            Text,
            /// A length of time.
            Time,
            $(#[doc = concat!("The quantity that is ", $words, ".")] $name,)+
        }

        impl Kind {
            const QUANTITIES: &[Self] = &[Self::Time, $(Self::$name),+];

            /// The type of a message's field that holds one.
            pub(crate) fn message_type(self) -> MessageType {
                match self {
                    Self::Truth => MessageType::of::<bool>(),
                    Self::Number => MessageType::of::<f64>(),
                    Self::Text => MessageType::of::<String>(),
                    Self::Time => MessageType::of::<Duration>(),
                    $(Self::$name => MessageType::of::<$name>(),)+
                }
            }

            /// Reads a number with a unit of this kind. `None` if the kind has no units.
            fn quantity(self, text: &str) -> Option<Result<f64, UnitError>> {
                match self {
                    Self::Truth | Self::Number | Self::Text => None,
                    Self::Time => Some(parse_duration(text).map(|time| time.as_secs_f64())),
                    $(Self::$name => Some(text.parse().map($name::si)),)+
                }
            }
        }

        impl fmt::Display for Kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    Self::Truth => "true or false",
                    Self::Number => "a number",
                    Self::Text => "a text",
                    Self::Time => "a time",
                    $(Self::$name => $words,)+
                })
            }
        }

        $(impl Typed for $name {
            const KIND: Kind = Kind::$name;

            fn into_term(self) -> Term { Term::Number(self.si()) }

            fn from_term(term: &Term) -> Option<Self> { f64::from_term(term).map(Self::$new) }
        })+
    };
}

kinds! {
    Length "a length" m;
    Angle "an angle" rad;
    Speed "a speed" m_per_s;
    TurnRate "a turn rate" rad_per_s;
    Frequency "a frequency" hz;
    Voltage "a voltage" volts;
    Current "a current" amperes;
    Power "a power" watts;
    Energy "an energy" joules;
    Temperature "a temperature" celsius;
    Acceleration "an acceleration" m_per_s2;
    AngularAcceleration "an angular acceleration" rad_per_s2;
}

impl Kind {
    /// Its name in a file.
    pub(crate) fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }

    /// Whether its terms are numbers, and so have an order.
    pub(crate) fn is_numeric(self) -> bool {
        !matches!(self, Self::Truth | Self::Text)
    }

    /// The kind and value of a number with a unit.
    pub(crate) fn of_quantity(text: &str) -> Option<(Self, f64)> {
        let has_unit = text.trim().parse::<f64>().is_err();
        Self::QUANTITIES.iter().filter(|_| has_unit).find_map(|&kind| Some((kind, kind.quantity(text)?.ok()?)))
    }

    /// The kind that a value in a file shows by how it is written.
    pub(crate) fn of_written(value: &Value) -> Result<Self, Diagnostic> {
        Ok(match Term::written(value)? {
            Term::Truth(_) => Self::Truth,
            Term::Number(_) => Self::Number,
            Term::Text(text) => Self::of_quantity(&text).map_or(Self::Text, |(kind, _)| kind),
        })
    }

    /// A term of this kind as a message holds it. There a time is seconds and nanoseconds.
    pub(crate) fn json_of(self, term: &Term) -> serde_json::Value {
        let time = Duration::from_term(term).filter(|_| self == Self::Time);
        time.map_or_else(|| term.to_json(), |time| serde_json::json!(time))
    }

    /// The term that a message's field is, where one of this kind is wanted.
    pub(crate) fn term_of(self, field: &serde_json::Value) -> Option<Term> {
        Term::of_json(field)
            .or_else(|| Duration::deserialize(field).ok().filter(|_| self == Self::Time).map(Term::from))
    }

    /// Takes a term from a message as this kind. A quantity is a number in SI units, or text with a unit.
    pub(crate) fn accept(self, term: Term) -> Result<Term, Diagnostic> {
        match term {
            Term::Truth(_) if self == Self::Truth => Ok(term),
            Term::Text(_) if self == Self::Text => Ok(term),
            Term::Number(number) if self.is_numeric() && number.is_finite() => Ok(term),
            Term::Text(ref text) if let Some(number) = self.quantity(text) => Ok(Term::Number(number?)),
            _ => Err(Diagnostic::new(format!("`{term}` is not {self}"))),
        }
    }

    /// Takes a value from a file as this kind. There a quantity needs its unit.
    pub(crate) fn read(self, value: &Value) -> Result<Term, Diagnostic> {
        let term = match Term::written(value)? {
            Term::Number(number) if Self::QUANTITIES.contains(&self) => Term::Text(number.to_string()),
            term => term,
        };
        self.accept(term).map_err(|error| error.at(value.place()))
    }
}

impl Term {
    /// The term that a JSON truth, number or text is.
    pub(crate) fn of_json(value: &serde_json::Value) -> Option<Self> {
        match value {
            serde_json::Value::Bool(truth) => Some(Self::Truth(*truth)),
            serde_json::Value::String(text) => Some(Self::Text(text.clone())),
            other => other.as_f64().map(Self::Number),
        }
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Truth(truth) => (*truth).into(),
            // A whole number also fits a message's integer fields.
            Self::Number(number) if *number == f64::from(*number as i32) => (*number as i32).into(),
            Self::Number(number) => (*number).into(),
            Self::Text(text) => text.as_str().into(),
        }
    }

    /// A truth is 1 or 0. `None` for a text.
    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Truth(truth) => Some(f64::from(*truth)),
            Self::Number(number) => Some(*number),
            Self::Text(_) => None,
        }
    }

    pub(crate) fn written(value: &Value) -> Result<Self, Diagnostic> {
        Self::of_json(&value.to_json())
            .ok_or_else(|| value.place().error("this is not true, false, a finite number, a quantity or a text"))
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truth(truth) => truth.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl<T: Typed> From<T> for Term {
    fn from(value: T) -> Self {
        value.into_term()
    }
}

macro_rules! plain {
    ($($type:ty, $kind:ident;)+) => {$(
        impl Typed for $type {
            const KIND: Kind = Kind::$kind;

            fn into_term(self) -> Term { Term::$kind(self) }

            fn from_term(term: &Term) -> Option<Self> {
                if let Term::$kind(value) = term { Some(value.to_owned()) } else { None }
            }
        }
    )+};
}

plain! {
    bool, Truth;
    f64, Number;
    String, Text;
}

impl Typed for Duration {
    const KIND: Kind = Kind::Time;

    fn into_term(self) -> Term {
        Term::Number(self.as_secs_f64())
    }

    fn from_term(term: &Term) -> Option<Self> {
        // The cast saturates, so a negative time is none, and the longest is five centuries.
        f64::from_term(term).map(|seconds| Self::from_nanos((seconds * 1e9).round() as u64))
    }
}

/// A term in a binary format, which needs a tag where JSON needs none.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Term")]
enum Tagged {
    Truth(bool),
    Number(f64),
    Text(String),
}

impl Serialize for Term {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            self.to_json().serialize(serializer)
        } else {
            Tagged::serialize(self, serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Term {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Tagged::deserialize(deserializer);
        }
        Self::of_json(&serde_json::Value::deserialize(deserializer)?)
            .ok_or_else(|| serde::de::Error::custom("an argument is true, false, a number or a text"))
    }
}

impl JsonSchema for Term {
    fn schema_name() -> Cow<'static, str> {
        "Term".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["boolean", "number", "string"] })
    }
}
