//! Goals in rules. For each `calls.NAME` of the node, `(emit (NAME …))` calls the goal, `(emit (NAME-cancel))` cancels
//! it, and its news are facts of the template `NAME-status`.

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, warn};
use ethogram_core::goal::{Call, Caller, Update};
use ethogram_core::{Context, Node, Setup};
use serde_json::Value as Json;

use super::{Fact, Program, json};

/// The slot of a status that counts the node's calls of that goal, from 1.
const NUMBER: &str = "call";

pub(super) struct GoalCaller {
    name: String,
    caller: Caller<Json>,
    /// The calls that have no outcome yet, each with its number.
    open: Vec<(Call, u64)>,
    made: u64,
}

/// Without its entry in `calls`, what was meant as a call is a message that no one reads.
pub(super) fn warn_of_missing_calls<N: Node>(setup: &Setup<N>, program: &Program) {
    let (called, wired) = (setup.wired_calls(), setup.wired_inputs());
    for name in program.emitted.iter().filter(|name| !called.contains(name)) {
        let status = format!("{name}-status");
        if program.relations(&status).next().is_some() && !wired.contains(&status) {
            let place = setup.place("programs");
            warn(format!("{place}: the rules emit `{name}` and match `{status}`; to call a goal, add `calls.{name}`"));
        }
    }
}

impl GoalCaller {
    pub(super) fn declare<N: Node>(
        setup: &mut Setup<N>,
        program: &Program,
        name: &str,
        handler: impl Fn(&mut N, Update<Json, Json>, &mut Context) + 'static,
    ) -> Self {
        let (place, status) = (setup.place("programs"), format!("{name}-status"));
        if !program.emitted.contains(name) {
            let error = Diagnostic::new(format!("no rule calls the goal `{name}`"));
            setup.error(error.help(format!("write `(emit ({name} …))` in one, or remove `calls.{name}`")));
        } else if program.relations(&status).all(|template| template.ordered) {
            let error = Diagnostic::new(format!("the rules never hear how the goal `{name}` ends"));
            setup.error(error.help(format!("add `(deftemplate {status} (slot state) (slot reason))`")));
        }
        let fields = |relation: &str| -> Vec<_> {
            let slots = program.relations(relation).filter(|it| !it.ordered).flat_map(|template| &template.slots);
            slots.map(|slot| Located { value: json::path(slot), place: place.clone() }).collect()
        };
        let read = fields(&status).into_iter().filter(|path| path.value != NUMBER).map(|path| (path, None));
        let caller = setup.any_caller(name, handler).reads(read).writes(fields(name)).handle();
        Self { name: name.into(), caller, open: Vec::new(), made: 0 }
    }

    /// Whether an emitted relation calls or cancels this goal.
    pub(super) fn takes(&self, relation: &str) -> bool {
        relation.strip_suffix("-cancel") == Some(&self.name) || relation == self.name
    }

    pub(super) fn emit(&mut self, fact: &Fact, ctx: &mut Context) {
        if fact.relation() != self.name {
            return self.open.iter().for_each(|(call, _)| call.cancel(ctx));
        }
        // A fact with no values is a request with no fields.
        let request = Some(json::message(fact)).filter(|it| *it != Json::Array(Vec::new()));
        self.made += 1;
        self.open.push((self.caller.call(ctx, request.unwrap_or_else(|| serde_json::json!({}))), self.made));
    }

    /// The relation and the message that an update makes.
    pub(super) fn hear(&mut self, update: &Update<Json, Json>) -> (String, Json) {
        let mut message = serde_json::json!(update);
        message[NUMBER] = self.open.iter().find(|(call, _)| *call == update.call).map(|(_, number)| *number).into();
        self.open.retain(|(call, _)| *call != update.call || !update.state.is_outcome());
        (format!("{}-status", self.name), message)
    }
}
