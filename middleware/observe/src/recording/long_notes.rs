//! Writes an arbiter's long lists of layers as edits, and puts them together again.
//!
//! An arbiter takes a step for each layer, and each step lists the layers that lost. Written whole, the lists would
//! grow with the square of their number.

use std::collections::HashMap;

use super::format::{Edit, Step};
use super::reader::Recording;

const KEYS: [&str; 2] = ["suppressed", "inhibited"];
/// A shorter note is written whole.
const LONG: usize = 256;
/// A note is written whole again after one edit for each so many of its bytes, for a file that loses its start.
const BYTES_PER_EDIT: usize = 4;
const UNKNOWN: &str = "(missing from the recording)";

/// By node and key: the last note, and how many edits have followed the last whole one.
#[derive(Default)]
pub(super) struct LastNotes(HashMap<(usize, &'static str), (String, usize)>);

impl LastNotes {
    /// Turns the step's long notes into edits where it can.
    pub(super) fn shorten(&mut self, step: &mut Step) {
        let mut edits = Vec::new();
        for (note, (key, text)) in step.notes.iter_mut().enumerate() {
            let Some(key) = KEYS.into_iter().find(|known| known == key) else { continue };
            let (last, count) = self.0.entry((step.node, key)).or_default();
            let (start, end) = shared(last, text);
            let is_edit = start + end >= LONG && *count < text.len() / BYTES_PER_EDIT;
            *count = if is_edit { *count + 1 } else { 0 };
            last.clone_from(text);
            if is_edit {
                *text = last[start..last.len() - end].to_owned();
                edits.push(Edit { note, start, end });
            }
        }
        step.edits = edits.into();
    }

    /// The next notes are written whole.
    pub(super) fn forget(&mut self) {
        self.0.clear();
    }
}

/// How many bytes two texts share at their starts, and then at their ends, in whole characters.
fn shared(old: &str, new: &str) -> (usize, usize) {
    if old == new {
        return (new.len(), 0);
    }
    let start = new.floor_char_boundary(old.bytes().zip(new.bytes()).take_while(|(a, b)| a == b).count());
    let end = old[start..].bytes().rev().zip(new[start..].bytes().rev()).take_while(|(a, b)| a == b).count();
    (start, new.len() - new.ceil_char_boundary(new.len() - end))
}

/// `None` if the edit does not fit.
fn apply(old: &str, text: &str, edit: &Edit) -> Option<String> {
    let (start, rest) = old.split_at_checked(edit.start)?;
    Some([start, text, rest.get(rest.len().checked_sub(edit.end)?..)?].concat())
}

impl Recording {
    /// A step's notes as its node wrote them.
    pub(super) fn notes(&self, at: usize) -> Vec<(String, String)> {
        let mut notes = self.steps[at].notes.clone();
        for edit in &self.steps[at].edits {
            let Some((key, text)) = notes.get_mut(edit.note) else { continue };
            *text = self.whole_note(at, edit.note, key).unwrap_or_else(|| UNKNOWN.into());
        }
        notes
    }

    /// `None` if the file lacks a note that it was made from.
    fn whole_note(&self, at: usize, note: usize, key: &str) -> Option<String> {
        let (life, mut edits) = (&self.lives[self.steps[at].node], Vec::new());
        for &earlier in life[..life.partition_point(|&other| other <= at)].iter().rev() {
            let step = &self.steps[earlier];
            let notes = step.notes.iter().enumerate().rev().filter(|(place, _)| earlier < at || *place <= note);
            for (place, (_, text)) in notes.filter(|(_, (own, _))| own == key) {
                match step.edits.iter().find(|edit| edit.note == place) {
                    Some(edit) => edits.push((text, edit)),
                    None => return edits.iter().try_rfold(text.clone(), |old, (text, edit)| apply(&old, text, edit)),
                }
            }
            if step.after_gap {
                break;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_gives_the_new_text_and_splits_no_character() {
        // The first two letters share their first byte, and the last two their second.
        let texts = ["", "a", "aa", "a, b", "a, c, b", "\u{e8}", "\u{e9}", "\u{129}", "a\u{e9}a", "a\u{129}a"];
        for (old, new) in texts.iter().flat_map(|old| texts.map(|new| (old, new))) {
            let (start, end) = shared(old, new);
            assert_eq!(apply(old, &new[start..new.len() - end], &Edit { note: 0, start, end }).unwrap(), new);
        }
        assert_eq!(shared("a, b", "a, c, b"), (3, 1));
        assert_eq!(apply("ab", "", &Edit { note: 0, start: 1, end: 2 }), None);
    }
}
