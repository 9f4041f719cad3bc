//! Arithmetic, comparisons and tests of type.

use std::cmp::Ordering;
use std::f64::consts::{FRAC_PI_2, PI};

use super::{Builtin, Computed, MANY, pure};
use crate::rules::Value::{self, Bool, Float, Integer};

/// CLIPS takes a sine or a cosine below this for zero, since no float is exactly a multiple of pi.
const POLE: f64 = 1e-15;
/// CLIPS takes an argument up to this for zero, where it would divide by it.
const TINY: f64 = 1e-25;

pub(super) const FUNCTIONS: &[Builtin] = &[
    pure("+", 2, MANY, "n", |a| Ok(fold(a, i64::wrapping_add, |x, y| x + y))),
    pure("-", 2, MANY, "n", |a| Ok(fold(a, i64::wrapping_sub, |x, y| x - y))),
    pure("*", 2, MANY, "n", |a| Ok(fold(a, i64::wrapping_mul, |x, y| x * y))),
    pure("/", 2, MANY, "n", |a| a[1..].iter().try_fold(a[0].float(), |x, y| Ok(x / divisor(y.float())?)).map(Float)),
    pure("div", 2, MANY, "n", |a| {
        a[1..]
            .iter()
            .try_fold(a[0].integer(), |x, y| x.checked_div(divisor(y.integer())?).ok_or_else(overflow))
            .map(Integer)
    }),
    pure("mod", 2, 2, "n", |a| {
        divisor(a[1].float())?;
        if let [Integer(i64::MIN), Integer(-1)] = a {
            return Err(overflow());
        }
        Ok(fold(a, i64::wrapping_rem, |x, y| x - (x / y).trunc() * y))
    }),
    pure("eq", 2, MANY, "*", |a| Ok(Bool(a[1..].iter().all(|other| *other == a[0])))),
    pure("neq", 2, MANY, "*", |a| Ok(Bool(!a[1..].contains(&a[0])))),
    pure("=", 2, MANY, "n", |a| Ok(Bool(a[1..].iter().all(|other| compare(&a[0], other) == Some(Ordering::Equal))))),
    pure("<>", 2, MANY, "n", differs),
    pure("!=", 2, MANY, "n", differs),
    pure("<", 2, MANY, "n", |a| ordered(a, Ordering::is_lt)),
    pure("<=", 2, MANY, "n", |a| ordered(a, Ordering::is_le)),
    pure(">", 2, MANY, "n", |a| ordered(a, Ordering::is_gt)),
    pure(">=", 2, MANY, "n", |a| ordered(a, Ordering::is_ge)),
    pure("min", 1, MANY, "n", |a| extreme(a, Ordering::Less)),
    pure("max", 1, MANY, "n", |a| extreme(a, Ordering::Greater)),
    pure("abs", 1, 1, "n", |a| {
        Ok(if let Integer(x) = a[0] { Integer(x.wrapping_abs()) } else { Float(a[0].float().abs()) })
    }),
    pure("integer", 1, 1, "n", |a| Ok(Integer(a[0].integer()))),
    pure("float", 1, 1, "n", |a| Ok(Float(a[0].float()))),
    pure("round", 1, 1, "n", |a| Ok(if let Float(x) = a[0] { Integer(x.round() as i64) } else { a[0].clone() })),
    pure("**", 2, 2, "n", |a| {
        real(a, |x| if x == 0.0 && a[1].float() <= 0.0 { f64::NAN } else { libm::pow(x, a[1].float()) })
    }),
    pure("sqrt", 1, 1, "n", |a| real(a, f64::sqrt)),
    pure("exp", 1, 1, "n", |a| real(a, libm::exp)),
    pure("log", 1, 1, "n", |a| finite(a, libm::log)),
    pure("log10", 1, 1, "n", |a| finite(a, libm::log10)),
    pure("pi", 0, 0, "n", |_| Ok(Float(PI))),
    pure("deg-rad", 1, 1, "n", |a| real(a, |x| x * PI / 180.0)),
    pure("rad-deg", 1, 1, "n", |a| real(a, |x| x * 180.0 / PI)),
    pure("deg-grad", 1, 1, "n", |a| real(a, |x| x / 0.9)),
    pure("grad-deg", 1, 1, "n", |a| real(a, |x| x * 0.9)),
    pure("sin", 1, 1, "n", |a| real(a, libm::sin)),
    pure("cos", 1, 1, "n", |a| real(a, libm::cos)),
    pure("tan", 1, 1, "n", |a| ratio(a, libm::sin, libm::cos)),
    pure("sec", 1, 1, "n", |a| ratio(a, |_| 1.0, libm::cos)),
    pure("csc", 1, 1, "n", |a| ratio(a, |_| 1.0, libm::sin)),
    pure("cot", 1, 1, "n", |a| ratio(a, libm::cos, libm::sin)),
    pure("asin", 1, 1, "n", |a| real(a, libm::asin)),
    pure("acos", 1, 1, "n", |a| real(a, libm::acos)),
    pure("atan", 1, 1, "n", |a| real(a, libm::atan)),
    pure("atan2", 2, 2, "n", |a| {
        real(a, |y| if y == 0.0 && a[1].float() == 0.0 { f64::NAN } else { libm::atan2(y, a[1].float()) })
    }),
    pure("asec", 1, 1, "n", |a| real(a, |x| libm::acos(1.0 / x))),
    pure("acsc", 1, 1, "n", |a| real(a, |x| libm::asin(1.0 / x))),
    pure("acot", 1, 1, "n", |a| real(a, |x| if x.abs() <= TINY { FRAC_PI_2 } else { libm::atan(1.0 / x) })),
    pure("sinh", 1, 1, "n", |a| real(a, libm::sinh)),
    pure("cosh", 1, 1, "n", |a| real(a, libm::cosh)),
    pure("tanh", 1, 1, "n", |a| real(a, libm::tanh)),
    pure("sech", 1, 1, "n", |a| real(a, |x| 1.0 / libm::cosh(x))),
    pure("csch", 1, 1, "n", |a| real(a, |x| if x.abs() <= TINY { f64::NAN } else { 1.0 / libm::sinh(x) })),
    pure("coth", 1, 1, "n", |a| real(a, |x| if x.abs() <= TINY { f64::NAN } else { 1.0 / libm::tanh(x) })),
    pure("asinh", 1, 1, "n", |a| real(a, libm::asinh)),
    pure("acosh", 1, 1, "n", |a| real(a, libm::acosh)),
    pure("atanh", 1, 1, "n", |a| finite(a, libm::atanh)),
    pure("asech", 1, 1, "n", |a| finite(a, |x| libm::acosh(1.0 / x))),
    pure("acsch", 1, 1, "n", |a| finite(a, |x| libm::asinh(1.0 / x))),
    pure("acoth", 1, 1, "n", |a| finite(a, |x| libm::atanh(1.0 / x))),
    pure("evenp", 1, 1, "i", |a| Ok(Bool(a[0].integer() % 2 == 0))),
    pure("oddp", 1, 1, "i", |a| Ok(Bool(a[0].integer() % 2 != 0))),
    pure("numberp", 1, 1, "*", |a| Ok(Bool(a[0].number().is_some()))),
    pure("integerp", 1, 1, "*", |a| Ok(Bool(matches!(a[0], Integer(_))))),
    pure("floatp", 1, 1, "*", |a| Ok(Bool(matches!(a[0], Float(_))))),
    pure("lexemep", 1, 1, "*", |a| Ok(Bool(a[0].text().is_some()))),
    pure("symbolp", 1, 1, "*", |a| Ok(Bool(matches!(a[0], Value::Symbol(_) | Bool(_))))),
    pure("stringp", 1, 1, "*", |a| Ok(Bool(matches!(a[0], Value::String(_))))),
    pure("multifieldp", 1, 1, "*", |a| Ok(Bool(matches!(a[0], Value::Multi(_))))),
    pure("fact-addressp", 1, 1, "*", |a| Ok(Bool(matches!(a[0], Value::Fact(_))))),
    pure("type", 1, 1, "*", |a| Ok(Value::symbol(a[0].type_name()))),
    pure("void", 0, 0, "*", |_| Ok(Value::Void)),
];

