//! Fact queries: searches over every combination of facts, in the order of their indices.

use super::{Machine, Outcome, Stop};
use crate::rules::Value;
use crate::rules::expression::{Query, QueryKind};
use crate::rules::modules::Kind;

/// A query under way.
struct Search<'a> {
    query: &'a Query,
    /// For each member, its templates.
    templates: Vec<Vec<usize>>,
    chosen: Vec<u64>,
    /// The sets found, one after another.
    found: Vec<u64>,
    result: Value,
}

impl Machine<'_> {
    pub(super) fn query(&mut self, query: &Query) -> Outcome {
        let mut search =
            Search { query, templates: Vec::new(), chosen: Vec::new(), found: Vec::new(), result: Value::Bool(false) };
        for (_, names) in &query.members {
            let mut templates = Vec::new();
            for name in self.arguments(names)?.iter().flat_map(Value::fields) {
                self.spend(usize::from(!templates.is_empty()))?;
                let template = name.text().and_then(|name| self.program.find(Kind::Template, name, self.state.module));
                templates.push(template.ok_or_else(|| self.fail(format!("there is no template `{}`", name.brief())))?);
            }
            search.templates.push(templates);
        }
        let mut outcome = self.search(&mut search);
        if query.kind == QueryKind::DoAllAfterwards && outcome.is_ok() {
            outcome = search.found.chunks(query.members.len()).try_for_each(|set| {
                if self.bind_members(query, set) {
                    search.result = self.evaluate(&query.body)?;
                }
                Ok(())
            });
        }
        self.state.memory.release(size_of_val(&search.found[..]));
        match (outcome, query.kind) {
            (Err(stop), _) if stop != Stop::Break => Err(stop),
            (_, QueryKind::Any) => Ok(Value::Bool(!search.found.is_empty())),
            (_, QueryKind::FindFirst | QueryKind::FindAll) => {
                self.hold(Value::multi(search.found.into_iter().map(Value::Fact)))
            }
            _ => Ok(search.result),
        }
    }

    /// Gives the query's variables their facts, and says whether all of those still exist.
    fn bind_members(&mut self, query: &Query, set: &[u64]) -> bool {
        for ((local, _), &index) in query.members.iter().zip(set) {
            self.stack[self.frame + local] = Some(Value::Fact(index));
        }
        set.iter().all(|&index| self.state.facts.get(index).is_some())
    }

    /// Tries every fact for the next member. It ends early with [`Stop::Break`].
    fn search(&mut self, search: &mut Search) -> Outcome<()> {
        let (query, member) = (search.query, search.chosen.len());
        self.spend(1)?;
        if member == query.members.len() {
            if !self.bind_members(query, &search.chosen) || !self.evaluate(&query.test)?.is_true() {
                return Ok(());
            }
            match query.kind {
                QueryKind::DoFirst | QueryKind::DoAll => {
                    // What a `break` leaves.
                    search.result = Value::Void;
                    search.result = self.evaluate(&query.body)?;
                }
                _ => {
                    search.found.extend(&search.chosen);
                    self.reserve(size_of_val(&search.chosen[..]))?;
                }
            }
            self.check_size(search.found.len())?;
            let first_only = matches!(query.kind, QueryKind::Any | QueryKind::FindFirst | QueryKind::DoFirst);
            return if first_only { Err(Stop::Break) } else { Ok(()) };
        }
        self.descend()?;
        let outcome = (0..search.templates[member].len()).try_for_each(|at| {
            let mut index = 0;
            while let Some(next) = self.state.facts.next_of(search.templates[member][at], index) {
                index = next;
                search.chosen.push(index);
                self.search(search)?;
                search.chosen.pop();
            }
            Ok(())
        });
        self.depth -= 1;
        outcome
    }
}
