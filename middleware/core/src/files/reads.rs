//! Notes which files a piece of work reads, so that a reload can tell which nodes an edited file concerns.

use std::cell::RefCell;
use std::sync::Arc;

/// Files by name, with their bytes, in the order in which they were read.
pub type Reads = Vec<(String, Arc<[u8]>)>;

thread_local! {
    static READS: RefCell<Option<Reads>> = const { RefCell::new(None) };
}

/// Puts back the list of the work around this one, also after a panic.
struct Outer(Option<Reads>);

impl Drop for Outer {
    fn drop(&mut self) {
        READS.set(self.0.take());
    }
}

/// What `work` returns, and what it has read. Any work around it does not hear of that.
pub(crate) fn track<T>(work: impl FnOnce() -> T) -> (T, Reads) {
    let _outer = Outer(READS.replace(Some(Vec::new())));
    (work(), READS.take().unwrap_or_default())
}

pub(crate) fn add(name: &str, bytes: &Arc<[u8]>) {
    READS.with_borrow_mut(|reads| {
        if let Some(reads) = reads.as_mut().filter(|reads| reads.iter().all(|(known, _)| known != name)) {
            reads.push((name.to_owned(), bytes.clone()));
        }
    });
}