/// Stays with integers until it meets a float.
#[inline]
fn fold(numbers: &[Value], integers: fn(i64, i64) -> i64, floats: fn(f64, f64) -> f64) -> Value {
    numbers[1..].iter().fold(numbers[0].clone(), |total, next| match (&total, next) {
        (Integer(x), Integer(y)) => Integer(integers(*x, *y)),
        _ => Float(definite(floats(total.float(), next.float()))),
    })
}

/// Processors differ in the sign that they give a NaN.
fn definite(number: f64) -> f64 {
    if number.is_nan() { f64::NAN } else { number }
}

fn divisor<T: Default + PartialEq>(number: T) -> Result<T, String> {
    if number == T::default() { Err("division by zero".into()) } else { Ok(number) }
}

fn overflow() -> String {
    "the result is too large for an integer".into()
}

#[inline]
fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    match (a, b) {
        (Integer(a), Integer(b)) => Some(a.cmp(b)),
        _ => a.float().partial_cmp(&b.float()),
    }
}

fn differs(numbers: &[Value]) -> Computed {
    Ok(Bool(numbers[1..].iter().all(|other| compare(&numbers[0], other) != Some(Ordering::Equal))))
}

#[inline]
fn ordered(numbers: &[Value], wanted: fn(Ordering) -> bool) -> Computed {
    Ok(Bool(numbers.windows(2).all(|pair| compare(&pair[0], &pair[1]).is_some_and(wanted))))
}

fn extreme(numbers: &[Value], wanted: Ordering) -> Computed {
    Ok(numbers
        .iter()
        .fold(&numbers[0], |best, next| if compare(next, best) == Some(wanted) { next } else { best })
        .clone())
}

fn real(arguments: &[Value], function: impl Fn(f64) -> f64) -> Computed {
    let result = function(arguments[0].float());
    if result.is_nan() { Err(format!("{} is outside its domain", arguments[0])) } else { Ok(Float(result)) }
}

/// A trigonometric function that has a pole wherever `below` is zero.
fn ratio(arguments: &[Value], above: fn(f64) -> f64, below: fn(f64) -> f64) -> Computed {
    match below(arguments[0].float()) {
        divisor if divisor.abs() < POLE => Err(format!("it has a pole at {}", arguments[0])),
        divisor => real(arguments, |x| above(x) / divisor),
    }
}

/// For functions that have poles.
fn finite(arguments: &[Value], function: fn(f64) -> f64) -> Computed {
    real(arguments, |x| Some(function(x)).filter(|result| result.is_finite()).unwrap_or(f64::NAN))
}
