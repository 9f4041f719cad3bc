//! The text of a file, and places in it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::{Diagnostic, File};

/// The decoded text of a file. Cheap to clone.
#[derive(Clone)]
pub struct Source(Arc<(File, String)>);

impl Source {
    /// Text that comes from no file, under a name for errors to show.
    pub fn new(name: &str, text: &str) -> Self {
        Self::of(File::in_memory(name, text), text.to_owned())
    }

    pub(crate) fn of(file: File, text: String) -> Self {
        Self(Arc::new((file, text)))
    }

    /// The file that the text came from.
    pub fn file(&self) -> &File {
        &self.0.0
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.0.1
    }

    /// The place of a range of bytes.
    pub fn place(&self, bytes: Range<usize>) -> Place {
        let start = self.text().floor_char_boundary(bytes.start);
        let end = self.text().ceil_char_boundary(bytes.end).max(start);
        Place { source: self.clone(), bytes: start..end }
    }

    /// The place of a whole line, counted from 1.
    pub fn line(&self, number: usize) -> Place {
        let mut lines = self.text().split_inclusive('\n');
        let start = lines.by_ref().take(number.saturating_sub(1)).map(str::len).sum();
        self.place(start..start + lines.next().map_or(0, |line| line.trim_end().len()))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file().fmt(f)
    }
}

/// A stretch of a file's text. It displays as `file:line`.
#[derive(Clone, Debug)]
pub struct Place {
    source: Source,
    bytes: Range<usize>,
}

impl Place {
    /// An error that points here.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self)
    }

    /// The text that this place is in.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The line on which it starts, counted from 1.
    pub fn line(&self) -> usize {
        1 + self.source.text().as_bytes()[..self.bytes.start].iter().filter(|&&b| b == b'\n').count()
    }

    #[doc(hidden)]
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.file().name(), self.line())
    }
}
