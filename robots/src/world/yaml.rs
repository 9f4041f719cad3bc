//! The little YAML that a ROS map needs: one mapping of scalars and lists, each with its line.
//! It reads the parser's events, so aliases are never expanded and nesting costs nothing.

use ethogram_middleware::files::{Diagnostic, Place, Source, nearest};
use yaml_rust2::parser::{Event, Parser};

/// No map's YAML is larger than this many bytes.
const MAX_BYTES: usize = 64 << 10;

#[derive(Clone, Debug)]
enum Content {
    Scalar(String),
    List(Vec<String>),
    Other,
}

/// One key of the mapping, with its value.
#[derive(Clone, Debug)]
pub(super) struct Field {
    key: String,
    content: Content,
    pub(super) place: Place,
}

/// The keys of a file's first document.
pub(super) struct Mapping {
    fields: Vec<Field>,
    start: Place,
}

impl Mapping {
    pub(super) fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let start = source.line(1);
        if source.text().len() > MAX_BYTES {
            return Err(start.error("this file is over 64 kB, too large for a map's YAML"));
        }
        // Text that was copied from a web page has no-break spaces.
        let text = source.text().replace(":\u{a0}", ": ");
        let mut parser = Parser::new_from_str(&text);
        let (mut fields, mut depth) = (Vec::<Field>::new(), 0);
        // Whether the last field's value is still to come.
        let mut open = false;
        loop {
            let (event, mark) = parser.next_token().map_err(|error| {
                source.line(error.marker().line()).error(format!("this is not YAML: {}", error.info()))
            })?;
            let value = fields.last_mut().filter(|_| open).map(|field| &mut field.content);
            match (event, depth, value) {
                (Event::DocumentEnd | Event::StreamEnd, ..) => return Ok(Self { fields, start }),
                (Event::Scalar(..) | Event::SequenceStart(..), 0, _) => {
                    return Err(start.error("this is not a ROS map").help("it has keys such as `image: map.pgm`"));
                }
                (Event::Scalar(key, ..), 1, None) => {
                    fields.push(Field { key, content: Content::Other, place: source.line(mark.line()) });
                    open = true;
                }
                (Event::Scalar(text, ..), 1, Some(value)) => (*value, open) = (Content::Scalar(text), false),
                (Event::Scalar(text, ..), 2, Some(Content::List(items))) => items.push(text),
                (Event::Alias(_), 1, _) => open = false,
                (Event::SequenceStart(..), 1, Some(value)) => (*value, depth) = (Content::List(Vec::new()), 2),
                (Event::SequenceStart(..) | Event::MappingStart(..), _, value) => {
                    value.into_iter().for_each(|value| *value = Content::Other);
                    depth += 1;
                }
                (Event::SequenceEnd | Event::MappingEnd, ..) => {
                    depth -= 1;
                    open &= depth > 1;
                }
                _ => {}
            }
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.key == key)
    }

    pub(super) fn required(&self, key: &str, example: &str) -> Result<&Field, Diagnostic> {
        self.get(key).ok_or_else(|| {
            let others = self.fields.iter().map(|field| &field.key).filter(|other| other.len().abs_diff(key.len()) < 4);
            let missing = format!("the map has no `{key}`");
            match nearest(key, others).and_then(|misspelt| self.get(&misspelt)) {
                Some(field) => field.place.error(missing).help(format!("did you mean `{key}`?")),
                None => self.start.error(missing).help(format!("add `{key}: {example}`")),
            }
        })
    }
}

impl Field {
    fn expected(&self, what: &str) -> Diagnostic {
        self.place.error(format!("`{}` is not {what}", self.key))
    }

    pub(super) fn text(&self) -> Result<&str, Diagnostic> {
        match &self.content {
            Content::Scalar(text) if !text.is_empty() => Ok(text),
            _ => Err(self.expected("a single value")),
        }
    }

    fn parse(&self, text: &str) -> Result<f64, Diagnostic> {
        let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        number
            .ok_or_else(|| self.place.error(format!("`{text}` is not a finite number")).help("write one such as 0.05"))
    }

    pub(super) fn number(&self) -> Result<f64, Diagnostic> {
        self.parse(self.text()?)
    }

    pub(super) fn numbers(&self) -> Result<Vec<f64>, Diagnostic> {
        match &self.content {
            Content::List(items) => items.iter().map(|item| self.parse(item)).collect(),
            _ => Err(self.expected("a list of numbers")),
        }
    }

    /// A whole number, or one of YAML 1.1's words for true and false.
    pub(super) fn truth(&self) -> Result<bool, Diagnostic> {
        match self.text()?.to_ascii_lowercase().as_str() {
            "true" | "yes" | "y" | "on" => Ok(true),
            "false" | "no" | "n" | "off" => Ok(false),
            other => other.parse::<i64>().map(|number| number != 0).map_err(|_| self.expected("0, 1, true or false")),
        }
    }
}
