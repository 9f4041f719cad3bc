//! How Rust gives machines their primitive behaviours and their facts.

use std::sync::Arc;

use ethogram_core::{Context, Metrics, Setup};

use super::file::MachineFile;
use super::node::Automaton;
use crate::bindings::{Args, Outcome, Param, Signature, Vocabulary};
use crate::expression::{Kind, Term, Typed};

/// A robot as its machines know it: the ports and the memory that its behaviours share.
pub trait Skills: Sized + 'static {
    /// The kind of the node [`Automaton<Self>`].
    const KIND: &str;
    /// What that node does.
    const ABOUT: &str;

    /// Declares parameters, ports and timers as a node does, and adds facts and behaviours to `words`.
    /// A handler reaches this value as [`Automaton::skills`], and calls [`Automaton::step`] if the
    /// machine is to react at once.
    fn build(setup: &mut Setup<Automaton<Self>>, words: &mut Repertoire<Self>) -> Option<Self>;

    /// The node starts, before any machine does.
    fn start(&mut self, _ctx: &mut Context) {}

    /// A parameter changed, and `fresh` was built with the new value. To keep the robot's memory, take over the
    /// parameters of `fresh` and return true. Otherwise the node starts afresh.
    fn retune(&mut self, _fresh: &mut Self, _ctx: &mut Context) -> bool {
        false
    }

    /// The emergency stop was engaged or released. Return true to have the machine take a step.
    fn on_halt(&mut self, _engaged: bool, _ctx: &mut Context) -> bool {
        false
    }

    /// Reports figures beside the automaton's own.
    fn metrics(&self, _metrics: &mut Metrics) {}
}

/// A primitive behaviour of the robot `S`. One is made each time that a state which runs it is entered.
pub trait Behaviour<S> {
    /// Acts, and gives an outcome once it is done. It is first called as soon as the state is entered.
    fn step(&mut self, skills: &mut S, ctx: &mut Context) -> Option<Outcome>;

    /// Why it has failed, for the caller of the machine's goal. It is asked just before [`exit`](Self::exit).
    fn reason(&self, _skills: &S) -> Option<String> {
        None
    }

    /// The state is left, for whatever reason, perhaps before the first step. It is called exactly once.
    fn exit(&mut self, _skills: &mut S, _ctx: &mut Context) {}
}

impl<S, F: FnMut(&mut S, &mut Context) -> Option<Outcome>> Behaviour<S> for F {
    fn step(&mut self, skills: &mut S, ctx: &mut Context) -> Option<Outcome> {
        self(skills, ctx)
    }
}

type Reader<S> = Box<dyn Fn(&S) -> Option<Term>>;
type BehaviourFactory<S> = Box<dyn Fn(Args<'_>) -> Box<dyn Behaviour<S>>>;

/// The facts and behaviours of the robot `S`. Every robot has `wait`, which does nothing and never ends.
pub struct Repertoire<S> {
    pub(super) words: Vocabulary,
    pub(super) readers: Vec<Reader<S>>,
    pub(super) makers: Vec<BehaviourFactory<S>>,
    /// The file, until a robot that reads its `facts` and `behaviours` takes it.
    pub(super) written: Option<Arc<MachineFile>>,
}

impl<S: 'static> Repertoire<S> {
    pub(super) fn new(written: Option<Arc<MachineFile>>) -> Self {
        let mut repertoire = Self { words: Vocabulary::default(), readers: Vec::new(), makers: Vec::new(), written };
        repertoire.behaviour("wait", &[], |_| |_: &mut S, _: &mut Context| None).ends(&[]);
        repertoire
    }

    /// Adds a fact that is always known.
    pub fn fact<T: Typed>(&mut self, name: &str, read: impl Fn(&S) -> T + 'static) {
        self.reading(name, move |skills| Some(read(skills)));
    }

    /// Adds a fact that may be unknown. No comparison with it holds then.
    pub fn reading<T: Typed>(&mut self, name: &str, read: impl Fn(&S) -> Option<T> + 'static) {
        self.term(name, T::KIND, move |skills| read(skills).map(T::into_term));
    }

    pub(super) fn term(&mut self, name: &str, kind: Kind, read: impl Fn(&S) -> Option<Term> + 'static) {
        self.words.facts.push(Param::required(name, kind));
        self.readers.push(Box::new(read));
    }

    /// Adds a behaviour, which `make` builds from its arguments. It may be a closure with the
    /// signature of [`Behaviour::step`].
    pub fn behaviour<B: Behaviour<S> + 'static>(
        &mut self,
        name: &str,
        params: &[Param],
        make: impl Fn(Args<'_>) -> B + 'static,
    ) -> &mut Signature {
        self.makers.push(Box::new(move |args| Box::new(make(args))));
        let outcomes = vec![Outcome::Success, Outcome::Failure];
        self.words.behaviours.push_mut(Signature { name: name.into(), params: params.into(), outcomes })
    }
}
