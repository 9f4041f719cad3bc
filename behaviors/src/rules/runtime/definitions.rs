//! Changing the program while it runs. A new rule is matched against the facts that are there.

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::tokens::NONE;
use super::{Machine, Outcome};
use crate::rules::Value;
use crate::rules::compile::{Loader, Scope};
use crate::rules::expression::Expr;
use crate::rules::modules::Kind;
use crate::rules::network::{Network, Right, Successor};
use crate::rules::syntax::{self, Form, Parsed, Span};

/// Compiled code takes up to so many bytes for each of its text.
const BYTES_PER_LETTER: usize = 64;

/// The filters that lead to new memories, and the first of those memories.
pub(super) type NewFilters = (FxHashSet<usize>, usize);

impl Machine<'_> {
    /// Compiles code in the current module.
    pub(super) fn compile(&mut self, form: &Form, compile: fn(&mut Scope, &Form) -> Parsed<Expr>) -> Parsed<Expr> {
        let mut scope = Scope::new(self.program, self.state.module);
        let expr = scope.closed(|scope| compile(scope, form))?;
        let implied = scope.implied;
        if !implied.is_empty() {
            self.state.memory.add_definition(implied.keys().map(|name| 512 + 2 * name.len()).sum());
            Arc::make_mut(self.program).add_templates(implied.into_values());
        }
        Ok(expr)
    }

    pub(crate) fn assert_text(&mut self, text: &str) -> Outcome {
        self.interpret(text, |scope, form| scope.assertion(std::slice::from_ref(form)))
    }

    /// Compiles the first form of `text`, and evaluates it.
    pub(crate) fn interpret(&mut self, text: &str, compile: fn(&mut Scope, &Form) -> Parsed<Expr>) -> Outcome {
        self.spend(32 + text.len())?;
        self.reserve(text.len() * BYTES_PER_LETTER)?;
        let forms = syntax::read(text, Span::NO_FILE);
        let outcome = match forms.and_then(|forms| forms.first().map(|form| self.compile(form, compile)).transpose()) {
            Ok(Some(expr)) => self.body(&expr),
            Ok(None) => Err(self.fail("the text to evaluate is empty")),
            Err(mistake) => Err(self.fail(format!("in `{text:.80}`: {}", mistake.error.message()))),
        };
        self.state.memory.release(text.len() * BYTES_PER_LETTER);
        outcome
    }

    /// Defines the construct in `text`, and says whether that worked.
    pub(crate) fn build(&mut self, text: &str) -> Outcome {
        self.spend(32 + text.len())?;
        self.state.memory.add_definition(512 + text.len() * BYTES_PER_LETTER);
        self.reserve(0)?;
        let defined = match syntax::read(text, Span::NO_FILE) {
            Ok(forms) if forms.is_empty() => return Ok(Value::Bool(false)),
            Ok(forms) => self.define(&forms[0])?,
            Err(mistake) => Err(mistake),
        };
        Ok(match defined {
            Ok(()) => Value::Bool(true),
            Err(mistake) => self.report_and_continue(format!("cannot build `{text:.80}`: {}", mistake.error.message())),
        })
    }

    pub(super) fn define(&mut self, form: &Form) -> Outcome<Parsed<()>> {
        if let Some((keyword, [name, ..])) = form.call()
            && let Some(kind) = Kind::ALL.into_iter().find(|kind| kind.keyword() == keyword)
            && let Some(name) = name.symbol()
            && let Some(old) = self.program.find(kind, name, self.state.module)
            && self.is_busy((kind, old))
        {
            return Ok(Err(form.error(format!("the {keyword} `{name}` is in use, and cannot be defined again"))));
        }
        self.change_program(|loader| loader.define(form))
    }

    /// Removes a construct, or with `*` all of a kind.
    pub(crate) fn undefine(&mut self, kind: Kind, name: &str) -> Outcome {
        let busy: Vec<_> = self.program.all(kind).map(|(_, at)| (kind, at)).filter(|it| self.is_busy(*it)).collect();
        self.spend(self.program.all(kind).count())?;
        for why in self.change_program(|loader| loader.remove(kind, name, &|it| busy.contains(&it)))? {
            self.report_and_continue(why);
        }
        Ok(Value::Void)
    }

    fn is_busy(&self, construct: (Kind, usize)) -> bool {
        match construct {
            (Kind::Template, at) => self.state.facts.next_of(at, 0).is_some(),
            (Kind::Rule, at) => self.rule == Some(at),
            (Kind::Function, at) => self.function == Some(at),
            _ => false,
        }
    }

    fn change_program<T>(&mut self, change: impl FnOnce(&mut Loader) -> T) -> Outcome<T> {
        if self.matching || self.loading {
            return Err(self.fail("a condition, a salience or a global's first value may not change the program"));
        }
        let program = Arc::make_mut(self.program);
        let (joins, memories, alternatives) =
            (program.network.joins.len(), program.network.memories(), program.alternatives.len());
        let mut loader = Loader::new(program, self.state.module);
        let changed = change(&mut loader);
        let Loader { module, detached, .. } = loader;
        self.state.module = module;
        let network = self.program.network.clone();
        self.state.tokens.grow(network.memories());
        self.forget_matches(&network, &detached)?;
        self.initialise()?;
        if self.program.alternatives.len() > alternatives {
            self.state.memory.add_definition(1024 * (network.joins.len() - joins));
            self.reserve(0)?;
            self.extend_matches(&network, joins, alternatives)?;
            self.match_again(&network, joins, memories)?;
        }
        Ok(changed)
    }

    /// Withdraws the matches at places that have left the network.
    fn forget_matches(&mut self, network: &Network, places: &[Successor]) -> Outcome<()> {
        for &place in places {
            for id in self.matches_at(place)? {
                self.withdraw(network, id)?;
            }
        }
        // What a removed rule supported stays.
        self.state.supports.unsupported.clear();
        Ok(())
    }

    /// The partial matches that wait at a place, newest first.
    fn matches_at(&mut self, place: Successor) -> Outcome<Vec<u32>> {
        self.spend(self.state.tokens.capacity() / 8)?;
        let tokens = &self.state.tokens;
        let mut found: Vec<_> = tokens.at(place).collect();
        found.sort_by_cached_key(|&id| {
            let indices: Vec<_> = tokens.facts(id).into_iter().flatten().map(|fact| fact.index).collect();
            Reverse((indices.iter().max().copied(), indices))
        });
        Ok(found)
    }

    /// Gives the joins and alternatives from these on the matches that the older joins before them have made.
    fn extend_matches(&mut self, network: &Network, first_join: usize, first_alternative: usize) -> Outcome<()> {
        let mut links = Vec::new();
        for (at, join) in network.joins.iter().enumerate().skip(first_join) {
            if let Right::Group(last) = join.rule.right {
                links.push((Some(last), Successor::Right(at)));
            }
            links.push((join.parent, Successor::Left(at)));
        }
        let alternatives = self.program.alternatives.iter().enumerate().skip(first_alternative);
        links.extend(alternatives.map(|(at, alternative)| (Some(alternative.last_join), Successor::Rule(at))));
        links.retain(|(source, _)| source.is_none_or(|source| source < first_join));
        let is_old = |place: &&Successor| match **place {
            Successor::Left(at) | Successor::Right(at) => at < first_join,
            Successor::Rule(at) => at < first_alternative,
        };
        self.matching = true;
        for link in links {
            match link {
                (None, Successor::Left(at)) => self.prime_join(network, at)?,
                (source, place) => {
                    let Some(&sibling) = source.and_then(|at| network.joins[at].next.iter().find(is_old)) else {
                        continue;
                    };
                    for id in self.matches_at(sibling)? {
                        self.pass_to(network, place, self.state.tokens[id].left, self.state.tokens[id].right)?;
                    }
                }
            }
        }
        self.matching = false;
        Ok(())
    }

    /// Runs the facts through the filters of the joins from `first_join` on, into the memories from `first_memory` on.
    fn match_again(&mut self, network: &Network, first_join: usize, first_memory: usize) -> Outcome<()> {
        let (mut filters, mut templates) = (FxHashSet::default(), FxHashSet::default());
        for join in network.joins[first_join..].iter().filter(|join| join.right_memory >= first_memory) {
            if let Right::Filter(last) = join.rule.right {
                filters.extend(std::iter::successors(Some(last), |&at| network.filters[at].parent));
                templates.insert(network.filters[last].template);
            }
        }
        let facts = &self.state.facts;
        let of =
            |template| std::iter::successors(facts.next_of(template, 0), move |&last| facts.next_of(template, last));
        let mut facts: Vec<_> =
            templates.into_iter().flat_map(of).filter_map(|index| facts.get(index).cloned()).collect();
        facts.sort_unstable_by_key(|fact| fact.index);
        self.new_filters = Some((filters, first_memory));
        facts.iter().try_for_each(|fact| self.match_fact(fact))?;
        self.new_filters = None;
        Ok(())
    }

    /// Activates a rule again for each of its matches that has fired.
    pub(crate) fn refresh(&mut self, rule: usize) -> Outcome<()> {
        self.require_not_matching()?;
        let rule = self.program.rules[rule].clone();
        for at in rule.first_alternative..rule.first_alternative + rule.variables.len() {
            for id in self.matches_at(Successor::Rule(at))? {
                if self.state.tokens[id].memory == NONE {
                    self.activate(id)?;
                }
            }
        }
        Ok(())
    }
}
