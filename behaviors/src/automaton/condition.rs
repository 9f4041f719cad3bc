//! Conditions, such as `range < $near and not leader`: read once, checked for names and kinds, then evaluated.

use std::cmp::Ordering;

use ethogram_core::config::Located;
use ethogram_core::files::Diagnostic;

use super::term::{Kind, Term};
use super::vocabulary::{Param, Vocabulary};

/// The most words and signs in a condition. This also bounds its nesting.
const MAX_TOKENS: usize = 200;
const SIGNS: [&str; 8] = ["<=", ">=", "==", "!=", "<", ">", "(", ")"];
/// Words that cannot name a fact.
pub(super) const KEYWORDS: [&str; 7] = ["and", "or", "not", "true", "false", "abs", "known"];

/// Something that has a value while a machine runs.
#[derive(Clone, Debug)]
pub(super) enum Expr {
    Constant(Term),
    Param(usize),
    Fact(usize),
    Abs(Box<Expr>),
    Known(Box<Expr>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    /// True if the two stand in one of these orders.
    Compare(Box<(Expr, Expr)>, &'static [Ordering]),
}

/// Gives a fact by its index, or `None` while it is unknown.
pub(super) type Facts<'a> = &'a dyn Fn(usize) -> Option<Term>;

impl Expr {
    pub(super) fn value(&self, args: &[Term], facts: Facts<'_>) -> Option<Term> {
        let holds = |expr: &Expr| expr.holds(args, facts);
        Some(Term::Truth(match self {
            Self::Constant(term) => return Some(term.clone()),
            Self::Param(index) => return args.get(*index).cloned(),
            Self::Fact(index) => {
                return facts(*index).filter(|fact| !matches!(fact, Term::Number(n) if !n.is_finite()));
            }
            Self::Abs(inner) => match inner.value(args, facts)? {
                Term::Number(number) => return Some(Term::Number(number.abs())),
                _ => return None,
            },
            Self::Known(inner) => inner.value(args, facts).is_some(),
            Self::Not(inner) => !holds(inner),
            Self::All(parts) => parts.iter().all(holds),
            Self::Any(parts) => parts.iter().any(holds),
            Self::Compare(sides, orders) => {
                orders.contains(&match (sides.0.value(args, facts)?, sides.1.value(args, facts)?) {
                    (Term::Number(left), Term::Number(right)) => left.partial_cmp(&right)?,
                    (left, right) if left == right => Ordering::Equal,
                    _ => Ordering::Less,
                })
            }
        }))
    }

    /// What is unknown does not hold.
    pub(super) fn holds(&self, args: &[Term], facts: Facts<'_>) -> bool {
        self.value(args, facts) == Some(Term::Truth(true))
    }
}

/// A condition, with its text for diagrams and traces.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub(super) text: String,
    pub(super) expr: Expr,
}

/// The names that one machine's conditions may use.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) params: &'a [Param],
    pub(super) words: &'a Vocabulary,
}

type Parsed = Result<(Expr, Kind), Diagnostic>;

impl Scope<'_> {
    pub(super) fn condition(self, written: &Located<String>) -> Result<Condition, Diagnostic> {
        let read = || {
            let tokens = tokens(written)?;
            let mut parser = Parser { scope: self, rest: &tokens };
            let parsed = parser.any()?;
            match parser.rest.first() {
                Some(extra) => Err(unexpected(extra)),
                None => truth(parsed),
            }
        };
        read().map(|expr| Condition { text: written.value.clone(), expr }).map_err(|error| error.at(&written.place))
    }

    /// What `$name` means: the machine's parameter, or else a fact.
    pub(super) fn reference(self, name: &str) -> Parsed {
        match self.params.iter().position(|param| param.name == name) {
            Some(index) => Ok((Expr::Param(index), self.params[index].kind)),
            None => self.fact(name).map_err(|_| {
                let names = self.params.iter().chain(&self.words.facts).map(|known| format!("${}", known.name));
                Diagnostic::new(format!("unknown parameter `${name}`")).suggest(&format!("${name}"), names)
            }),
        }
    }

    fn fact(self, name: &str) -> Parsed {
        let facts = &self.words.facts;
        let index = facts.iter().position(|fact| fact.name == name).ok_or_else(|| {
            let params = self.params.iter().map(|param| format!("${}", param.name));
            let names = facts.iter().map(|fact| fact.name.clone()).chain(params);
            Diagnostic::new(format!("unknown fact `{name}`")).suggest(name, names)
        })?;
        Ok((Expr::Fact(index), facts[index].kind))
    }
}

fn tokens(text: &str) -> Result<Vec<&str>, Diagnostic> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let length = if let Some(sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
            sign.len()
        } else if first == '\'' || first == '"' {
            2 + rest[1..].find(first).ok_or_else(|| Diagnostic::new("a quote in this condition is not closed"))?
        } else {
            rest.find(|c: char| c.is_whitespace() || "<>=!()&|".contains(c)).unwrap_or(rest.len()).max(first.len_utf8())
        };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
        if tokens.len() > MAX_TOKENS {
            return Err(Diagnostic::new(format!("a condition has at most {MAX_TOKENS} words and signs")));
        }
    }
    Ok(tokens)
}

