//! Functions that read what the user types, and that move single characters.

use super::{Builtin, effect, text};
use crate::rules::Value;
use crate::rules::runtime::{Machine, Outcome};

/// A program that asks until it gets a valid answer would otherwise print its question millions of times.
const MAX_READS_PAST_THE_END: u32 = 1000;

pub(super) const FUNCTIONS: &[Builtin] = &[
    effect("read", 0, 1, "t", read),
    effect("read-number", 0, 1, "t", |machine, a| {
        let field = read(machine, a)?;
        let readable = field.number().is_some() || field.text() == Some("EOF");
        Ok(if readable { field } else { Value::string("*** READ ERROR ***") })
    }),
    effect("readline", 0, 1, "t", |machine, a| {
        Ok(line(machine, a)?.map_or_else(|| Value::symbol("EOF"), |line| Value::string(&line)))
    }),
    effect("get-char", 0, 1, "t", |machine, a| {
        let Some(mut line) = line(machine, a)? else { return Ok(Value::Integer(-1)) };
        if line.is_empty() {
            return Ok(Value::Integer(10));
        }
        let first = line.remove(0);
        machine.state.unread = Some(line);
        Ok(Value::Integer(u32::from(first).into()))
    }),
];

pub(super) const CHARACTER_FUNCTIONS: &[Builtin] = &[
    effect("unget-char", 1, 2, "*", |machine, a| {
        let (code, unread) = (&a[a.len() - 1], machine.state.unread.take());
        machine.spend(unread.as_ref().map_or(0, String::len) / 8)?;
        machine.state.unread = match character(code) {
            // The end of a line is not kept with the line's rest.
            Some('\n') if unread.is_none() => Some(String::new()),
            Some(letter) => Some(format!("{letter}{}", unread.unwrap_or_default())),
            None => unread,
        };
        Ok(code.clone())
    }),
    effect("put-char", 1, 2, "*", |machine, a| {
        let router = if a.len() == 2 { machine.router(&a[0])? } else { Some(false) };
        let letter = character(&a[a.len() - 1]).ok_or_else(|| machine.fail("`put-char` needs a character's code"))?;
        router.into_iter().for_each(|error| machine.host.print(letter.encode_utf8(&mut [0; 4]), error));
        Ok(Value::Void)
    }),
    // The host decides when printed text is written out.
    effect("flush", 0, 1, "t", |machine, a| {
        a.iter().try_for_each(|name| machine.router(name).map(drop)).map(|()| Value::Bool(true))
    }),
];

fn character(code: &Value) -> Option<char> {
    if let Value::Integer(code) = code { char::from_u32((*code).try_into().ok()?) } else { None }
}

fn line(machine: &mut Machine, router: &[Value]) -> Outcome<Option<String>> {
    if let Some(name) = router.first().filter(|name| !matches!(name.letters(), "t" | "stdin")) {
        return Err(machine.fail(format!("`{name}` is not a place to read from: use t or stdin")));
    }
    machine.spend(64 + machine.state.unread.as_ref().map_or(0, String::len) / 64)?;
    let line = machine.state.unread.take().or_else(|| machine.host.read_line());
    machine.reads_past_the_end += u32::from(line.is_none());
    if machine.reads_past_the_end > MAX_READS_PAST_THE_END {
        return Err(machine.fail("the input has ended, and the program keeps asking for more"));
    }
    Ok(line)
}

/// The first field of the next line that has one.
fn read(machine: &mut Machine, router: &[Value]) -> Outcome {
    while let Some(line) = line(machine, router)? {
        if let Some(field) = text::spelled(&line).next() {
            return Ok(field);
        }
    }
    Ok(Value::symbol("EOF"))
}
