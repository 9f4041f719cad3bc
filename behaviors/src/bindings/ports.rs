//! Collects the ports that the tables name, and declares them.

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostics, Place};
use ethogram_core::goal::Caller;
use ethogram_core::{AnyOutput, Setup};
use serde_json::Value as Json;

use super::facts::{Fact, Source};
use super::{Bound, on_message, on_stale, on_update, tables};

pub(super) struct Ports {
    reserved: &'static [&'static str],
    inputs: Vec<String>,
    outputs: Vec<(String, AnyOutput)>,
    callers: Vec<String>,
    /// Where messages are sent or followed, which a caller has none of.
    plain_uses: Vec<(String, Place)>,
    pub errors: Diagnostics,
}

fn index_of(names: &mut Vec<String>, name: &str) -> usize {
    names.iter().position(|known| known == name).unwrap_or_else(|| {
        names.push(name.into());
        names.len() - 1
    })
}

impl Ports {
    pub(super) fn new(reserved: &'static [&'static str]) -> Self {
        let (inputs, outputs, callers, plain_uses, errors) = Default::default();
        Self { reserved, inputs, outputs, callers, plain_uses, errors }
    }

    fn check_name(&mut self, name: &str, at: &Located<impl Sized>) {
        if self.reserved.contains(&name) || !tables::is_name(name) {
            let error = at.error(format!("`{name}` cannot name a port here"));
            self.errors
                .add(error.help(format!("use letters, digits and `_`, and none of `{}`", self.reserved.join("`, `"))));
        }
    }

    pub(super) fn input(&mut self, name: &str, at: &Located<String>) -> usize {
        self.check_name(name, at);
        index_of(&mut self.inputs, name)
    }

    pub(super) fn followed_input(&mut self, from: &Located<String>) -> usize {
        self.plain_uses.push((from.value.clone(), from.place.clone()));
        self.input(from, from)
    }

    pub(super) fn caller(&mut self, name: &str, at: &Located<impl Sized>) -> usize {
        self.check_name(name, at);
        index_of(&mut self.callers, name)
    }

    pub(super) fn output<N: Bound>(&mut self, setup: &mut Setup<N>, name: &str, at: &Located<impl Sized>) -> AnyOutput {
        self.check_name(name, at);
        self.plain_uses.push((name.into(), at.place.clone()));
        let known = self.outputs.iter().find(|(known, _)| known == name).map(|(_, output)| *output);
        known.unwrap_or_else(|| self.outputs.push_mut((name.into(), setup.any_output(name, "Named in the file."))).1)
    }

    /// Declares the inputs and the callers, and gives the latter the facts that name them.
    pub(super) fn declare<N: Bound>(mut self, setup: &mut Setup<N>, facts: &mut [Fact]) -> Vec<Caller<Json>> {
        for (name, place) in self.plain_uses.iter().filter(|(name, _)| self.callers.contains(name)) {
            let error = place.error(format!("`{name}` calls a goal, and has no messages to send or follow"));
            self.errors.add(error.help("give this port another name"));
        }
        for (index, name) in self.inputs.iter().enumerate() {
            let own = facts.iter_mut().filter(|fact| fact.source == Source::Input(index));
            if let Some(caller) = self.callers.iter().position(|caller| caller == name) {
                own.for_each(|fact| fact.source = Source::Caller(caller));
                continue;
            }
            let input = setup.any_input(name, "Named in the file.", move |node, ctx| on_message(node, index, ctx));
            input.reads_as(own.map(|fact| fact.field())).on_stale(move |node, ctx| on_stale(node, index, ctx));
        }
        setup.error(self.errors);
        let declare = |(index, name): (usize, &String)| {
            let fields = facts.iter().filter(|fact| fact.source == Source::Caller(index)).map(Fact::field);
            let caller = setup.any_caller(name, move |node, update, ctx| on_update(node, index, update, ctx));
            caller.reads(fields.map(|(path, kind)| (path, Some(kind)))).handle()
        };
        self.callers.iter().enumerate().map(declare).collect()
    }
}
