//! Conditions, such as `range < $near and not leader`, and the names that a machine gives them.

use ethogram_core::config::Located;
use ethogram_core::files::Diagnostic;

use super::vocabulary::{Param, Vocabulary};
use crate::expression::{self, Expr, Kind, Parsed};

/// A condition, with its text for diagrams and traces.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub(crate) text: String,
    pub(crate) expr: Expr,
}

/// The names that one machine's conditions may use.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) params: &'a [Param],
    pub(crate) words: &'a Vocabulary,
}

impl expression::Scope for Scope<'_> {
    const NOUN: &'static str = "condition";
    const KEEPS_UNKNOWN: bool = false;

    fn knows(&self, name: &str) -> bool {
        let has = |params: &[Param], name| params.iter().any(|param| param.name == name);
        name.strip_prefix('$').is_some_and(|name| has(self.params, name))
            || has(&self.words.facts, name.strip_prefix('$').unwrap_or(name))
    }

    fn name(&mut self, name: &str) -> Parsed {
        let found = name.strip_prefix('$').map_or_else(|| self.fact(name), |name| self.reference(name));
        found.map(|(expr, kind)| (expr, kind.into()))
    }
}

impl Scope<'_> {
    pub(crate) fn condition(mut self, written: &Located<String>) -> Result<Condition, Diagnostic> {
        expression::parse_condition(written, &mut self).map(|expr| Condition { text: written.value.clone(), expr })
    }

    /// What `$name` means: the machine's parameter, or else a fact.
    pub(crate) fn reference(self, name: &str) -> Result<(Expr, Kind), Diagnostic> {
        match self.params.iter().position(|param| param.name == name) {
            Some(index) => Ok((Expr::Param(index), self.params[index].kind)),
            None => self.fact(name).map_err(|_| {
                let names = self.params.iter().chain(&self.words.facts).map(|known| format!("${}", known.name));
                Diagnostic::new(format!("unknown parameter `${name}`")).suggest(&format!("${name}"), names)
            }),
        }
    }

    fn fact(self, name: &str) -> Result<(Expr, Kind), Diagnostic> {
        let facts = &self.words.facts;
        let index = facts.iter().position(|fact| fact.name == name).ok_or_else(|| {
            let params = self.params.iter().map(|param| format!("${}", param.name));
            let names = facts.iter().map(|fact| fact.name.clone()).chain(params);
            Diagnostic::new(format!("unknown fact `{name}`")).suggest(name, names)
        })?;
        Ok((Expr::Fact(index), facts[index].kind))
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::files::Source;
    use ethogram_core::units::Length;

    use super::*;
    use crate::expression::Term;

    /// `range` is 25 cm, `echo` is unknown, `side` is left, `leader` is true, and `$near` is 30 cm.
    fn evaluate(text: &str) -> Result<bool, String> {
        let facts = [("range", Kind::Length), ("echo", Kind::Length), ("side", Kind::Text), ("leader", Kind::Truth)];
        let words =
            Vocabulary { facts: facts.map(|(name, kind)| Param::required(name, kind)).into(), behaviours: vec![] };
        let values = [Some(0.25.into()), None, Some(Term::Text("left".into())), Some(true.into())];
        let written = Located { value: text.to_owned(), place: Source::new("m.toml", text).line(1) };
        let scope = Scope { params: &[Param::new("near", Length::cm(30.0))], words: &words };
        let condition = scope.condition(&written).map_err(|error| error.to_string())?;
        Ok(condition.expr.holds(&[0.3.into()], &|index| values[index].clone()))
    }

    #[test]
    fn conditions_follow_the_usual_precedence_and_units() {
        for (text, expected) in [
            ("range < $near", true),
            ("range>=250mm and range<=0.25 m", true),
            ("not leader or side == 'left'", true),
            ("not (leader or side == 'left')", false),
            ("leader or leader and false", true),
            ("side != \"left\"", false),
            ("abs(-30 cm) > range and range > 0", true),
            ("echo < 1 m or echo >= 1 m or known(echo)", false),
            ("not echo < 1 m", true),
            ("range + 6cm > $near and $near-range<6 cm", true),
            ("range>-1 m and 2 * range / 1 s == 0.5 m/s", true),
            ("not echo + range > 0", true),
        ] {
            assert_eq!(evaluate(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_mistake_in_a_condition_is_named() {
        for (text, expected) in [
            ("rnage < 1 m", "did you mean `range`?"),
            ("range < near", "did you mean `$near`?"),
            ("range < 30", "compares a length with a number"),
            ("range < 3 s", "compares a length with a time"),
            ("range < 3 furlongs", "known unit"),
            ("range + 1 s > 0", "adds a length and a time"),
            ("range", "true or false is needed"),
            ("leader && leader", "`&` does not belong"),
            ("side < 'x'", "needs numbers"),
            ("(leader", "not closed"),
            ("side == 'left", "not closed"),
            ("", "ends too soon"),
            (&"(".repeat(5000), "at most 200"),
        ] {
            let error = evaluate(text).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }
}
