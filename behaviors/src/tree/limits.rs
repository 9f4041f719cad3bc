//! What keeps a file or a tick from taking all of the stack, the memory or the time. `docs/trees.md` states these.

/// The text of a file and all that it includes.
pub(super) const MAX_BYTES: usize = 4 << 20;
pub(super) const MAX_FILES: usize = 64;
/// Counted through subtrees.
pub(super) const MAX_DEPTH: usize = 256;
/// With each use of a subtree counted in full.
pub(super) const MAX_NODES: usize = 100_000;
/// Likewise.
pub(super) const MAX_KEYS: usize = 100_000;
pub(super) const MAX_ATTRIBUTES: usize = 256;
/// The name of an element or an attribute.
pub(super) const MAX_NAME_BYTES: usize = 256;
/// The words and signs of one statement of a script.
pub(super) const MAX_TOKENS: usize = 256;
/// A text that a script puts together.
pub(super) const MAX_TEXT_BYTES: usize = 1 << 16;
/// The nodes that one tick visits, and the words and signs of the scripts that it runs.
pub(super) const MAX_STEPS: usize = 1_000_000;
/// A tree that has had so many ticks with no time passing waits for its period.
pub(super) const MAX_TICKS_AT_ONCE: usize = 100;
/// The check ends here, since each suggestion takes time.
pub(super) const MAX_ERRORS: usize = 200;
/// A suggestion is looked for among so many names.
pub(super) const MAX_CANDIDATES: usize = 1000;
