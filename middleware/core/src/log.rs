//! Log lines are `tracing` events. What becomes of them is up to the program's subscriber.
//!
//! With the feature `stderr`, a program that has no subscriber gets the lines from `INFO` up on stderr.

use std::fmt::Arguments;

pub use tracing::{self, Level};

/// The target of the lines that nodes log.
pub const NODE_TARGET: &str = "ethogram::node";

/// Logs a line at a level, such as `WARN`.
#[doc(hidden)]
#[macro_export]
macro_rules! log {
    ($level:ident, $($line:tt)+) => {
        match format_args!($($line)+) {
            line if $crate::log::fall_back($crate::log::Level::$level, None, line) => {}
            line => $crate::log::tracing::event!($crate::log::Level::$level, "{line}"),
        }
    };
}

/// Whether a node's line at this level would go anywhere.
pub(crate) fn takes_node_line(level: Level) -> bool {
    level <= Level::INFO || tracing::enabled!(target: NODE_TARGET, Level::DEBUG)
}

/// Logs a node's line, with the seconds since the run began.
pub(crate) fn node_line(level: Level, node: &str, seconds: f64, line: Arguments<'_>) {
    match level {
        _ if fall_back(level, Some((node, seconds)), line) => {}
        Level::ERROR => tracing::error!(target: NODE_TARGET, node, seconds, "{line}"),
        Level::WARN => tracing::warn!(target: NODE_TARGET, node, seconds, "{line}"),
        Level::INFO => tracing::info!(target: NODE_TARGET, node, seconds, "{line}"),
        _ => tracing::debug!(target: NODE_TARGET, node, seconds, "{line}"),
    }
}

/// A line as people read it. A node's line comes with its name and the seconds since the run began.
pub fn text(level: Level, node: Option<(&str, f64)>, line: Arguments<'_>) -> String {
    let origin = node.map(|(node, seconds)| format!("[{seconds:.3} s] {node}: ")).unwrap_or_default();
    let label = match level {
        Level::ERROR => "error: ",
        Level::WARN => "warning: ",
        Level::INFO => "",
        _ => "debug: ",
    };
    format!("{origin}{label}{line}\n")
}

/// Deals with a line if there is no subscriber. Returns whether it did.
#[cfg(feature = "stderr")]
#[expect(clippy::disallowed_methods, reason = "it is what the feature is for")]
pub fn fall_back(level: Level, node: Option<(&str, f64)>, line: Arguments<'_>) -> bool {
    use std::io::Write;
    let is_unheard = tracing::dispatcher::get_default(|current| current.is::<tracing::subscriber::NoSubscriber>());
    if is_unheard && level <= Level::INFO {
        // `eprintln!` would panic once the terminal is gone.
        let _ = std::io::stderr().write_all(text(level, node, line).as_bytes());
    }
    is_unheard
}

/// Deals with a line if there is no subscriber. Returns whether it did.
#[cfg(not(feature = "stderr"))]
pub fn fall_back(_: Level, _: Option<(&str, f64)>, _: Arguments<'_>) -> bool {
    false
}
