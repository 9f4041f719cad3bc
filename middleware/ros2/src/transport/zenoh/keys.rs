//! What rmw_zenoh writes in keys, liveliness tokens and attachments.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::transport::{Peer, Qos, Role, TransportError};

const TOKENS: &str = "@ros2_lv";
const ROLES: [(Role, &str); 4] =
    [(Role::Publisher, "MP"), (Role::Subscription, "MS"), (Role::Server, "SS"), (Role::Client, "SC")];

/// Refuses a name that a key would not hold as plain text.
fn check(name: &str) -> Result<&str, TransportError> {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let bare = name.strip_prefix('/').unwrap_or(name);
    match bare.split('/').all(is_word) {
        true => Ok(bare),
        false => Err(TransportError(format!("`{name:.100}` is not a ROS name: use letters, digits, `_` and `/`"))),
    }
}

/// What matches every token of a domain.
pub(super) fn all_tokens(domain: u16) -> String {
    format!("{TOKENS}/{domain}/**")
}

/// Our node, as its tokens name it.
pub(super) struct Node {
    domain: u16,
    /// What each of its tokens begins with.
    pub prefix: String,
    id: u64,
    /// Its enclave, namespace and name.
    names: String,
}

/// The names of one endpoint.
pub(super) struct Keys {
    pub data: String,
    pub token: String,
    pub gid: [u8; 16],
}

impl Node {
    /// `id` is unique in the session.
    pub(super) fn new(domain: u16, session: &str, id: u64, full_name: &str) -> Result<Self, TransportError> {
        let bare = check(full_name)?;
        let (namespace, name) = bare.rsplit_once('/').unwrap_or(("", bare));
        let names = format!("%/%{}/{name}", namespace.replace('/', "%"));
        Ok(Self { domain, prefix: format!("{TOKENS}/{domain}/{session}/{id}/"), id, names })
    }

    pub(super) fn token(&self) -> String {
        format!("{}{}/NN/{}", self.prefix, self.id, self.names)
    }

    pub(super) fn endpoint(
        &self,
        id: u64,
        role: Role,
        [name, type_name, hash]: [&str; 3],
        qos: Qos,
    ) -> Result<Keys, TransportError> {
        let (name, type_name, hash) = (check(name)?, check(type_name)?, check(hash)?);
        let (scope, own) = type_name.rsplit_once('/').unwrap_or(("", type_name));
        let kind = format!("{}::dds_::{own}_/{hash}", scope.replace('/', "::"));
        let role = ROLES.iter().find(|(own, _)| *own == role).map_or("", |(_, letters)| letters);
        let topic = name.replace('/', "%");
        let token = format!("{}{id}/{role}/{}/%{topic}/{kind}/{}", self.prefix, self.names, write_qos(qos));
        let gid = xxhash_rust::xxh3::xxh3_128(token.as_bytes()).to_le_bytes();
        Ok(Keys { data: format!("{}/{name}/{kind}", self.domain), token, gid })
    }
}

/// Reliability, durability, history, deadline, lifespan and liveliness. What is left out is the default.
fn write_qos(qos: Qos) -> String {
    let (reliability, durability) = (if qos.reliable { "" } else { "2" }, if qos.transient_local { "1" } else { "" });
    format!("{reliability}:{durability}:,{}:,:,:,,", qos.depth)
}

/// The topic or service of an endpoint's token, its role, and the rest. `None` for any other token.
pub(super) fn read_token(token: &str) -> Option<(String, Role, Peer)> {
    let parts: Vec<_> = token.splitn(14, '/').collect();
    let [_, _, session, node, id, role, _, _, _, name, type_name, hash, _, ..] = parts[..] else { return None };
    let (role, _) = ROLES.iter().find(|(_, letters)| *letters == role)?;
    let peer = Peer {
        id: format!("{session}/{node}/{id}"),
        type_name: type_name.strip_suffix('_').unwrap_or(type_name).replace("::dds_::", "/").replace("::", "/"),
        hash: hash.starts_with("RIHS01_").then(|| hash.to_owned()),
        // rmw_zenoh matches endpoints whatever their policies, so each is given those that fit any other.
        qos: Qos { reliable: *role != Role::Subscription, transient_local: *role == Role::Publisher, ..Qos::DEFAULT },
        demands: None,
    };
    Some((name.replace('%', "/"), *role, peer))
}

/// What goes with every message, request and response.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Attachment {
    pub sequence: u64,
    /// That of the publisher or the client.
    pub gid: [u8; 16],
}

impl Attachment {
    /// The sequence number, the present time in nanoseconds, and the GID after its length.
    pub(super) fn write(&self) -> Vec<u8> {
        let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64;
        [&self.sequence.to_le_bytes()[..], &time.to_le_bytes(), &[16], &self.gid].concat()
    }

    pub(super) fn read(bytes: &[u8]) -> Option<Self> {
        Some(Self { sequence: u64::from_le_bytes(*bytes.first_chunk()?), gid: bytes.get(17..)?.try_into().ok()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STRING: [&str; 3] = ["/robot/chatter", "std_msgs/msg/String", "RIHS01_df66"];

    #[test]
    fn an_endpoint_is_named_as_rmw_zenoh_names_it() {
        let node = Node::new(2, "aac3", 0, "/fleet/a/talker").unwrap();
        let qos = Qos { reliable: false, transient_local: true, depth: 7 };
        let keys = node.endpoint(10, Role::Publisher, STRING, qos).unwrap();
        assert_eq!(Node::new(0, "aac3", 0, "/talker").unwrap().token(), "@ros2_lv/0/aac3/0/0/NN/%/%/talker");
        assert_eq!(keys.data, "2/robot/chatter/std_msgs::msg::dds_::String_/RIHS01_df66");
        let end = "%robot%chatter/std_msgs::msg::dds_::String_/RIHS01_df66/2:1:,7:,:,:,,";
        assert_eq!(keys.token, format!("@ros2_lv/2/aac3/0/10/MP/%/%fleet%a/talker/{end}"));
        let (name, role, peer) = read_token(&keys.token).unwrap();
        assert_eq!([&name, &peer.type_name, &peer.hash.unwrap()], STRING);
        assert_eq!((role, read_token(&node.token())), (Role::Publisher, None));
    }

    #[test]
    fn a_name_cannot_hold_a_wildcard() {
        let node = Node::new(0, "aac3", 0, "/talker").unwrap();
        for name in ["/**", "/a$*", "/a//b", "/", "/a?b", "/@x"] {
            assert!(node.endpoint(1, Role::Server, [name, STRING[1], STRING[2]], Qos::DEFAULT).is_err(), "{name}");
        }
    }
}
