"""The other side: zenoh-ros2-sdk, an independent implementation of rmw_zenoh's protocol.

Every type is given its definition and its hash here, since the SDK would otherwise download ROS's repositories.
"""

import zenoh_ros2_sdk as sdk
from rosbags.typesys import get_types_from_msg
from zenoh_ros2_sdk.utils import compute_service_type_hash, get_type_hash

MESSAGES = {
    "std_msgs/msg/Float64": "float64 data",
    "std_msgs/msg/String": "string data",
    "geometry_msgs/msg/Vector3": "float64 x\nfloat64 y\nfloat64 z",
    "geometry_msgs/msg/Twist": "geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular",
    "post/msg/Stop": "string room\nint16 floor",
    "post/msg/Parcel": "post/Stop[] stops\nfloat32 weight\nuint8[] photo",
}
# The SDK knows no actions, so they are put together from their services and topics. Nested fields are written flat,
# which gives the same bytes.
ID, STAMP = "uint8[16] id\n", "int32 sec\nuint32 nanosec\n"
FEEDBACK = "test_msgs/action/Fibonacci_FeedbackMessage"
SERVICES = {
    "example_interfaces/srv/AddTwoInts": ("int64 a\nint64 b", "int64 sum"),
    "test_msgs/action/Fibonacci_SendGoal": (ID + "int32 order", "bool accepted\n" + STAMP),
    "test_msgs/action/Fibonacci_GetResult": (ID, "int8 status\nint32[] sequence"),
    "action_msgs/srv/CancelGoal": (ID + STAMP, "int8 code\nuint32 count\n" + ID + STAMP),
}
# As Jazzy ships them.
HASHES = {
    "Fibonacci_SendGoal": "RIHS01_d807633803e38e164276573cd97e9fbd71e109c290bbf4cc312a0a1c9da7bbd9",
    "Fibonacci_GetResult": "RIHS01_5d30fdeb21d20e117aa5f36c7b4f0b6874f1a8cf7a9c038d58f1156c5737b209",
    "Fibonacci_FeedbackMessage": "RIHS01_37487bae8cea358366b97003c1ef1ca7ce7c08df36f9e8cca496624226aee64e",
    "CancelGoal": "RIHS01_573d8b0a534451d7bc2ac8c5ffde8ac14b8593b7001175d0cd6516dcbeb8689a",
}


class Peer:
    """A ROS node in one domain. It holds its endpoints until it is closed."""

    def __init__(self, domain):
        self.domain, self.endpoints = domain, []
        self.session = sdk.ZenohSession.get_instance()
        for kind, text in {**MESSAGES, FEEDBACK: ID + "int32[] sequence"}.items():
            self.session.store.register({kind: next(iter(get_types_from_msg(text, kind).values()))})

    def make(self, kind, **fields):
        return self.session.store.types[kind](**fields)

    def topic(self, endpoint, name, kind, **more):
        text = MESSAGES.get(kind, ID + "int32[] sequence")
        digest = HASHES.get(kind.split("/")[-1]) or get_type_hash(kind, text, MESSAGES)
        return self.keep(endpoint(name, kind, msg_definition=text, type_hash=digest, domain_id=self.domain, **more))

    def service(self, endpoint, name, kind, **more):
        request, response = SERVICES[kind]
        digest = HASHES.get(kind.split("/")[-1]) or compute_service_type_hash(kind, request, response)
        texts = {"request_definition": request, "response_definition": response}
        return self.keep(endpoint(name, kind, type_hash=digest, domain_id=self.domain, **texts, **more))

    def keep(self, endpoint):
        self.endpoints.append(endpoint)
        return endpoint

    def publisher(self, name, kind, **more):
        return self.topic(sdk.ROS2Publisher, name, kind, **more)

    def listen(self, name, kind, **more):
        heard = []
        self.topic(sdk.ROS2Subscriber, name, kind, callback=heard.append, **more)
        return heard

    def server(self, name, kind):
        return self.service(sdk.ROS2ServiceServer, name, kind, mode="queue")

    def client(self, name, kind):
        return self.service(sdk.ROS2ServiceClient, name, kind, timeout=30)

    def tokens(self, node):
        """The liveliness tokens of the node with this name, each from its kind on."""
        replies = self.session.liveliness.get(f"@ros2_lv/{self.domain}/*/*/*/*/*/*/{node}/**", timeout=2)
        return {str(reply.ok.key_expr).split("/", 5)[5] for reply in replies if reply.ok}

    def close(self):
        for endpoint in self.endpoints:
            endpoint.close()
