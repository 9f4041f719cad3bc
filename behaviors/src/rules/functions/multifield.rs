//! Functions on multifields. Positions count from 1.

use rustc_hash::{FxHashMap, FxHashSet};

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
    effect("member$", 2, 2, "*m", |machine, a| {
        Ok(match (position(machine, a[1].fields(), a[0].fields())?, a[0].fields().len()) {
            (None, _) => Value::Bool(false),
            (Some(at), 1) => count(at + 1),
            (Some(at), length) => Value::multi([count(at + 1), count(at + length)]),
        })
    }),
    pure("subsetp", 2, 2, "m", |a| {
        let all = set(&a[1..]);
        Ok(Value::Bool(a[0].fields().iter().all(|field| all.contains(field))))
    }),
    pure("delete$", 3, 3, "mi", |a| replace(&a[0], a[1].integer(), a[2].integer(), &[])),
    pure("replace$", 4, MANY, "mii*", |a| replace(&a[0], a[1].integer(), a[2].integer(), &a[3..])),
    pure("insert$", 3, MANY, "mi*", |a| match a[1].integer() {
        at @ 1.. => Ok(splice(&a[0], at - 1, at, &a[2..])),
        at => Err(format!("position {at} is before the first")),
    }),
    effect("delete-member$", 2, MANY, "m*", |machine, a| delete_members(machine, &a[0], &a[1..])),
    effect("replace-member$", 3, MANY, "m*", |machine, a| replace_members(machine, &a[0], a[1].fields(), &a[2..])),
    pure("union$", 0, MANY, "m", |a| Ok(distinct(a.iter().flat_map(Value::fields)))),
    pure("intersection$", 0, MANY, "m", |a| {
        let mut common = set(&a[..a.len().min(1)]);
        for other in a.iter().skip(1) {
            common = other.fields().iter().filter(|field| common.contains(field)).collect();
        }
        Ok(distinct(a.iter().take(1).flat_map(Value::fields).filter(|field| common.contains(field))))
    }),
    pure("difference$", 1, MANY, "m", |a| {
        let others = set(&a[1..]);
        Ok(distinct(a[0].fields().iter().filter(|field| !others.contains(field))))
    }),
    effect("sort", 1, MANY, "t*", |machine, a| {
        let after = environment::callee(machine, &a[0])?;
        let fields = machine.hold(Value::multi(a[1..].iter().cloned()))?;
        Ok(Value::multi(sort(machine, after, fields.fields())?))
    }),
];

/// The fields from `first` to `last` that exist.
fn part(list: &Value, first: i64, last: i64) -> &[Value] {
    let length = list.fields().len() as i64;
    list.fields().get((first.clamp(1, length + 1) - 1) as usize..last.clamp(0, length) as usize).unwrap_or_default()
}

fn set(lists: &[Value]) -> FxHashSet<&Value> {
    lists.iter().flat_map(Value::fields).collect()
}

/// Whether `run` is the start of `fields`. A run of several fields counts against the step limit, since it
/// may be tried at every place.
fn begins_with(machine: &mut Machine, fields: &[Value], run: &[Value]) -> Outcome<bool> {
    let same = fields.iter().zip(run).take_while(|(field, wanted)| field == wanted).count();
    if same > 0 && run.len() > 1 {
        machine.spend(1 + same / 8)?;
    }
    Ok(same == run.len())
}

fn position(machine: &mut Machine, fields: &[Value], wanted: &[Value]) -> Outcome<Option<usize>> {
    for at in (0..fields.len()).filter(|&at| wanted.first() == Some(&fields[at])) {
        if begins_with(machine, &fields[at..], wanted)? {
            return Ok(Some(at));
        }
    }
    Ok(None)
}

/// Runs of fields, in their order, under the field that `key` picks from each.
fn runs_by(runs: &[Value], key: fn(&[Value]) -> Option<&Value>) -> FxHashMap<&Value, Vec<&[Value]>> {
    let mut by_key = FxHashMap::<_, Vec<_>>::default();
    for (key, run) in runs.iter().filter_map(|run| Some((key(run.fields())?, run.fields()))) {
        by_key.entry(key).or_default().push(run);
    }
    by_key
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
fn delete_members(machine: &mut Machine, list: &Value, unwanted: &[Value]) -> Outcome {
    let (by_last, mut kept) = (runs_by(unwanted, <[Value]>::last), Vec::new());
    for field in list.fields() {
        kept.push(field.clone());
        for run in by_last.get(field).into_iter().flatten() {
            machine.spend(usize::from(run.len() > 1))?;
            if let Some(start) = kept.len().checked_sub(run.len())
                && begins_with(machine, &kept[start..], run)?
            {
                kept.truncate(start);
                break;
            }
        }
    }
    Ok(Value::multi(kept))
}

fn replace_members(machine: &mut Machine, list: &Value, new: &[Value], unwanted: &[Value]) -> Outcome {
    let (by_first, mut kept, mut rest) = (runs_by(unwanted, <[Value]>::first), Vec::new(), list.fields());
    while let Some(first) = rest.first() {
        let (mut put, mut taken) = (std::slice::from_ref(first), 1);
        for run in by_first.get(first).into_iter().flatten() {
            if begins_with(machine, rest, run)? {
                (put, taken) = (new, run.len());
                break;
            }
        }
        fits((kept.len() + put.len()) as u64).map_err(|why| machine.fail(format!("`replace-member$`: {why}")))?;
        kept.extend_from_slice(put);
        rest = &rest[taken..];
    }
    machine.spend(kept.len().saturating_sub(list.size()) / 8).map(|()| Value::multi(kept))
}

fn distinct<'a>(fields: impl Iterator<Item = &'a Value>) -> Value {
    let mut seen = FxHashSet::default();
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
