//! What the bridge needs of a ROS 2 transport: topics, services, and who else is there.
//!
//! Every payload is CDR, with its four bytes of encapsulation header. Callbacks run on the transport's threads, and
//! must not block. Dropping an endpoint withdraws it from ROS's graph.

#[cfg(feature = "dds")]
pub(crate) mod dds;
#[cfg(feature = "zenoh")]
pub(crate) mod zenoh;

use bytes::Bytes;

/// The quality of service of a topic's endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Qos {
    pub reliable: bool,
    /// ROS's "transient local": a publisher keeps its last messages for subscribers that join later.
    pub transient_local: bool,
    /// How many messages are kept.
    pub depth: usize,
}

impl Qos {
    /// ROS's default, which services use too.
    pub(crate) const DEFAULT: Self = Self { reliable: true, transient_local: false, depth: 10 };
}

/// A topic, as `/cmd_vel`, `geometry_msgs/msg/Twist` and `RIHS01_…`.
#[derive(Clone, Debug)]
pub(crate) struct Topic {
    pub name: String,
    pub type_name: String,
    pub hash: String,
}

/// A service is named as a topic is: `/add`, `example_interfaces/srv/AddTwoInts` and its hash.
pub(crate) type Service = Topic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Publisher,
    Subscription,
    Server,
    Client,
}

/// An endpoint of another ROS node, whether or not its type and QoS fit ours.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Peer {
    /// Differs after a restart of its node.
    pub id: String,
    /// As ROS writes it: `geometry_msgs/msg/Twist`, or for a service `std_srvs/srv/Trigger`.
    pub type_name: String,
    /// That of a topic's type, if the peer tells it.
    pub hash: Option<String>,
    pub qos: Qos,
    /// A further policy that it asks for and that we do not offer, such as `a deadline of 100 ms`.
    pub demands: Option<String>,
}

/// Why a transport could not do something, as a phrase for the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct TransportError(pub String);

pub(crate) type OnMessage = Box<dyn Fn(Bytes) + Send + Sync>;
/// Answers one request. Dropping it leaves the request unanswered.
pub(crate) type Reply = Box<dyn FnOnce(Bytes) + Send>;
pub(crate) type OnRequest = Box<dyn Fn(Bytes, Reply) + Send + Sync>;
/// Is given the number that the call was made with, and its response.
pub(crate) type OnResponse = Box<dyn Fn(u64, Bytes) + Send + Sync>;
/// An endpoint that only has to be kept.
pub(crate) type Endpoint = Box<dyn Send>;

/// One ROS node.
pub(crate) trait Transport: Send + Sync {
    fn publisher(&self, topic: &Topic, qos: Qos) -> Result<Box<dyn Publisher>, TransportError>;
    fn subscription(&self, topic: &Topic, qos: Qos, on_message: OnMessage) -> Result<Endpoint, TransportError>;
    fn server(&self, service: &Service, on_request: OnRequest) -> Result<Endpoint, TransportError>;
    fn client(&self, service: &Service, on_response: OnResponse) -> Result<Box<dyn Client>, TransportError>;
    /// The other nodes' endpoints with this role on a topic or service. It does not wait for the network.
    fn peers(&self, name: &str, role: Role) -> Vec<Peer>;
    /// The names on which other nodes have this role.
    fn names(&self, role: Role) -> Vec<String>;
}

pub(crate) trait Publisher: Send {
    /// It does not wait for subscribers.
    fn publish(&mut self, message: Bytes) -> Result<(), TransportError>;
}

pub(crate) trait Client: Send {
    /// Sends a request. Its response may take any time, and `number` differs for each call.
    fn call(&mut self, number: u64, request: Bytes) -> Result<(), TransportError>;
}
