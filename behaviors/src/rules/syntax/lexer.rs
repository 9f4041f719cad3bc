//! Splits CLIPS text into parentheses, constants, variables and connectives.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Shape;
use crate::rules::Value;

pub(in crate::rules) enum Lexeme {
    Open,
    Close,
    Atom(Shape),
    Bad(&'static str),
}

pub(in crate::rules) struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// One value for each word, so that equal symbols are usually the same pointer.
    words: FxHashMap<&'a str, Value>,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0, words: FxHashMap::default() }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(stop).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn word(&mut self) -> &'a str {
        self.take_until(|c| c.is_ascii_control() || " <\"()&|~;".contains(c))
    }

    fn string(&mut self) -> Lexeme {
        let mut text = String::new();
        let mut letters = self.rest().char_indices();
        while let Some((at, letter)) = letters.next() {
            match letter {
                '"' => {
                    self.at += at + 1;
                    return Lexeme::Atom(Shape::Constant(Value::string(&text)));
                }
                '\\' => text.extend(letters.next().map(|(_, escaped)| escaped)),
                _ => text.push(letter),
            }
        }
        self.at = self.text.len();
        Lexeme::Bad("this string is never closed")
    }

    fn variable(&mut self, multi: bool) -> Lexeme {
        let named = self.rest().starts_with(|c: char| c.is_ascii_alphabetic() || c == '*' || !c.is_ascii());
        let name = if named { self.word() } else { "" };
        Lexeme::Atom(match name.strip_prefix('*').and_then(|name| name.strip_suffix('*')) {
            Some(global) if !global.is_empty() => Shape::Global(global.into()),
            _ => Shape::Variable { name: name.into(), multi },
        })
    }
}

impl Iterator for Lexer<'_> {
    type Item = (Lexeme, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            // 0x1a is the end-of-file mark that DOS editors leave.
            self.take_until(|c| !matches!(c, ' ' | '\t'..='\r' | '\x1a'));
            if !self.rest().starts_with(';') {
                break;
            }
            self.take_until(|c| c == '\n');
        }
        let (start, first) = (self.at, self.rest().chars().next()?);
        self.at += first.len_utf8();
        let lexeme = match first {
            '(' => Lexeme::Open,
            ')' => Lexeme::Close,
            '&' | '|' | '~' => Lexeme::Atom(Shape::Connective(first)),
            '"' => self.string(),
            '?' => self.variable(false),
            '$' if self.rest().starts_with('?') => {
                self.at += 1;
                self.variable(true)
            }
            _ if first.is_ascii_control() => Lexeme::Bad("a control character stands outside a string"),
            _ => {
                self.word();
                let word = &self.text[start..self.at];
                Lexeme::Atom(Shape::Constant(self.words.entry(word).or_insert_with(|| constant(word)).clone()))
            }
        };
        Some((lexeme, start..self.at))
    }
}

fn constant(word: &str) -> Value {
    let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
    if !unsigned.is_empty() && unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
        return Value::Integer(word.parse().unwrap_or(if word.starts_with('-') { i64::MIN } else { i64::MAX }));
    }
    let numeric = unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    word.parse().ok().filter(|_| numeric).map_or_else(|| Value::symbol(word), Value::Float)
}
