//! A machine file as it is written, with the files that it includes.

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostics, File};
use serde::Deserialize;

use crate::bindings::tables;

const FORMAT: u32 = 1;

#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    include: Vec<Located<File>>,
    machines: Option<Value>,
    facts: Option<Value>,
    behaviours: Option<Value>,
    goals: Option<Value>,
}

/// The named tables of a file and of all that it includes.
#[derive(Default)]
pub(super) struct MachineFile {
    pub(super) machines: Vec<(String, Value)>,
    pub(super) facts: Vec<(String, Value)>,
    pub(super) behaviours: Vec<(String, Value)>,
    pub(super) goals: Vec<(String, Value)>,
}

#[derive(Deserialize)]
pub(super) struct MachineText {
    /// Read beforehand, since other machines need them.
    #[serde(rename = "params")]
    _params: Option<Value>,
    pub(super) start: Option<Located<String>>,
    pub(super) pre: Option<Located<String>>,
    pub(super) post: Option<Located<String>>,
    pub(super) within: Option<Value>,
    #[serde(default)]
    pub(super) guards: Vec<ArcText>,
    #[serde(default)]
    pub(super) on: OnText,
    pub(super) states: Option<Value>,
}

#[derive(Deserialize)]
pub(super) struct StateText {
    pub(super) run: Option<Located<String>>,
    pub(super) with: Option<Value>,
    pub(super) pre: Option<Located<String>>,
    pub(super) post: Option<Located<String>>,
    pub(super) until: Option<Located<String>>,
    #[serde(rename = "for")]
    pub(super) lasts: Option<Value>,
    pub(super) within: Option<Value>,
    pub(super) retries: Option<Value>,
    pub(super) repeat: Option<Value>,
    pub(super) reason: Option<String>,
    #[serde(default)]
    pub(super) guards: Vec<ArcText>,
    #[serde(default)]
    pub(super) on: OnText,
}

#[derive(Default, Deserialize)]
pub(super) struct OnText {
    success: Option<Value>,
    failure: Option<Value>,
    timeout: Option<Value>,
}

impl OnText {
    /// In the order of the outcomes.
    pub(super) fn each(&self) -> [Option<&Value>; 3] {
        [&self.success, &self.failure, &self.timeout].map(Option::as_ref)
    }
}

#[derive(Deserialize)]
pub(super) struct ArcText {
    pub(super) when: Located<String>,
    pub(super) to: Located<String>,
}

impl MachineFile {
    /// Reads `file` and what it includes. A file that is included twice is read once.
    pub(super) fn read(file: &File) -> Result<Self, Diagnostics> {
        let mut written = Self::default();
        tables::read_with_includes(file, FORMAT, |document: Document, errors| {
            tables::gather(&mut written.machines, document.machines, errors);
            tables::gather(&mut written.facts, document.facts, errors);
            tables::gather(&mut written.behaviours, document.behaviours, errors);
            tables::gather(&mut written.goals, document.goals, errors);
            document.include
        })?;
        Ok(written)
    }
}
