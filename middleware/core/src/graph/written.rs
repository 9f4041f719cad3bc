//! The parameters as a graph's files and some settings give them, without building any node.

use serde_json::Value;

use super::spec::GraphSpec;
use super::{Loader, expand, matches_node};
use crate::files::{Diagnostics, File, SETTING, Source};

/// It has no nodes if the files cannot be read. Their mistakes are for a load to report.
pub(crate) struct WrittenParams(GraphSpec);

impl WrittenParams {
    pub(crate) fn of(loader: &Loader, file: &File, settings: &[String]) -> Self {
        let mut spec = expand::expand(file, loader, &mut Diagnostics::default()).unwrap_or_default();
        settings.iter().for_each(|setting| _ = spec.apply(&Source::new(SETTING, setting)));
        Self(spec)
    }

    /// Whether a name or a pattern means any node, also one that is switched off.
    pub(crate) fn has_node(&self, pattern: &str) -> bool {
        self.0.nodes.keys().chain(self.0.absent.keys()).any(|node| matches_node(pattern, node))
    }

    /// The value of a parameter, or of a path into one.
    pub(crate) fn get(&self, node: &str, path: &str) -> Option<Value> {
        let mut keys = path.split('.');
        let param = &self.0.nodes.get(node)?.params.get(keys.next()?)?.value;
        keys.try_fold(param, |value, key| value.get(key)).map(|value| value.to_json())
    }

    /// Each node, parameter and value.
    pub(crate) fn all(&self) -> impl Iterator<Item = (&str, &str, Value)> {
        self.0.nodes.iter().flat_map(|(node, spec)| {
            spec.params.iter().map(move |(param, entry)| (node.as_str(), param.as_str(), entry.value.to_json()))
        })
    }
}
