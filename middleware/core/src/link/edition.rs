//! Whether two hosts run the same graph after a reload.

use serde::{Deserialize, Serialize};

/// Which files a host runs. Until one of two hosts has been reloaded, they only have to agree on their ports.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Edition {
    /// A hash of the files that it has read. An earlier release sends none.
    pub files: u64,
    /// Names its last reload. 0 is none.
    pub reload: u64,
    /// The `files` of each host that took that reload. They differ if the hosts' boards or settings name other files.
    pub accepts: Vec<u64>,
}

impl Edition {
    pub(super) fn is_unknown(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let admits = |one: &Self, other: &Self| one.reload == 0 || one.accepts.contains(&other.files);
        self.reload == other.reload || admits(self, other) && admits(other, self)
    }
}
