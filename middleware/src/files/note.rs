//! Tells the user how a file was read, where there was a choice.

use std::collections::BTreeSet;
use std::sync::Mutex;

/// Prints `text` on stderr, once, however often its file is read.
#[doc(hidden)]
pub fn note(text: String) {
    once(format!("note: {text}"));
}

/// As [`note`], for something that the user should mend.
pub(crate) fn warn(text: String) {
    once(format!("warning: {text}"));
}

fn once(line: String) {
    static SAID: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
    if crate::lock(&SAID).insert(xxhash_rust::xxh3::xxh3_64(line.as_bytes())) {
        crate::log(format_args!("{line}"));
    }
}
