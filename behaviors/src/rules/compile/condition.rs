//! Rewrites a rule's conditions as alternatives without `or`, in the shape that CLIPS gives them.

use crate::rules::network::JoinKind;
use crate::rules::syntax::{Form, Parsed};

pub(super) const KEYWORDS: [&str; 9] = ["and", "or", "not", "exists", "forall", "test", "logical", "object", "declare"];
/// The most alternatives that a rule's `or`s may multiply to.
const MAX_ALTERNATIVES: usize = 1024;
/// The most conditions in one alternative, which bounds the recursion of matching.
const MAX_CONDITIONS: usize = 256;

/// One condition of an alternative.
#[derive(Clone)]
pub(super) enum Condition<'a> {
    /// A pattern, the variable for its address, and the tests that belong to it.
    Pattern {
        sense: JoinKind,
        form: &'a Form,
        address: Option<&'a Form>,
        tests: Vec<Test<'a>>,
    },
    Group(JoinKind, Vec<Condition<'a>>),
    Tests(Vec<Test<'a>>),
}

#[derive(Clone)]
pub(super) enum Test<'a> {
    Holds(&'a Form),
    NotAll(Vec<Test<'a>>),
}

type Alternatives<'a> = Vec<Vec<Condition<'a>>>;

/// The ways to satisfy a rule's conditions, each with how many of its first conditions are `logical`.
pub(super) fn of_rule(forms: &[Form]) -> Parsed<Vec<(Vec<Condition<'_>>, usize)>> {
    let logical = forms
        .iter()
        .map_while(|form| form.call().filter(|(keyword, inner)| *keyword == "logical" && !inner.is_empty()));
    let (mut supports, mut rest) = (vec![Vec::new()], forms);
    for (_, inner) in logical {
        (supports, rest) = (product(&supports, &all(inner)?, &rest[0])?, &rest[1..]);
    }
    let Some(first) = forms.first() else { return Ok(vec![(Vec::new(), 0)]) };
    let others = all(rest)?;
    // Tests that follow a `not` are part of its join.
    let joins = |conditions: &Vec<Condition>| {
        conditions.iter().enumerate().filter(|(at, it)| *at == 0 || !matches!(it, Condition::Tests(_))).count()
    };
    let depths = supports.iter().flat_map(|support| std::iter::repeat_n(joins(support), others.len()));
    Ok(product(&supports, &others, first)?.into_iter().zip(depths).collect())
}

/// The ways to satisfy all of `forms`.
fn all(forms: &[Form]) -> Parsed<Alternatives<'_>> {
    let mut alternatives = vec![Vec::new()];
    for (form, choices) in each(forms)? {
        alternatives = product(&alternatives, &choices, form)?;
    }
    Ok(alternatives)
}

/// The ways to satisfy each of `forms`.
fn each(mut forms: &[Form]) -> Parsed<Vec<(&Form, Alternatives<'_>)>> {
    let mut conditions = Vec::new();
    loop {
        match forms {
            [] => return Ok(conditions),
            [address, arrow, form, rest @ ..] if address.variable().is_some() && arrow.is("<-") => {
                if KEYWORDS.contains(&form.expect_call("a pattern after `<-`")?.0) {
                    one(form)?;
                    return Err(address.error("only a pattern has an address to bind"));
                }
                let pattern =
                    Condition::Pattern { sense: JoinKind::Each, form, address: Some(address), tests: Vec::new() };
                conditions.push((form, vec![vec![pattern]]));
                forms = rest;
            }
            [form, rest @ ..] => {
                conditions.push((form, one(form)?));
                forms = rest;
            }
        }
    }
}

fn one(form: &Form) -> Parsed<Alternatives<'_>> {
    let (keyword, inner) = form.expect_call("a condition, such as `(holding ?puck)`, or `=>`")?;
    let negative = matches!(keyword, "not" | "exists" | "forall");
    if let Some(address) = inner.iter().find(|form| negative && form.variable().is_some()) {
        return Err(address.error(format!("a fact's address cannot be bound inside `{keyword}`")));
    }
    match (keyword, inner) {
        ("test", [test]) => Ok(vec![vec![Condition::Tests(vec![Test::Holds(test)])]]),
        ("not", [inner]) => none_of(one(inner)?, form),
        ("and", [_, ..]) => all(inner),
        ("or", [_, ..]) => limited(each(inner)?.into_iter().flat_map(|(_, choices)| choices).collect(), form),
        ("exists", [_, ..]) => none_of(none_of(all(inner)?, form)?, form),
        ("forall", [first, rest @ ..]) if !rest.is_empty() => {
            none_of(product(&one(first)?, &none_of(all(rest)?, form)?, form)?, form)
        }
        ("logical", _) => Err(form.error("`logical` holds a rule's first conditions, and stands inside no other")),
        ("object", _) => Err(form.error("`object` is not supported: this engine has no objects")),
        ("declare", _) => Err(form.error("`declare` must come before the rule's conditions")),
        ("test" | "not", _) => Err(form.error(format!("`{keyword}` takes exactly one argument"))),
        ("and" | "or" | "exists" | "forall", _) => Err(form.error(format!("`{keyword}` has too few conditions"))),
        _ => Ok(vec![vec![Condition::Pattern { sense: JoinKind::Each, form, address: None, tests: Vec::new() }]]),
    }
}

