//! What a node leaves in the `--out` folder.

/// Collects files, and sections of `report.html`.
#[derive(Clone, Debug, Default)]
pub struct Artifacts {
    #[doc(hidden)]
    pub files: Vec<(String, Vec<u8>)>,
    #[doc(hidden)]
    pub sections: Vec<(String, String)>,
}

impl Artifacts {
    /// Adds a file. The report shows a `.png` or an `.svg`.
    pub fn file(&mut self, name: &str, bytes: impl Into<Vec<u8>>) {
        self.files.push((name.to_owned(), bytes.into()));
    }

    /// Adds a section to the report. `html` goes in as it is: escape users' text first.
    pub fn section(&mut self, title: &str, html: impl Into<String>) {
        self.sections.push((title.to_owned(), html.into()));
    }

    /// The file of this name.
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.files.iter().find(|(own, _)| own == name).map(|(_, bytes)| bytes.as_slice())
    }
}
