//! Tells the user how a file was read, where there was a choice.

use std::collections::BTreeSet;
use std::sync::Mutex;

/// Logs `text` once, however often its file is read.
#[doc(hidden)]
pub fn note(text: String) {
    if is_new(&text) {
        crate::log!(INFO, "note: {text}");
    }
}

/// As [`note`], for something that the user should mend.
#[doc(hidden)]
pub fn warn(text: String) {
    if is_new(&text) {
        crate::log!(WARN, "{text}");
    }
}

fn is_new(line: &str) -> bool {
    static LOGGED: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
    crate::sync::lock(&LOGGED).insert(xxhash_rust::xxh3::xxh3_64(line.as_bytes()))
}
