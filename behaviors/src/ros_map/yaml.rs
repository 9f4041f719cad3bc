//! The little YAML that a ROS map needs: one mapping of scalars and lists, each with its line.
//! It reads the parser's events, so aliases never multiply and nesting costs nothing. It takes what yaml-cpp takes, which
//! Nav2 reads maps with, and which is more than the standard allows.

use std::collections::HashMap;
use std::rc::Rc;

use ethogram_core::files::{Diagnostic, Place, Source, nearest, note};
use yaml_rust2::parser::{Event, Parser};

/// No map's YAML is larger than this many bytes.
const MAX_BYTES: usize = 64 << 10;

#[derive(Clone, Debug)]
enum Content {
    Scalar(Rc<str>),
    List(Rc<[Rc<str>]>),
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

/// The same lines, with what yaml-cpp allows written as the standard has it.
fn standard_lines(text: &str) -> Vec<String> {
    let mut brackets = 0;
    let line = |line: &str| {
        // OpenCV starts a file with `%YAML:1.0`. Text that was copied from a web page has no-break spaces.
        let line = if line.starts_with('%') { "" } else { line }
            .replace(":\u{a0}", ": ")
            .replace('\t', " ")
            .replace("]#", "] #");
        let (indent, code) = (if brackets > 0 { "    " } else { "" }, line.split('#').next().unwrap_or_default());
        if brackets > 0 || code.split_once(':').is_some_and(|(_, value)| value.trim_start().starts_with('[')) {
            brackets = (brackets + code.matches('[').count()).saturating_sub(code.matches(']').count());
        }
        format!("{indent}{line}")
    };
    text.lines().map(line).collect()
}

impl Mapping {
    /// `keys` are those that matter. A stray line after the last of them is passed over.
    pub(super) fn parse(source: &Source, keys: &[&str]) -> Result<Self, Diagnostic> {
        if source.text().len() > MAX_BYTES {
            return Err(source.line(1).error("this file is over 64 kB, too large for a map's YAML"));
        }
        let lines = standard_lines(source.text());
        Self::read(source, &lines).or_else(|error| {
            let has_key = |line: &String| keys.iter().any(|key| line.trim_start().starts_with(key));
            let after_keys = lines.iter().rposition(has_key).unwrap_or(lines.len());
            let stray = lines
                .iter()
                .rposition(|line| line.starts_with(|c: char| !" -#".contains(c)))
                .filter(|&at| at > after_keys);
            let mapping = stray.and_then(|at| Self::read(source, &lines[..at]).ok()).ok_or(error)?;
            note(format!("{}: this line is not YAML, and is passed over", source.line(stray.unwrap_or(0) + 1)));
            Ok(mapping)
        })
    }

    fn read(source: &Source, lines: &[String]) -> Result<Self, Diagnostic> {
        let (start, text) = (source.line(1), lines.join("\n"));
        let mut parser = Parser::new_from_str(&text);
        let (mut fields, mut anchors) = (Vec::new(), HashMap::<usize, Content>::new());
        // The lists and mappings that have begun, each with its anchor. A list has its items, while all are scalars.
        let mut open: Vec<(usize, Option<Vec<Rc<str>>>)> = Vec::new();
        let mut key = None;
        loop {
            let (event, mark) = parser.next_token().map_err(|error| {
                source.line(error.marker().line()).error(format!("this is not YAML: {}", error.info()))
            })?;
            let (anchor, content) = match event {
                Event::DocumentEnd | Event::StreamEnd => return Ok(Self { fields, start }),
                Event::Scalar(..) | Event::SequenceStart(..) if open.is_empty() => {
                    return Err(start.error("this is not a ROS map").help("it has keys such as `image: map.pgm`"));
                }
                Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                    open.push((anchor, matches!(event, Event::SequenceStart(..)).then(Vec::new)));
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => {
                    let (anchor, items) = open.pop().unwrap_or_default();
                    (anchor, items.map_or(Content::Other, |items| Content::List(items.into())))
                }
                Event::Scalar(text, _, anchor, _) => (anchor, Content::Scalar(text.into())),
                Event::Alias(anchor) => (0, anchors.get(&anchor).cloned().unwrap_or(Content::Other)),
                _ => continue,
            };
            anchors.insert(anchor, content.clone());
            match (&mut open[..], content) {
                ([_], content) => match key.take() {
                    None => key = Some((content, source.line(mark.line()))),
                    Some((Content::Scalar(key), place)) => fields.push(Field { key: key.to_string(), content, place }),
                    Some(_) => {}
                },
                ([.., (_, Some(items))], Content::Scalar(text)) => items.push(text),
                ([.., (_, items)], _) => *items = None,
                ([], _) => {}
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

    /// Infinity and NaN are read in YAML's spelling, and in C's.
    fn parse(&self, text: &str) -> Result<f64, Diagnostic> {
        let plain = text.trim().to_ascii_lowercase().replace(".inf", "inf").replace(".nan", "nan").replace("(ind)", "");
        plain.parse().map_err(|_| self.place.error(format!("`{text}` is not a number")).help("write one such as 0.05"))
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
            other => other
                .strip_prefix("0x")
                .map_or_else(|| other.parse(), |digits| i64::from_str_radix(digits, 16))
                .map(|number| number != 0)
                .map_err(|_| self.expected("0, 1, true or false")),
        }
    }
}
