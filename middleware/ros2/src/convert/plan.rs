//! Matches one of our types with a ROS type, field by field, before any message is converted.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::Scalar;
use ethogram_core::MessageType;
use ethogram_core::message::{Member, Shape};
use serde_json::Value;

use super::pairs::{self, Pair};
use super::run_time::is_blob;
use crate::interface::{Count, Element, Field, PLACEHOLDER, Primitive, RosType};

/// How a value of ours corresponds to one of ROS's.
#[derive(Clone)]
pub(super) enum Plan {
    Truth,
    /// Whether ours is a whole number, and whether it can hold NaN and infinity.
    Number {
        ros: Primitive,
        is_whole: bool,
        is_exact: bool,
    },
    /// Text, or the name of an enum's variant.
    Text,
    Bytes(Primitive),
    /// Our time, as a number of seconds.
    Seconds,
    /// Our time as a `Duration`, or the run's time as a `Time`.
    Time {
        is_instant: bool,
    },
    Optional(Box<Plan>),
    List(Box<Plan>),
    Record(Record),
    /// Ours is the one field of a message, which is at this position.
    Wrapped(RosType, usize, Box<Plan>),
    /// Ours is a record with this one field, such as a `Scalar`.
    Wrapper(&'static str, Box<Plan>),
    /// The two have a conversion of their own.
    Pair(RosType, &'static Pair),
    /// Ours holds nothing.
    Nothing(RosType),
}

#[derive(Clone)]
pub(super) struct Record {
    pub ros: RosType,
    /// The positions of the fields that both have.
    pub shared: Vec<(usize, Plan)>,
    /// The fields that only ours has, and what they hold when they are left out.
    pub unshared: Vec<(String, Value)>,
    /// Whether those are passed over whatever they hold.
    pub is_partial: bool,
}

impl Plan {
    /// `is_exact` says that `ours` is the run-time type of `ros`.
    pub(super) fn new(ros: &RosType, ours: &MessageType, is_exact: bool) -> Result<Self, String> {
        Matcher { is_exact, is_answer: false }.message(ros, ours.shape(), "")
    }

    /// For a goal's progress or result. Its fields that ROS lacks are not sent, and the bridge fills in those of ROS's
    /// that say how the goal has ended.
    pub(super) fn for_answer(ros: &RosType, ours: &MessageType) -> Result<Self, String> {
        Matcher { is_exact: ours.name() == ros.name(), is_answer: true }.message(ros, ours.shape(), "")
    }
}

struct Matcher {
    is_exact: bool,
    is_answer: bool,
}

/// Whether a field of ROS's can be filled in without one of ours.
fn is_implied(field: &Field) -> bool {
    field.name == PLACEHOLDER
        || field.name == "header"
            && matches!(&field.element, Element::Message(it) if it.name() == "std_msgs/msg/Header")
}

fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

fn mismatch(path: &str, ros: impl std::fmt::Display, ours: &Shape) -> String {
    let subject = if path.is_empty() { "it".to_owned() } else { format!("`{path}`") };
    format!("{subject} is `{ros}` in ROS, and `{}` here", ours.label())
}

/// Whether two shapes are one type.
fn is_same(one: &Shape, other: &Shape) -> bool {
    one.label() == other.label() && one.canonical() == other.canonical()
}

impl Matcher {
    fn message(&self, ros: &RosType, ours: &Shape, path: &str) -> Result<Plan, String> {
        if let Some(pair) = pairs::of(ros).find(|pair| !self.is_exact && is_same((pair.ours)().shape(), ours)) {
            return Ok(Plan::Pair(ros.clone(), pair));
        }
        let by_name = match (ours, ros.name()) {
            (Shape::Simple(name), _) if name == "nothing" => return Ok(Plan::Nothing(ros.clone())),
            (Shape::Simple(name), "builtin_interfaces/msg/Duration" | "builtin_interfaces/msg/Time")
                if name == "time" =>
            {
                return Ok(Plan::Time { is_instant: ros.name().ends_with("Time") });
            }
            (Shape::Record { fields, .. }, _) => self.record(ros, fields, ours, path),
            _ => Err(mismatch(path, ros.name(), ours)),
        };
        let own: Vec<_> = ros.fields().iter().enumerate().filter(|(_, field)| !is_implied(field)).collect();
        match (by_name, &own[..]) {
            (Err(error), &[(at, only)]) => match self.field(only, ours, &join(path, &only.name)) {
                Ok(inner) => Ok(Plan::Wrapped(ros.clone(), at, inner.into())),
                Err(inner) if path.is_empty() && !matches!(ours, Shape::Record { .. }) => Err(inner),
                Err(_) => Err(error),
            },
            (by_name, _) => by_name,
        }
    }

    fn record(&self, ros: &RosType, members: &[Member], ours: &Shape, path: &str) -> Result<Plan, String> {
        const OUTCOME: [&str; 4] = ["success", "message", "error_code", "error_msg"];
        let is_partial = self.is_answer && path.is_empty();
        let mut record = Record { ros: ros.clone(), shared: Vec::new(), unshared: Vec::new(), is_partial };
        // A point on the floor is one in space at a height of zero.
        let is_planar =
            [MessageType::of::<Point>(), MessageType::of::<Pose>()].iter().any(|it| is_same(it.shape(), ours));
        for (at, field) in ros.fields().iter().enumerate() {
            let path = join(path, &field.name);
            match members.iter().find(|member| member.name == field.name) {
                Some(member) => record.shared.push((at, self.field(field, &member.shape, &path)?)),
                None if is_implied(field) || is_planar && field.name == "z" => {}
                None if is_partial && OUTCOME.contains(&field.name.as_str()) => {}
                None => return Err(format!("ROS has the field `{path}`, which `{:.60}` lacks", ours.label())),
            }
        }
        for member in members.iter().filter(|member| !is_partial && ros.field(&member.name).is_none()) {
            let absent = member.default.clone().or(matches!(member.shape, Shape::Optional(_)).then_some(Value::Null));
            let lacking = || format!("ROS lacks the field `{}`, which has no default", join(path, &member.name));
            record.unshared.push((member.name.clone(), absent.ok_or_else(lacking)?));
        }
        Ok(Plan::Record(record))
    }

    fn field(&self, field: &Field, ours: &Shape, path: &str) -> Result<Plan, String> {
        let element = &field.element;
        match (field.count, ours, element) {
            (_, Shape::Optional(inner), _) => Ok(Plan::Optional(self.field(field, inner, path)?.into())),
            (Count::One, ..) => self.element(element, ours, path),
            (_, Shape::Simple(name), &Element::Primitive(each))
                if name == "bytes" && (is_blob(element) || each == Primitive::Int8) =>
            {
                Ok(Plan::Bytes(each))
            }
            (count, Shape::Array(_, length), _) if count.check(*length as usize).is_err() => {
                Err(format!("`{path}` has {length} items here, which ROS does not allow"))
            }
            (_, Shape::List(item) | Shape::Array(item, _), _) => {
                Ok(Plan::List(self.element(element, item, path)?.into()))
            }
            _ => Err(mismatch(path, format_args!("{element}[]"), ours)),
        }
    }

    fn element(&self, element: &Element, ours: &Shape, path: &str) -> Result<Plan, String> {
        const WHOLE: [&str; 8] = ["integer", "i8", "i16", "i32", "u8", "u16", "u32", "u64"];
        let is_plain = |variant: &Member| variant.shape.label() == "nothing";
        let plan = match (element, ours) {
            (_, Shape::Optional(inner)) => Some(Plan::Optional(self.element(element, inner, path)?.into())),
            (Element::Message(ros), _) => return self.message(ros, ours, path),
            (Element::String { .. }, Shape::Simple(name)) => (name == "text").then_some(Plan::Text),
            (Element::String { .. }, Shape::Choice { variants, .. }) => {
                variants.iter().all(is_plain).then_some(Plan::Text)
            }
            (Element::Primitive(Primitive::Bool), Shape::Simple(name)) => (name == "truth").then_some(Plan::Truth),
            (&Element::Primitive(ros), Shape::Simple(name)) => match name.as_str() {
                "time" => ros.is_float().then_some(Plan::Seconds),
                name if WHOLE.contains(&name) => Some(Plan::Number { ros, is_whole: true, is_exact: false }),
                name if name == "number" || name == "f32" || ours.unit().is_some() => {
                    Some(Plan::Number { ros, is_whole: false, is_exact: self.is_exact })
                }
                _ => None,
            },
            (Element::Primitive(_), Shape::Record { fields, .. })
                if is_same(MessageType::of::<Scalar>().shape(), ours) =>
            {
                Some(Plan::Wrapper("value", self.element(element, &fields[0].shape, path)?.into()))
            }
            _ => None,
        };
        plan.ok_or_else(|| mismatch(path, element, ours))
    }
}
