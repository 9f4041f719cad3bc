//! XML as elements that know their places.
//!
//! BehaviorTree.CPP takes a bare `<` or `&` in an attribute, and scripts are full of them. So the parser is
//! `quick-xml`, which takes them too, and not one that insists on well-formed XML.

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Place, Source};
use quick_xml::Reader;
use quick_xml::events::attributes::AttrError;
use quick_xml::events::{BytesStart, Event};

use super::limits::{MAX_ATTRIBUTES, MAX_DEPTH, MAX_NAME_BYTES};

/// The length of `&#x10FFFF;`.
const LONGEST_REFERENCE: usize = 10;

pub(super) struct Element {
    pub(super) name: String,
    /// That of its name.
    pub(super) place: Place,
    pub(super) attributes: Vec<Attribute>,
    pub(super) children: Vec<Element>,
    pub(super) text: String,
}

pub(super) struct Attribute {
    pub(super) name: Located<String>,
    pub(super) value: Located<String>,
}

impl Element {
    pub(super) fn get(&self, name: &str) -> Option<&Located<String>> {
        self.attributes.iter().find(|attribute| attribute.name.value == name).map(|attribute| &attribute.value)
    }

    pub(super) fn require(&self, name: &str) -> Result<&Located<String>, Diagnostic> {
        let missing = || self.place.error(format!("`<{}>` needs the attribute `{name}`", self.name));
        self.get(name).filter(|value| !value.is_empty()).ok_or_else(missing)
    }
}

/// The outermost element.
pub(super) fn parse(source: &Source) -> Result<Element, Diagnostic> {
    let mut reader = Reader::from_str(source.text());
    reader.config_mut().allow_dangling_amp = true;
    reader.config_mut().expand_empty_elements = true;
    let at = |offset: u64| source.place(offset as usize..offset as usize + 1);
    let (mut open, mut root) = (Vec::<Element>::new(), None);
    loop {
        let start = reader.buffer_position();
        let event = reader.read_event();
        match event.map_err(|error| at(reader.error_position()).error(format!("this is not valid XML: {error}")))? {
            Event::Start(_) if root.is_some() => {
                return Err(at(start).error("this comes after the end of the outermost element"));
            }
            // `<root>` and `<BehaviorTree>` are no nodes.
            Event::Start(_) if open.len() >= MAX_DEPTH + 2 => {
                return Err(at(start).error(format!("a tree is at most {MAX_DEPTH} nodes deep")));
            }
            Event::Start(tag) => open.push(element(&tag, source, start as usize + 1)?),
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(closed), Some(parent)) => parent.children.push(closed),
                (closed, _) => root = closed,
            },
            Event::Text(text) if let Some(parent) = open.last_mut() => parent.text += &text,
            Event::CData(text) if let Some(parent) = open.last_mut() => parent.text += &text,
            Event::GeneralRef(name) if let Some(parent) = open.last_mut() => {
                parent.text += &unescape(&format!("&{};", &*name));
            }
            Event::DocType(declaration) if declaration.contains("<!ENTITY") => {
                let error = at(start).error("a tree cannot declare entities");
                return Err(error.help("remove the DOCTYPE, and share parts with <include> and <SubTree>"));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    match (open.last(), root) {
        (Some(element), _) => Err(element.place.error(format!("`<{}>` is not closed", element.name))),
        (None, root) => root.ok_or_else(|| at(0).error("there is no XML here").help("a tree starts with <root>")),
    }
}

/// `offset` is where the text of `tag` starts in `source`.
fn element(tag: &BytesStart<'_>, source: &Source, offset: usize) -> Result<Element, Diagnostic> {
    let place = |part: &str| {
        let start = offset + part.as_ptr().addr().saturating_sub(tag.as_ptr().addr());
        source.place(start..start + part.len())
    };
    let check_length = |name: &str| match name.len() {
        ..=MAX_NAME_BYTES => Ok(()),
        _ => Err(place(name).error(format!("a name is at most {MAX_NAME_BYTES} bytes long"))),
    };
    let (name, mut attributes) = (tag.name().0, Vec::new());
    check_length(name)?;
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| {
            let (at, cause) = match error {
                AttrError::Duplicated(at, _) => (at, "this attribute is given twice"),
                AttrError::ExpectedEq(at)
                | AttrError::ExpectedName(at)
                | AttrError::ExpectedValue(at)
                | AttrError::UnquotedValue(at)
                | AttrError::ExpectedQuote(at, _) => (at, "this is not valid XML: an attribute is name=\"value\""),
            };
            source.place(offset + at..offset + at + 1).error(cause)
        })?;
        if attributes.len() == MAX_ATTRIBUTES {
            return Err(place(name).error(format!("an element has at most {MAX_ATTRIBUTES} attributes")));
        }
        check_length(attribute.key.0)?;
        attributes.push(Attribute {
            name: Located { value: attribute.key.0.to_owned(), place: place(attribute.key.0) },
            value: Located { value: unescape(&attribute.value), place: place(&attribute.value) },
        });
    }
    Ok(Element { name: name.to_owned(), place: place(name), attributes, children: Vec::new(), text: String::new() })
}

/// Replaces XML's five named characters and the numbered ones. Any other `&` stands for itself.
fn unescape(mut raw: &str) -> String {
    let mut text = String::new();
    while let Some(start) = raw.find('&') {
        text += &raw[..start];
        raw = &raw[start..];
        let end = raw.bytes().take(LONGEST_REFERENCE).position(|byte| byte == b';');
        let known = end.and_then(|end| Some((quick_xml::escape::unescape(&raw[..=end]).ok()?, end)));
        let (character, end) = known.unwrap_or(("&".into(), 0));
        text += &character;
        raw = &raw[end + 1..];
    }
    text + raw
}
