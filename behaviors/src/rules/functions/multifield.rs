//! Functions on multifields. Positions count from 1.

use super::{Builtin, Computed, MANY, count, effect, environment, fits, pure};
use crate::rules::Value;
use crate::rules::expression::Callee;
use crate::rules::runtime::{Machine, Outcome};

pub(super) const FUNCTIONS: &[Builtin] = &[
    pure("create$", 0, MANY, "*", |a| Ok(Value::multi(a.iter().cloned()))),
    pure("length$", 1, 1, "m", |a| Ok(count(a[0].fields().len()))),
    pure("nth$", 2, 2, "im", |a| {
        Ok(part(&a[1], a[0].integer(), a[0].integer()).first().cloned().unwrap_or_else(|| Value::symbol("nil")))
    }),
    pure("first$", 1, 1, "m", |a| Ok(Value::from_fields(part(&a[0], 1, 1)))),
    pure("rest$", 1, 1, "m", |a| Ok(Value::from_fields(part(&a[0], 2, i64::MAX)))),
    pure("subseq$", 3, 3, "mi", |a| Ok(Value::from_fields(part(&a[0], a[1].integer(), a[2].integer())))),
    pure("member$", 2, 2, "*m", |a| {
        Ok(match (position(a[1].fields(), a[0].fields()), a[0].fields().len()) {
            (None, _) => Value::Bool(false),
            (Some(at), 1) => count(at + 1),
            (Some(at), length) => Value::multi([count(at + 1), count(at + length)]),
        })
    }),
    pure("subsetp", 2, 2, "m", |a| Ok(Value::Bool(a[0].fields().iter().all(|field| a[1].fields().contains(field))))),
    pure("delete$", 3, 3, "mi", |a| replace(&a[0], a[1].integer(), a[2].integer(), &[])),
    pure("replace$", 4, MANY, "mii*", |a| replace(&a[0], a[1].integer(), a[2].integer(), &a[3..])),
    pure("insert$", 3, MANY, "mi*", |a| match a[1].integer() {
        at @ 1.. => Ok(splice(&a[0], at - 1, at, &a[2..])),
        at => Err(format!("position {at} is before the first")),
    }),
    pure("delete-member$", 2, MANY, "m*", |a| Ok(delete_members(&a[0], &a[1..]))),
    pure("replace-member$", 3, MANY, "m*", |a| replace_members(&a[0], a[1].fields(), &a[2..])),
    pure("union$", 0, MANY, "m", |a| Ok(distinct(a.iter().flat_map(Value::fields)))),
    pure("intersection$", 1, MANY, "m", |a| {
        Ok(distinct(a[0].fields().iter().filter(|field| a[1..].iter().all(|other| other.fields().contains(field)))))
    }),
    pure("difference$", 1, MANY, "m", |a| {
        Ok(distinct(a[0].fields().iter().filter(|field| !a[1..].iter().any(|other| other.fields().contains(field)))))
    }),
    effect("sort", 1, MANY, "t*", |machine, a| {
        let after = environment::callee(machine, &a[0])?;
        Ok(Value::multi(sort(machine, after, Value::multi(a[1..].iter().cloned()).fields())?))
    }),
];

/// The fields from `first` to `last` that exist.
fn part(list: &Value, first: i64, last: i64) -> &[Value] {
    let length = list.fields().len() as i64;
    list.fields().get((first.clamp(1, length + 1) - 1) as usize..last.clamp(0, length) as usize).unwrap_or_default()
}

fn position(fields: &[Value], wanted: &[Value]) -> Option<usize> {
    fields.windows(wanted.len().max(1)).position(|window| window == wanted)
}

/// The fields up to `until`, then `new`, then those from `resume`.
fn splice(list: &Value, until: i64, resume: i64, new: &[Value]) -> Value {
    Value::multi(part(list, 1, until).iter().chain(new).chain(part(list, resume, i64::MAX)).cloned())
}

fn replace(list: &Value, first: i64, last: i64, new: &[Value]) -> Computed {
    let length = list.fields().len();
    if first < 1 || last < first || last > length as i64 {
        return Err(format!("positions {first} to {last} are not within 1 to {length}"));
    }
    Ok(splice(list, first - 1, last + 1, new))
}

/// A run that a deletion brings together goes too.
fn delete_members(list: &Value, unwanted: &[Value]) -> Value {
    let mut kept = Vec::new();
    for field in list.fields() {
        kept.push(field.clone());
        let found = unwanted.iter().map(Value::fields).find(|run| !run.is_empty() && kept.ends_with(run));
        kept.truncate(kept.len() - found.map_or(0, <[Value]>::len));
    }
    Value::multi(kept)
}

fn replace_members(list: &Value, new: &[Value], unwanted: &[Value]) -> Computed {
    let (mut kept, mut rest) = (Vec::new(), list.fields());
    while let Some(first) = rest.first() {
        let found = unwanted.iter().map(Value::fields).find(|run| !run.is_empty() && rest.starts_with(run));
        kept.extend_from_slice(found.map_or(std::slice::from_ref(first), |_| new));
        fits(kept.len() as u64)?;
        rest = &rest[found.map_or(1, <[Value]>::len)..];
    }
    Ok(Value::multi(kept))
}

fn distinct<'a>(fields: impl Iterator<Item = &'a Value>) -> Value {
    let mut seen = rustc_hash::FxHashSet::default();
    Value::multi(fields.filter(|field| seen.insert(*field)).cloned())
}

/// A merge sort that halves as CLIPS's does, so that ties and odd comparisons fall the same way.
fn sort(machine: &mut Machine, after: Callee, fields: &[Value]) -> Outcome<Vec<Value>> {
    if fields.len() < 2 {
        return Ok(fields.to_vec());
    }
    let (left, right) = fields.split_at(fields.len().div_ceil(2));
    let (left, right) = (sort(machine, after, left)?, sort(machine, after, right)?);
    let (mut left, mut right, mut sorted) = (&left[..], &right[..], Vec::with_capacity(fields.len()));
    while let (Some(a), Some(b)) = (left.first(), right.first()) {
        machine.spend(1)?;
        let side = if machine.call(after, &[a.clone(), b.clone()])?.is_true() { &mut right } else { &mut left };
        sorted.extend(side.split_off_first().cloned());
    }
    sorted.extend(left.iter().chain(right).cloned());
    Ok(sorted)
}
