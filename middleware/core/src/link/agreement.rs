//! Whether two hosts mean the same by the ports between them.

use super::heartbeat::{Heartbeat, PortState};

impl PortState {
    pub(super) fn has_type_of(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint || self.shape.is_some() && self.shape == other.shape
    }
}

/// A line for each port on which they differ. `taken` are the outputs of theirs that we take.
pub(super) fn disagreements<'a>(
    ours: &Heartbeat,
    theirs: &Heartbeat,
    taken: impl Iterator<Item = &'a str>,
) -> Vec<String> {
    let (us, them) = (&ours.host, &theirs.host);
    let differ = |port: &str, sender: &str, sent: &PortState, receiver: &str, taken: &PortState| {
        let other = if sent.type_name == taken.type_name { "another version of " } else { "" };
        (!sent.has_type_of(taken)).then(|| {
            format!(
                "hosts disagree on the type of `{port}`: `{sender}` sends `{}`, and `{receiver}` takes {other}`{}`. \
                 `ethogram types GRAPH` shows the fields on each",
                sent.type_name, taken.type_name
            )
        })
    };
    let taken = taken.filter_map(|port| match theirs.outputs.get(port) {
        Some(sent) => differ(port, them, sent, us, &ours.inputs[port]),
        None => Some(format!("hosts disagree on the graph: `{us}` takes `{port}`, which `{them}` does not send to it")),
    });
    let sent = ours.outputs.iter().filter_map(|(port, sent)| differ(port, us, sent, them, theirs.inputs.get(port)?));
    taken.chain(sent).collect()
}
