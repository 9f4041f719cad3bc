//! How ROS writes its names and types in DDS.

use crate::transport::{Role, Service, Topic};

/// What stands before and after a ROS name, and after its type.
pub(super) struct Affixes {
    prefix: &'static str,
    suffix: &'static str,
    type_suffix: &'static str,
}

const MESSAGES: Affixes = Affixes { prefix: "rt", suffix: "", type_suffix: "_" };
pub(super) const REQUESTS: Affixes = Affixes { prefix: "rq", suffix: "Request", type_suffix: "_Request_" };
pub(super) const REPLIES: Affixes = Affixes { prefix: "rr", suffix: "Reply", type_suffix: "_Response_" };

impl Affixes {
    /// The kind of topic on which an endpoint with this role is found, and whether it writes there.
    pub(super) fn of(role: Role) -> (Self, bool) {
        match role {
            Role::Publisher => (MESSAGES, true),
            Role::Subscription => (MESSAGES, false),
            Role::Server => (REQUESTS, false),
            Role::Client => (REQUESTS, true),
        }
    }

    pub(super) fn dds_name(&self, name: &str) -> String {
        format!("{}{name}{}", self.prefix, self.suffix)
    }

    pub(super) fn ros_name<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.strip_prefix(self.prefix)?.strip_suffix(self.suffix).filter(|name| name.starts_with('/'))
    }

    fn dds_type(&self, name: &str) -> String {
        let (package, name) = name.rsplit_once('/').unwrap_or(("", name));
        format!("{}::dds_::{name}{}", package.replace('/', "::"), self.type_suffix)
    }

    /// One that is not ROS's stays as it is.
    pub(super) fn ros_type(&self, name: &str) -> String {
        match name.strip_suffix(self.type_suffix).and_then(|name| name.split_once("::dds_::")) {
            Some((package, name)) => format!("{}/{name}", package.replace("::", "/")),
            None => name.to_owned(),
        }
    }
}

pub(super) struct DdsTopic {
    pub name: String,
    pub type_name: String,
}

impl DdsTopic {
    pub(super) fn of(topic: &Topic) -> Self {
        Self { name: MESSAGES.dds_name(&topic.name), type_name: MESSAGES.dds_type(&topic.type_name) }
    }

    pub(super) fn of_service(service: &Service, part: &Affixes) -> Self {
        Self { name: part.dds_name(&service.name), type_name: part.dds_type(&service.type_name) }
    }

    /// Where each participant says which nodes it has.
    pub(super) fn of_nodes() -> Self {
        let type_name = MESSAGES.dds_type("rmw_dds_common/msg/ParticipantEntitiesInfo");
        Self { name: "ros_discovery_info".into(), type_name }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_those_of_the_ros_design() {
        assert_eq!(MESSAGES.dds_name("/r1/cmd_vel"), "rt/r1/cmd_vel");
        assert_eq!(REPLIES.dds_name("/go/_action/get_result"), "rr/go/_action/get_resultReply");
        assert_eq!(REQUESTS.dds_type("std_srvs/srv/Trigger"), "std_srvs::srv::dds_::Trigger_Request_");
        assert_eq!(REQUESTS.ros_type("std_srvs::srv::dds_::Trigger_Request_"), "std_srvs/srv/Trigger");
        assert_eq!(MESSAGES.ros_type("ShapeType"), "ShapeType");
        assert_eq!([REQUESTS.ros_name("rq/addRequest"), MESSAGES.ros_name("rtps")], [Some("/add"), None]);
    }
}
