//! What a tick gives, what the blackboard holds, and what a port takes.

use std::fmt;
use std::rc::Rc;

use serde_json::Value as Json;

use crate::expression::{Kind, Term};

/// What a node last said.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// It has not been ticked since it was reset.
    #[default]
    Idle,
    /// It needs more ticks.
    Running,
    /// It did its job.
    Success,
    /// It could not.
    Failure,
    /// It did nothing, and its parent passes over it.
    Skipped,
}

impl Status {
    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        ["idle", "running", "success", "failure", "skipped"][self as usize]
    }

    pub(super) fn of(succeeded: bool) -> Self {
        if succeeded { Self::Success } else { Self::Failure }
    }

    pub(super) fn is_complete(self) -> bool {
        matches!(self, Self::Success | Self::Failure)
    }
}

/// An entry of the blackboard. As in BehaviorTree.CPP, true and false are 1 and 0.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Whole(i64),
    Real(f64),
    Text(Rc<str>),
    /// A list or a table, from a message.
    Data(Rc<Json>),
}

impl Value {
    /// `None` for "no reading".
    pub(super) fn of_json(json: &Json) -> Option<Self> {
        Some(match json {
            Json::Null => return None,
            Json::Bool(truth) => Self::Whole((*truth).into()),
            Json::Number(number) => number.as_i64().map(Self::Whole).or(number.as_f64().map(Self::Real))?,
            Json::String(text) => Self::Text(text.as_str().into()),
            Json::Array(_) | Json::Object(_) => Self::Data(json.clone().into()),
        })
    }

    pub(super) fn to_json(&self) -> Json {
        match self {
            Self::Whole(number) => (*number).into(),
            Self::Real(number) => (*number).into(),
            Self::Text(text) => (**text).into(),
            Self::Data(json) => (**json).clone(),
        }
    }

    fn is_not(&self, what: impl fmt::Display) -> String {
        format!("`{:.60}` is not {what}", self.to_string())
    }

    pub(super) fn real(&self) -> Result<f64, String> {
        match self {
            Self::Whole(number) => Ok(*number as f64),
            Self::Real(number) => Ok(*number),
            Self::Text(text) if let Ok(number) = text.trim().parse() => Ok(number),
            Self::Text(text) if let Some(truth) = parse_truth(text) => Ok(truth.into()),
            _ => Err(self.is_not("a number")),
        }
    }

    pub(super) fn whole(&self) -> Result<i64, String> {
        match (self, self.real()) {
            (Self::Whole(number), _) => Ok(*number),
            (_, Ok(number)) if number == (number as i64) as f64 => Ok(number as i64),
            _ => Err(self.is_not("a whole number")),
        }
    }

    pub(super) fn truth(&self) -> Result<bool, String> {
        self.real().map(|number| number != 0.0).map_err(|_| self.is_not("true or false"))
    }

    pub(super) fn status(&self) -> Result<Status, String> {
        match self {
            Self::Text(text) if &**text == "SUCCESS" => Ok(Status::Success),
            Self::Text(text) if &**text == "FAILURE" => Ok(Status::Failure),
            Self::Text(text) if &**text == "RUNNING" => Ok(Status::Running),
            Self::Text(text) if &**text == "SKIPPED" => Ok(Status::Skipped),
            _ => Err(self.is_not("SUCCESS, FAILURE, RUNNING or SKIPPED")),
        }
    }

    /// The value as an argument of a behaviour. A quantity is a number in SI units, or text with a unit.
    pub(super) fn term(&self, kind: Kind) -> Result<Term, String> {
        let term = match (kind, self) {
            (_, Self::Data(json)) => kind.term_of(json).ok_or_else(|| self.is_not(kind))?,
            (Kind::Truth, _) => Term::Truth(self.truth()?),
            (Kind::Text, Self::Real(number)) => Term::Text(number.to_string()),
            (Kind::Text, _) => Term::Text(self.to_string()),
            _ => self.real().map_or_else(|_| Term::Text(self.to_string()), Term::Number),
        };
        kind.accept(term).map_err(|error| error.message().to_owned())
    }

    /// The items of a list, or of a text such as `1;2;3`.
    pub(super) fn items(&self, item: PortType) -> Result<Vec<Self>, String> {
        match self {
            Self::Text(text) => text.split_terminator(';').map(|part| item.accept(Self::Text(part.into()))).collect(),
            Self::Data(json) if let Some(list) = json.as_array() => {
                let value = |json| Self::of_json(json).ok_or_else(|| "an item of the list has no value".to_owned());
                list.iter().map(|json| item.accept(value(json)?)).collect()
            }
            Self::Data(_) => Err(self.is_not("a list")),
            number => Ok(vec![item.accept(number.clone())?]),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(number) => write!(f, "{number}"),
            // As C++'s `to_string`, since scripts join numbers to texts.
            Self::Real(number) => write!(f, "{number:.6}"),
            Self::Text(text) => f.write_str(text),
            Self::Data(json) => write!(f, "{json}"),
        }
    }
}

fn parse_truth(text: &str) -> Option<bool> {
    match text.trim() {
        "true" | "True" | "TRUE" => Some(true),
        "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}

/// Whether two numbers count as equal. BehaviorTree.CPP allows them the precision of a `float`.
pub(super) fn nearly_equal(a: f64, b: f64) -> bool {
    (a - b).abs() <= f32::EPSILON.into()
}

/// What a port takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PortType {
    Any,
    Whole,
    /// A whole number that is not negative.
    Count,
    Real,
    /// A number above zero.
    Rate,
    Truth,
    Text,
    Status,
    Script,
    /// The name of an entry, with or without braces.
    Key,
    /// The name of an entry, without braces.
    BareKey,
    /// A parameter of a behaviour.
    Param(Kind),
}

impl PortType {
    /// `value` as this type.
    pub(super) fn accept(self, value: Value) -> Result<Value, String> {
        match self {
            Self::Whole => value.whole().map(Value::Whole),
            Self::Count if value.whole()? < 0 => Err(value.is_not("zero or more")),
            Self::Count => value.whole().map(Value::Whole),
            Self::Real => value.real().map(Value::Real),
            Self::Rate if value.real()? > 0.0 => value.real().map(Value::Real),
            Self::Rate => Err(value.is_not("above zero")),
            Self::Truth => value.truth().map(|truth| Value::Whole(truth.into())),
            Self::Status => value.status().map(|_| value),
            Self::Param(kind) => value.term(kind).map(|_| value),
            // A list of tables has no loop of its own, so `LoopString` takes it.
            Self::Text if matches!(value, Value::Whole(_) | Value::Real(_)) => {
                Ok(Value::Text(value.to_string().into()))
            }
            Self::Any | Self::Text | Self::Script | Self::Key | Self::BareKey => Ok(value),
        }
    }

    /// Whether an empty text is a value of it, and not a port that was left blank.
    pub(super) fn may_be_empty(self) -> bool {
        matches!(self, Self::Any | Self::Text | Self::Param(Kind::Text))
    }

    /// The type that Groot is told. It holds what a user types to it, so a quantity, which may have a unit, has none.
    pub(super) fn cpp_name(self) -> Option<&'static str> {
        match self {
            Self::Whole | Self::Count => Some("int"),
            Self::Real | Self::Rate | Self::Param(Kind::Number) => Some("double"),
            Self::Truth | Self::Param(Kind::Truth) => Some("bool"),
            Self::Text | Self::Script | Self::Key | Self::BareKey | Self::Param(Kind::Text) => Some("std::string"),
            Self::Status => Some("BT::NodeStatus"),
            Self::Any | Self::Param(_) => None,
        }
    }
}
