//! Reads one file, or several pieces of one run as if they were one, and tells how things stood before a piece.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::files::Diagnostic;

use super::format::{Manifest, Piece};
use super::index::Index;
use super::reader::{Recording, Stored, seconds};

pub(super) fn refusal(name: &str, cause: &str) -> Diagnostic {
    Diagnostic::new(format!("cannot read the recording `{name}`: {cause}"))
}

/// What differs between the pieces of a run.
struct Part {
    name: String,
    piece: Option<Piece>,
    manifest: Option<String>,
    finished: bool,
    ending: Option<String>,
}

/// Fills `index`, with the start of the first piece and the end of the last. Returns a name for the whole, and each
/// file with the place of its first byte.
pub(super) fn scan(paths: &[&Path], index: &mut Index) -> Result<(String, Vec<(u64, File)>), Diagnostic> {
    let (mut parts, mut files, mut base) = (Vec::new(), Vec::new(), 0);
    for path in paths {
        let name = path.display().to_string();
        if !path.is_file() {
            return Err(refusal(&name, if path.exists() { "it is not a file" } else { "there is no such file" }));
        }
        let file = File::open(path).map_err(|error| refusal(&name, &error.to_string()))?;
        let attached = std::mem::take(&mut index.files);
        super::container::scan(&file, base, index).map_err(|cause| refusal(&name, &cause))?;
        if attached.len() > index.files.len() {
            index.files = attached;
        }
        // A file that is still being written has grown since the scan, and never shrunk.
        let size = file.metadata().map_err(|error| refusal(&name, &error.to_string()))?.len();
        files.push((base, file));
        base += size;
        let (manifest, finished) = (index.manifest.take(), std::mem::take(&mut index.finished));
        let piece = manifest.as_ref().and_then(|json| serde_json::from_str::<Manifest>(json).ok()?.piece);
        parts.push(Part { name, piece, manifest, finished, ending: index.ending.take() });
    }
    parts.sort_by_key(|part| part.piece.as_ref().map(|piece| piece.steps));
    let (Some(first), Some(last)) = (parts.first(), parts.last()) else {
        return Err(Diagnostic::new("no recording is given"));
    };
    let run = |part: &Part| part.piece.as_ref().map(|piece| piece.run);
    if let Some(other) = parts[1..].iter().find(|other| run(other).is_none() || run(other) != run(first)) {
        let error = Diagnostic::new(format!("`{}` and `{}` are not pieces of one run", first.name, other.name));
        return Err(error.help("give the files of one run, or one file"));
    }
    (index.manifest, index.finished, index.ending) = (first.manifest.clone(), last.finished, last.ending.clone());
    Ok((if parts.len() == 1 { first.name.clone() } else { format!("{} .. {}", first.name, last.name) }, files))
}

/// What the pieces of one run share. `None` for a file that is no piece.
pub(super) fn run_of(path: &Path) -> Option<u64> {
    Some(Recording::open_part(path, Some(0), Arc::default()).ok()?.first_manifest.piece?.run)
}

impl Recording {
    /// The time in its run at which it begins. That is zero, except in a later piece or in a black box's file.
    pub fn start(&self) -> Duration {
        Duration::from_nanos(self.later_piece().map_or(0, |piece| piece.t as u64))
    }

    /// Why a piece or a black box's file ends where it does, in words.
    pub fn ending(&self) -> Option<&str> {
        self.ending.as_deref()
    }

    /// `None` if the recording has the start of its run.
    pub(super) fn later_piece(&self) -> Option<&Piece> {
        self.first_manifest.piece.as_ref().filter(|piece| piece.steps > 0)
    }

    /// The second at which a later piece begins, and the behaviour that a node then showed.
    pub(super) fn shown_at_start(&self, node: usize) -> Option<(f64, &str)> {
        let piece = self.later_piece()?;
        piece.shown.iter().find(|(own, _)| *own == node).map(|(_, name)| (seconds(piece.t), name.as_str()))
    }

    /// Whether a message is a latched one from before the piece.
    pub(super) fn is_carried(&self, Stored { written, .. }: &Stored) -> bool {
        let mut latched = self.later_piece().into_iter().flat_map(|piece| &piece.latched);
        latched.any(|own| (own.output, own.index) == (written.output, written.index))
    }
}
