//! What a node needs whose declarations come from a user's script.

use std::path::PathBuf;

use super::{AnyOutput, Node, Setup};
use crate::config::Located;
use crate::files::{Diagnostic, File};
use crate::message::MessageType;
use crate::topology::Script;

#[doc(hidden)]
impl<N: Node> Setup<'_, '_, N> {
    /// For a graph out of a recording, the only files and folders from which scripts may be run.
    pub fn trusted(&self) -> Option<&[PathBuf]> {
        self.builder.environment.trusted.as_deref()
    }

    /// Why no script may be run, if none may.
    pub fn script_ban(&self) -> Option<&'static str> {
        self.builder.environment.script_ban
    }

    /// Says that its declarations are not known, so that the graph's other parameters and its wires are not blamed.
    pub fn give_up(&mut self) {
        self.builder.declared.lacks_type = true;
    }

    pub fn script(&mut self, script: Script) {
        self.builder.declared.script = Some(script);
    }

    /// As [`message_type`](Self::message_type), for a name that stands elsewhere than in the graph.
    pub fn find_type(&self, name: &Located<String>) -> Result<MessageType, Diagnostic> {
        self.builder.environment.types.resolve(name)
    }

    pub fn file_param(&mut self, name: &str, about: &str, is_required: bool) -> Option<File> {
        if is_required {
            self.builder.require_param(name);
        }
        self.builder.param(name, about.to_owned(), is_required, None)
    }

    pub fn latch(&mut self, output: AnyOutput) {
        self.builder.declared.outputs[output.0].latched = true;
    }
}
