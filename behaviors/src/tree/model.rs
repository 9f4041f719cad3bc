//! What a kind of node is called and which ports it has, and the `TreeNodesModel` that says so to Groot.

use std::fmt::Write;

use ethogram_core::files::Diagnostic;
use quick_xml::escape::escape;

use super::standard::{self, Op};
use super::value::PortType;
use super::xml::Element;

/// What a node is to its tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// A leaf that starts, may run for a while, and can be halted.
    Action,
    /// A leaf that answers at once, each time that it is ticked.
    Condition,
    /// It has one child.
    Decorator,
    /// It has one child or more.
    Control,
    /// It stands for another tree.
    SubTree,
}

impl Role {
    const ALL: [Self; 5] = [Self::Action, Self::Condition, Self::Decorator, Self::Control, Self::SubTree];

    pub(super) fn of_tag(tag: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.tag() == tag)
    }

    fn tag(self) -> &'static str {
        ["Action", "Condition", "Decorator", "Control", "SubTree"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    In,
    Out,
    InOut,
}

/// A kind of node.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) id: String,
    pub(super) role: Role,
    pub(super) op: Op,
    pub(super) ports: Vec<Port>,
    /// It stands in for a leaf that nothing declares, so any attribute passes for a port.
    pub(super) takes_any_port: bool,
    /// Once it has ended, it gives the same result until its parent resets it, as an action that may run does.
    pub(super) keeps_result: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Port {
    pub(super) name: String,
    pub(super) direction: Direction,
    pub(super) holds: PortType,
    /// As it would be written in a tree.
    pub(super) default: Option<String>,
    pub(super) required: bool,
    pub(super) about: String,
}

impl Port {
    /// An input that must be given, unless it has a default.
    pub(super) fn input(name: &str, holds: PortType, default: Option<&str>) -> Self {
        let (name, required, default) = (name.to_owned(), default.is_none(), default.map(str::to_owned));
        Self { name, direction: Direction::In, holds, default, required, about: String::new() }
    }

    pub(super) fn optional(name: &str, direction: Direction, holds: PortType) -> Self {
        Self { direction, required: false, ..Self::input(name, holds, None) }
    }
}

impl Model {
    pub(super) fn leaf(id: &str, role: Role, ports: Vec<Port>) -> Self {
        Self { id: id.to_owned(), role, op: Op::Leaf, ports, takes_any_port: false, keeps_result: role == Role::Action }
    }

    /// Its name in a tree.
    pub fn id(&self) -> &str {
        &self.id
    }
}

/// Reads a `<TreeNodesModel>`. Its types are those of C++, so they are not held against a tree.
pub(super) fn read(section: &Element) -> Result<Vec<Model>, Diagnostic> {
    let model = |node: &Element| {
        let role = Role::of_tag(&node.name).ok_or_else(|| {
            let error = node.place.error(format!("`<{}>` cannot be in <TreeNodesModel>", node.name));
            error.suggest(&node.name, Role::ALL.map(Role::tag))
        })?;
        let ports = node.children.iter().filter_map(|port| Some((port, direction(&port.name)?)));
        let ports = ports.map(|(port, direction)| {
            let default = port.get("default").map(|default| default.value.clone()).filter(|text| !text.is_empty());
            let about = port.text.trim().to_owned();
            Ok(Port { default, about, ..Port::optional(port.require("name")?, direction, PortType::Any) })
        });
        Ok(Model::leaf(node.require("ID")?, role, ports.collect::<Result<_, Diagnostic>>()?))
    };
    section.children.iter().map(model).collect()
}

/// `None` for what is no port, such as Groot's `<MetadataFields>`.
fn direction(tag: &str) -> Option<Direction> {
    match tag {
        "input_port" => Some(Direction::In),
        "output_port" => Some(Direction::Out),
        "inout_port" | "bidirectional_port" => Some(Direction::InOut),
        _ => None,
    }
}

/// The file from which Groot imports the nodes that it does not know: Nav2's, and `leaves`.
pub fn groot_model<'a>(leaves: impl IntoIterator<Item = &'a Model>) -> String {
    let mut xml = String::from("<?xml version=\"1.0\"?>\n<root BTCPP_format=\"4\">\n  <TreeNodesModel>\n");
    standard::nav2().iter().for_each(|model| write_model(&mut xml, model));
    leaves.into_iter().for_each(|model| write_model(&mut xml, model));
    xml + "  </TreeNodesModel>\n</root>\n"
}

fn write_model(xml: &mut String, model: &Model) {
    // Writing to a string cannot fail.
    let _ = writeln!(xml, "    <{} ID=\"{}\">", model.role.tag(), escape(&model.id));
    for port in &model.ports {
        let tag = ["input_port", "output_port", "inout_port"][port.direction as usize];
        let attributes =
            [("name", Some(&*port.name)), ("type", port.holds.cpp_name()), ("default", port.default.as_deref())];
        let given = attributes.into_iter().filter_map(|(name, value)| Some(format!(" {name}=\"{}\"", escape(value?))));
        let _ = writeln!(xml, "      <{tag}{}>{}</{tag}>", given.collect::<String>(), escape(&port.about));
    }
    let _ = writeln!(xml, "    </{}>", model.role.tag());
}
