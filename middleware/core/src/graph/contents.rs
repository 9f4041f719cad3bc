//! Holds the fields that a node reads and writes, and the messages that its parameters spell out, against the types of
//! its ports.

use crate::config::Located;
use crate::files::{Diagnostic, Diagnostics};
use crate::link::goal::in_goal_terms;
use crate::message::MessageType;
use crate::topology::{Port, Template, Wired};

pub(crate) fn check_contents(node: &Wired, errors: &mut Diagnostics) {
    let mut found = Diagnostics::default();
    check_ports(node, &mut found);
    for error in found.iter() {
        let reworded = error.place().into_iter().fold(Diagnostic::new(in_goal_terms(error.message())), Diagnostic::at);
        errors.add(error.advice().map(in_goal_terms).into_iter().fold(reworded, Diagnostic::help));
    }
}

fn check_ports(node: &Wired, errors: &mut Diagnostics) {
    let declared = node.declared;
    for (input, Port { message, .. }) in node.incoming() {
        input.fields.iter().for_each(|field| _ = errors.keep(message.check_field(field)));
        for error in input.field_kinds.iter().filter_map(|(field, kind)| message.check_kind(field, kind).err()) {
            report(message, error, errors);
        }
    }
    let sent = |output: &usize| &node.output(*output).message;
    for (output, field) in &declared.written_fields {
        errors.keep(sent(output).check_field(field));
    }
    for (output, template) in &declared.templates {
        check_template(template, sent(output), errors);
    }
}

/// A literal that a Rust type cannot read at all fails the run as it is sent.
pub(super) fn check_literal(literal: &Located<serde_json::Value>, message: &MessageType, errors: &mut Diagnostics) {
    if let Err(error) = message.read_json(literal)
        && (!message.is_native() || message.encode_json(literal).is_ok())
    {
        report(message, moved(&error, literal), errors);
    }
}

fn check_template(Template { message: written, blanks }: &Template, message: &MessageType, errors: &mut Diagnostics) {
    let mut filled = written.value.clone();
    for (path, kind) in blanks {
        let path = Located { value: path.trim_end_matches('.').to_owned(), place: written.place.clone() };
        let steps = path.split('.').filter(|step| !step.is_empty());
        let pointer: String = steps.map(|step| format!("/{}", step.replace('~', "~0").replace('/', "~1"))).collect();
        filled.pointer_mut(&pointer).into_iter().for_each(|blank| *blank = message.example_of_kind(&path, kind));
        if let Err(error) = message.check_given_kind(&path, kind) {
            report(message, error, errors);
        }
    }
    match message.read_json(&filled) {
        Ok(_) => {}
        Err(error) if message.encode_json(&filled).is_ok() => report(message, moved(&error, written), errors),
        Err(error) => errors.add(moved(&error, written)),
    }
}

fn moved(error: &Diagnostic, to: &Located<serde_json::Value>) -> Diagnostic {
    error.advice().into_iter().fold(to.error(error.message()), Diagnostic::help)
}

/// With a Rust type it is only a warning, as such a graph has always opened.
fn report(message: &MessageType, error: Diagnostic, errors: &mut Diagnostics) {
    match error.place().filter(|_| message.is_native()) {
        Some(place) => {
            crate::files::warn(format!("{place}: {}; {}", error.message(), error.advice().unwrap_or_default()))
        }
        None => errors.add(error),
    }
}
