//! A bag's `metadata.yaml`. The files say all else themselves, so only their list and the count of messages are taken.
//! It reads the parser's events, so aliases never multiply.

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Source};
use yaml_rust2::parser::{Event, Parser};

const ROOT: &str = "rosbag2_bagfile_information";
const HELP: &str = "mend it, or remove it to have all the folder's files read";

#[derive(Default)]
pub(super) struct Metadata {
    pub files: Vec<Located<String>>,
    pub message_count: Option<u64>,
}

/// A list or a mapping that has begun.
enum Open {
    List,
    /// With the key whose value comes next, if one does.
    Mapping(Option<String>),
}

impl Metadata {
    pub(super) fn read(source: &Source) -> Result<Self, Diagnostic> {
        let (mut parser, mut open, mut metadata) = (Parser::new_from_str(source.text()), Vec::new(), Self::default());
        loop {
            let (event, mark) = parser.next_token().map_err(|error| {
                source.line(error.marker().line()).error(format!("this is not YAML: {}", error.info())).help(HELP)
            })?;
            let text = match event {
                Event::DocumentEnd | Event::StreamEnd => break,
                Event::SequenceStart(..) | Event::MappingStart(..) => {
                    open.push(if matches!(event, Event::MappingStart(..)) { Open::Mapping(None) } else { Open::List });
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => open.pop().and(None),
                Event::Scalar(text, ..) => Some(text),
                Event::Alias(_) => None,
                _ => continue,
            };
            if let ([Open::Mapping(Some(root)), Open::Mapping(Some(key)), rest @ ..], Some(text)) = (&open[..], &text)
                && root == ROOT
                && matches!(rest, [] | [Open::List])
            {
                metadata.take(key, Located { value: text.clone(), place: source.line(mark.line()) })?;
            }
            if let Some(Open::Mapping(key)) = open.last_mut() {
                *key = key.is_none().then(|| text.unwrap_or_default());
            }
        }
        if metadata.files.is_empty() {
            let error = source.line(1).error(format!("this lists no `relative_file_paths` under `{ROOT}`"));
            return Err(error.help(HELP));
        }
        Ok(metadata)
    }

    fn take(&mut self, key: &str, text: Located<String>) -> Result<(), Diagnostic> {
        let only = |known: &[&str], what: &str| match known.contains(&text.to_ascii_lowercase().as_str()) {
            true => Ok(()),
            false => Err(text.error(format!("`{key}` is `{}`, and only {what} can be read", text.value))),
        };
        match key {
            "relative_file_paths" if !text.is_empty() => self.files.push(text),
            "message_count" => {
                let wrong = |_| text.error(format!("`{}` is no count of messages", text.value)).help(HELP);
                self.message_count = Some(text.parse().map_err(wrong)?);
            }
            "storage_identifier" => only(&["", "~", "mcap", "sqlite3"], "`mcap` and `sqlite3`")?,
            "compression_format" => only(&["", "~", "none", "zstd"], "`zstd`")?,
            _ => {}
        }
        Ok(())
    }
}
