//! ROS's message, service and action types, read from their definitions.

mod builtin;
mod hash;
mod literal;
mod name;
mod parse;
mod primitive;
mod sources;
#[cfg(test)]
mod tests;
mod types;
mod value;

use std::collections::BTreeMap;
use std::sync::{LazyLock, Mutex};

use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::sync::lock;

use self::name::{Kind, Name};
use self::parse::{Section, Written};
pub(crate) use self::primitive::Primitive;
use self::sources::Sources;
pub(crate) use self::types::{ActionType, Count, Element, Field, PLACEHOLDER, RosType, ServiceType};
pub(crate) use self::value::RosValue;

/// The types that are built in, and those of the user's definition files, which win. Each is read when it is first
/// asked for.
#[derive(Default)]
pub(crate) struct Interfaces {
    sources: Sources,
    known: Mutex<BTreeMap<String, RosType>>,
}

/// The built-in message type of this name, which must be a constant of the program.
pub(crate) fn builtin(name: &'static str) -> RosType {
    static BUILTIN: LazyLock<Interfaces> = LazyLock::new(Interfaces::default);
    BUILTIN.message(name).expect("the type is built in")
}

impl Interfaces {
    /// Each of `definitions` is a `.msg`, `.srv` or `.action` file, a package's folder, or a folder of packages.
    pub(crate) fn new(definitions: &[File]) -> Result<Self, Diagnostics> {
        Ok(Self { sources: Sources::new(definitions)?, known: Mutex::default() })
    }

    /// The types in the `ros2msg` text that a bag carries for `type_name`.
    pub(crate) fn from_concatenated(type_name: &str, text: &str) -> Result<Self, Diagnostics> {
        let sources = Sources::concatenated(&Name::parse(type_name, Kind::Message)?, text)?;
        Ok(Self { sources, known: Mutex::default() })
    }

    /// A message type, as `pkg/msg/Name` or `pkg/Name`, or a part of another, as `pkg/srv/Name_Request`.
    pub(crate) fn message(&self, name: &str) -> Result<RosType, Diagnostics> {
        let name = Name::parse(name, Kind::Message)?;
        if name.kind != Kind::Message && name.part.is_empty() {
            return Err(name.wrong_kind(Kind::Message).into());
        }
        self.resolve(&name, &mut Vec::new())
    }

    /// A service type, as `pkg/srv/Name` or `pkg/Name`.
    pub(crate) fn service(&self, name: &str) -> Result<ServiceType, Diagnostics> {
        self.service_at(&Name::whole(name, Kind::Service)?)
    }

    /// An action type, as `pkg/action/Name` or `pkg/Name`.
    pub(crate) fn action(&self, name: &str) -> Result<ActionType, Diagnostics> {
        let name = Name::whole(name, Kind::Action)?;
        let part = |part| self.resolve(&name.with_part(part), &mut Vec::new());
        Ok(ActionType {
            goal: part("_Goal")?,
            result: part("_Result")?,
            feedback: part("_Feedback")?,
            feedback_message: part("_FeedbackMessage")?,
            send_goal: self.service_at(&name.with_part("_SendGoal"))?,
            get_result: self.service_at(&name.with_part("_GetResult"))?,
        })
    }

    fn service_at(&self, name: &Name) -> Result<ServiceType, Diagnostics> {
        let part = |part: &str| self.resolve(&name.with_part(&format!("{}{part}", name.part)), &mut Vec::new());
        let (request, response) = (part("_Request")?, part("_Response")?);
        Ok(ServiceType { name: name.to_string(), hash: part("")?.hash().to_owned(), request, response })
    }

    /// `open` holds the types that are being resolved, outermost first.
    fn resolve(&self, name: &Name, open: &mut Vec<String>) -> Result<RosType, Diagnostics> {
        let full = name.to_string();
        if let Some(known) = lock(&self.known).get(&full) {
            return Ok(known.clone());
        }
        if let Some(start) = open.iter().position(|other| *other == full) {
            let error = Diagnostic::new(format!("a type contains itself: {} -> {full}", open[start..].join(" -> ")));
            return Err(error.help("refer to the other item by a name or a number").into());
        }
        if open.len() > types::MAX_DEPTH {
            return Err(types::too_deep(&open[0]).into());
        }
        let section = self.sources.section(name)?;
        open.push(full.clone());
        let fields = self.fields(&section, open);
        open.pop();
        let made = RosType::new(full.clone(), fields?, section.text).map_err(|error| error.at(&section.place))?;
        lock(&self.known).insert(full, made.clone());
        Ok(made)
    }

    fn fields(&self, section: &Section, open: &mut Vec<String>) -> Result<Vec<Field>, Diagnostics> {
        let field = |line: &parse::Line| {
            let element = match &line.element {
                Written::Simple(element) => element.clone(),
                Written::Named(name) => Element::Message(self.resolve(name, open).map_err(|it| it.at(&line.place))?),
            };
            Ok(Field { name: line.name.clone(), element, count: line.count, default: line.default.clone() })
        };
        section.lines.iter().map(field).collect()
    }
}
