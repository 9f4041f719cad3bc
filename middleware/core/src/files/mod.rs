//! Reading what users wrote: where a file is, its text in any common encoding, and errors that point into it.

mod diagnostic;
mod encoding;
mod file;
mod note;
mod packed;
pub(crate) mod reads;
mod source;
mod table;

pub use diagnostic::{Diagnostic, Diagnostics, nearest};
pub(crate) use file::{BUILTIN, Store};
pub use file::{File, SETTING};
pub use note::{note, warn};
#[doc(hidden)]
pub use packed::{PackedFile, content_hash};
#[doc(hidden)]
pub use reads::Reads;
pub use source::{Place, Source};
pub use table::{Row, Table};