fn product<'a>(firsts: &Alternatives<'a>, seconds: &Alternatives<'a>, form: &Form) -> Parsed<Alternatives<'a>> {
    let pairs = firsts.iter().flat_map(|first| seconds.iter().map(move |second| (first, second)));
    let joined = pairs.take(MAX_ALTERNATIVES + 1).map(|(first, second)| {
        let mut conditions = first.clone();
        second.iter().for_each(|next| append(&mut conditions, next.clone()));
        conditions
    });
    limited(joined.collect(), form)
}

/// Adds a condition. Tests become part of the plain pattern or the tests before them.
fn append<'a>(conditions: &mut Vec<Condition<'a>>, next: Condition<'a>) {
    match (conditions.last_mut(), next) {
        (
            Some(Condition::Pattern { sense: JoinKind::Each, tests, .. } | Condition::Tests(tests)),
            Condition::Tests(more),
        ) => {
            tests.extend(more);
        }
        (_, next) => conditions.push(next),
    }
}

fn none_of<'a>(alternatives: Alternatives<'a>, form: &Form) -> Parsed<Alternatives<'a>> {
    let mut conditions = Vec::new();
    for mut alternative in alternatives {
        let opposite = |sense| if sense == JoinKind::Not { JoinKind::Exists } else { JoinKind::Not };
        let negated = match alternative.as_mut_slice() {
            [Condition::Pattern { sense, .. } | Condition::Group(sense, _)] => {
                *sense = opposite(*sense);
                alternative.remove(0)
            }
            [Condition::Tests(tests)] => Condition::Tests(vec![Test::NotAll(std::mem::take(tests))]),
            _ => Condition::Group(JoinKind::Not, alternative),
        };
        append(&mut conditions, negated);
    }
    limited(vec![conditions], form)
}

fn limited<'a>(alternatives: Alternatives<'a>, form: &Form) -> Parsed<Alternatives<'a>> {
    fn tests(listed: &[Test]) -> usize {
        listed.iter().map(|test| if let Test::NotAll(inner) = test { tests(inner) } else { 1 }).sum()
    }
    fn count(conditions: &[Condition]) -> usize {
        let size = |condition: &Condition| match condition {
            Condition::Group(_, inner) => 1 + count(inner),
            Condition::Pattern { tests: own, .. } => 1 + tests(own),
            Condition::Tests(own) => tests(own),
        };
        conditions.iter().map(size).sum()
    }
    if alternatives.len() > MAX_ALTERNATIVES {
        return Err(form.error(format!("the rule's `or`s make more alternatives than the limit of {MAX_ALTERNATIVES}")));
    }
    if alternatives.iter().any(|conditions| count(conditions) > MAX_CONDITIONS) {
        return Err(form.error(format!("the rule has more conditions than the limit of {MAX_CONDITIONS}")));
    }
    Ok(alternatives)
}
