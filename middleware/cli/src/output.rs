//! A command's result on stdout, and its failure.

use std::io::Write;

use ethogram_core::files::{Diagnostic, Diagnostics};

/// Why a command did not succeed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// What the user gave was wrong. The exit status is 2.
    #[error("{0}")]
    BadInput(Diagnostics),
    /// The run or an expectation failed. The exit status is 1.
    #[error("error: {0}")]
    Failed(String),
    /// A command that has exit statuses of its own did not succeed.
    #[error("{1}")]
    #[doc(hidden)]
    WithStatus(u8, String),
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Self {
        Self::BadInput(errors)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::BadInput(error.into())
    }
}

/// Writes a result to stdout. A reader that has left, as `head` does, is no failure.
pub fn print(text: impl std::fmt::Display) -> Result<(), Failure> {
    print_while_read(text).map(drop)
}

/// Returns whether stdout still has a reader.
pub(crate) fn print_while_read(text: impl std::fmt::Display) -> Result<bool, Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::Failed(format!("cannot write the result: {error}"))),
    }
}

/// Writes a result to stdout as one JSON document.
pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(serde_json::to_string_pretty(value).map_err(|error| Failure::Failed(error.to_string()))? + "\n")
}
