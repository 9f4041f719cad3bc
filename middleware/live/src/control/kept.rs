//! The tuned values that a robot keeps over a reboot and a new release: a file for each graph and host.

use std::io;
use std::path::{Path, PathBuf};

use ethogram_core::files::Diagnostic;
use ethogram_core::reload::Tuned;
use serde::{Deserialize, Serialize};

use super::durable::write_durably;
use super::saved::{file_name, read_versioned};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Document {
    format: u32,
    tuned: Vec<Tuned>,
}

pub(crate) struct Kept(PathBuf);

impl Kept {
    pub(crate) fn new(state_folder: &Path, graph: &str, host: &str) -> Self {
        Self(state_folder.join("params").join(file_name(graph)).join(format!("{}.json", file_name(host))))
    }

    pub(crate) fn load(&self) -> Result<Vec<Tuned>, String> {
        let document = read_versioned::<Document>(&self.0, FORMAT);
        let unreadable = |cause| format!("the kept values in `{}` are not used: {cause}", self.0.display());
        Ok(document.map_err(unreadable)?.map(|document| document.tuned).unwrap_or_default())
    }

    /// Puts these in the place of all that were kept. A file that cannot be read is set aside.
    pub(crate) fn save(&self, tuned: Vec<Tuned>) -> Result<(), Diagnostic> {
        let write = || -> io::Result<()> {
            match self.load() {
                Ok(kept) if kept == tuned => return Ok(()),
                Ok(_) => {}
                Err(_) => std::fs::rename(&self.0, self.0.with_extension("unreadable"))?,
            }
            write_durably(&self.0, &serde_json::to_vec_pretty(&Document { format: FORMAT, tuned })?)
        };
        write().map_err(|error| Diagnostic::new(format!("cannot write `{}`: {error}", self.0.display())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tuned(setting: &str, over: Option<&str>) -> Tuned {
        Tuned { setting: setting.into(), over: over.map(Into::into) }
    }

    #[test]
    fn kept_values_of_the_first_format_open_whole() {
        let kept = Kept(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/formats/params-1.json").into());
        let expected = [tuned("cruise.forward=25 cm/s", Some("20 cm/s")), tuned("arbiter.hold.avoid=1 s", None)];
        assert_eq!(kept.load().unwrap(), expected);
    }

    #[test]
    fn a_save_that_is_cut_short_leaves_the_earlier_values() {
        let folder = tempfile::tempdir().unwrap();
        let (kept, [first, second]) =
            (Kept::new(folder.path(), "r", "pi"), ["a.b=1", "a.b=2"].map(|it| tuned(it, None)));
        kept.save(vec![first.clone()]).unwrap();
        // All that a save does before its one rename is to write this file, here on a disk that has no room.
        std::os::unix::fs::symlink("/dev/full", kept.0.with_extension("json.new~")).unwrap();
        assert!(kept.save(vec![second.clone()]).is_err());
        assert_eq!(kept.load().unwrap(), [first]);
        std::fs::write(kept.0.with_extension("json.new~"), "{\"format\": 1, \"tu").unwrap();
        kept.save(vec![second.clone()]).unwrap();
        assert_eq!(kept.load().unwrap(), [second]);
    }
}
