//! A graph's Zenoh keys.

/// The keys under `ethogram/NAME`.
#[derive(Clone)]
pub(super) struct Keys(String);

/// Whatever `name` holds stays one plain part of a key: `/`, `*` and the like are percent-encoded.
fn part(name: &str) -> String {
    let encode = |c: char| {
        if "/*$?#%@".contains(c) || c.is_control() { format!("%{:02X}", u32::from(c)) } else { c.to_string() }
    };
    name.chars().map(encode).collect()
}

impl Keys {
    /// The keys of every graph.
    pub(super) fn any() -> Self {
        Self("ethogram/*".into())
    }

    pub(super) fn new(name: &str) -> Self {
        Self(format!("ethogram/{}", part(name)))
    }

    /// The messages of `NODE.PORT` in bincode.
    pub(super) fn data(&self, port: &str) -> String {
        format!("{}/data/{}", self.0, port.replacen('.', "/", 1))
    }

    /// The messages of `NODE.PORT` in JSON.
    pub(super) fn json(&self, port: &str) -> String {
        format!("{}/json/{}", self.0, port.replacen('.', "/", 1))
    }

    /// Where a process says how its run has ended. It is under `json`, which a viewer may read, and no port has its form.
    pub(super) fn ended(&self) -> String {
        format!("{}/json/ended", self.0)
    }

    /// Where the shared memory of `NODE.PORT` is tried.
    pub(super) fn pool(&self, port: &str) -> String {
        format!("{}/pool/{}", self.0, port.replacen('.', "/", 1))
    }

    /// The heartbeats that are for every host.
    pub(super) fn heartbeats(&self) -> String {
        format!("{}/heartbeat", self.0)
    }

    /// The heartbeats that only the neighbours of `host` take.
    pub(super) fn heartbeat_of(&self, host: &str) -> String {
        format!("{}/heartbeat/{}", self.0, part(host))
    }

    /// What is for one host alone: its streams, and in a fleet its neighbours' heartbeats.
    pub(super) fn inbox(&self, host: &str) -> String {
        format!("{}/inbox/{}", self.0, part(host))
    }

    /// Where each process answers questions.
    pub(super) fn control(&self) -> String {
        format!("{}/control", self.0)
    }

    /// Where each process answers only what a viewer may ask. Zenoh's access control goes by key.
    pub(super) fn viewer(&self) -> String {
        format!("{}/viewer", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_reach_another_robots_keys() {
        assert_eq!(Keys::new("sweeper").data("r1/avoid.out"), "ethogram/sweeper/data/r1/avoid/out");
        assert_eq!(Keys::new("**/a").json("b.c"), "ethogram/%2A%2A%2Fa/json/b/c");
        assert_eq!(Keys::new("a").heartbeat_of("*"), "ethogram/a/heartbeat/%2A");
    }
}
