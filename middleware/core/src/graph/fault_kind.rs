//! The kinds of fault, which a faults file and a graph's `[explore]` table both name.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FaultKind {
    Partition,
    Loss,
    Delay,
    #[serde(alias = "duplication")]
    Duplicate,
    #[serde(alias = "reordering")]
    Reorder,
    Crash,
    Freeze,
    Skew,
    Stuck,
}

impl FaultKind {
    pub const ALL: [Self; 9] = [
        Self::Partition,
        Self::Loss,
        Self::Delay,
        Self::Duplicate,
        Self::Reorder,
        Self::Crash,
        Self::Freeze,
        Self::Skew,
        Self::Stuck,
    ];

    pub(crate) fn is_on_link(self) -> bool {
        matches!(self, Self::Partition | Self::Loss | Self::Delay | Self::Duplicate | Self::Reorder)
    }

    pub(crate) fn takes_rate(self) -> bool {
        matches!(self, Self::Loss | Self::Duplicate | Self::Reorder)
    }

    pub fn takes_by(self) -> bool {
        matches!(self, Self::Delay | Self::Skew | Self::Reorder)
    }

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}
