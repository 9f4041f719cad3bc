//! A graph's files on their way to another process, or into a recording. What is there already goes by its hash.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::blob::Blob;

/// One file.
#[derive(Clone, Serialize, Deserialize, schemars::JsonSchema)]
pub struct PackedFile {
    /// As its loader knows it.
    pub name: String,
    /// Its [`content_hash`].
    pub hash: String,
    /// `None` if the receiver has them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<Blob>,
}

/// Tells a file from an edit of it. It is no defence against a forgery.
pub fn content_hash(bytes: &[u8]) -> String {
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(bytes))
}

impl PackedFile {
    /// `is_known` is asked of its hash.
    pub fn new(name: String, bytes: &[u8], is_known: impl FnOnce(&str) -> bool) -> Self {
        let hash = content_hash(bytes);
        Self { name, bytes: (!is_known(&hash)).then(|| bytes.to_vec().into()), hash }
    }

    /// Its bytes, which become `known` too. `None` if they were left out, and are not known.
    pub fn unpack(&self, known: &mut HashMap<String, Arc<[u8]>>) -> Option<Arc<[u8]>> {
        known.extend(self.bytes.iter().map(|bytes| (self.hash.clone(), bytes[..].into())));
        known.get(&self.hash).cloned()
    }
}
