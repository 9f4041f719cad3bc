//! The blackboard holds plain numbers. This checks that no key carries one quantity to a port that takes another.

use std::collections::BTreeMap;

use ethogram_core::Setup;
use ethogram_core::config::Located;
use ethogram_core::files::Diagnostics;
use indexmap::IndexMap;

use super::TreeRunner;
use super::jobs::Job;
use super::kinds::{LeafKind, Source, Work};
use crate::bindings::{Bindings, Param};
use crate::expression::Kind;
use crate::tree::definition::{Arg, Spec};
use crate::tree::limits::MAX_ERRORS;

/// A plain number fits any quantity, and a text may spell one.
fn is_definite(kind: Kind) -> bool {
    !matches!(kind, Kind::Number | Kind::Text)
}

/// A port of a bound leaf that names a key.
struct Use<'a> {
    spec: &'a Spec,
    leaf: &'a LeafKind,
    port: usize,
    key: &'a str,
    entry: usize,
}

fn uses<'a>(job: &'a Job, kinds: &'a IndexMap<String, LeafKind>) -> impl Iterator<Item = Use<'a>> {
    let leaves = job.tree.nodes.iter().filter_map(|node| Some((node, kinds.get(&node.spec.model.id)?)));
    leaves.flat_map(|(node, leaf)| {
        node.spec.args.iter().enumerate().filter_map(move |(port, arg)| {
            let Arg::Key(key) = arg else { return None };
            let key = &node.scope.keys[*key];
            Some(Use { spec: &node.spec, leaf, port, key: &key.name, entry: key.entry })
        })
    })
}

/// A key has the kind that the goal or the table `keys` gives it, or else that of the first port that takes it.
pub(super) fn check(
    job: &Job,
    keys: &[Param],
    kinds: &IndexMap<String, LeafKind>,
    bindings: &Bindings,
    setup: &mut Setup<TreeRunner>,
) -> Diagnostics {
    let declared = keys.iter().chain(&job.params).filter(|key| is_definite(key.kind));
    let mut known: BTreeMap<_, _> =
        declared.filter_map(|key| Some((*job.tree.globals.get(&key.name)?, key.kind))).collect();
    let (facts, mut errors): (Vec<_>, _) = (bindings.facts().collect(), Diagnostics::default());
    for Use { spec, leaf, port, key, entry } in uses(job, kinds) {
        let name = || format!("the port `{}` of `{}`", spec.model.ports[port].name, spec.label());
        let kind =
            match (leaf.params.get(port), port.checked_sub(leaf.params.len()).and_then(|it| leaf.outputs.get(it))) {
                (Some(param), _) => param.kind,
                (_, Some(Source::Fact(fact))) => facts[*fact].kind,
                _ => continue,
            };
        // Groot saves a port that was left blank as an empty text.
        let constant =
            job.tree.entries[entry].value.as_ref().filter(|it| port < leaf.params.len() && !it.to_string().is_empty());
        if let Some(Err(cause)) = constant.map(|constant| constant.term(kind)) {
            let error = spec.place.error(format!("{} gets a constant from a <SubTree>: {cause}", name()));
            errors.add(error.help(format!("correct its attribute `{key}`; a key is written in {{braces}}")));
        } else if is_definite(kind) && *known.entry(entry).or_insert(kind) != kind {
            let error = spec.place.error(format!("{} is {kind}, and its key `{key}` is {}", name(), known[&entry]));
            errors.add(error.help("name another key, or correct the kind of one of them"));
        }
        if errors.len() >= MAX_ERRORS {
            return errors;
        }
    }
    let mut checked = std::collections::BTreeSet::new();
    for Use { spec, leaf, port, entry, .. } in uses(job, kinds) {
        if let Some(Source::News(path)) = port.checked_sub(leaf.params.len()).and_then(|it| leaf.outputs.get(it))
            && let (Work::Act(action), Some(kind)) = (&leaf.work, known.get(&entry))
            && let Some(behaviour) = action.behaviour.filter(|it| checked.insert((*it, path, kind.name())))
        {
            bindings.reads_news(
                setup,
                behaviour,
                Located { value: path.clone(), place: spec.place.clone() },
                Some(*kind),
            );
        }
    }
    errors
}
