//! Reads CLIPS text into nested forms.

mod lexer;

use std::ops::Range;

use ethogram_core::files::Diagnostic;
pub(super) use lexer::{Lexeme, Lexer};

use super::Value;

/// Parentheses nest no deeper, which bounds the recursion of everything that walks a form.
pub(super) const MAX_NESTING: usize = 128;
/// The most words and parentheses in a text. Each takes up to some hundred bytes once it is compiled.
const MAX_LEXEMES: usize = 4_000_000;

/// A place in one of a program's files. All spans are equal, so that expressions compare by meaning.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// The file of text that was made while running.
    pub(super) const NO_FILE: usize = u32::MAX as usize;
    pub(super) const NOWHERE: Self = Self { file: u32::MAX, start: 0, end: 0 };

    pub(super) fn file(self) -> usize {
        self.file as usize
    }

    pub(super) fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(super) fn error(self, message: impl Into<String>) -> SourceError {
        SourceError { span: self, error: Diagnostic::new(message) }
    }
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// An error whose file is known only by its number.
pub(super) struct SourceError {
    pub span: Span,
    pub error: Diagnostic,
}

impl SourceError {
    pub(super) fn help(self, help: impl Into<String>) -> Self {
        Self { error: self.error.help(help), ..self }
    }

    pub(super) fn suggest<S: AsRef<str>>(self, wrong: &str, names: impl IntoIterator<Item = S>) -> Self {
        Self { error: self.error.suggest(wrong, names), ..self }
    }

    /// Suggests a name, unless there is better advice already.
    pub(super) fn or_suggest<S: AsRef<str>>(self, wrong: &str, names: impl IntoIterator<Item = S>) -> Self {
        if self.error.advice().is_some() { self } else { self.suggest(wrong, names) }
    }
}

pub(super) type Parsed<T> = Result<T, SourceError>;

#[derive(Debug)]
pub(super) struct Form {
    pub shape: Shape,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum Shape {
    Constant(Value),
    /// `?name` or `$?name`. A wildcard has an empty name.
    Variable {
        name: String,
        multi: bool,
    },
    Global(String),
    /// `&`, `|` or `~`.
    Connective(char),
    List(Vec<Form>),
}

impl Form {
    pub(super) fn constant(&self) -> Option<&Value> {
        if let Shape::Constant(value) = &self.shape { Some(value) } else { None }
    }

    pub(super) fn symbol(&self) -> Option<&str> {
        self.constant().filter(|value| !matches!(value, Value::String(_)))?.text()
    }

    pub(super) fn is(&self, symbol: &str) -> bool {
        self.symbol() == Some(symbol)
    }

    pub(super) fn list(&self) -> Option<&[Form]> {
        if let Shape::List(items) = &self.shape { Some(items) } else { None }
    }

    /// The name of a variable that is no wildcard.
    pub(super) fn variable(&self) -> Option<&str> {
        match &self.shape {
            Shape::Variable { name, .. } if !name.is_empty() => Some(name),
            _ => None,
        }
    }

    /// The first symbol of a list, and the rest.
    pub(super) fn call(&self) -> Option<(&str, &[Form])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.symbol()?, rest))
    }

    /// Like [`Form::call`], where anything else is a mistake.
    pub(super) fn expect_call(&self, what: &str) -> Parsed<(&str, &[Form])> {
        self.call().ok_or_else(|| self.error(format!("expected {what}")))
    }

    pub(super) fn error(&self, message: impl Into<String>) -> SourceError {
        self.span.error(message)
    }
}

/// The forms of a text.
pub(super) fn read(text: &str, file: usize) -> Parsed<Vec<Form>> {
    let mut open: Vec<(Span, Vec<Form>)> = Vec::new();
    let mut forms = Vec::new();
    for (count, (lexeme, bytes)) in Lexer::new(text).enumerate() {
        let span = Span { file: file as u32, start: bytes.start as u32, end: bytes.end as u32 };
        match lexeme {
            _ if count == MAX_LEXEMES => {
                return Err(span.error(format!("the text is past the limit of {MAX_LEXEMES} words and parentheses")));
            }
            Lexeme::Atom(shape) => forms.push(Form { shape, span }),
            Lexeme::Open if open.len() == MAX_NESTING => {
                return Err(span.error(format!("parentheses nest deeper than the limit of {MAX_NESTING}")));
            }
            Lexeme::Open => open.push((span, std::mem::take(&mut forms))),
            Lexeme::Close => {
                let (start, outer) = open.pop().ok_or_else(|| span.error("this `)` closes nothing"))?;
                let shape = Shape::List(std::mem::replace(&mut forms, outer));
                forms.push(Form { shape, span: Span { end: span.end, ..start } });
            }
            Lexeme::Bad(why) => return Err(span.error(why)),
        }
    }
    match open.first() {
        Some((start, _)) => Err(start.error("this `(` is never closed")),
        None => Ok(forms),
    }
}
