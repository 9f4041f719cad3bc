//! Cuts a script into words and signs.

use crate::tree::value::Value;

/// The longer come first.
const SIGNS: [&str; 30] = [
    ":=", "+=", "-=", "*=", "/=", "==", "!=", "<=", ">=", "&&", "||", "..", "=", "+", "-", "*", "/", "<", ">", "&",
    "|", "^", "~", "!", "?", ":", "(", ")", ";", "\\",
];

pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) kind: TokenKind,
}

pub(super) enum TokenKind {
    Constant(Value),
    Name,
    Sign,
}

pub(super) fn scan(script: &str) -> Result<Vec<Token<'_>>, String> {
    let (mut tokens, mut rest) = (Vec::new(), script.trim_start());
    while let Some(first) = rest.chars().next() {
        let (length, kind) = match first {
            '0'..='9' => number(rest)?,
            '\'' | '"' => {
                let end = rest[1..].find(first).ok_or_else(|| format!("a {first} is not closed"))?;
                (end + 2, TokenKind::Constant(Value::Text(rest[1..=end].into())))
            }
            _ if first.is_alphabetic() || "_@".contains(first) => word(rest, first),
            _ => {
                let sign = SIGNS.iter().find(|sign| rest.starts_with(**sign));
                (sign.ok_or_else(|| stray(first))?.len(), TokenKind::Sign)
            }
        };
        let (text, after) = rest.split_at(length);
        // A backslash may continue a line.
        if text != "\\" || !after.starts_with('\n') {
            tokens.push(Token { text, kind });
        }
        rest = after.trim_start();
    }
    Ok(tokens)
}

fn stray(character: char) -> String {
    let hint = if character == '{' { ": a key is written without braces here" } else { "" };
    format!("`{character}` does not belong in a script{hint}")
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn word(text: &str, first: char) -> (usize, TokenKind) {
    let length = text.len() - text[first.len_utf8()..].trim_start_matches(is_in_name).len();
    let kind = match &text[..length] {
        "true" => TokenKind::Constant(Value::Whole(1)),
        "false" => TokenKind::Constant(Value::Whole(0)),
        _ => TokenKind::Name,
    };
    (length, kind)
}

fn number(text: &str) -> Result<(usize, TokenKind), String> {
    let hex = text.starts_with("0x") || text.starts_with("0X");
    let goes_on = |at: usize, character: char| match character {
        '.' => !text[at..].starts_with(".."),
        '+' | '-' => !hex && text[..at].ends_with(['e', 'E']),
        _ => is_in_name(character),
    };
    let length = text.char_indices().find(|&(at, character)| !goes_on(at, character)).map_or(text.len(), |(at, _)| at);
    let written = &text[..length];
    let value = match hex {
        true => i64::from_str_radix(&written[2..], 16).ok().map(Value::Whole),
        false => written.parse().map(Value::Whole).or_else(|_| written.parse().map(Value::Real)).ok(),
    };
    Ok((length, TokenKind::Constant(value.ok_or_else(|| format!("`{written:.40}` is not a number"))?)))
}
