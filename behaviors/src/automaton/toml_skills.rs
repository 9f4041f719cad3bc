//! The automaton that needs no Rust: its facts and behaviours are those of its file.

use ethogram_core::goal::State;
use ethogram_core::{Context, Metrics, Setup};

use super::node::Automaton;
use super::skills::{Behaviour, Repertoire, Skills};
use super::team::Teammate;
use crate::bindings::{self, Activity, Bindings, Bound, Outcome};
use crate::expression::Term;

pub(super) struct TomlSkills {
    bindings: Bindings,
    team: Option<Teammate>,
}

impl Bound for Automaton<TomlSkills> {
    const RESERVED: &[&str] = &["call", "done", "team"];
    const IS_PARALLEL: bool = false;

    fn bindings(&mut self) -> &mut Bindings {
        &mut self.skills.bindings
    }

    fn react(&mut self, ctx: &mut Context) {
        self.step(ctx);
    }
}

impl Skills for TomlSkills {
    const KIND: &str = "automaton.machine";
    const ABOUT: &str =
        "Runs nested automata from a file, whose `facts`, `behaviours` and `goals` name this node's other ports.";

    fn build(setup: &mut Setup<Automaton<Self>>, words: &mut Repertoire<Self>) -> Option<Self> {
        let team = Teammate::build(setup, words, |skills| skills.team.as_ref(), |skills| skills.team.as_mut());
        let written = words.written.take()?;
        let bindings = Bindings::build(setup, &written.facts, &written.behaviours, &words.words);
        for (index, fact) in bindings.facts().enumerate() {
            words.term(&fact.name, fact.kind, move |skills| skills.bindings.fact(index));
        }
        for (index, it) in bindings.behaviours().enumerate() {
            let make =
                move |args: bindings::Args<'_>| FileBehaviour { index, args: args.values.into(), activity: None };
            words.behaviour(&it.name, &it.params, make).ends(&it.outcomes);
        }
        Some(Self { bindings, team })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.team.iter_mut().for_each(|team| team.start(ctx));
    }

    fn retune(&mut self, fresh: &mut Self, ctx: &mut Context) -> bool {
        self.bindings.retune(&mut fresh.bindings);
        self.team.iter_mut().zip(&fresh.team).for_each(|(team, fresh)| team.retune(fresh, ctx));
        true
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.team.iter().for_each(|team| team.metrics(metrics));
    }
}

/// It starts at its first step.
struct FileBehaviour {
    index: usize,
    args: Vec<Term>,
    activity: Option<Activity>,
}

impl Behaviour<TomlSkills> for FileBehaviour {
    fn step(&mut self, skills: &mut TomlSkills, ctx: &mut Context) -> Option<Outcome> {
        let activity = *self.activity.get_or_insert_with(|| skills.bindings.start(self.index, &self.args, ctx));
        skills.bindings.ending(activity).map(|ending| Outcome::of(ending.state == State::Succeeded))
    }

    fn reason(&self, skills: &TomlSkills) -> Option<String> {
        skills.bindings.ending(self.activity?).filter(|it| it.state != State::Succeeded).map(bindings::explain)
    }

    fn exit(&mut self, skills: &mut TomlSkills, ctx: &mut Context) {
        self.activity.into_iter().for_each(|activity| skills.bindings.stop(activity, ctx));
    }
}
