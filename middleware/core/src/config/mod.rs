//! TOML that remembers where each value stood, and reads into any `serde` type.
//!
//! Reading through this module gives every format the same manners: quantities and durations need
//! units, paths are relative to their file, and an unknown key is an error with the nearest name.
//! Serde's `untagged`, `tag` and `flatten` buffer their input and lose all that: read a [`Value`]
//! and look at it instead.
//!
//! ```
//! use ethogram_core::{config, files::Source, units::Length};
//!
//! #[derive(serde::Deserialize)]
//! struct Wall { length: Length, wait: std::time::Duration }
//!
//! let wall: Wall = config::read(&Source::new("wall.toml", "length = '12 cm'\nwait = '2 min'"))?;
//! assert_eq!((wall.length.si(), wall.wait.as_secs()), (0.12, 120));
//! # Ok::<(), ethogram_core::files::Diagnostics>(())
//! ```

mod deserializer;
mod located;
mod size;
mod value;
mod writer;

pub use located::Located;
pub use value::Value;
pub(crate) use value::{Data, Entry};
#[doc(hidden)]
pub use writer::argument_text;
pub use writer::toml_text;

use crate::files::{Diagnostic, Diagnostics, Source};

/// Reads a TOML text as a `T`.
pub fn read<T: serde::de::DeserializeOwned>(source: &Source) -> Result<T, Diagnostics> {
    Value::parse(source)?.read()
}

/// Reads a stored format: as [`read`], after checking and removing its `format = N` line.
pub fn read_versioned<T: serde::de::DeserializeOwned>(source: &Source, newest: u32) -> Result<T, Diagnostics> {
    let mut value = Value::parse(source)?;
    take_format(&mut value, newest)?;
    value.read()
}

/// Removes the `format` key. A file without one is of the first format.
pub(crate) fn take_format(document: &mut Value, newest: u32) -> Result<(), Diagnostic> {
    let Some(format) = document.remove("format") else { return Ok(()) };
    match format.data {
        Data::Integer(version) if (1..=i64::from(newest)).contains(&version) => Ok(()),
        Data::Integer(version) if version > 0 => Err(format
            .place
            .error(format!("this file has format {version}, and this program reads up to format {newest}"))
            .help("upgrade Ethogram")),
        _ => Err(format.place.error("`format` is not a format's number").help(format!("write `format = {newest}`"))),
    }
}
