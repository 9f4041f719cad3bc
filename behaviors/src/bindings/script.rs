//! The table `behaviours`: what each sends, forwards and calls for as long as it runs.

use std::rc::Rc;
use std::time::Duration;

use ethogram_core::config::{Located, Value};
use ethogram_core::goal::Caller;
use ethogram_core::topology::Template;
use ethogram_core::{AnyOutput, Context, Setup, Timer};
use serde::Deserialize;
use serde_json::Value as Json;

use super::ports::Ports;
use super::vocabulary::{Outcome, Param, Signature};
use super::{Bound, tables};
use crate::expression::{Kind, Term};

#[derive(Default, Deserialize)]
struct BehaviourText {
    params: Option<Value>,
    send: Option<Value>,
    every: Option<Located<Duration>>,
    follow: Option<Value>,
    call: Option<Value>,
    on_exit: Option<Value>,
}

/// A message and its output.
type Outgoing = (AnyOutput, Located<Json>);

#[derive(Clone)]
pub(super) struct Script {
    /// Its place in the table.
    pub index: usize,
    pub signature: Rc<Signature>,
    pub send: Vec<Outgoing>,
    pub every: Option<(Timer, Duration)>,
    /// Inputs, and the outputs to which they are passed.
    pub follow: Rc<[(usize, AnyOutput)]>,
    /// A caller, and the request.
    pub call: Option<(usize, Located<Json>)>,
    pub on_exit: Vec<Outgoing>,
}

impl Script {
    /// `timer` gives the one that repeats its `send`.
    pub(super) fn read<N: Bound>(
        setup: &mut Setup<N>,
        index: usize,
        name: &str,
        value: &Value,
        ports: &mut Ports,
        timer: impl FnOnce(&mut Setup<N>) -> Timer,
    ) -> Self {
        let text: BehaviourText = ports.errors.keep(value.read()).unwrap_or_default();
        let params = tables::params(text.params.as_ref(), &mut ports.errors);
        let [send, on_exit] = [&text.send, &text.on_exit].map(|table| {
            let messages = messages(table.as_ref(), &params, ports).into_iter();
            messages.map(|(port, message)| (ports.output(setup, &port, &message), message)).collect::<Vec<_>>()
        });
        if let Some(every) = text.every.as_ref().filter(|every| every.is_zero() || send.is_empty()) {
            ports.errors.add(every.error("`every` must be above zero, and needs a `send` to repeat"));
        }
        let follow = tables::named::<String>(text.follow.as_ref(), &mut ports.errors).into_iter();
        let follow =
            follow.map(|(port, from)| (ports.followed_input(&from), ports.output(setup, &port, &from))).collect();
        let mut calls = messages(text.call.as_ref(), &params, ports).into_iter();
        let call = calls.next().map(|(port, request)| (ports.caller(&port, &request), request));
        if let Some((_, second)) = calls.next() {
            ports.errors.add(second.error("a behaviour calls one goal").help("move this call to another behaviour"));
        }
        let outcomes = if call.is_some() { vec![Outcome::Success, Outcome::Failure] } else { Vec::new() };
        let (signature, every) =
            (Signature { name: name.into(), params, outcomes }, text.every.map(|it| (timer(setup), it.value)));
        Self { index, signature: Rc::new(signature), send, every, follow, call, on_exit }
    }

    /// Has a check hold its messages against their types.
    pub(super) fn declare_messages<N: Bound>(&self, setup: &mut Setup<N>, callers: &[Caller<Json>]) {
        for (output, message) in self.send.iter().chain(&self.on_exit) {
            setup.sends_template(*output, self.template(message));
        }
        if let Some((caller, request)) = &self.call {
            setup.requests(callers[*caller], self.template(request));
        }
    }

    fn template(&self, message: &Located<Json>) -> Template {
        let (mut message, mut blanks) = (message.clone(), Vec::new());
        rewrite(&mut message.value, "", &mut |path, text| {
            blanks.extend(self.param(text).map(|(_, param)| (path.to_owned(), param.kind.name())));
            time(text)
        });
        Template { message, blanks }
    }

    /// The parameter that a text such as `$speed` stands for.
    fn param(&self, text: &str) -> Option<(usize, &Param)> {
        let name = text.strip_prefix('$')?;
        self.signature.params.iter().enumerate().find(|(_, param)| param.name == name)
    }

    pub(super) fn with(&self, args: &[Term]) -> Self {
        let mut script = self.clone();
        let sent = script.send.iter_mut().chain(&mut script.on_exit).map(|(_, message)| message);
        for message in sent.chain(script.call.iter_mut().map(|(_, request)| request)) {
            rewrite(&mut message.value, "", &mut |_, text| {
                self.param(text).map(|(at, param)| param.kind.json_of(&args[at])).or_else(|| time(text))
            });
        }
        script
    }
}

/// A message holds a time as seconds and nanoseconds.
fn time(text: &str) -> Option<Json> {
    let (kind, seconds) = Kind::of_quantity(text).filter(|(kind, _)| *kind == Kind::Time)?;
    Some(kind.json_of(&Term::Number(seconds)))
}

/// Reads a table of messages by port, in which `$name` stands for one of `params`.
fn messages(table: Option<&Value>, params: &[Param], ports: &mut Ports) -> Vec<(String, Located<Json>)> {
    let written = tables::named::<Value>(table, &mut ports.errors);
    let read = |(port, value): (String, Located<Value>)| {
        let mut message = Located { value: value.to_json(), place: value.place };
        rewrite(&mut message.value, "", &mut |_, text| {
            let name = text.strip_prefix('$').filter(|name| params.iter().all(|param| param.name != *name))?;
            let error = message.place.error(format!("unknown parameter `${name}`"));
            ports.errors.add(error.suggest(name, params.iter().map(|param| &param.name)));
            None
        });
        (port, message)
    };
    written.into_iter().map(read).collect()
}

/// Visits each text in a message with its path, and puts what `replace` gives in its place.
fn rewrite(message: &mut Json, path: &str, replace: &mut dyn FnMut(&str, &str) -> Option<Json>) {
    let inner = |key: &dyn std::fmt::Display| if path.is_empty() { key.to_string() } else { format!("{path}.{key}") };
    match message {
        Json::Array(items) => items.iter_mut().enumerate().for_each(|(at, item)| rewrite(item, &inner(&at), replace)),
        Json::Object(fields) => fields.iter_mut().for_each(|(key, field)| rewrite(field, &inner(key), replace)),
        Json::String(text) if let Some(value) = replace(path, text) => *message = value,
        _ => {}
    }
}

pub(super) fn send(messages: &[Outgoing], ctx: &mut Context) {
    for (output, message) in messages {
        if let Err(cause) = ctx.send_json(*output, message) {
            ctx.fail(format_args!("{}: {cause}", message.place));
        }
    }
}
