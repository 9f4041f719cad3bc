//! A graph's Zenoh keys.

/// The keys under `ethogram/NAME`.
#[derive(Clone)]
pub(super) struct Keys(String);

impl Keys {
    /// Whatever `name` holds stays one plain part of the key: `/`, `*` and the like are percent-encoded.
    pub(super) fn new(name: &str) -> Self {
        let part = |c: char| {
            if "/*$?#%@".contains(c) || c.is_control() { format!("%{:02X}", u32::from(c)) } else { c.to_string() }
        };
        Self(format!("ethogram/{}", name.chars().map(part).collect::<String>()))
    }

    /// The messages of `NODE.PORT` in bincode.
    pub(super) fn data(&self, port: &str) -> String {
        format!("{}/data/{}", self.0, port.replacen('.', "/", 1))
    }

    /// The messages of `NODE.PORT` in JSON.
    pub(super) fn json(&self, port: &str) -> String {
        format!("{}/json/{}", self.0, port.replacen('.', "/", 1))
    }

    /// Where the shared memory of `NODE.PORT` is tried.
    pub(super) fn pool(&self, port: &str) -> String {
        format!("{}/pool/{}", self.0, port.replacen('.', "/", 1))
    }

    pub(super) fn heartbeat(&self) -> String {
        format!("{}/heartbeat", self.0)
    }

    /// Where each process answers questions.
    pub(super) fn control(&self) -> String {
        format!("{}/control", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_reach_another_robots_keys() {
        assert_eq!(Keys::new("sweeper").data("r1/avoid.out"), "ethogram/sweeper/data/r1/avoid/out");
        assert_eq!(Keys::new("**/a").json("b.c"), "ethogram/%2A%2A%2Fa/json/b/c");
    }
}
