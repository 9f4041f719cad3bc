//! Functions on strings and symbols. They count characters, not bytes.

use super::{Builtin, Computed, MANY, count, effect, fits, format, pure};
use crate::rules::Value;
use crate::rules::syntax::{Lexeme, Lexer, Shape};

pub(super) const FUNCTIONS: &[Builtin] = &[
    pure("str-cat", 1, MANY, "a", |a| Ok(Value::string(&a.iter().map(Value::plain).collect::<String>()))),
    pure("sym-cat", 1, MANY, "a", |a| Ok(Value::symbol(&a.iter().map(Value::plain).collect::<String>()))),
    pure("str-length", 1, 1, "t", |a| Ok(count(a[0].letters().chars().count()))),
    pure("str-byte-length", 1, 1, "t", |a| Ok(count(a[0].letters().len()))),
    pure("str-compare", 2, 3, "tti", |a| {
        let most = a.get(2).and_then(|most| usize::try_from(most.integer()).ok()).unwrap_or(usize::MAX);
        Ok(Value::Integer(a[0].letters().bytes().take(most).cmp(a[1].letters().bytes().take(most)) as i64))
    }),
    pure("upcase", 1, 1, "t", |a| Ok(like(&a[0], &a[0].letters().to_ascii_uppercase()))),
    pure("lowcase", 1, 1, "t", |a| Ok(like(&a[0], &a[0].letters().to_ascii_lowercase()))),
    pure("sub-string", 3, 3, "iit", |a| {
        let wanted = a[0].integer()..=a[1].integer();
        let letters = a[2].letters().chars().zip(1..).filter(|(_, at)| wanted.contains(at));
        Ok(Value::string(&letters.map(|(letter, _)| letter).collect::<String>()))
    }),
    pure("str-index", 2, 2, "t", |a| {
        let text = a[1].letters();
        Ok(text.find(a[0].letters()).map_or(Value::Bool(false), |at| count(text[..at].chars().count() + 1)))
    }),
    pure("str-replace", 3, 3, "t", replace),
    pure("string-to-field", 1, 1, "t", |a| Ok(spelled(a[0].letters()).next().unwrap_or_else(|| Value::symbol("EOF")))),
    pure("explode$", 1, 1, "t", |a| Ok(Value::multi(spelled(a[0].letters())))),
    pure("implode$", 1, 1, "m", implode),
    effect("format", 2, MANY, "at*", |machine, a| {
        let router = machine.router(&a[0])?;
        let text = format::format(a[1].letters(), &a[2..]).map_err(|why| machine.fail(format!("`format`: {why}")))?;
        machine.spend(8 + text.len())?;
        if let Some(error) = router {
            machine.host.print(&text, error);
        }
        Ok(Value::string(&text))
    }),
];

/// `text`, as a string or a symbol like `model`.
fn like(model: &Value, text: &str) -> Value {
    if matches!(model, Value::String(_)) { Value::string(text) } else { Value::symbol(text) }
}

fn replace(arguments: &[Value]) -> Computed {
    let [text, old, new] = [0, 1, 2].map(|at| arguments[at].letters());
    if old.is_empty() {
        return Ok(arguments[0].clone());
    }
    fits(text.matches(old).count() as u64 * new.len() as u64)?;
    Ok(like(&arguments[0], &text.replace(old, new)))
}

/// The constants that `text` spells. Anything else in it, such as a parenthesis, becomes a symbol.
pub(in crate::rules) fn spelled(text: &str) -> impl Iterator<Item = Value> {
    Lexer::new(text).map(move |(lexeme, bytes)| match lexeme {
        Lexeme::Atom(Shape::Constant(value)) => value,
        _ => Value::symbol(&text[bytes]),
    })
}

fn implode(arguments: &[Value]) -> Computed {
    fits(arguments[0].fields().iter().map(|field| field.size() as u64).sum())?;
    let spelled = arguments[0].fields().iter().map(|field| match field {
        Value::String(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
        _ => field.to_string(),
    });
    Ok(Value::string(&spelled.collect::<Vec<_>>().join(" ")))
}
