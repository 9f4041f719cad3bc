//! The syntax of `.msg`, `.srv` and `.action` files.

use std::collections::BTreeSet;
use std::ops::Range;

use ethogram_core::files::{Diagnostic, Diagnostics, Place, Source};

use super::name::{Kind, Name, is_name};
use super::{Count, Element, Primitive, RosValue, literal};

/// The longest definition.
const MAX_BYTES: usize = 1 << 20;
/// A definition is not read past this many mistakes.
const MAX_ERRORS: usize = 100;

/// A field's element, before other files are read.
pub(super) enum Written {
    Simple(Element),
    Named(Name),
}

pub(super) struct Line {
    pub name: String,
    pub element: Written,
    pub count: Count,
    pub default: Option<RosValue>,
    /// That of its type.
    pub place: Place,
}

/// The definition of one message.
pub(super) struct Section {
    pub lines: Vec<Line>,
    /// Its fields and constants, without comments and with every type's package.
    pub text: String,
    pub place: Place,
}

/// Reads the bytes `within` of a source as a definition of this kind, in this package.
pub(super) fn sections(
    source: &Source,
    within: Range<usize>,
    kind: Kind,
    package: &str,
) -> Result<Vec<Section>, Diagnostics> {
    let start = source.place(within.start..within.start);
    if within.len() > MAX_BYTES {
        return Err(start.error("this definition is past the limit of 1 MB").into());
    }
    let empty = || Section { lines: Vec::new(), text: String::new(), place: start.clone() };
    let (mut done, mut open, mut names) = (Vec::new(), empty(), BTreeSet::new());
    let (reader, mut errors) = (Reader { source, package }, Diagnostics::default());
    for line in source.text()[within].lines() {
        // As in rosidl, a `#` begins a comment even in quotes. A bag's text may end with a zero byte.
        let line = line.split('#').next().unwrap_or_default().trim_matches(|it: char| it.is_whitespace() || it == '\0');
        if line.len() >= 3 && line.bytes().all(|byte| byte == b'-') {
            done.push(std::mem::replace(&mut open, empty()));
            names.clear();
            if done.len() >= kind.parts().len() {
                errors.add(reader.place(line).error("this `---` is one too many").help(layout(kind)));
            }
        } else if !line.is_empty() {
            errors.keep(reader.line(line, &mut open, &mut names));
        }
        if errors.len() >= MAX_ERRORS {
            break;
        }
    }
    done.push(open);
    if done.len() < kind.parts().len() && errors.is_empty() {
        errors.add(start.error("a line `---` is missing").help(layout(kind)));
    }
    errors.or_ok(done)
}

fn layout(kind: Kind) -> &'static str {
    match kind {
        Kind::Message => "a message has none: a service is a `.srv` file, and an action an `.action` file",
        Kind::Service => "a service is its request, a line `---`, and its response",
        Kind::Action => "an action is its goal, its result and its feedback, with a line `---` between them",
    }
}

struct Reader<'a> {
    source: &'a Source,
    package: &'a str,
}

impl<'a> Reader<'a> {
    /// `part` must be a slice of the source.
    fn place(&self, part: &str) -> Place {
        let start = part.as_ptr().addr() - self.source.text().as_ptr().addr();
        self.source.place(start..start + part.len())
    }

    fn line(&self, line: &'a str, section: &mut Section, names: &mut BTreeSet<&'a str>) -> Result<(), Diagnostic> {
        let Some((written, rest)) = line.split_once(char::is_whitespace) else {
            let error = self.place(line).error("a field needs a type and a name");
            return Err(error.help("write it as `float64 speed`"));
        };
        let rest = rest.trim_start();
        let (name, value) = rest.split_at(rest.find(|it: char| it == '=' || it.is_whitespace()).unwrap_or(rest.len()));
        let (base, brackets) = written.split_at(written.find('[').unwrap_or(written.len()));
        let (element, count, value) = (self.element(base)?, self.count(brackets)?, value.trim_start());
        if !is_name(name) {
            let help = match name.contains('[') {
                true => "the brackets go after the type, as in `float64[3] position`",
                false => "use letters, digits and `_`, and begin with a letter",
            };
            return Err(self.place(name).error(format!("`{name:.60}` cannot be a name")).help(help));
        }
        if !names.insert(name) {
            return Err(self.place(name).error(format!("`{name}` is defined twice")));
        }
        let constant = value.strip_prefix('=').map(str::trim_start);
        let given = constant.or(Some(value).filter(|value| !value.is_empty()));
        if constant.is_some() && count != Count::One {
            let error = self.place(value).error("a constant cannot be an array");
            return Err(error.help("for a field with a default, leave out the `=`"));
        }
        let read = |text| match &element {
            Written::Simple(element) => literal::parse(text, element, count),
            Written::Named(_) => Err("only numbers, truths and strings can be given one".into()),
        };
        let refuse = |cause| self.place(value).error(format!("`{name}` cannot have this value: {cause}"));
        let default = given.map(read).transpose().map_err(refuse)?;
        section.text += &match &element {
            Written::Simple(_) => format!("{written} {name}"),
            Written::Named(inner) => format!("{}{brackets} {name}", inner.to_string().replace("/msg/", "/")),
        };
        section.text.extend(given.iter().flat_map(|text| [if constant.is_some() { "=" } else { " " }, text]));
        section.text.push('\n');
        if constant.is_none() {
            section.lines.push(Line { name: name.into(), element, count, default, place: self.place(base) });
        }
        Ok(())
    }

    fn element(&self, base: &str) -> Result<Written, Diagnostic> {
        if let Some((_, primitive)) = Primitive::NAMED.iter().find(|(name, _)| *name == base) {
            return Ok(Written::Simple(Element::Primitive(*primitive)));
        }
        let (word, bound) = base.split_once("<=").map_or((base, None), |(word, bound)| (word, Some(bound)));
        if let "string" | "wstring" = word {
            let bound = bound.map(|bound| self.size(bound)).transpose()?;
            return Ok(Written::Simple(Element::String { wide: word == "wstring", bound }));
        }
        let full = match base {
            "time" => "builtin_interfaces/Time".to_owned(),
            "duration" => "builtin_interfaces/Duration".to_owned(),
            _ if base.contains('/') => base.to_owned(),
            _ if base.starts_with(|first: char| first.is_ascii_uppercase()) => format!("{}/{base}", self.package),
            _ => {
                let error = self.place(base).error(format!("unknown type `{base:.60}`"));
                let names = Primitive::NAMED.iter().map(|(name, _)| *name).chain(["string", "wstring"]);
                return Err(error.suggest(if base == "double" { "float64" } else { base }, names));
            }
        };
        Name::parse(&full, Kind::Message).map(Written::Named).map_err(|error| error.at(&self.place(base)))
    }

    fn count(&self, brackets: &str) -> Result<Count, Diagnostic> {
        match brackets.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            None if brackets.is_empty() => Ok(Count::One),
            Some("") => Ok(Count::Any),
            Some(inside) if !inside.contains('[') => match inside.strip_prefix("<=") {
                Some(bound) => self.size(bound).map(Count::AtMost),
                None => self.size(inside).map(Count::Exactly),
            },
            _ => Err(self.place(brackets).error("this is not an array's size").help("write `[]`, `[3]` or `[<=3]`")),
        }
    }

    fn size(&self, text: &str) -> Result<usize, Diagnostic> {
        let size = text.parse::<u32>().ok().filter(|size| *size > 0);
        let error =
            || self.place(text).error(format!("`{text:.40}` is not a size")).help("write a whole number above 0");
        size.map(|size| size as usize).ok_or_else(error)
    }
}
