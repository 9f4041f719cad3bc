//! The built-in functions: their names, and the arguments that they take.

mod constructs;
mod environment;
mod facts;
pub(super) mod format;
mod input;
mod math;
mod multifield;
mod random;
mod settings;
mod slots;
mod text;
mod unsupported;
mod watch;

use std::sync::LazyLock;

pub(super) use random::Random;
use rustc_hash::FxHashMap;
pub(super) use text::spelled;
pub(super) use unsupported::unsupported_feature;

use super::expression::Callee;
use super::modules::Kind;
use super::runtime::{Machine, Outcome};
use super::{Program, Value};

/// The most bytes in a string, and fields in a multifield.
pub(super) const MAX_SIZE: usize = 1 << 22;
/// Any number of arguments.
const MANY: usize = usize::MAX;

type Computed = Result<Value, String>;

#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Pure(fn(&[Value]) -> Computed),
    Effect(fn(&mut Machine, &[Value]) -> Outcome),
}

#[derive(Debug)]
pub(super) struct Builtin {
    pub name: &'static str,
    least: usize,
    most: usize,
    /// A letter for each argument, the last repeating: `n`umber, `i`nteger, `t`ext, `m`ultifield, `f`act,
    /// `a`tom, or `*` for anything. An action may rely on them.
    types: &'static [u8],
    pub action: Action,
}

const fn pure(
    name: &'static str,
    least: usize,
    most: usize,
    types: &'static str,
    f: fn(&[Value]) -> Computed,
) -> Builtin {
    Builtin { name, least, most, types: types.as_bytes(), action: Action::Pure(f) }
}

const fn effect(
    name: &'static str,
    least: usize,
    most: usize,
    types: &'static str,
    f: fn(&mut Machine, &[Value]) -> Outcome,
) -> Builtin {
    Builtin { name, least, most, types: types.as_bytes(), action: Action::Effect(f) }
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Builtin {
    #[inline]
    pub(super) fn check_type(&self, at: usize, value: &Value) -> Result<(), String> {
        let wanted = match (self.types[at.min(self.types.len() - 1)], value) {
            (b'*', _)
            | (b'n' | b'i' | b'f' | b'a', Value::Integer(_))
            | (b'n' | b'a', Value::Float(_))
            | (b't' | b'a', Value::Bool(_) | Value::Symbol(_) | Value::String(_))
            | (b'm', Value::Multi(_))
            | (b'f', Value::Fact(_)) => return Ok(()),
            (b'n', _) => "a number",
            (b'i', _) => "an integer",
            (b't', _) => "a symbol or a string",
            (b'm', _) => "a multifield",
            (b'f', _) => "a fact's address or index",
            _ => "a symbol, a string or a number",
        };
        Err(format!("argument {} of `{}` must be {wanted}, but it is `{}`", at + 1, self.name, value.brief()))
    }
}

/// The functions that no deffunction may replace.
const RESERVED: [&[Builtin]; 6] = [
    math::FUNCTIONS,
    text::FUNCTIONS,
    multifield::FUNCTIONS,
    facts::FUNCTIONS,
    environment::FUNCTIONS,
    input::FUNCTIONS,
];
/// The functions that give way to a deffunction of the same name, since released programs may have one.
const REPLACEABLE: [&[Builtin]; 5] =
    [constructs::FUNCTIONS, slots::FUNCTIONS, watch::FUNCTIONS, settings::FUNCTIONS, input::CHARACTER_FUNCTIONS];

fn all() -> impl Iterator<Item = &'static Builtin> {
    RESERVED.into_iter().chain(REPLACEABLE).flatten()
}

pub(super) fn find(name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<FxHashMap<&str, &Builtin>> = LazyLock::new(|| all().map(|it| (it.name, it)).collect());
    BY_NAME.get(name).copied()
}

pub(super) fn is_reserved(name: &str) -> bool {
    RESERVED.into_iter().flatten().any(|builtin| builtin.name == name)
}

/// A built-in that the compiler itself calls.
pub(super) fn named(name: &'static str) -> Callee {
    Callee::Builtin(find(name).expect("the compiler names only functions that are in the tables"))
}

pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    all().map(|builtin| builtin.name)
}

impl Program {
    pub(super) fn callee(&self, name: &str, module: usize) -> Option<Callee> {
        self.find(Kind::Function, name, module).map(Callee::Function).or_else(|| find(name).map(Callee::Builtin))
    }

    #[inline]
    pub(super) fn check_count(&self, callee: Callee, count: usize) -> Result<(), String> {
        let (name, least, most) = match callee {
            Callee::Builtin(builtin) => (builtin.name, builtin.least, builtin.most),
            Callee::Function(at) => {
                let function = &self.functions[at];
                (function.name.as_str(), function.parameters, if function.rest { MANY } else { function.parameters })
            }
        };
        let (bound, limit) = match count {
            _ if (least..=most).contains(&count) => return Ok(()),
            _ if least == most => ("exactly", least),
            _ if count < least => ("at least", least),
            _ => ("at most", most),
        };
        Err(format!(
            "`{name}` takes {bound} {limit} argument{}, but is given {count}",
            if limit == 1 { "" } else { "s" }
        ))
    }
}

/// Views of arguments whose types have been checked.
impl Value {
    #[inline]
    fn float(&self) -> f64 {
        self.number().unwrap_or_default()
    }

    #[inline]
    fn integer(&self) -> i64 {
        if let Self::Integer(value) = self { *value } else { self.float() as i64 }
    }

    fn letters(&self) -> &str {
        self.text().unwrap_or_default()
    }
}

fn count(number: usize) -> Value {
    Value::Integer(number as i64)
}

/// Refuses to build a value past [`MAX_SIZE`].
fn fits(size: u64) -> Result<(), String> {
    if size > MAX_SIZE as u64 {
        Err(format!("the result would be longer than the limit of {MAX_SIZE}"))
    } else {
        Ok(())
    }
}