fn unexpected(token: &str) -> Diagnostic {
    Diagnostic::new(format!("`{token}` does not belong here in a condition"))
        .help("compare with <, <=, ==, !=, >= or >, and join with `and`, `or` and `not`")
}

fn truth((expr, kind): (Expr, Kind)) -> Result<Expr, Diagnostic> {
    match kind {
        Kind::Truth => Ok(expr),
        _ => Err(Diagnostic::new(format!("this is {kind}, where true or false is needed")).help("compare it with one")),
    }
}

struct Parser<'a> {
    scope: Scope<'a>,
    rest: &'a [&'a str],
}

impl<'a> Parser<'a> {
    fn take_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (first, rest) = self.rest.split_first().filter(|(first, _)| wanted(first))?;
        self.rest = rest;
        Some(first)
    }

    fn take(&mut self, word: &str) -> bool {
        self.take_if(|token| token == word).is_some()
    }

    fn joined(&mut self, word: &str, part: fn(&mut Self) -> Parsed, join: fn(Vec<Expr>) -> Expr) -> Parsed {
        let first = part(self)?;
        if self.rest.first() != Some(&word) {
            return Ok(first);
        }
        let mut parts = vec![truth(first)?];
        while self.take(word) {
            parts.push(truth(part(self)?)?);
        }
        Ok((join(parts), Kind::Truth))
    }

    fn any(&mut self) -> Parsed {
        self.joined("or", |parser| parser.joined("and", Self::comparison, Expr::All), Expr::Any)
    }

    fn comparison(&mut self) -> Parsed {
        use Ordering::{Equal, Greater, Less};
        if self.take("not") {
            return Ok((Expr::Not(Box::new(truth(self.comparison()?)?)), Kind::Truth));
        }
        let (left, kind) = self.operand()?;
        let Some(sign) = self.take_if(|token| SIGNS[..6].contains(&token)) else { return Ok((left, kind)) };
        let (right, other) = self.operand()?;
        // Zero is the same in every unit.
        let zero = |expr: &Expr, kind| kind == Kind::Number && matches!(expr, Expr::Constant(Term::Number(0.0)));
        if kind != other && !(kind.is_numeric() && other.is_numeric() && (zero(&left, kind) || zero(&right, other))) {
            return Err(Diagnostic::new(format!("this compares {kind} with {other}"))
                .help("write a quantity with its unit, as in `range < 30 cm`, and a text in 'quotes'"));
        }
        let orders: &[Ordering] = match sign {
            "==" => &[Equal],
            "!=" => &[Less, Greater],
            _ if !kind.is_numeric() => {
                return Err(Diagnostic::new(format!("`{sign}` needs numbers, and this is {kind}")));
            }
            "<" => &[Less],
            "<=" => &[Less, Equal],
            ">" => &[Greater],
            _ => &[Greater, Equal],
        };
        Ok((Expr::Compare(Box::new((left, right)), orders), Kind::Truth))
    }

    fn closed(&mut self) -> Parsed {
        let inner = self.any()?;
        if self.take(")") { Ok(inner) } else { Err(Diagnostic::new("a `(` in this condition is not closed")) }
    }

    fn operand(&mut self) -> Parsed {
        let token = self.take_if(|_| true).ok_or_else(|| Diagnostic::new("this condition ends too soon"))?;
        match token {
            "(" => self.closed(),
            "true" | "false" => Ok((Expr::Constant(Term::Truth(token == "true")), Kind::Truth)),
            "known" if self.take("(") => Ok((Expr::Known(Box::new(self.closed()?.0)), Kind::Truth)),
            "abs" if self.take("(") => match self.closed()? {
                (inner, kind) if kind.is_numeric() => Ok((Expr::Abs(Box::new(inner)), kind)),
                (_, kind) => Err(Diagnostic::new(format!("`abs` needs a number, and this is {kind}"))),
            },
            _ if let Some(name) = token.strip_prefix('$') => self.scope.reference(name),
            _ if token.starts_with(['\'', '"']) => {
                Ok((Expr::Constant(Term::Text(token[1..token.len() - 1].into())), Kind::Text))
            }
            _ if token.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => self.number(token),
            _ if token.starts_with(char::is_alphabetic) && !KEYWORDS.contains(&token) => self.scope.fact(token),
            _ => Err(unexpected(token)),
        }
    }

    fn number(&mut self, digits: &str) -> Parsed {
        let unit =
            self.take_if(|next| next.starts_with(|c: char| c.is_alphabetic() || c == '°') && !KEYWORDS.contains(&next));
        let text = unit.map_or_else(|| digits.to_owned(), |unit| format!("{digits} {unit}"));
        let plain = text.parse::<f64>().ok().filter(|number| number.is_finite()).map(|number| (Kind::Number, number));
        let (kind, number) = plain
            .or_else(|| Kind::of_quantity(&text))
            .ok_or_else(|| Diagnostic::new(format!("`{text}` is not a number, or a number with a known unit")))?;
        Ok((Expr::Constant(Term::Number(number)), kind))
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::files::Source;
    use ethogram_core::units::Length;

    use super::*;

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
