//! A mistake in what a user wrote: its cause, its place, and what to do about it.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Place;

/// More names than this are no help as a list.
const MAX_LISTED: usize = 16;
/// Errors past this many are counted, not shown.
const MAX_SHOWN: usize = 100;

/// One mistake in a user's input. It displays with its file, line and an excerpt.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    place: Option<Place>,
    help: Option<String>,
    tag: Option<&'static str>,
}

impl Diagnostic {
    /// A mistake with no place yet. [`Place::error`] makes one that has a place.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), place: None, help: None, tag: None }))
    }

    /// Points at `place`, unless it already points somewhere more exact.
    #[must_use]
    pub fn at(mut self, place: &Place) -> Self {
        self.0.place.get_or_insert_with(|| place.clone());
        self
    }

    /// Says what to do about it.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Offers the name nearest to `wrong`, or else lists the choices.
    #[must_use]
    pub fn suggest<S: AsRef<str>>(self, wrong: &str, names: impl IntoIterator<Item = S>) -> Self {
        let names: Vec<S> = names.into_iter().collect();
        if let Some(name) = nearest(wrong, &names) {
            return self.help(format!("did you mean `{name}`?"));
        }
        let mut listed: Vec<_> = names.iter().take(MAX_LISTED).map(|name| format!("`{}`", name.as_ref())).collect();
        if names.len() > MAX_LISTED {
            listed.push(format!("and {} more", names.len() - MAX_LISTED));
        }
        match listed.len() {
            0 => self.help("there are none to choose from, so remove it"),
            _ => self.help(format!("the choices are {}", listed.join(", "))),
        }
    }

    /// Marks it as a certain kind of mistake, so that a caller need not read its words.
    #[doc(hidden)]
    #[must_use]
    pub fn tagged(mut self, tag: &'static str) -> Self {
        self.0.tag = Some(tag);
        self
    }

    #[doc(hidden)]
    pub fn has_tag(&self, tag: &str) -> bool {
        self.0.tag == Some(tag)
    }

    /// The cause, without place or help.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the mistake is.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// What to do about it.
    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

/// The name most like `wrong`, if one is near enough to have been meant.
#[doc(hidden)]
pub fn nearest<S: AsRef<str>>(wrong: &str, names: impl IntoIterator<Item = S>) -> Option<String> {
    let wrong: String = wrong.to_lowercase().chars().take(200).collect();
    let scored = names.into_iter().filter_map(|name| {
        let lower = name.as_ref().to_lowercase();
        let distance = strsim::osa_distance(&wrong, &lower);
        let part = wrong.len().min(lower.len()) >= 3 && (lower.contains(&wrong) || wrong.contains(&lower));
        (part || distance <= (wrong.len().max(lower.len()) / 3).max(1)).then(|| (distance, name.as_ref().to_owned()))
    });
    scored.min().map(|(_, name)| name)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut group = Group::with_title(Level::ERROR.primary_title(self.message()));
        if let Some(place) = self.place() {
            let (text, bytes) = (place.source().text(), place.bytes());
            let start = text[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
            let end = text[bytes.start..].find('\n').map_or(text.len(), |at| bytes.start + at);
            // A whole file may be one line, which takes long to lay out.
            let end = end.min(text.floor_char_boundary(bytes.start + 1000));
            let mark = AnnotationKind::Primary.span(bytes.start - start..bytes.end.min(end) - start);
            let excerpt = Snippet::source(&text[start..end]).line_start(place.line());
            group = group.element(excerpt.path(place.source().file().name()).annotation(mark));
        }
        if let Some(help) = self.advice() {
            group = group.element(Level::HELP.message(help));
        }
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Diagnostic {}

/// Every mistake that one check found.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    /// Adds one mistake, or several.
    pub fn add(&mut self, more: impl Into<Diagnostics>) {
        self.0.extend(more.into().0);
    }

    /// The value of `result`, or nothing after adding its errors.
    pub fn keep<T>(&mut self, result: Result<T, impl Into<Diagnostics>>) -> Option<T> {
        result.map_err(|errors| self.add(errors)).ok()
    }

    /// `value` if there is no mistake. Otherwise the mistakes by file and line, each once.
    pub fn or_ok<T>(self, value: T) -> Result<T, Self> {
        if self.0.is_empty() { Ok(value) } else { Err(self.sorted()) }
    }

    /// The mistakes by file and line, each once.
    #[must_use]
    pub fn sorted(mut self) -> Self {
        self.0.sort_by_cached_key(|error| {
            let place = error.place().map(|p| (p.source().file().name().to_owned(), p.bytes().start));
            (place, error.message().to_owned())
        });
        // A file that several groups use would otherwise report its mistakes once for each.
        let key = |error: &Diagnostic| error.place().map(|p| (p.source().file().name().to_owned(), p.bytes()));
        self.0.dedup_by(|a, b| a.message() == b.message() && key(a) == key(b));
        self
    }

    /// Gives `place` to those that have none.
    #[must_use]
    pub fn at(self, place: &Place) -> Self {
        Self(self.0.into_iter().map(|error| error.at(place)).collect())
    }
}

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(error: Diagnostic) -> Self {
        Self(vec![error])
    }
}

impl From<Vec<Diagnostic>> for Diagnostics {
    fn from(errors: Vec<Diagnostic>) -> Self {
        Self(errors)
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<String> = self.iter().take(MAX_SHOWN).map(Diagnostic::to_string).collect();
        f.write_str(&shown.join("\n\n"))?;
        match self.len().saturating_sub(MAX_SHOWN) {
            0 => Ok(()),
            more => write!(f, "\n\nand {more} more"),
        }
    }
}

impl std::error::Error for Diagnostics {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Source;

    #[test]
    fn a_diagnostic_shows_file_line_excerpt_and_suggestion() {
        let source = Source::new("g.toml", "a = 1\nknid = 2\n");
        let shown = source.place(6..10).error("unknown key").suggest("knid", ["host", "kind"]).to_string();
        for part in ["unknown key", "g.toml:2:1", "knid = 2", "^^^^", "did you mean `kind`?"] {
            assert!(shown.contains(part), "{part} is not in {shown}");
        }
    }

    #[test]
    fn a_name_like_no_other_gets_the_choices() {
        let error = Diagnostic::new("unknown").suggest("zebra", ["host", "kind"]);
        assert_eq!(error.advice(), Some("the choices are `host`, `kind`"));
    }
}
