//! The bag that a node plays. A recording carries only the list of its topics, which is enough to build the graph again.

use std::sync::Arc;

use ethogram_core::files::{Diagnostic, File, warn};
use ethogram_core::{Node, Setup};
use serde_json::{Value, json};

use crate::bag::read::{Bag, Contents};

const FORMAT: u32 = 1;

pub(super) enum Source {
    Bag(Arc<Bag>),
    /// What a recording says of it.
    Recorded(Contents),
}

impl Source {
    /// Reads the parameter `path`. `None` means that the mistake has been noted.
    pub(super) fn open<N: Node>(setup: &mut Setup<N>) -> Option<Arc<Self>> {
        let file: File = setup.required("path", "The bag: its folder, or an `.mcap` or `.db3` file.")?;
        if setup.trusted().is_some() && file.derived().is_some() {
            return setup.parse("path", &file, Self::recall);
        }
        let source = setup.parse("path", &file, Self::read)?;
        if file.derived().is_none() {
            file.keep_derived(&json!({ "format": FORMAT, "bag": source.contents() }).to_string().into_bytes().into());
        }
        Some(source)
    }

    fn read(file: &File) -> Result<Self, Diagnostic> {
        let bag = Bag::open(
            file.path().ok_or_else(|| Diagnostic::new("a bag cannot be built in").help("name one on disk"))?,
        )?;
        bag.warnings.iter().cloned().for_each(warn);
        Ok(Self::Bag(Arc::new(bag)))
    }

    fn recall(file: &File) -> Result<Self, Diagnostic> {
        let unreadable = |cause: &dyn std::fmt::Display| {
            Diagnostic::new(format!("cannot read what the recording says of the bag `{}`: {cause}", file.name()))
        };
        let mut json: Value =
            serde_json::from_slice(&file.derived().unwrap_or_default()).map_err(|it| unreadable(&it))?;
        if json["format"] != FORMAT {
            return Err(
                unreadable(&format!("it is of format {}", json["format"])).help("use a later release of Ethogram")
            );
        }
        let contents: Contents = serde_json::from_value(json["bag"].take()).map_err(|it| unreadable(&it))?;
        Ok(Self::Recorded(Contents { end: contents.end.max(contents.start), ..contents }))
    }

    pub(super) fn contents(&self) -> &Contents {
        match self {
            Self::Bag(bag) => &bag.contents,
            Self::Recorded(contents) => contents,
        }
    }
}
