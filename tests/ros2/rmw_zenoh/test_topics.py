"""Topics, late joiners, liveliness tokens and the router."""

import shutil
import struct

import numpy as np
import zenoh.ext
from zenoh_peer import sdk
from zenoh_ros2_sdk.attachment import Attachment
from zenoh_ros2_sdk.qos import QosDurability, QosProfile, QosReliability

from conftest import open_router, until

FLOAT, TWIST, PARCEL = "std_msgs/msg/Float64", "geometry_msgs/msg/Twist", "post/msg/Parcel"
LATCHED = QosProfile(durability=QosDurability.TRANSIENT_LOCAL, history_depth=1)


def echo(kind, both="", hear=""):
    return f"""
        nodes.hear = {{ kind = "ros2.subscribe", params = {{ topic = "/in", type = "{kind}"{both}{hear} }} }}
        nodes.say.kind = "ros2.publish"
        nodes.say.params = {{ topic = "/out", type = "{kind}"{both} }}
        nodes.say.inputs.in = "hear.out"
    """


def cdr(number):
    return b"\0\1\0\0" + struct.pack("<d", number)


def test_a_twist_comes_back_and_then_a_stop(peer, run):
    run(echo(TWIST))
    heard, publisher = peer.listen("/out", TWIST), peer.publisher("/in", TWIST)
    linear, angular = (peer.make("geometry_msgs/msg/Vector3", x=x, y=0.0, z=z) for x, z in [(0.3, 0.0), (0.0, -1.0)])
    until(lambda: heard, lambda: publisher.publish(linear=linear, angular=angular))
    assert (heard[0].linear.x, heard[0].angular.z) == (0.3, -1.0)
    until(lambda: heard[-1].linear.x == 0)


def test_a_custom_type_comes_back_whole_and_replays_without_its_files(peer, run):
    robot = run(
        echo(PARCEL, ', definitions = ["post"]') + 'nodes.log = { kind = "util.probe", inputs.in = "hear.out" }'
    )
    heard, publisher = peer.listen("/out", PARCEL), peer.publisher("/in", PARCEL)
    stops, photo = [peer.make("post/msg/Stop", room="café", floor=-2)], np.arange(200_000).astype(np.uint8)
    until(lambda: heard, lambda: publisher.publish(stops=stops, weight=-np.inf, photo=photo))
    assert (heard[0].stops, heard[0].weight, bytes(heard[0].photo)) == (stops, -np.inf, bytes(photo))
    robot.finish()
    shutil.rmtree(robot.folder / "post")
    assert robot.start("replay", "run.mcap", "--verify").wait() == 0


def test_a_late_joiner_gets_the_last_value_whichever_side_it_is(peer, run):
    # The SDK's own publisher keeps nothing, so this one is made as rmw_zenoh makes it.
    early = zenoh.ext.declare_advanced_publisher(
        peer.session.session,
        peer.publisher("/in", FLOAT, qos=LATCHED).keyexpr,
        cache=zenoh.ext.CacheConfig(max_samples=1),
        publisher_detection=True,
    )
    early.put(cdr(1.0))
    early.put(cdr(2.0))
    robot = run(echo(FLOAT, hear=', durability = "transient_local"'))
    assert robot.start("echo", "hear.out", "--count", "1").communicate(timeout=30)[0].strip() == '{"value":2.0}'
    volatile, late = peer.listen("/out", FLOAT), peer.listen("/out", FLOAT, qos=LATCHED)
    assert ([message.data for message in until(lambda: late)], volatile) == ([2.0], [])


def test_the_graph_is_a_named_node_with_its_types_until_it_ends(peer, run):
    robot = run(echo(FLOAT, hear=', reliability = "best_effort", depth = 3'))
    until(lambda: len(peer.tokens("robot")) == 3)
    assert "NN/%/%lab/robot" in peer.tokens("robot")
    for topic, qos in [("/in", QosProfile(QosReliability.BEST_EFFORT, history_depth=3)), ("/out", QosProfile())]:
        info = sdk.get_topic_info(topic, domain_id=peer.domain, verbose=True)
        [own] = info.publishers + info.subscribers
        assert (own.node_namespace, own.node_name, own.topic_type, own.qos) == ("/lab", "robot", FLOAT, qos.encode())
        assert own.type_hash == peer.publisher("/other", FLOAT).type_hash
    robot.finish()
    until(lambda: not peer.tokens("robot"))


def test_each_message_has_its_number_and_its_publishers_gid(peer, run):
    run(echo(FLOAT))
    seen, publisher = [], peer.publisher("/in", FLOAT)
    with peer.session.session.declare_subscriber(f"{peer.domain}/out/**", lambda it: seen.append(bytes(it.attachment))):
        until(lambda: len(seen) >= 2, lambda: publisher.publish(data=1.0))
    first, second = map(Attachment.from_bytes, seen[:2])
    assert (len(seen[0]), second.sequence_id - first.sequence_id, second.gid) == (33, 1, first.gid)


def test_a_wrong_type_and_malformed_bytes_are_reported_and_other_qos_is_not(peer, run):
    robot = run(echo(FLOAT))
    peer.publisher("/in", "std_msgs/msg/String")
    heard = peer.listen("/out", FLOAT, qos=LATCHED)
    publisher = peer.publisher("/in", FLOAT, qos=QosProfile(QosReliability.BEST_EFFORT))
    until(lambda: robot.said("wrong type: a publisher of `/in` has `std_msgs/msg/String`"))
    until(lambda: heard, lambda: publisher.publish(data=1.0))
    publisher.pub.put(cdr(3.0)[:-1])
    until(lambda: heard[-1].data == 2.0, lambda: publisher.publish(data=2.0))
    metrics = robot.finish()
    assert (metrics["hear.malformed"], metrics["hear.mismatches"], metrics["say.mismatches"]) == (1, 1, 0)


def test_a_router_may_start_late_and_start_again(peer, run):
    robot, key = run(echo(FLOAT), port=7448), peer.publisher("/in", FLOAT).keyexpr
    until(lambda: robot.said("no Zenoh router answers"))

    def exchange(number):
        heard = []
        with open_router(7448) as router:
            router.declare_subscriber(key.replace("/in/", "/out/"), lambda it: heard.append(bytes(it.payload)))
            until(lambda: cdr(number) in heard, lambda: router.put(key, cdr(number)))
            until(lambda: len(list(router.liveliness().get("@ros2_lv/**"))) == 3)

    exchange(1.0)
    exchange(2.0)
