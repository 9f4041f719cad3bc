//! Checks that a graph's messages can be encoded for other hosts, recordings and tools.

use std::collections::HashMap;

use super::Plan;
use crate::files::Diagnostic;

impl Plan {
    /// An error for each of `outputs` whose type does not survive bincode. `effect` says what that prevents.
    pub fn unencodable(&self, outputs: impl Iterator<Item = usize>, effect: &str) -> Vec<Diagnostic> {
        let mut causes = HashMap::new();
        let check = |output: usize| {
            let port = &self.outputs[output];
            let cause =
                causes.entry(port.message.identity()).or_insert_with(|| port.message.why_unencodable()).as_ref()?;
            let error = format!("`{}` sends `{}`, which {effect}: {cause}", port.name, port.message.name());
            Some(self.nodes[port.node].spec.place.error(error).help(
                "bincode does not describe itself: remove serde's `tag`, `untagged`, `flatten` and `skip_serializing_if` \
                 from the type, and use `Json` in place of `serde_json::Value`",
            ))
        };
        outputs.filter_map(check).collect()
    }

    /// The outputs that are wired to another host.
    pub(super) fn crossing_outputs(&self) -> impl Iterator<Item = usize> {
        let crosses = |edge: &usize| self.ends(*edge).0.host != self.ends(*edge).1.host;
        (0..self.outputs.len()).filter(move |&output| self.outputs[output].edges.iter().any(crosses))
    }
}
